"""Records the layouts of descriptor sets and pipelines, and update templates."""

from __future__ import annotations

from typing import Any

from vkgate.generated import calls, vk
from vkgate.runtime.checks.declare import commit, finish
from vkgate.runtime.objects.commands import notes
from vkgate.runtime.objects.commands.layouts import PipelineLayout, SetLayout
from vkgate.runtime.objects.device import Device
from vkgate.runtime.reporting.call import BLIND
from vkgate.runtime.system.bridge import array, ffi, handles_at

_numbers = iter(range(1 << 32))


@finish
def add_set_layout(call: calls.CreateDescriptorSetLayout, result: int, handle: int) -> None:
    if result != 0 or call.verdict & BLIND:
        return
    info, tables = call.info, call.device.shaders
    if (bindings := array(vk.VkDescriptorSetLayoutBinding, info.pBindings, info.bindingCount)) is None:
        return
    given = call.find(vk.VkDescriptorSetLayoutBindingFlagsCreateInfo)
    flags = (given and array("uint32_t", given.pBindingFlags, given.bindingCount)) or [0] * len(bindings)
    definitions = tuple(
        sorted(
            (it.binding, it.descriptorType, it.descriptorCount, it.stageFlags, its_flags)
            for it, its_flags in zip(bindings, flags, strict=False)
        )
    )
    if (layout := tables.distinct.get(key := (info.flags, definitions))) is None:
        number = next(_numbers)
        tables.set_layouts[number] = SetLayout(number, definitions)
        layout = tables.distinct.setdefault(key, tables.set_layouts[number])
    if note := notes.of_set_layout(call.device.screen, handle, True):
        note.layout = layout.native


def layout_from(device: Device, info: Any) -> PipelineLayout:
    """`info` is a pipeline layout's, or a shader object's."""
    tables, handles = device.shaders, handles_at(info.pSetLayouts, info.setLayoutCount)
    noted = [notes.of_set_layout(device.screen, handle) for handle in handles or ()]
    sets = tuple([tables.set_layouts[note.layout.number] if note and note.layout else None for note in noted])
    ranges = array(vk.VkPushConstantRange, info.pPushConstantRanges, info.pushConstantRangeCount)
    key = sets, frozenset([(it.stageFlags, it.offset, it.size) for it in ranges or ()])
    layout: PipelineLayout = tables.distinct.get(key) or tables.distinct.setdefault(key, PipelineLayout(*key))
    return layout


@finish
def add_pipeline_layout(call: calls.CreatePipelineLayout, result: int, handle: int) -> None:
    if result == 0 and not call.verdict & BLIND:
        call.device.shaders.pipeline_layouts[handle] = layout_from(call.device, call.info)


@commit
def drop_pipeline_layout(call: calls.DestroyPipelineLayout) -> None:
    call.device.shaders.pipeline_layouts.pop(call.pipelineLayout, None)


@finish
def add_template(call: calls.CreateDescriptorUpdateTemplate, result: int, handle: int) -> None:
    if result != 0 or call.verdict & BLIND:
        return
    info, struct = call.info, vk.VkDescriptorUpdateTemplateEntry
    entries = array(struct, info.pDescriptorUpdateEntries, info.descriptorUpdateEntryCount)
    if entries and (note := notes.of_template(call.device.screen, handle, True)):
        note.entries = call.device.shaders.templates[handle] = ffi.new(f"{struct}[]", entries)
        note.count, note.point = len(entries), notes.point_of(info.pipelineBindPoint)


@commit
def drop_template(call: calls.DestroyDescriptorUpdateTemplate) -> None:
    call.device.shaders.templates.pop(call.descriptorUpdateTemplate, None)
