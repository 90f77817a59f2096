"""Finds structs in a pNext chain that is not validated."""

from collections.abc import Iterator
from typing import TypeVar

from vkgate.generated import vk
from vkgate.runtime.system.bridge import ffi, lib, readable, sizeof, view

T = TypeVar("T")

UNREADABLE = -1 << 32  # from vkgate_structure_type
_MAX_LINKS = 1024  # vkCreateDevice has a struct for each extension's features


def links(address: int) -> Iterator[tuple[int, int]]:
    """The sType and address of each struct."""
    for _ in range(_MAX_LINKS):
        if not address or (stype := lib.vkgate_structure_type(address)) == UNREADABLE:
            return
        yield stype, address
        address = ffi.cast("VkBaseInStructure *", address).pNext


def addresses_of(struct: object, first: int) -> list[int]:
    wanted = vk.STRUCTURE_TYPES[f"{struct}"]
    return [address for stype, address in links(first) if stype == wanted]


def first_of(struct: type[T], first: int) -> T | None:
    for address in addresses_of(struct, first) if first else ():
        return view(struct, address) if readable(address, sizeof(f"{struct}")) else None
    return None
