"""The followed resources in a descriptor set, and what a draw does with them."""

from __future__ import annotations

from typing import Any

from vkgate.generated import vk
from vkgate.runtime.objects.commands.layouts import DYNAMIC_TYPES, Binding, SetLayout
from vkgate.runtime.objects.commands.spirv import ANY_ELEMENT, ESCAPES, READS, WRITES, Bindings, Reach
from vkgate.runtime.objects.commands.use import MAY_READ, MAY_WRITE, MENTION, READ, WRITE
from vkgate.runtime.objects.commands.views import BufferRange, InferredUse, View
from vkgate.runtime.reporting.stacks import Site

_STORAGE_TYPES = frozenset(
    getattr(vk, f"VK_DESCRIPTOR_TYPE_STORAGE_{name}")
    for name in ("IMAGE", "TEXEL_BUFFER", "BUFFER", "BUFFER_DYNAMIC")
)
_UNKNOWN_REACH = {ANY_ELEMENT: ESCAPES}


class Descriptor:
    """One that names a followed resource. Its type is the one that it was written with, also in a mutable binding."""

    __slots__ = ("command", "layout", "site", "type", "view")
    command: str  # and `site`: where it was written, if that was into a late binding
    site: Site

    def __init__(self, kind: int, view: View, layout: int | None) -> None:
        self.type, self.view, self.layout = kind, view, layout

    @property
    def is_storage(self) -> bool:
        return self.type in _STORAGE_TYPES

    @property
    def is_live(self) -> bool:
        return self.view.resource.is_followed and not self.view.is_destroyed

    def kinds_of_use(self, reach: Reach, binding: Binding, element: int, is_certain: bool) -> list[str]:
        """`reach` is what the shaders do with its binding, and `is_certain` that they do it to this set."""
        surely, perhaps = reach.get(element, 0), reach.get(ANY_ELEMENT, 0)
        if binding.count == 1:
            surely, perhaps = surely | perhaps, 0
        if (surely | perhaps) & ESCAPES:
            perhaps = READS | WRITES
        if not (is_certain := is_certain and not binding.is_partially_bound):
            surely, perhaps = 0, surely | perhaps
        kinds = [READ] if surely & READS else [MAY_READ] if perhaps & READS else []
        if self.is_storage:
            kinds += [WRITE] if surely & WRITES else [MAY_WRITE] if perhaps & WRITES else []
        if is_certain and READ not in kinds and WRITE not in kinds:
            kinds.append(MENTION)
        return kinds


class Write:
    """Consecutive descriptors, of which only the followed ones are given, by their distance from the first."""

    __slots__ = ("binding", "count", "descriptors", "element", "misused", "path", "set")

    def __init__(self, target: int, binding: int, element: int, count: int, path: str) -> None:
        self.set, self.binding, self.element, self.count = target, binding, element, count
        self.path = path  # to its array of infos, with braces in place of the index
        self.descriptors: dict[int, Descriptor] = {}
        self.misused: dict[int, Descriptor] = {}  # ordinary ones that lack the usage for their type


class DescriptorSet:
    note: Any = None  # C's, unless these descriptors were pushed
    pool = 0

    def __init__(self, layout: SetLayout) -> None:
        self.layout = layout
        # By place. A draw uses the early ones, and a submit those in bindings that may be updated after the bind.
        self.early: dict[int, tuple[Binding, Descriptor]] = {}
        self.late: dict[int, tuple[Binding, Descriptor]] = {}
        self.known_uses: dict[object, list[InferredUse]] = {}  # until it changes

    def between(self, start: int, count: int) -> dict[int, Descriptor]:
        """By their distance from the start."""
        return {
            place - start: held[place][1]
            for held in (self.early, self.late)
            for place in (range(start, start + count) if count < len(held) else list(held))
            if place in held and start <= place < start + count
        }

    def write(self, write: Write) -> None:
        if (start := self.layout.place_of(write.binding, write.element)) is None:
            return
        for distance in self.between(start, write.count) if self.early or self.late else ():
            if self.early.pop(start + distance, None) is None:
                del self.late[start + distance]
        for distance, descriptor in write.descriptors.items():
            if binding := self.layout.binding_at(start + distance):
                (self.late if binding.is_late else self.early)[start + distance] = binding, descriptor
        self.known_uses = {}

    @property
    def has_dynamic(self) -> bool:
        return any(descriptor.type in DYNAMIC_TYPES for _, descriptor in self.early.values())

    def drawn_uses(
        self,
        index: int,
        bindings: Bindings | None,
        is_certain: bool,
        offsets: list[int],
        command: str,
        site: Site,
    ) -> list[InferredUse]:
        """When it is bound at this index, for shaders that use these bindings, or unknown ones."""
        uses = []
        for place, (binding, descriptor) in sorted(self.early.items()):
            reach = _UNKNOWN_REACH if bindings is None else bindings.get((index, binding.number))
            if reach is None or not descriptor.is_live:
                continue
            view, element = descriptor.view, place - binding.first_place
            if descriptor.type in DYNAMIC_TYPES and isinstance(view, BufferRange):
                view = _moved(view, offsets, binding.first_offset + element)
            field = f"the {view.resource.kind} in set {index}, {in_words(binding, place)}"
            for kind in descriptor.kinds_of_use(reach, binding, element, is_certain and bindings is not None):
                uses.append(
                    view.use(kind, None if kind == MENTION else descriptor.layout, field, command, site)
                )
        return uses


def _moved(view: BufferRange, offsets: list[int], position: int) -> BufferRange:
    if position >= len(offsets):
        return BufferRange(view.buffer, view.start, view.buffer.size)
    return BufferRange(view.buffer, view.start + offsets[position], view.end - view.start)


def in_words(binding: Binding, place: int) -> str:
    return f"binding {binding.number}" + f", element {place - binding.first_place}" * (binding.count > 1)
