"""Stages the layer: one folder with all that a host loads, bound to the Python that runs this code.

layer.conf there is a list of NUL-ended entries, each led by a letter: L a library to load, G the interpreter
(loaded for all to see), P a folder of modules, S one for plugins only, H Python's home, E its executable,
B the bundle of the layer's own modules.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import importlib.util
import os
import shutil
import site
import sys
import tempfile
import time
from pathlib import Path

from vkgate.deploy import SetupError, bundle, interposer, loader, manifest
from vkgate.deploy.host import host
from vkgate.deploy.temporary import private_temporary_root
from vkgate.relink import private_copy
from vkgate.relink.elf import initialized_first

_UNUSED_SECONDS = 30 * 24 * 3600
_CONTENTS = "contents.txt"


class _Sources:
    def __init__(self) -> None:
        self.shim, self.bridge = (
            manifest.GENERATED / f"{n}{host.LIBRARY_SUFFIX}" for n in ("shim", "bridge")
        )
        self.interposers = interposer.built()
        if not all(path.exists() for path in (self.shim, self.bridge, *self.interposers.values())):
            raise SetupError("the layer has not been built; run `make build`, or install vkgate with pip")
        backend = importlib.util.find_spec("_cffi_backend")
        if backend is None or backend.origin is None:
            raise SetupError("cffi is missing from this Python; run `pip install cffi`")
        self.backend = Path(backend.origin)
        self.libpython = host.find_libpython()
        self.modules = bundle.sources()

    def fingerprint(self, root: Path) -> str:
        files = [
            self.shim,
            self.bridge,
            self.backend,
            self.libpython,
            *self.modules,
            *self.interposers.values(),
        ]
        files += [Path(__file__), Path(bundle.__file__), Path(manifest.__file__)]
        facts = [(str(path), (status := path.stat()).st_size, status.st_mtime_ns) for path in files]
        return hashlib.sha256(ascii((facts, sys.prefix, root)).encode()).hexdigest()[:16]


def _files(sources: _Sources, folder: Path) -> dict[str, bytes]:
    interpreter, needed = private_copy(str(sources.libpython), is_interpreter=True)
    backend, needed_by_backend = private_copy(str(sources.backend))
    interpreter_name, bridge_name = host.private_name(sources.libpython), host.BRIDGE_NAME
    entries = [f"L{path}" for path in (*needed, *needed_by_backend)]
    entries += [f"G{folder / interpreter_name}", f"L{folder / bridge_name}", f"B{folder / 'modules.bin'}"]
    entries += [f"P{folder}", *(f"P{path}" for path in host.standard_library() if os.path.exists(path))]
    user_site = [site.getusersitepackages()] if site.ENABLE_USER_SITE else []
    entries += [f"S{path}" for path in (*user_site, *site.getsitepackages())]
    entries += [f"H{sys.base_prefix}", f"E{sys.executable}"]
    return {
        host.SHIM_NAME: sources.shim.read_bytes(),
        **{name: initialized_first(str(path)) for name, path in sources.interposers.items()},
        interpreter_name: interpreter,
        bridge_name: private_copy(str(sources.bridge))[0],
        f"_cffi_backend{host.MODULE_SUFFIX}": backend,
        "modules.bin": bundle.build(sources.modules),
        "layer.conf": b"".join(os.fsencode(entry) + b"\0" for entry in entries),
        f"{host.LAYER_FOLDER}/{manifest.NAME}": os.fsencode(manifest.text(folder / host.SHIM_NAME)),
        f"{loader.IMPLICIT_FOLDER}/{manifest.NAME}": os.fsencode(
            manifest.implicit_text(folder / host.SHIM_NAME)
        ),
    }


def is_whole(folder: Path) -> bool:
    try:
        listed = [line.split(" ", 1) for line in (folder / _CONTENTS).read_text().splitlines()]
        return bool(listed) and all((folder / name).stat().st_size == int(size) for size, name in listed)
    except (OSError, ValueError):
        return False


def current_name(root: Path) -> str:
    """The folder that `stage_in` would make now."""
    return _Sources().fingerprint(root)


def stage_in(root: Path) -> Path:
    """Raises OSError if `root` cannot be written."""
    sources = _Sources()
    folder = root / sources.fingerprint(root)
    if is_whole(folder):
        return folder
    try:
        files = _files(sources, folder)
    except (ValueError, SyntaxError) as error:
        raise SetupError(f"the layer cannot be staged: {error}") from error
    files[_CONTENTS] = "".join(f"{len(data)} {name}\n" for name, data in files.items()).encode()
    root.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=root) as scratch:
        partial = Path(scratch, "new")
        for name, data in files.items():
            (partial / name).parent.mkdir(parents=True, exist_ok=True)
            (partial / name).write_bytes(data)
        with contextlib.suppress(OSError):  # another process may be doing the same
            if folder.exists() and not is_whole(folder):
                folder.rename(Path(scratch, "damaged"))
            partial.rename(folder)
    if not is_whole(folder):
        raise OSError(f"{folder} is damaged and cannot be replaced")
    return folder


def _sweep(root: Path, keep: Path) -> None:
    with contextlib.suppress(OSError):
        os.utime(keep)
        for folder in root.iterdir():
            if time.time() - folder.stat().st_mtime > _UNUSED_SECONDS:
                shutil.rmtree(folder, ignore_errors=True)


def _cache_root() -> Path:
    return host.cache_home().absolute() / "vkgate"


@functools.cache
def stage() -> Path:
    """Stages the layer in the user's cache, or in a temporary folder if there is no usable cache."""
    reasons = []
    for find_root in (_cache_root, private_temporary_root):
        try:
            if os.pathsep in str(root := find_root()):
                raise OSError(f"the loader cannot be given {root}, as it has a {os.pathsep!r}")
            folder = stage_in(root)
        except OSError as error:
            reasons.append(str(error))
        else:
            _sweep(root, folder)
            return folder
    raise SetupError(
        f"the layer cannot be staged ({'; '.join(reasons)}); set XDG_CACHE_HOME to a folder of yours"
    )


def manifest_in(folder: Path) -> Path:
    return folder / host.LAYER_FOLDER / manifest.NAME


def implicit_manifest_in(folder: Path) -> Path:
    return folder / loader.IMPLICIT_FOLDER / manifest.NAME
