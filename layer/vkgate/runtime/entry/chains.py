"""Walks a pNext chain once, without trusting any link of it."""

from __future__ import annotations

from typing import Any, TypeAlias

from vkgate.runtime.entry import implicit
from vkgate.runtime.reporting.call import BLIND, Chain
from vkgate.runtime.system.bridge import ffi, lib, readable
from vkgate.runtime.system.chain_links import UNREADABLE

# As in `allowed`, then the pointer type and the size.
Known: TypeAlias = tuple[str, tuple[str, ...], bool, object, int]

MAX_LENGTH = 256
_PAGE = 4096
_BASE = ffi.typeof("VkBaseInStructure *")
_cast, _structure_type = ffi.cast, lib.vkgate_structure_type


class Grammar:
    """What may extend one struct. Where its chain is only followed, `disabled_id` is the one id that it may have."""

    __slots__ = ("allowed", "disabled_id", "pnext_id", "root", "types", "unique_id")

    def __init__(
        self,
        root: str,
        allowed: dict[int, tuple[str, tuple[str, ...], bool]],  # sType -> name, providers, may repeat
        pnext_id: str | None,
        unique_id: str | None,
        disabled_id: str | None,
    ) -> None:
        self.root = root
        self.allowed = allowed
        self.pnext_id = pnext_id
        self.unique_id = unique_id
        self.disabled_id = disabled_id
        self.types: dict[int, Known] = {}  # filled on use, as cffi builds types slowly

    def learn(self, stype: int) -> Known | None:
        if stype not in self.allowed:
            return None
        name, providers, may_repeat = self.allowed[stype]
        self.types[stype] = known = name, providers, may_repeat, ffi.typeof(f"{name} *"), ffi.sizeof(name)
        return known


def walk(call: Any, address: int, grammar: Grammar, field: str) -> Chain:
    chain: Chain = {}
    seen: tuple[int, ...] = ()
    while True:
        stype = _structure_type(address)
        if (known := grammar.types.get(stype) or grammar.learn(stype)) is None:
            if stype == UNREADABLE:
                implicit.broken_chain(call, grammar.pnext_id, field, address, len(seen) + 1)
                return chain
            link = _cast(_BASE, address)
            if implicit.other_struct(
                call, grammar.pnext_id, grammar.root, bool(grammar.allowed), field, stype
            ):
                chain[stype] = link
        else:
            name, providers, may_repeat, ctype, size = known
            if address % _PAGE + size > _PAGE and not readable(address, size):
                implicit.broken_chain(call, grammar.pnext_id, field, address, len(seen) + 1)
                return chain
            link = _cast(ctype, address)
            if name not in chain:
                chain[name] = link
                if providers and call.device.enabled.isdisjoint(providers):
                    implicit.disabled_struct(call, grammar.disabled_id, name, providers)
            elif may_repeat:
                chain[name, address] = link
            else:
                implicit.repeated_struct(call, grammar.unique_id, name)
                call.verdict |= BLIND  # which of the two the driver heeds is unknown
        if not (following := link.pNext):
            return chain
        seen += (address,)
        if (address := following) in seen:
            implicit.cyclic_chain(call, grammar.unique_id, field)
            return chain
        if len(seen) == MAX_LENGTH:
            implicit.long_chain(call, field, MAX_LENGTH)
            return chain
