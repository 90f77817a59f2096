"""A descriptor of a followed resource has the usage and the layout that its type needs.

These hold for a write, a push and a template alike. The other descriptors of that call are asked for their usage.
"""

from collections.abc import Iterator

from vkgate.generated import calls, vk
from vkgate.runtime.checks.commands.operands import has_strays, stray, stray_member
from vkgate.runtime.checks.declare import rule
from vkgate.runtime.checks.shaders.descriptor_writes import (
    USAGES,
    AnyWrite,
    Push,
    TemplatePush,
    descriptor_types,
)
from vkgate.runtime.objects.commands.descriptor_sets import Descriptor
from vkgate.runtime.reporting.enumerants import name_of
from vkgate.runtime.reporting.problem import Problem

_PushOrTemplate = Push | TemplatePush | calls.UpdateDescriptorSetWithTemplate


def _layouts(names: str) -> frozenset[int]:
    return frozenset(getattr(vk, f"VK_IMAGE_LAYOUT_{name}") for name in names.split())


# Only layouts that are known to be wrong, as extensions keep adding to those that are allowed.
_NOT_FOR_SHADERS = _layouts(
    """UNDEFINED PREINITIALIZED TRANSFER_SRC_OPTIMAL TRANSFER_DST_OPTIMAL PRESENT_SRC_KHR COLOR_ATTACHMENT_OPTIMAL
    DEPTH_STENCIL_ATTACHMENT_OPTIMAL DEPTH_ATTACHMENT_OPTIMAL STENCIL_ATTACHMENT_OPTIMAL VIDEO_DECODE_DST_KHR
    VIDEO_DECODE_DPB_KHR VIDEO_ENCODE_SRC_KHR VIDEO_ENCODE_DPB_KHR"""
)
_NOT_FOR_STORAGE = _NOT_FOR_SHADERS | _layouts(
    """SHADER_READ_ONLY_OPTIMAL READ_ONLY_OPTIMAL ATTACHMENT_OPTIMAL DEPTH_STENCIL_READ_ONLY_OPTIMAL
    DEPTH_READ_ONLY_OPTIMAL STENCIL_READ_ONLY_OPTIMAL DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL
    DEPTH_ATTACHMENT_STENCIL_READ_ONLY_OPTIMAL"""
)
_SAMPLED, _COMBINED = descriptor_types("SAMPLED_IMAGE"), descriptor_types("COMBINED_IMAGE_SAMPLER")
_STORAGE, _INPUT = descriptor_types("STORAGE_IMAGE"), descriptor_types("INPUT_ATTACHMENT")
_UNIFORM_BUFFERS = descriptor_types("UNIFORM_BUFFER UNIFORM_BUFFER_DYNAMIC")
_STORAGE_BUFFERS = descriptor_types("STORAGE_BUFFER STORAGE_BUFFER_DYNAMIC")
_UNIFORM_TEXELS, _STORAGE_TEXELS = (
    descriptor_types("UNIFORM_TEXEL_BUFFER"),
    descriptor_types("STORAGE_TEXEL_BUFFER"),
)


def _written(call: AnyWrite) -> Iterator[tuple[str, Descriptor]]:
    for write in call.writes:
        for index, descriptor in (write.descriptors | write.misused).items():
            yield write.path.format(index), descriptor


def _layouts_refused(descriptor: Descriptor) -> frozenset[int]:
    return _NOT_FOR_STORAGE if descriptor.is_storage else _NOT_FOR_SHADERS


def is_doubtful(call: AnyWrite) -> bool:
    for write in call.writes:
        for it in write.descriptors.values():
            if not it.view.usage & USAGES[it.type] or it.layout in _layouts_refused(it):
                return True
        if write.misused:
            return True
    return False


def _lacks_usage(call: AnyWrite, types: list[int], member: str) -> Problem | None:
    for path, it in _written(call):
        if it.type in types and not it.view.usage & (bit := USAGES[it.type]):
            resource = it.view.resource
            enum = f"Vk{resource.kind.title()}UsageFlagBits"
            where = (
                "to the view's own usage"
                if resource.usage & bit
                else f"to the {resource.kind}" + ", on both sides" * resource.is_followed
            )
            text = f"names {resource} with the usage {name_of(enum, it.view.usage)}"
            needed = f"a {name_of('VkDescriptorType', it.type)} needs {name_of(enum, bit)}"
            return Problem(path + member, f"{text}, but {needed}; add that {where}")
    return None


def _wrong_layout(call: AnyWrite, types: list[int]) -> Problem | None:
    for path, it in _written(call):
        if it.type in types and it.layout in _layouts_refused(it):
            text = f"is {name_of('VkImageLayout', it.layout)} for {it.view.resource}"
            usual = "GENERAL" if it.is_storage else "SHADER_READ_ONLY_OPTIMAL"
            advice = f"move the image into VK_IMAGE_LAYOUT_{usual}, and name that"
            kind = name_of("VkDescriptorType", it.type)
            return Problem(f"{path}.imageLayout", f"{text}, in which a {kind} cannot be used; {advice}")
    return None


@rule("VUID-VkWriteDescriptorSet-descriptorType-00337", when=is_doubtful)
def sampled_image_has_that_usage(call: AnyWrite) -> Problem | None:
    """An image in a sampled or combined descriptor was created for sampling."""
    return _lacks_usage(call, _SAMPLED + _COMBINED, ".imageView")


@rule("VUID-VkWriteDescriptorSet-descriptorType-00338", when=is_doubtful)
def input_attachment_has_that_usage(call: AnyWrite) -> Problem | None:
    """An image in an input attachment's descriptor was created for that use."""
    return _lacks_usage(call, _INPUT, ".imageView")


