"""What the layer's Python meets, while it is explored, in place of cffi, a device and a call's structs."""

from __future__ import annotations

import builtins
import sys
from collections.abc import Callable, Iterator
from functools import cmp_to_key
from types import SimpleNamespace
from typing import Any

from vkxml.c_types import member_type
from vkxml.no_bridge import NoBridge
from vkxml.plan import Plan
from vkxml.screens.record_access import is_in_rule
from vkxml.screens.symbols import SPECIAL_METHODS, Float, NeedsPython, Number, Symbol, decide, refuse

MAX_LIST = 32  # VK_MAX_MEMORY_TYPES
# Of DeviceInfo. These never change, so Python works out what a screen asks of them once for each device.
_NUMBERS = ("has_queues", "max_allocations", "full_mask", "atom_size")
_COLLECTIONS = ("enabled", "extensions", "features", "group", "heap_sizes")


class Fields(Symbol):
    """An object of which C knows only these numbers."""

    def __init__(self, c: str, *names: str) -> None:
        vars(self).update({name: Number(c + name) for name in names})

    def __bool__(self) -> bool:
        return True


class DeviceFacts:
    """Python expressions over `device`, in the order of the array that C reads them from."""

    def __init__(self) -> None:
        self.expressions: list[str] = []

    def number(self, expression: str) -> Number:
        if expression not in self.expressions:
            self.expressions.append(expression)
        return Number(f"screen->facts[{self.expressions.index(expression)}]")

    def element(self, expression: str, index: Number) -> Number:
        first = f"item({expression}, 0)"
        if first not in self.expressions:
            self.expressions += [f"item({expression}, {position})" for position in range(MAX_LIST)]
        if not (index < self.number(f"len({expression})") and index < MAX_LIST):
            raise NeedsPython
        return Number(f"screen->facts[{self.expressions.index(first)} + {index.c}]")


class _Collection(Symbol):
    def __init__(self, facts: DeviceFacts, expression: str) -> None:
        self._facts, self._expression = facts, expression

    def __contains__(self, item: str) -> bool:
        return bool(self._facts.number(f"{item!r} in {self._expression}"))

    def isdisjoint(self, items: tuple[str, ...]) -> bool:
        return bool(self._facts.number(f"{self._expression}.isdisjoint({tuple(items)!r})"))

    def __getitem__(self, index: Number) -> Number:
        return self._facts.element(self._expression, index)

    def length(self) -> Number:
        return self._facts.number(f"len({self._expression})")


def shut_out_the_rest() -> None:
    """From here on, a call of C or a further import needs Python. So the screens depend only on what is loaded."""
    for name in SPECIAL_METHODS:
        setattr(NoBridge, name, refuse)
    sys.meta_path.insert(0, SimpleNamespace(find_spec=refuse))
    usual = builtins.len

    def length(sized: Any) -> Any:
        return sized.length() if type(sized) is _Collection else usual(sized)

    builtins.len = length


class Records(Symbol):
    """A device's table of one type of object. It knows only the handles that C has looked up."""

    def __init__(self) -> None:
        self.known: dict[str, object] = {}

    def get(self, handle: Number) -> object:
        return None if not handle else self.known.get(handle.c) or refuse()


class Device(Symbol):
    def __init__(self, plan: Plan, facts: DeviceFacts, counts: dict[str, str]) -> None:
        self._facts = facts
        self.tables = {kind: Records() for kind in plan.tracked}
        self.allocation_count = Number(counts["VkDeviceMemory"])
        vars(self).update({plan.tracked[kind][0]: table for kind, table in self.tables.items()})

    def find(self, kind: str, handle: Number) -> object:
        return self.tables[kind].get(handle)

    def mapping(self, memory: Any) -> object:
        return Fields(f"{memory.live_copy}.mapping.", "offset", "size", "has_been")

    def __bool__(self) -> bool:
        return True

    def __getattr__(self, name: str) -> object:
        if name in _COLLECTIONS:
            return _Collection(self._facts, f"device.{name}")
        return (
            self._facts.number(f"device.{name}") if name in _NUMBERS or name.endswith("_types") else refuse()
        )


class Struct(Symbol):
    """No member is negative: a call with one that is goes to Python before any of this is asked."""

    def __init__(self, plan: Plan, name: str, c: str) -> None:
        self._plan, self._members, self._c = plan, {m.name: m for m in plan.structs[name].members}, c

    def __bool__(self) -> bool:
        return True

    def __add__(self, index: int) -> Struct:
        return refuse() if index else self

    def __getattr__(self, name: str) -> Any:
        member, c = self._members.get(name) or refuse(), f"{self._c}.{name}"
        ctype = member_type(self._plan, member)
        if member.dimensions or (member.pointers and name != "pNext") or ctype == "char":
            raise NeedsPython
        if ctype in self._plan.structs:
            value: Symbol = Struct(self._plan, ctype, c)
        else:
            value = Float(c) if ctype in ("float", "double") else Number(f"(uint64_t){c}")
        return vars(self).setdefault(name, value)


class Chain(dict[str, Struct]):
    """A rule goes through it in the program's order. C's `has_` of a struct is its place, from 1."""

    def __init__(self, plan: Plan, links: list[str], c: str) -> None:
        super().__init__(
            {link: Struct(plan, link, f"{c}{link}") for link in links if decide(f"{c}has_{link}")}
        )
        self._compare: Callable[[str, str], int] = lambda a, b: (
            -1 if decide(f"{c}has_{a} < {c}has_{b}") else 1
        )

    def __iter__(self) -> Iterator[str]:
        names = super().__iter__()
        return iter(sorted(names, key=cmp_to_key(self._compare))) if is_in_rule() else names

    def keys(self) -> Any:
        return dict.fromkeys(list(self)).keys()

    def values(self) -> Any:
        return [self[name] for name in self]

    def items(self) -> Any:
        return [(name, self[name]) for name in self]

    __reversed__ = __repr__ = refuse
