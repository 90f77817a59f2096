"""The layouts of descriptor sets and pipelines. Those that are defined alike have one record."""

from __future__ import annotations

from typing import Any, TypeAlias

from vkgate.generated import vk
from vkgate.runtime.system.bridge import ffi

DYNAMIC_TYPES = (vk.VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC, vk.VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC)

Definition: TypeAlias = tuple[int, int, int, int, int]  # a binding's number, type, count, stages and flags


class Binding:
    __slots__ = ("count", "first_offset", "first_place", "is_late", "is_partially_bound", "number")

    def __init__(self, number: int, count: int, flags: int, first_place: int, first_offset: int) -> None:
        self.number, self.count = number, count
        self.first_place = first_place  # a set's descriptors are numbered through, as a write runs on
        self.first_offset = first_offset  # among the set's dynamic offsets
        self.is_late = bool(flags & vk.VK_DESCRIPTOR_BINDING_UPDATE_AFTER_BIND_BIT)
        self.is_partially_bound = bool(flags & vk.VK_DESCRIPTOR_BINDING_PARTIALLY_BOUND_BIT)


class SetLayout:
    def __init__(self, number: int, definitions: tuple[Definition, ...]) -> None:
        self.bindings: dict[int, Binding] = {}
        self.dynamic_count = places = 0
        for binding, kind, count, _, flags in definitions:
            self.bindings[binding] = Binding(binding, count, flags, places, self.dynamic_count)
            places += count
            self.dynamic_count += count * (kind in DYNAMIC_TYPES)
        bindings = self.bindings.values()
        self._starts = ffi.new("VkgateBinding[]", [(it.number, it.first_place) for it in bindings])
        is_late = any(it.is_late for it in bindings)
        self.native: Any = ffi.new("VkgateSetLayout *", (number, is_late, len(bindings), self._starts))

    def place_of(self, binding: int, element: int) -> int | None:
        found = self.bindings.get(binding)
        return None if found is None else found.first_place + element

    def binding_at(self, place: int) -> Binding | None:
        for binding in self.bindings.values():
            if place < binding.first_place + binding.count:
                return binding
        return None


class PipelineLayout:
    __slots__ = ("push_constants", "sets")

    def __init__(self, sets: tuple[SetLayout | None, ...], push_constants: frozenset[object]) -> None:
        self.sets = sets  # None for one that a library leaves out, or that is unknown
        self.push_constants = push_constants

    def is_compatible(self, other: PipelineLayout, index: int) -> bool:
        """Whether a set bound at this index with one of them can be used with the other."""
        if self is other:
            return True
        pairs = list(zip(self.sets[: index + 1], other.sets, strict=False))
        is_alike = all(ours is theirs or ours is None or theirs is None for ours, theirs in pairs)
        return is_alike and len(pairs) > index and self.push_constants == other.push_constants
