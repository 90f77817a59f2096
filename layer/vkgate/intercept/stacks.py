"""Call sites: the application's stack at a call, as modules and offsets that the gate turns into lines."""

from __future__ import annotations

from _thread import _local

from vkgate.intercept import host_python
from vkgate.log.encode import Encoded, encode
from vkgate.native import ffi, lib
from vkgate.sharing.facts import label
from vkgate.system import process
from vkgate.text import base_name

MAX_SITES = 16384  # past this, new sites are told apart by their innermost frames alone
_INNERMOST = 4
_NOT_THE_APPLICATION = ("libvulkan", "vulkan-1", "VkLayer")
_WORD = 8
_backtrace = lib.vkgate_backtrace


class _Scratch(_local):
    def __init__(self) -> None:
        addresses = ffi.new(f"uintptr_t[{lib.VKGATE_MAX_FRAMES}]")
        self.trace = addresses, ffi.buffer(addresses)


_scratch = _Scratch()


class Site:
    __slots__ = ("json", "label", "number", "refused")

    def __init__(self, python: tuple[tuple[str, int, str], ...], addresses: bytes) -> None:
        native = [process.module_of(address) for address in memoryview(addresses).cast("Q")]
        frames: list[object] = [{"file": file, "line": line, "function": name} for file, line, name in python]
        frames += [{"module": module, "offset": offset} for module, offset in native]
        self.json = Encoded(encode(frames))
        self.number = next(_numbers)
        self.refused: set[str] = set()  # the ids for which a callback last asked to skip the call
        labels = [f"{base_name(file)}:{line}" for file, line, _ in python]
        labels += [
            f"{base_name(module)}+{offset:#x}"
            for module, offset in native
            if not any(part in module for part in _NOT_THE_APPLICATION)
        ]
        self.label = label(labels[0]) if labels else ""


_numbers = iter(range(1, 1 << 62))
_sites: dict[object, Site] = {}


def site_of(frame: int, may_wait: bool) -> Site:
    """`may_wait` allows waiting for a Python host's own interpreter lock."""
    buffer, content = _scratch.trace
    key = python, addresses = host_python.frames(may_wait), content[: _backtrace(frame, buffer) * _WORD]
    if (site := _sites.get(key)) is not None:
        return site
    if len(_sites) >= MAX_SITES:
        key = python[:1], addresses[: _INNERMOST * _WORD]
    return _sites.get(key) or _sites.setdefault(key, Site(*key))
