"""A barrier's layouts, against the usage of its image."""

from vkgate.generated import vk
from vkgate.runtime.checks.declare import rule
from vkgate.runtime.objects.barrier import ImageMemoryBarrier, ImageMemoryBarrier2, OnImage
from vkgate.runtime.objects.commands.barrier_layouts import NO_DESTINATION, USAGES_BY_LAYOUT, are_doubtful
from vkgate.runtime.reporting.enumerants import any_of, bits, name_of
from vkgate.runtime.reporting.problem import Problem

ImageBarrier = ImageMemoryBarrier | ImageMemoryBarrier2


def has_a_doubtful_layout(call: OnImage) -> bool:
    return are_doubtful(call.info, call.image, call.device)


@rule(
    "VUID-VkImageMemoryBarrier-newLayout-01198",
    "VUID-VkImageMemoryBarrier2-newLayout-01198",
    when=has_a_doubtful_layout,
)
def new_layout_can_be_entered(call: ImageBarrier) -> Problem | None:
    """No barrier leads into the undefined or the preinitialized layout."""
    if call.newLayout in NO_DESTINATION:
        return Problem(
            "newLayout",
            f"is {name_of('VkImageLayout', call.newLayout)}, which is only a start; give a real layout",
        )
    return None


def _lacks_usage(call: OnImage, layout: int) -> Problem | None:
    if (
        layout not in (call.oldLayout, call.newLayout)
        or (call.image.usage | call.image.stencil_usage) & USAGES_BY_LAYOUT[layout]
    ):
        return None
    usage = name_of("VkImageUsageFlagBits", call.image.usage)
    text = f"is {name_of('VkImageLayout', layout)}, but the usage of {call.image} is {usage}"
    advice = f"create it with {any_of('VkImageUsageFlagBits', bits(USAGES_BY_LAYOUT[layout]))}"
    advice += ", on both sides" * call.image.is_followed
    return Problem("newLayout" if layout == call.newLayout else "oldLayout", f"{text}; {advice}")


@rule(
    "VUID-VkImageMemoryBarrier-oldLayout-01208",
    "VUID-VkImageMemoryBarrier2-oldLayout-01208",
    when=has_a_doubtful_layout,
)
def color_attachment_layout_has_its_usage(call: ImageBarrier) -> Problem | None:
    """An image that enters or leaves the colour attachment layout was created for that use."""
    return _lacks_usage(call, vk.VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL)


@rule(
    "VUID-VkImageMemoryBarrier-oldLayout-01209",
    "VUID-VkImageMemoryBarrier2-oldLayout-01209",
    when=has_a_doubtful_layout,
)
def depth_attachment_layout_has_its_usage(call: ImageBarrier) -> Problem | None:
    """An image that enters or leaves the depth and stencil attachment layout was created for that use."""
    return _lacks_usage(call, vk.VK_IMAGE_LAYOUT_DEPTH_STENCIL_ATTACHMENT_OPTIMAL)


@rule(
    "VUID-VkImageMemoryBarrier-oldLayout-01210",
    "VUID-VkImageMemoryBarrier2-oldLayout-01210",
    when=has_a_doubtful_layout,
)
def read_only_depth_layout_has_its_usage(call: ImageBarrier) -> Problem | None:
    """An image that enters or leaves the read-only depth and stencil layout was created for that use."""
    return _lacks_usage(call, vk.VK_IMAGE_LAYOUT_DEPTH_STENCIL_READ_ONLY_OPTIMAL)


@rule(
    "VUID-VkImageMemoryBarrier-oldLayout-01211",
    "VUID-VkImageMemoryBarrier2-oldLayout-01211",
    when=has_a_doubtful_layout,
)
def sampled_layout_has_its_usage(call: ImageBarrier) -> Problem | None:
    """An image that enters or leaves the layout for shaders' reads was created for that use."""
    return _lacks_usage(call, vk.VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL)


@rule(
    "VUID-VkImageMemoryBarrier-oldLayout-01212",
    "VUID-VkImageMemoryBarrier2-oldLayout-01212",
    when=has_a_doubtful_layout,
)
def source_layout_has_its_usage(call: ImageBarrier) -> Problem | None:
    """An image that enters or leaves the layout of a transfer's source was created for that use."""
    return _lacks_usage(call, vk.VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL)


