"""Makes a Debian root for each release, and keeps them in the user's cache.

Packages are unpacked and not installed: their scripts take most of the time, and do nothing that a test needs.
"""

import hashlib
import os
import platform
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from harness.paths import TESTS
from kernel.machine import RELEASES, archive, chroot
from kernel.machine.commands import SetupError, locked, output_of

PYTHON = "3.13"
MESA = ["mesa-vulkan-drivers", "mesa-drm-shim", "libegl1", "libegl-mesa0"]
PACKAGES = """base-files base-passwd busybox-static coreutils dash findutils gcc kmod libc-bin
    libc6-dev libvulkan-dev make python-is-python3 python3-dev""".split()
MODULES = "virtio_pci 9pnet_virtio 9p vgem virtio_gpu"  # virtio_gpu has syncobjs, and vgem has not

_CONFIGURE = f"""
cp /usr/share/base-passwd/passwd.master /etc/passwd
ldconfig
python3 -m compileall -q -j0 /usr/lib/python{PYTHON} /usr/lib/python3/dist-packages
"""


def requirements():
    """What the layer's build needs, and pytest, in the project's versions."""
    pinned = [
        (TESTS.parent / f"requirements-{name}.txt").read_text().splitlines() for name in ("build", "dev")
    ]
    build = [line for line in pinned[0] if line and not line.startswith("#")]
    return build + [line for line in pinned[1] if line.startswith("pytest==")]


def unpack(files, folder):
    folder.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(lambda file: output_of("dpkg-deb", "--extract", file, folder), files))


def pip_for(python, action, *arguments):
    """The host's pip fetches a root's packages, since it knows the index."""
    platforms = [f"--platform=manylinux_2_{minor}_x86_64" for minor in (17, 28, 34)]
    wheels = [f"--python-version={python}", "--only-binary=:all:", *platforms]
    output_of(sys.executable, "-m", "pip", action, *wheels, *arguments)


def unpack_base(files, root):
    """Also makes the folders that `chroot` mounts on."""
    unpack(files, root)
    for name in ("work", "results"):
        (root / name).mkdir()


def _add_kernel(root, version, files):
    """Leaves /boot/kernel, and in /boot/modules those that the guest needs, named in their order of loading."""
    unpack(files, unpacked := root / "unpacked")
    (root / "boot/modules").mkdir(parents=True)
    next(path for path in unpacked.rglob("vmlinuz*") if not path.is_symlink()).rename(root / "boot/kernel")
    steps = chroot.run(
        root,
        f"""depmod --basedir /unpacked/usr {version}
        modprobe --dirname /unpacked/usr --set-version {version} --all --show-depends {MODULES}""",
    )
    modules = dict.fromkeys(line.split()[1] for line in steps.splitlines() if line.startswith("insmod"))
    copies = [f"busybox xzcat {path} >/boot/modules/{number:02}.ko" for number, path in enumerate(modules)]
    chroot.run(root, "\n".join(copies))
    shutil.rmtree(unpacked)


def _make(folder):
    debian, base = archive.Archive(folder / "apt", RELEASES.values()), folder / "base"
    unpack_base(debian.fetch(RELEASES["stable"], PACKAGES + MESA), base)
    target = base / "usr/lib/python3/dist-packages"
    pip_for(PYTHON, "install", "--no-compile", "--target", target, *requirements())
    chroot.run(base, _CONFIGURE)
    for release, suite in RELEASES.items():
        output_of("cp", "--archive", "--link", base, root := folder / release)
        unpack(debian.fetch(suite, MESA), root)
        chroot.run(root, "ldconfig")
        _add_kernel(root, *debian.fetch_kernel(suite))
    shutil.rmtree(base)
    shutil.rmtree(folder / "apt")


def cached(folder, make):
    """Makes the folder once. What an interrupted attempt left has another name, and is removed."""
    with locked(folder.parent / "lock"):
        if not folder.exists():
            if (draft := folder.with_name("draft")).exists():
                shutil.rmtree(draft)
            draft.mkdir()
            make(draft)
            draft.rename(folder)
    return folder


def made_by(make, *recipe):
    """The folder that `make` fills. It is made anew when the recipe, or the code that follows it, changes."""
    if platform.machine() != "x86_64":
        raise SetupError(f"the roots hold x86-64 programs, which this {platform.machine()} host cannot run")
    code = [Path(file).read_bytes() for file in (__file__, archive.__file__, make.__code__.co_filename)]
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").absolute() / "vkgate-kernel"
    return cached(cache / hashlib.sha256(repr([recipe, code]).encode()).hexdigest()[:16], make)


def roots():
    """The root of each release, by name."""
    folder = made_by(_make, RELEASES, requirements())
    return {release: folder / release for release in RELEASES}
