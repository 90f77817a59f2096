"""The Debian roots that hold the programs: those of the kernel's tests, with more packages."""

import shutil

from kernel.machine import RELEASES, archive, chroot, roots
from kernel.machine.commands import output_of

PACKAGES = """ffmpeg grim libopenxr-utils libopenxr1-monado monado-service sway
    vulkan-validationlayers xvfb""".split()
ALONE = ["weston"]  # for one of its clients, which needs no library that sway does not
KHRONOS_FOLDER = "/opt/khronos"

# hello_xr turns the Khronos layer on whenever the loader can find it.
_CONFIGURE = f"""
ldconfig /usr/lib/x86_64-linux-gnu/blas /usr/lib/x86_64-linux-gnu/lapack
mkdir -p {KHRONOS_FOLDER}
mv /usr/share/vulkan/explicit_layer.d/VkLayer_khronos_validation.json {KHRONOS_FOLDER}
"""


def program_roots():
    """The root of each release, by name."""
    bases = roots.roots()

    def make(folder):
        debian, suite = archive.Archive(folder / "apt", RELEASES.values()), RELEASES["stable"]
        missing = debian.closure(suite, PACKAGES) - debian.closure(suite, roots.PACKAGES + roots.MESA)
        roots.unpack(debian.fetch_alone(suite, [*missing, *ALONE]), added := folder / "added")
        for release, base in bases.items():
            output_of("cp", "--archive", "--link", base, root := folder / release)
            output_of("cp", "--archive", "--link", "--no-clobber", f"{added}/.", root)
            chroot.run(root, _CONFIGURE)
        shutil.rmtree(added)
        shutil.rmtree(folder / "apt")

    folder = roots.made_by(make, bases)
    return {release: folder / release for release in bases}
