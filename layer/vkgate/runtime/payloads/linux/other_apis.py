"""The APIs in this process that could have taken a descriptor over unseen."""

from __future__ import annotations

from vkgate.runtime.system import sandbox

# The option that watches each, its name, and how the names of its libraries begin.
_APIS = (
    ("gl", "GL", (b"/libGL.so", b"/libEGL.so", b"/libGLX.so", b"/libGLESv2.so", b"/libOpenGL.so")),
    ("cuda", "CUDA", (b"/libcuda.so",)),
)


def unwatched() -> dict[str, str]:
    """The name of each that is loaded with no interposer, by its option."""
    if sandbox.confines():
        return {}
    try:
        with open("/proc/self/maps", "rb") as file:
            maps = file.read()
    except OSError:
        return {}
    return {
        f"--{option}": name
        for option, name, libraries in _APIS
        if any(library in maps for library in libraries)
        and not any(f"/libvkgate_{apis}.so".encode() in maps for apis in (option, "gl_cuda"))
    }
