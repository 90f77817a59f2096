"""Walks a pNext chain once, without trusting any link of it."""

from __future__ import annotations

from vkgate.generated import vk
from vkgate.intercept import implicit
from vkgate.intercept.call import BLIND, Call, DeviceCall
from vkgate.native import ffi, lib, readable

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from vkgate.intercept.call import Chain

MAX_LENGTH = 256
_UNREADABLE = -1 << 32  # from vkgate_structure_type
_PAGE = 4096
_BASE = ffi.typeof("VkBaseInStructure *")
_cast, _structure_type = ffi.cast, lib.vkgate_structure_type


class Grammar:
    """What may extend one struct. The ids are None where its chain is only followed, not validated."""

    __slots__ = ("allowed", "pnext_id", "root", "types", "unique_id")

    def __init__(
        self,
        root: str,
        allowed: dict[int, tuple[str, tuple[str, ...], bool]],  # sType -> name, providers, may repeat
        pnext_id: str | None,
        unique_id: str | None,
    ) -> None:
        self.root = root
        self.allowed = allowed
        self.pnext_id = pnext_id
        self.unique_id = unique_id
        self.types: dict[int, tuple[object, int]] = {}  # filled on use, as cffi builds types slowly


def walk(call: Call, address: int, grammar: Grammar, field: str) -> Chain:
    chain: Chain = {}
    seen: list[int] = []
    while address:
        if address in seen:
            implicit.cyclic_chain(call, grammar.unique_id, field)
            break
        if len(seen) == MAX_LENGTH:
            implicit.long_chain(call, field, MAX_LENGTH)
            break
        seen.append(address)
        stype = _structure_type(address)
        if (known := grammar.allowed.get(stype)) is None:
            if stype == _UNREADABLE:
                implicit.broken_chain(call, grammar.pnext_id, field, address, len(seen))
                break
            link = _cast(_BASE, address)
            if implicit.other_struct(call, grammar, field, stype):
                chain[stype] = link
        else:
            name, providers, may_repeat = known
            if stype not in grammar.types:
                grammar.types[stype] = ffi.typeof(f"{name} *"), ffi.sizeof(name)
            ctype, size = grammar.types[stype]
            if address % _PAGE + size > _PAGE and not readable(address, size):
                implicit.broken_chain(call, grammar.pnext_id, field, address, len(seen))
                break
            link = _cast(ctype, address)
            if name not in chain:
                chain[name] = link
                if grammar.pnext_id and isinstance(call, DeviceCall):
                    if call.device.enabled.isdisjoint(providers):
                        implicit.disabled_struct(call, grammar.pnext_id, name, providers)
            elif may_repeat:
                chain[name, address] = link
            else:
                implicit.repeated_struct(call, grammar.unique_id, name)
                call.verdict |= BLIND  # which of the two the driver heeds is unknown
        address = link.pNext
    return chain


def links(address: int) -> Iterator[tuple[int, int]]:
    """The sType and address of each struct, in the chains of vkCreateInstance and vkCreateDevice."""
    for _ in range(4 * MAX_LENGTH):  # these hold a struct for each extension's features
        if not address or (stype := _structure_type(address)) == _UNREADABLE:
            return
        yield stype, address
        address = _cast(_BASE, address).pNext


def addresses_of(struct: object, first: int) -> list[int]:
    wanted = vk.STRUCTURE_TYPES[f"{struct}"]
    return [address for stype, address in links(first) if stype == wanted]
