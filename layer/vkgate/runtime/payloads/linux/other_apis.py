"""The APIs in this process that could have taken a descriptor over unseen."""

from __future__ import annotations

from vkgate.log.other_apis import API_LIBRARIES
from vkgate.runtime.system import sandbox


def hint() -> str:
    """The end of a leak's message. It is empty if every API is watched already."""
    maps = _maps()
    unwatched = [
        api
        for api in API_LIBRARIES
        if not any(f"/libvkgate_{apis}.so".encode() in maps for apis in (api, "gl_cuda"))
    ]
    loaded = [api for api in unwatched if any(f"/{name}".encode() in maps for name in API_LIBRARIES[api])]
    if not (apis := loaded or unwatched):
        return ""
    names, options = " or ".join(map(str.upper, apis)), " and ".join(f"--{api}" for api in apis)
    return f". If {names} has taken it over, run with {options} to follow it there"


def _maps() -> bytes:
    if sandbox.confines():
        return b""
    try:
        with open("/proc/self/maps", "rb") as file:
            return file.read()
    except OSError:
        return b""
