"""Reads the descriptors on followed resources out of a write, a template or a push."""

from __future__ import annotations

from typing import Any

from vkgate.generated import calls, vk
from vkgate.runtime.checks.declare import prepare
from vkgate.runtime.objects.commands.descriptor_sets import Descriptor, Write
from vkgate.runtime.objects.commands.views import BufferRange, View
from vkgate.runtime.objects.device import Device
from vkgate.runtime.reporting.call import BLIND
from vkgate.runtime.system.bridge import address_of, array, ffi, readable, sizeof

Push = calls.CmdPushDescriptorSet | calls.CmdPushDescriptorSet2
TemplatePush = calls.CmdPushDescriptorSetWithTemplate | calls.CmdPushDescriptorSetWithTemplate2
Update = calls.UpdateDescriptorSets | calls.UpdateDescriptorSetWithTemplate
AnyWrite = Update | Push | TemplatePush


def descriptor_types(names: str) -> list[int]:
    return [getattr(vk, f"VK_DESCRIPTOR_TYPE_{name}") for name in names.split()]


IMAGE_TYPES = descriptor_types("COMBINED_IMAGE_SAMPLER SAMPLED_IMAGE STORAGE_IMAGE INPUT_ATTACHMENT")
_TEXEL_TYPES = descriptor_types("UNIFORM_TEXEL_BUFFER STORAGE_TEXEL_BUFFER")
_BUFFER_TYPES = descriptor_types(
    "UNIFORM_BUFFER STORAGE_BUFFER UNIFORM_BUFFER_DYNAMIC STORAGE_BUFFER_DYNAMIC"
)
# By type: a write's member, and what that points to.
_ARRAYS = {
    **dict.fromkeys(IMAGE_TYPES, ("pImageInfo", "VkDescriptorImageInfo")),
    **dict.fromkeys(_TEXEL_TYPES, ("pTexelBufferView", "uint64_t")),
    **dict.fromkeys(_BUFFER_TYPES, ("pBufferInfo", "VkDescriptorBufferInfo")),
}


def _descriptor(device: Device, kind: int, info: Any) -> Descriptor | None:
    view: View | None
    if kind in IMAGE_TYPES:
        view = device.views.get(info.imageView)
        return Descriptor(kind, view, info.imageLayout) if view else None
    if kind in _TEXEL_TYPES:
        view = device.shaders.buffer_views.get(info)
        return Descriptor(kind, view, None) if view else None
    if (buffer := device.buffers.get(info.buffer)) is None or not buffer.is_followed:
        return None
    return Descriptor(kind, BufferRange(buffer, info.offset, info.range), None)


def _fill(device: Device, write: Write, kind: int, address: int, stride: int) -> None:
    struct = _ARRAYS[kind][1]
    if write.count and readable(address, (write.count - 1) * stride + sizeof(struct)):
        pointer = ffi.typeof(f"{struct} *")
        for index in range(write.count):
            if descriptor := _descriptor(device, kind, ffi.cast(pointer, address + index * stride)[0]):
                write.descriptors[index] = descriptor


def _listed(device: Device, address: int, count: int, prefix: str) -> list[Write]:
    writes = []
    for index, info in enumerate(array(vk.VkWriteDescriptorSet, address, count) or ()):
        writes.append(
            write := Write(info.dstSet, info.dstBinding, info.dstArrayElement, info.descriptorCount, "")
        )
        if (kind := info.descriptorType) in _ARRAYS:
            member, struct = _ARRAYS[kind]
            _fill(device, write, kind, getattr(info, member), sizeof(struct))
            write.path = f"{prefix}pDescriptorWrites[{index}].{member}[{{}}]"
    return writes


def _templated(device: Device, target: int, template: int, data: int, prefix: str) -> list[Write]:
    writes = []
    for index, entry in enumerate(device.shaders.templates.get(template, ())):
        path = f"{prefix}pData<entry {index}>[{{}}]"
        writes.append(
            write := Write(target, entry.dstBinding, entry.dstArrayElement, entry.descriptorCount, path)
        )
        if entry.descriptorType in _ARRAYS:
            _fill(device, write, entry.descriptorType, data + entry.offset, entry.stride)
    return writes


@prepare
def read_writes(call: calls.UpdateDescriptorSets | Push) -> None:
    call.writes = []
    if not call.verdict & BLIND:
        holder: Any = getattr(call, "info", call)
        address, count = address_of(holder.pDescriptorWrites), holder.descriptorWriteCount
        call.writes = _listed(call.device, address, count, call.info_path)


@prepare
def read_template(call: calls.UpdateDescriptorSetWithTemplate | TemplatePush) -> None:
    call.writes = []
    if not call.verdict & BLIND:
        holder: Any = getattr(call, "info", call)
        target, template = getattr(call, "descriptorSet", 0), holder.descriptorUpdateTemplate
        call.writes = _templated(call.device, target, template, holder.pData, call.info_path)
