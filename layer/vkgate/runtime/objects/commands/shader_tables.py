"""A device's tables of what lies between a followed resource and a shader."""

from __future__ import annotations

from typing import Any

from vkgate.runtime.objects.commands.descriptor_sets import DescriptorSet
from vkgate.runtime.objects.commands.layouts import PipelineLayout, SetLayout
from vkgate.runtime.objects.commands.pipelines import Pipeline
from vkgate.runtime.objects.commands.shader_code import ShaderCode
from vkgate.runtime.objects.commands.views import BufferRange


class ShaderTables:
    """By handle, unless it says otherwise."""

    def __init__(self) -> None:
        self.modules: dict[int, ShaderCode] = {}
        self.pipelines: dict[int, Pipeline] = {}
        self.shader_objects: dict[int, Pipeline] = {}
        self.pipeline_layouts: dict[int, PipelineLayout] = {}
        self.set_layouts: dict[int, SetLayout] = {}  # by the number that C notes for a layout or a set
        self.distinct: dict[object, Any] = {}  # layouts and vertex inputs, by their definitions
        self.templates: dict[int, Any] = {}  # the entries, which C reads too
        self.buffer_views: dict[int, BufferRange] = {}  # of followed buffers
        self.sets: dict[int, DescriptorSet] = {}  # that hold a followed resource
        self.late_sets: dict[int, DescriptorSet] = {}  # of those, the ones that hold it in a late binding