@rule(
    "VUID-VkImageMemoryBarrier-oldLayout-01213",
    "VUID-VkImageMemoryBarrier2-oldLayout-01213",
    when=has_a_doubtful_layout,
)
def destination_layout_has_its_usage(call: ImageBarrier) -> Problem | None:
    """An image that enters or leaves the layout of a transfer's destination was created for that use."""
    return _lacks_usage(call, vk.VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL)


@rule(
    "VUID-VkImageMemoryBarrier-oldLayout-01658",
    "VUID-VkImageMemoryBarrier2-oldLayout-01658",
    when=has_a_doubtful_layout,
)
def stencil_only_attachment_layout_has_its_usage(call: ImageBarrier) -> Problem | None:
    """An image that enters or leaves the layout in which only its stencil is drawn was created for that use."""
    return _lacks_usage(call, vk.VK_IMAGE_LAYOUT_DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL)


@rule(
    "VUID-VkImageMemoryBarrier-oldLayout-01659",
    "VUID-VkImageMemoryBarrier2-oldLayout-01659",
    when=has_a_doubtful_layout,
)
def depth_only_attachment_layout_has_its_usage(call: ImageBarrier) -> Problem | None:
    """An image that enters or leaves the layout in which only its depth is drawn was created for that use."""
    return _lacks_usage(call, vk.VK_IMAGE_LAYOUT_DEPTH_ATTACHMENT_STENCIL_READ_ONLY_OPTIMAL)


@rule(
    "VUID-VkImageMemoryBarrier-srcQueueFamilyIndex-04065",
    "VUID-VkImageMemoryBarrier2-srcQueueFamilyIndex-04065",
    when=has_a_doubtful_layout,
)
def separate_read_only_depth_layout_has_its_usage(call: ImageBarrier) -> Problem | None:
    """An image that enters or leaves the read-only layout of depth alone was created for that use."""
    return _lacks_usage(call, vk.VK_IMAGE_LAYOUT_DEPTH_READ_ONLY_OPTIMAL)


@rule(
    "VUID-VkImageMemoryBarrier-srcQueueFamilyIndex-04066",
    "VUID-VkImageMemoryBarrier2-srcQueueFamilyIndex-04066",
    when=has_a_doubtful_layout,
)
def separate_depth_layout_has_its_usage(call: ImageBarrier) -> Problem | None:
    """An image that enters or leaves the attachment layout of depth alone was created for that use."""
    return _lacks_usage(call, vk.VK_IMAGE_LAYOUT_DEPTH_ATTACHMENT_OPTIMAL)


@rule(
    "VUID-VkImageMemoryBarrier-srcQueueFamilyIndex-04067",
    "VUID-VkImageMemoryBarrier2-srcQueueFamilyIndex-04067",
    when=has_a_doubtful_layout,
)
def separate_read_only_stencil_layout_has_its_usage(call: ImageBarrier) -> Problem | None:
    """An image that enters or leaves the read-only layout of stencil alone was created for that use."""
    return _lacks_usage(call, vk.VK_IMAGE_LAYOUT_STENCIL_READ_ONLY_OPTIMAL)


@rule(
    "VUID-VkImageMemoryBarrier-srcQueueFamilyIndex-04068",
    "VUID-VkImageMemoryBarrier2-srcQueueFamilyIndex-04068",
    when=has_a_doubtful_layout,
)
def separate_stencil_layout_has_its_usage(call: ImageBarrier) -> Problem | None:
    """An image that enters or leaves the attachment layout of stencil alone was created for that use."""
    return _lacks_usage(call, vk.VK_IMAGE_LAYOUT_STENCIL_ATTACHMENT_OPTIMAL)


@rule(
    "VUID-VkImageMemoryBarrier-srcQueueFamilyIndex-03938",
    "VUID-VkImageMemoryBarrier2-srcQueueFamilyIndex-03938",
    when=has_a_doubtful_layout,
)
def attachment_layout_has_its_usage(call: ImageBarrier) -> Problem | None:
    """An image that enters or leaves the layout for any attachment was created for that use."""
    return _lacks_usage(call, vk.VK_IMAGE_LAYOUT_ATTACHMENT_OPTIMAL)


@rule(
    "VUID-VkImageMemoryBarrier-srcQueueFamilyIndex-03939",
    "VUID-VkImageMemoryBarrier2-srcQueueFamilyIndex-03939",
    when=has_a_doubtful_layout,
)
def read_only_layout_has_its_usage(call: ImageBarrier) -> Problem | None:
    """An image that enters or leaves the layout for any read-only use was created for that use."""
    return _lacks_usage(call, vk.VK_IMAGE_LAYOUT_READ_ONLY_OPTIMAL)
