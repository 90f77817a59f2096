"""A pipeline or a shader object, as far as it decides which bound resources a draw reaches."""

from __future__ import annotations

from vkgate.generated import vk
from vkgate.runtime.objects.commands.layouts import PipelineLayout
from vkgate.runtime.objects.commands.shader_code import ShaderCode
from vkgate.runtime.objects.commands.spirv import Bindings
from vkgate.runtime.reporting.enumerants import names
from vkgate.runtime.system.bridge import ffi

_LARGEST_ATTRIBUTE = 32


class Stage:
    __slots__ = ("bit", "code", "name")

    def __init__(self, bit: int, code: ShaderCode | None, name: str) -> None:
        self.bit, self.name = bit, name
        self.code = code  # None if the driver was given only an identifier, or a binary


class Fetch:
    """How the elements of a vertex binding are read. `start` and `end` bound the attributes within one."""

    __slots__ = ("end", "is_by_instance", "start", "stride")

    def __init__(self, binding: vk.VkVertexInputBindingDescription, start: int, end: int) -> None:
        self.is_by_instance, self.stride = bool(binding.inputRate), binding.stride
        self.start, self.end = start, end


def _end_of(attribute: vk.VkVertexInputAttributeDescription) -> int:
    blocks = names().FORMAT_BLOCKS.get(attribute.format)
    return attribute.offset + (blocks[0][0] if blocks else _LARGEST_ATTRIBUTE)


class VertexInput:
    """The bytes of a pipeline's descriptions, which are looked at only if a followed vertex buffer is bound."""

    __slots__ = ("_attributes", "_bindings", "_fetches")

    def __init__(self, bindings: bytes, attributes: bytes) -> None:
        self._bindings, self._attributes = bindings, attributes
        self._fetches: dict[int, Fetch] | None = None

    def fetches(self) -> dict[int, Fetch]:
        """By binding, for those that have an attribute."""
        if self._fetches is None:
            found, attributes = {}, ffi.from_buffer("VkVertexInputAttributeDescription[]", self._attributes)
            for binding in ffi.from_buffer("VkVertexInputBindingDescription[]", self._bindings):
                if its := [it for it in attributes if it.binding == binding.binding]:
                    found[binding.binding] = Fetch(
                        binding, min(it.offset for it in its), max(map(_end_of, its))
                    )
            self._fetches = found
        return self._fetches


class Pipeline:
    __slots__ = ("_bindings", "has_dynamic_input", "has_dynamic_strides", "layout", "stages", "vertex_input")

    def __init__(self, layout: PipelineLayout | None, stages: list[Stage]) -> None:
        self.layout, self.stages = layout, stages
        self.vertex_input: VertexInput | None = None
        self.has_dynamic_input = self.has_dynamic_strides = False
        self._bindings: Bindings | None = None

    def link(self, library: Pipeline | None) -> None:
        self.stages += [Stage(0, None, "")] if library is None else library.stages
        if library is not None:
            self.vertex_input = self.vertex_input or library.vertex_input
            self.has_dynamic_input |= library.has_dynamic_input
            self.has_dynamic_strides |= library.has_dynamic_strides

    def bindings(self) -> Bindings | None:
        """What all its stages use, or None if that is unknown for one."""
        if self._bindings is None:
            merged: Bindings = {}
            for stage in self.stages:
                bindings = stage.code.bindings(stage.bit, stage.name) if stage.code else None
                if bindings is None:
                    return None
                for key, reach in bindings.items():
                    ours = merged.setdefault(key, {})
                    ours |= {element: effect | ours.get(element, 0) for element, effect in reach.items()}
            self._bindings = merged
        return self._bindings
