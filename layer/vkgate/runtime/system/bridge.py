"""The application's memory and the bridge's C functions. They work only inside the layer."""

from __future__ import annotations

import _imp
import sys
from collections.abc import Callable
from typing import Any, TypeVar

from vkgate.generated.vk import STRUCTURE_TYPES

T = TypeVar("T")

_bridge: Any = sys.modules.get("_vkgate_bridge")
if _bridge is None:
    from vkgate.runtime.system import no_bridge as _bridge
ffi: Any = _bridge.ffi
lib: Any = _bridge.lib
readable: Callable[[int, int], int] = lib.vkgate_readable
sizeof: Callable[[str], int] = ffi.sizeof

MAX_ELEMENTS = 65536  # of an array that the layer reads
MAX_TEXT = 4096  # characters of a string
SECURITY_ATTRIBUTES = "VkgateSecurityAttributes"
_PAGE = 4096
_UINTPTR, _UINT64S = ffi.typeof("uintptr_t"), ffi.typeof("uint64_t *")
_cast = ffi.cast
_unpack: Callable[[object, int], list[Any]] = ffi.unpack
_STRUCTURE_TYPES: dict[Any, int] = STRUCTURE_TYPES


class _PointerTypes(dict[object, object]):
    def __missing__(self, struct: object) -> object:
        return self.setdefault(struct, ffi.typeof(f"{struct} *"))


_POINTERS = _PointerTypes()


def view(struct: type[T], address: int) -> T:
    """The struct at an address that is known to be readable."""
    result: T = _cast(_POINTERS[struct], address)
    return result


def new(struct: type[T], **members: object) -> T:
    """A zeroed struct with its sType set. It lives as long as the returned object."""
    if stype := _STRUCTURE_TYPES.get(struct):
        members["sType"] = stype
    result: T = ffi.new(_POINTERS[struct], members)
    return result


def address_of(pointer: object) -> int:
    return int(_cast(_UINTPTR, pointer))


def link(*structs: Any) -> None:
    """Chains each struct to the one before it. The caller keeps them alive."""
    for index in range(1, len(structs)):
        structs[index - 1].pNext = address_of(structs[index])


def array(ctype: object, address: int, count: int) -> list[Any] | None:
    """The elements of an array, or None if they cannot be read."""
    if not count:
        return []
    pointer: Any = _POINTERS[ctype]
    if count > MAX_ELEMENTS or not readable(address, count * sizeof(pointer.item)):
        return None
    return _unpack(_cast(pointer, address), count)


def handles_at(address: int, count: int) -> list[int] | None:
    """As `array`, for the 64-bit handles and values that every submit has."""
    if count and count <= MAX_ELEMENTS and readable(address, count * 8):
        return _unpack(_cast(_UINT64S, address), count)
    return None if count else []


def text(address: int, wide: bool = False) -> str | None:
    """A UTF-8 or UTF-16 string, cut at MAX_TEXT, or None if it cannot be read to its end."""
    unit, ctype = (2, "char16_t *") if wide else (1, "char *")
    pieces, length = [], 0
    while length < MAX_TEXT:
        count = max(1, (_PAGE - address % _PAGE) // unit)
        if not readable(address, count * unit):
            return None
        pieces.append(piece := ffi.string(ffi.cast(ctype, address), count))
        if (len(piece.encode("utf-16-le", "surrogatepass")) // 2 if wide else len(piece)) < count:
            break
        address, length = address + count * unit, length + count
    return ("".join(pieces) if wide else b"".join(pieces).decode("utf-8", "backslashreplace"))[:MAX_TEXT]


def security_attributes(address: int) -> Any:
    """Win32's SECURITY_ATTRIBUTES, or None if there are none that can be read."""
    if address and readable(address, sizeof(SECURITY_ATTRIBUTES)):
        return ffi.cast(_POINTERS[SECURITY_ATTRIBUTES], address)
    return None


def load(module: str) -> Any:
    """Imports a module that is off the start path. A fork waits for this lock, so no child sees half of it."""
    _imp.acquire_lock()
    try:
        __import__(module)
    finally:
        _imp.release_lock()
    return sys.modules[module]
