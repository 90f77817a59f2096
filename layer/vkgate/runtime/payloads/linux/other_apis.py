"""The APIs in this process that could have taken a descriptor over unseen."""

from __future__ import annotations

from vkgate.log.other_apis import API_LIBRARIES
from vkgate.runtime.system import sandbox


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
        f"--{option}": option.upper()
        for option, libraries in API_LIBRARIES.items()
        if any(f"/{library}".encode() in maps for library in libraries)
        and not any(f"/libvkgate_{apis}.so".encode() in maps for apis in (option, "gl_cuda"))
    }
