"""Which layouts a barrier may name for an image, and when they mean nothing."""

from __future__ import annotations

from vkgate.generated import vk
from vkgate.runtime.objects.device_info import DeviceInfo
from vkgate.runtime.objects.image import Image

_COLOR, _DEPTH = vk.VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT, vk.VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT
_SHADERS = vk.VK_IMAGE_USAGE_SAMPLED_BIT | vk.VK_IMAGE_USAGE_INPUT_ATTACHMENT_BIT

# An image needs one of them.
USAGES_BY_LAYOUT = {
    vk.VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL: _COLOR,
    vk.VK_IMAGE_LAYOUT_DEPTH_STENCIL_ATTACHMENT_OPTIMAL: _DEPTH,
    vk.VK_IMAGE_LAYOUT_DEPTH_STENCIL_READ_ONLY_OPTIMAL: _DEPTH,
    vk.VK_IMAGE_LAYOUT_DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL: _DEPTH,
    vk.VK_IMAGE_LAYOUT_DEPTH_ATTACHMENT_STENCIL_READ_ONLY_OPTIMAL: _DEPTH,
    vk.VK_IMAGE_LAYOUT_DEPTH_ATTACHMENT_OPTIMAL: _DEPTH,
    vk.VK_IMAGE_LAYOUT_STENCIL_ATTACHMENT_OPTIMAL: _DEPTH,
    vk.VK_IMAGE_LAYOUT_ATTACHMENT_OPTIMAL: _COLOR | _DEPTH,
    vk.VK_IMAGE_LAYOUT_DEPTH_READ_ONLY_OPTIMAL: _DEPTH | _SHADERS,
    vk.VK_IMAGE_LAYOUT_STENCIL_READ_ONLY_OPTIMAL: _DEPTH | _SHADERS,
    vk.VK_IMAGE_LAYOUT_READ_ONLY_OPTIMAL: _DEPTH | _SHADERS,
    vk.VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL: _SHADERS,
    vk.VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL: vk.VK_IMAGE_USAGE_TRANSFER_SRC_BIT,
    vk.VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL: vk.VK_IMAGE_USAGE_TRANSFER_DST_BIT,
}
NO_DESTINATION = (
    vk.VK_IMAGE_LAYOUT_UNDEFINED,
    vk.VK_IMAGE_LAYOUT_PREINITIALIZED,
    vk.VK_IMAGE_LAYOUT_ZERO_INITIALIZED_EXT,
)


def are_ignored(info: vk.VkImageMemoryBarrier | vk.VkImageMemoryBarrier2, device: DeviceInfo) -> bool:
    return (
        info.oldLayout == info.newLayout
        and info.srcQueueFamilyIndex == info.dstQueueFamilyIndex
        and "synchronization2" in device.features
    )


def are_doubtful(
    info: vk.VkImageMemoryBarrier | vk.VkImageMemoryBarrier2, image: Image, device: DeviceInfo
) -> bool:
    new, usage, needs = info.newLayout, image.usage | image.stencil_usage, USAGES_BY_LAYOUT.get
    if usage & needs(info.oldLayout, usage) and usage & needs(new, usage) and new not in NO_DESTINATION:
        return False
    return not are_ignored(info, device)
