"""Remembers where things were exported, to give a source line to the other side that a message names.

The layer can only write `process 21722 (compositor) exported it at compositor+0x1522`.
"""

import re
from collections import OrderedDict
from typing import TypeVar

from vkgate.gate.source.frames import Frame, Stack
from vkgate.log.text import base_name, printable

_MOST_KEPT = 20_000  # of each: payloads, places and modules
_LONGEST_LABEL = 60  # the layer keeps the end of a longer one
_NOT_THE_APPLICATION = ("libvulkan", "vulkan-1", "VkLayer")
_PROCESS = re.compile(r"\bprocess (\d{1,10})\b")
_PLACE = re.compile(r" at ((?:(?! at ).){1,60}?(?:\+0x[0-9a-f]{1,16}|\.pyw?:\d+))\b")

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")


def _keep(table: OrderedDict[_Key, _Value], key: _Key, value: _Value) -> None:
    table[key] = value
    table.move_to_end(key)
    if len(table) > _MOST_KEPT:
        table.popitem(last=False)


def _label(stack: Stack) -> str:
    """What the layer calls a site."""
    own = (frame for frame in stack if not any(part in frame.module for part in _NOT_THE_APPLICATION))
    frame = next(own, Frame())
    return printable(base_name(frame.place) if frame.file else frame.place)[-_LONGEST_LABEL:]


class Exporters:
    """Those of one log."""

    def __init__(self) -> None:
        self._stacks: OrderedDict[tuple[int, Stack], tuple[str, Stack]] = OrderedDict()
        self._by_payload: OrderedDict[str, tuple[str, Stack]] = OrderedDict()
        self._by_label: OrderedDict[tuple[int, str], Stack] = OrderedDict()
        self._sites: OrderedDict[tuple[int, int], Stack] = OrderedDict()
        self._modules: OrderedDict[tuple[int, str], Frame] = OrderedDict()

    def knows(self, payload: str | None) -> bool:
        return payload in self._by_payload

    def add_export(self, pid: int, payload: str | None, logged: Stack) -> None:
        place = self.add_stack(pid, logged) if logged else ("", ())
        if payload and payload not in self._by_payload:
            _keep(self._by_payload, payload, place)

    def add_site(self, pid: int, number: int, logged: Stack) -> None:
        _keep(self._sites, (pid, number), self.add_stack(pid, logged)[1])

    def site(self, pid: int, number: int) -> Stack:
        return self._sites.get((pid, number), ())

    def add_stack(self, pid: int, logged: Stack) -> tuple[str, Stack]:
        """Any stack of a process tells which files its modules are. `logged` may hold plain tuples."""
        if (place := self._stacks.get((pid, logged))) is None:
            stack = tuple(map(Frame._make, logged))
            place = _label(stack), stack
            _keep(self._stacks, (pid, stack), place)
            # A wrapper that is reached in several ways is all that its label can stand for.
            other = self._by_label.get((pid, place[0]), stack)
            shared = next(
                (n for n, pair in enumerate(zip(stack, other, strict=False)) if pair[0] != pair[1]), None
            )
            _keep(self._by_label, (pid, place[0]), stack[:shared] or stack)
            for frame in stack:
                _keep(self._modules, (pid, base_name(frame.module)), frame)
        return place

    def named_in(self, message: str, pid: int, payload: str | None) -> dict[str, Stack]:
        """The stack behind each place that a message names, where it is known."""
        found = {}
        for place in _PLACE.finditer(message):
            owner = int((_PROCESS.findall(message, 0, place.start()) or [pid])[-1])
            label, stack = self._by_payload.get(payload or "", ("", ()))
            if stack := stack if label == place[1] else self._by_place(owner, place[1]):
                found[place[1]] = stack
        return found

    def _by_place(self, pid: int, label: str) -> Stack:
        name, mark, offset = label.rpartition("+0x")
        if stack := self._by_label.get((pid, label)):
            return stack
        module = self._modules.get((pid, name)) if mark and not label.count(":") else None
        return (module._replace(offset=int(offset, 16)),) if module and module.module else ()
