"""Compiles the tests' C, and keeps the products under build/ by a hash of what went in."""

import hashlib
import json
import os
import shutil
import subprocess
from pathlib import Path

from harness import paths

MINGW = "x86_64-w64-mingw32-gcc"
DRIVER_SOURCE = paths.TESTS / "driver"


def compile_c(source, *flags, name=None, shared=False, windows=False):
    """Builds C text, a Path, or a list of Paths, and returns the product's path.

    Sources may include <vulkan/vulkan.h>, or the test driver's "api.h" for every platform's structs.
    Libraries go in `flags`, such as "-lvulkan".
    """
    compiler, package = (MINGW, "gcc-mingw-w64-x86-64-win32") if windows else ("gcc", "gcc")
    if not shutil.which(compiler):
        raise FileNotFoundError(f"{compiler} is missing; install the Debian package {package}")
    if isinstance(source, str):
        source = _saved(source, name or "program")
    sources = [source] if isinstance(source, Path) else list(source)
    folders = sorted({DRIVER_SOURCE, *(path.parent for path in sources)})
    inputs = sources + [header for folder in folders for header in sorted(folder.glob("*.h"))]
    flags = [*(["-shared", "-fPIC"] if shared else []), *map(str, flags)]
    flags += ["-static"] if windows else ["-pthread"]

    suffix = [["", ".so"], [".exe", ".dll"]][windows][shared]
    key = _digest([compiler, flags, [(str(path), path.read_bytes()) for path in inputs]])
    product = paths.BUILD / "c" / key / f"{name or sources[0].stem}{suffix}"
    if not product.exists():
        draft = product.parent / str(os.getpid()) / product.name
        draft.parent.mkdir(parents=True, exist_ok=True)
        command = [compiler, "-g", f"-I{_headers()}", f"-I{DRIVER_SOURCE}", *sources, "-o", draft, *flags]
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        draft.replace(product)
        shutil.rmtree(draft.parent)
    return product


def driver_library(windows=False):
    flags = ["-O1", "-Wall", "-Werror", "-fno-strict-aliasing", "-fvisibility=hidden"]
    flags += [] if windows else ["-Wl,-z,nodelete"]
    sources = sorted(DRIVER_SOURCE.glob("*.c"))
    return compile_c(sources, *flags, name="test_driver", shared=True, windows=windows)


def driver_manifest(windows=False):
    """The test driver's manifest, for VK_ICD_FILENAMES or the registry."""
    library = driver_library(windows)
    separator = "\\" if windows else "/"
    driver = {"library_path": f".{separator}{library.name}", "api_version": "1.4.0"}
    manifest = library.with_suffix(".json")
    if not manifest.exists():
        paths.write_whole(manifest, json.dumps({"file_format_version": "1.0.0", "ICD": driver}))
    return manifest


def layer_manifest(name, library, **more):
    """Writes a manifest for another layer, and returns its folder, for VK_ADD_LAYER_PATH."""
    layer = {"name": name, "type": "GLOBAL", "library_path": str(library), "api_version": "1.4.0"}
    layer |= {"implementation_version": "1", "description": name, **more}
    text = json.dumps({"file_format_version": "1.2.0", "layer": layer})
    return paths.write_whole(paths.BUILD / "layers" / _digest(text) / f"{name}.json", text).parent


def _digest(value):
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


def _saved(text, name):
    path = paths.BUILD / "c" / _digest(text) / f"{name}.c"
    return path if path.exists() else paths.write_whole(path, text)


def _headers():
    """A folder with only Vulkan's headers, since mingw must not see the rest of /usr/include."""
    folder = paths.BUILD / "c" / "include"
    folder.mkdir(parents=True, exist_ok=True)
    paths.require(paths.VULKAN_HEADERS, "libvulkan-dev")
    for name in ("vulkan", "vk_video"):
        try:
            (folder / name).symlink_to(paths.VULKAN_HEADERS.with_name(name))
        except FileExistsError:
            pass
    return folder