@rule("VUID-VkWriteDescriptorSet-descriptorType-00339", when=is_doubtful)
def storage_image_has_that_usage(call: AnyWrite) -> Problem | None:
    """An image in a storage descriptor was created for storage."""
    return _lacks_usage(call, _STORAGE, ".imageView")


@rule("VUID-VkWriteDescriptorSet-descriptorType-00330", when=is_doubtful)
def uniform_buffer_has_that_usage(call: AnyWrite) -> Problem | None:
    """A buffer in a uniform descriptor was created for that use."""
    return _lacks_usage(call, _UNIFORM_BUFFERS, ".buffer")


@rule("VUID-VkWriteDescriptorSet-descriptorType-00331", when=is_doubtful)
def storage_buffer_has_that_usage(call: AnyWrite) -> Problem | None:
    """A buffer in a storage descriptor was created for storage."""
    return _lacks_usage(call, _STORAGE_BUFFERS, ".buffer")


@rule("VUID-VkWriteDescriptorSet-descriptorType-08765", when=is_doubtful)
def uniform_texels_have_that_usage(call: AnyWrite) -> Problem | None:
    """A buffer view in a uniform texel descriptor has that usage."""
    return _lacks_usage(call, _UNIFORM_TEXELS, "")


@rule("VUID-VkWriteDescriptorSet-descriptorType-08766", when=is_doubtful)
def storage_texels_have_that_usage(call: AnyWrite) -> Problem | None:
    """A buffer view in a storage texel descriptor has that usage."""
    return _lacks_usage(call, _STORAGE_TEXELS, "")


@rule("VUID-VkWriteDescriptorSet-descriptorType-04149", when=is_doubtful)
def sampled_layout_is_for_shaders(call: AnyWrite) -> Problem | None:
    """A sampled image's descriptor names a layout in which shaders can read."""
    return _wrong_layout(call, _SAMPLED)


@rule("VUID-VkWriteDescriptorSet-descriptorType-04150", when=is_doubtful)
def combined_layout_is_for_shaders(call: AnyWrite) -> Problem | None:
    """A combined image and sampler's descriptor names a layout in which shaders can read."""
    return _wrong_layout(call, _COMBINED)


@rule("VUID-VkWriteDescriptorSet-descriptorType-04151", when=is_doubtful)
def input_layout_is_for_shaders(call: AnyWrite) -> Problem | None:
    """An input attachment's descriptor names a layout in which shaders can read."""
    return _wrong_layout(call, _INPUT)


@rule("VUID-VkWriteDescriptorSet-descriptorType-04152", when=is_doubtful)
def storage_layout_is_general(call: AnyWrite) -> Problem | None:
    """A storage image's descriptor names a layout in which shaders can write."""
    return _wrong_layout(call, _STORAGE)


@rule("VUID-VkBufferViewCreateInfo-buffer-00932")
def viewed_buffer_holds_texels(call: calls.CreateBufferView) -> Problem | None:
    """A buffer that gets a view was created for uniform or storage texels."""
    if call.buffer is None or call.buffer.usage & (USAGES[_UNIFORM_TEXELS[0]] | USAGES[_STORAGE_TEXELS[0]]):
        return None
    text = f"was created with the usage {name_of('VkBufferUsageFlagBits', call.buffer.usage)}"
    advice = "add VK_BUFFER_USAGE_UNIFORM_TEXEL_BUFFER_BIT or VK_BUFFER_USAGE_STORAGE_TEXEL_BUFFER_BIT, on both sides"
    return Problem("buffer", f"{text}; {advice}")


@rule(
    "VUID-VkBufferViewCreateInfo-buffer-parameter",
    partial="Only that a shared buffer is not another device's.",
)
def viewed_buffer_is_of_this_device(call: calls.CreateBufferView) -> Problem | None:
    """A view is made on the device of its buffer."""
    return stray_member(call)


@rule("VUID-vkUpdateDescriptorSets-pDescriptorWrites-06239", when=has_strays)
def written_image_view_is_of_this_device(call: calls.UpdateDescriptorSets) -> Problem | None:
    """An image view that is written into a set belongs to the same device."""
    return stray(call, "VkImageView")


@rule("VUID-vkUpdateDescriptorSets-pDescriptorWrites-06237", when=has_strays)
def written_buffer_is_of_this_device(call: calls.UpdateDescriptorSets) -> Problem | None:
    """A buffer that is written into a set belongs to the same device."""
    return stray(call, "VkBuffer")


@rule("VUID-vkUpdateDescriptorSets-pDescriptorWrites-06236", when=has_strays)
def written_buffer_view_is_of_this_device(call: calls.UpdateDescriptorSets) -> Problem | None:
    """A buffer view that is written into a set belongs to the same device."""
    return stray(call, "VkBufferView")


@rule(
    "VUID-VkDescriptorImageInfo-commonparent",
    when=has_strays,
    partial="Only that it is not another device's.",
)
def pushed_image_view_is_of_this_device(call: _PushOrTemplate) -> Problem | None:
    """An image view that is pushed, or written through a template, belongs to the same device."""
    return stray(call, "VkImageView")


@rule(
    "VUID-VkDescriptorBufferInfo-buffer-parameter",
    when=has_strays,
    partial="Only that it is not another device's.",
)
def pushed_buffer_is_of_this_device(call: _PushOrTemplate) -> Problem | None:
    """A buffer that is pushed, or written through a template, belongs to the same device."""
    return stray(call, "VkBuffer")
