"""Reads the descriptors on followed resources out of a write, a template or a push."""

from __future__ import annotations

from typing import Any

from vkgate.generated import calls, vk
from vkgate.runtime.checks.commands.operands import resource_of, usage_of
from vkgate.runtime.checks.declare import prepare
from vkgate.runtime.objects.calls import DeviceCall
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


def _usages(kind: str, names: dict[str, str]) -> dict[int, int]:
    return {
        number: getattr(vk, f"VK_{kind}_USAGE_{usage}_BIT")
        for usage, types in names.items()
        for number in descriptor_types(types)
    }


# By type, the usage that it needs.
USAGES = _usages(
    "IMAGE",
    {
        "SAMPLED": "SAMPLED_IMAGE COMBINED_IMAGE_SAMPLER",
        "STORAGE": "STORAGE_IMAGE",
        "INPUT_ATTACHMENT": "INPUT_ATTACHMENT",
    },
) | _usages(
    "BUFFER",
    {name: f"{name} {name}_DYNAMIC" for name in ("UNIFORM_BUFFER", "STORAGE_BUFFER")}
    | {name: name for name in ("UNIFORM_TEXEL_BUFFER", "STORAGE_TEXEL_BUFFER")},
)
MOST_OTHERS = 64  # ordinary descriptors of one call that are looked at, as a bindless update has thousands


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


class _Reader:
    def __init__(self, call: DeviceCall) -> None:
        self._call, self._others_left = call, MOST_OTHERS
        call.writes, call.strays = [], []

    def add(self, write: Write, kind: int, address: int, stride: int) -> None:
        self._call.writes.append(write)
        if kind not in _ARRAYS or not write.count:
            return
        device, struct = self._call.device, _ARRAYS[kind][1]
        if readable(address, (write.count - 1) * stride + sizeof(struct)):
            pointer = ffi.typeof(f"{struct} *")
            for index in range(write.count):
                info = ffi.cast(pointer, address + index * stride)[0]
                if descriptor := _descriptor(device, kind, info):
                    write.descriptors[index] = descriptor
                elif self._others_left:
                    self._others_left -= 1
                    self._add_other(write, index, kind, info)

    def _add_other(self, write: Write, index: int, kind: int, info: Any) -> None:
        if kind in IMAGE_TYPES:
            member, handle_type, handle = ".imageView", "VkImageView", info.imageView
        elif kind in _TEXEL_TYPES:
            member, handle_type, handle = "", "VkBufferView", info
        else:
            member, handle_type, handle = ".buffer", "VkBuffer", info.buffer
        if not handle:
            return
        if (resource := resource_of(self._call.device, handle_type, handle)) is None:
            self._call.strays.append((write.path.format(index) + member, handle_type, handle))
        elif not (usage := usage_of(resource)) & USAGES[kind]:
            write.misused[index] = Descriptor(kind, View(resource, [], usage), None)


@prepare
def read_writes(call: calls.UpdateDescriptorSets | Push) -> None:
    reader = _Reader(call)
    if call.verdict & BLIND:
        return
    holder: Any = getattr(call, "info", call)
    address, count = address_of(holder.pDescriptorWrites), holder.descriptorWriteCount
    for index, info in enumerate(array(vk.VkWriteDescriptorSet, address, count) or ()):
        member, struct = _ARRAYS.get(info.descriptorType, _ARRAYS[IMAGE_TYPES[0]])
        path = f"{call.info_path}pDescriptorWrites[{index}].{member}[{{}}]"
        write = Write(info.dstSet, info.dstBinding, info.dstArrayElement, info.descriptorCount, path)
        reader.add(write, info.descriptorType, getattr(info, member), sizeof(struct))


@prepare
def read_template(call: calls.UpdateDescriptorSetWithTemplate | TemplatePush) -> None:
    reader = _Reader(call)
    if call.verdict & BLIND:
        return
    holder: Any = getattr(call, "info", call)
    target = getattr(call, "descriptorSet", 0)
    for index, entry in enumerate(call.device.shaders.templates.get(holder.descriptorUpdateTemplate, ())):
        path = f"{call.info_path}pData<entry {index}>[{{}}]"
        write = Write(target, entry.dstBinding, entry.dstArrayElement, entry.descriptorCount, path)
        reader.add(write, entry.descriptorType, holder.pData + entry.offset, entry.stride)
