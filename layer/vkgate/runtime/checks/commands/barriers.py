"""A barrier on a followed resource: its queue families, and its layouts against the image's usage."""

from vkgate.generated import vk
from vkgate.runtime.checks.declare import rule
from vkgate.runtime.objects.barrier import (
    EXTERNAL,
    FOREIGN,
    IGNORED,
    OUTSIDE,
    Barrier,
    BufferMemoryBarrier,
    BufferMemoryBarrier2,
    ImageMemoryBarrier,
    ImageMemoryBarrier2,
    OnImage,
)
from vkgate.runtime.reporting.enumerants import any_of, bits, name_of
from vkgate.runtime.reporting.problem import Problem

ImageBarrier = ImageMemoryBarrier | ImageMemoryBarrier2
AnyBarrier = ImageMemoryBarrier | ImageMemoryBarrier2 | BufferMemoryBarrier | BufferMemoryBarrier2
FirstBarrier = ImageMemoryBarrier | BufferMemoryBarrier

_SRC, _DST = "srcQueueFamilyIndex", "dstQueueFamilyIndex"
_D3D11_TEXTURES = (
    vk.VK_EXTERNAL_MEMORY_HANDLE_TYPE_D3D11_TEXTURE_BIT
    | vk.VK_EXTERNAL_MEMORY_HANDLE_TYPE_D3D11_TEXTURE_KMT_BIT
)
_NEEDS = {
    vk.VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL: vk.VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT,
    vk.VK_IMAGE_LAYOUT_DEPTH_STENCIL_ATTACHMENT_OPTIMAL: vk.VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT,
    vk.VK_IMAGE_LAYOUT_DEPTH_STENCIL_READ_ONLY_OPTIMAL: vk.VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT,
    vk.VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL: vk.VK_IMAGE_USAGE_SAMPLED_BIT
    | vk.VK_IMAGE_USAGE_INPUT_ATTACHMENT_BIT,
    vk.VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL: vk.VK_IMAGE_USAGE_TRANSFER_SRC_BIT,
    vk.VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL: vk.VK_IMAGE_USAGE_TRANSFER_DST_BIT,
}
_NO_DESTINATION = (vk.VK_IMAGE_LAYOUT_UNDEFINED, vk.VK_IMAGE_LAYOUT_PREINITIALIZED)


def _family(index: int) -> str:
    return {
        IGNORED: "VK_QUEUE_FAMILY_IGNORED",
        EXTERNAL: "VK_QUEUE_FAMILY_EXTERNAL",
        FOREIGN: "VK_QUEUE_FAMILY_FOREIGN_EXT",
    }.get(index, str(index))


def lacks_foreign(call: Barrier) -> bool:
    is_named = FOREIGN in (call.srcQueueFamilyIndex, call.dstQueueFamilyIndex)
    return is_named and "VK_EXT_queue_family_foreign" not in call.device.extensions


def _foreign(call: Barrier, field: str) -> Problem | None:
    if getattr(call, field) == FOREIGN:
        return Problem(field, f"is {_family(FOREIGN)}; enable VK_EXT_queue_family_foreign")
    return None


@rule(
    "VUID-VkImageMemoryBarrier-srcQueueFamilyIndex-09099",
    "VUID-VkImageMemoryBarrier2-srcQueueFamilyIndex-09099",
    "VUID-VkBufferMemoryBarrier-srcQueueFamilyIndex-09099",
    "VUID-VkBufferMemoryBarrier2-srcQueueFamilyIndex-09099",
    when=lacks_foreign,
)
def foreign_giver_is_enabled(call: AnyBarrier) -> Problem | None:
    """An acquire from the foreign queue family needs its extension."""
    return _foreign(call, _SRC)


@rule(
    "VUID-VkImageMemoryBarrier-dstQueueFamilyIndex-09100",
    "VUID-VkImageMemoryBarrier2-dstQueueFamilyIndex-09100",
    "VUID-VkBufferMemoryBarrier-dstQueueFamilyIndex-09100",
    "VUID-VkBufferMemoryBarrier2-dstQueueFamilyIndex-09100",
    when=lacks_foreign,
)
def foreign_taker_is_enabled(call: AnyBarrier) -> Problem | None:
    """A release to the foreign queue family needs its extension."""
    return _foreign(call, _DST)


def is_concurrent_without_synchronization2(call: FirstBarrier) -> bool:
    resource = call.image if isinstance(call, OnImage) else call.buffer
    return (
        resource.sharing_mode == vk.VK_SHARING_MODE_CONCURRENT
        and "synchronization2" not in call.device.features
    )


@rule(
    "VUID-VkImageMemoryBarrier-None-09052",
    "VUID-VkBufferMemoryBarrier-None-09049",
    when=is_concurrent_without_synchronization2,
)
def concurrent_ignores_one_family(call: FirstBarrier) -> Problem | None:
    """Without synchronization2, a barrier on a concurrent resource leaves one queue family ignored."""
    if IGNORED in (giver := call.srcQueueFamilyIndex, call.dstQueueFamilyIndex):
        return None
    field = _DST if giver in OUTSIDE else _SRC
    return Problem(
        field, f"is {_family(getattr(call, field))}, but the resource is concurrent; use {_family(IGNORED)}"
    )


def _names_a_family(call: Barrier, field: str) -> Problem | None:
    index = getattr(call, field)
    if (
        index in OUTSIDE
        or index == IGNORED
        or IGNORED not in (call.srcQueueFamilyIndex, call.dstQueueFamilyIndex)
    ):
        return None
    return Problem(
        field, f"is {index}, but the resource is concurrent; use {_family(IGNORED)} or {_family(EXTERNAL)}"
    )


@rule(
    "VUID-VkImageMemoryBarrier-None-09053",
    "VUID-VkBufferMemoryBarrier-None-09050",
    when=is_concurrent_without_synchronization2,
    partial="The foreign queue family is accepted too.",
)
def concurrent_giver_is_no_family(call: FirstBarrier) -> Problem | None:
    """Without synchronization2, a concurrent resource is not taken from one of the device's queue families."""
    return _names_a_family(call, _SRC)


@rule(
    "VUID-VkImageMemoryBarrier-None-09054",
    "VUID-VkBufferMemoryBarrier-None-09051",
    when=is_concurrent_without_synchronization2,
    partial="The foreign queue family is accepted too.",
)
def concurrent_taker_is_no_family(call: FirstBarrier) -> Problem | None:
    """Without synchronization2, a concurrent resource is not given to one of the device's queue families."""
    return _names_a_family(call, _DST)


def is_exclusive_transfer(call: OnImage) -> bool:
    is_transfer = call.srcQueueFamilyIndex != call.dstQueueFamilyIndex
    return is_transfer and call.image.sharing_mode == vk.VK_SHARING_MODE_EXCLUSIVE


def _no_such_family(call: Barrier, field: str, index: int) -> Problem | None:
    if index in OUTSIDE or index < call.device.family_count:
        return None
    return Problem(
        field,
        f"is {_family(index)} in a transfer of an exclusive image; give the index of the queue's family",
    )


@rule(
    "VUID-VkImageMemoryBarrier-image-09117",
    "VUID-VkImageMemoryBarrier2-image-09117",
    when=is_exclusive_transfer,
)
def giver_exists(call: ImageBarrier) -> Problem | None:
    """An exclusive image is transferred from outside, or from a queue family that exists."""
    return _no_such_family(call, _SRC, call.srcQueueFamilyIndex)


@rule(
    "VUID-VkImageMemoryBarrier-image-09118",
    "VUID-VkImageMemoryBarrier2-image-09118",
    when=is_exclusive_transfer,
)
def taker_exists(call: ImageBarrier) -> Problem | None:
    """An exclusive image is transferred to the outside, or to a queue family that exists."""
    return _no_such_family(call, _DST, call.dstQueueFamilyIndex)


def is_d3d11(call: OnImage) -> int:
    return call.image.handle_types & _D3D11_TEXTURES


def _not_general(field: str, layout: int) -> Problem:
    advice = "Direct3D 11 has its textures in VK_IMAGE_LAYOUT_GENERAL, so use that"
    return Problem(field, f"is {name_of('VkImageLayout', layout)}; {advice}")


@rule(
    "VUID-VkImageMemoryBarrier-dstQueueFamilyIndex-12331",
    when=is_d3d11,
)
def texture_is_released_as_general(call: ImageMemoryBarrier) -> Problem | None:
    """A Direct3D 11 texture is released in the general layout."""
    if call.dstQueueFamilyIndex == EXTERNAL and call.newLayout != vk.VK_IMAGE_LAYOUT_GENERAL:
        return _not_general("newLayout", call.newLayout)
    return None


@rule(
    "VUID-VkImageMemoryBarrier-srcQueueFamilyIndex-12332",
    when=is_d3d11,
)
def texture_is_acquired_as_general(call: ImageMemoryBarrier) -> Problem | None:
    """A Direct3D 11 texture is acquired from the general or the undefined layout."""
    allowed = vk.VK_IMAGE_LAYOUT_GENERAL, vk.VK_IMAGE_LAYOUT_UNDEFINED
    if call.srcQueueFamilyIndex == EXTERNAL and call.oldLayout not in allowed:
        return _not_general("oldLayout", call.oldLayout)
    return None


def has_a_doubtful_layout(call: OnImage) -> bool:
    old, new, usage = call.oldLayout, call.newLayout, call.image.usage | call.image.stencil_usage
    if usage & _NEEDS.get(old, usage) and usage & _NEEDS.get(new, usage) and new not in _NO_DESTINATION:
        return False
    is_transfer = call.srcQueueFamilyIndex != call.dstQueueFamilyIndex
    return old != new or (
        is_transfer and "synchronization2" not in call.device.features
    )  # else they are ignored


@rule(
    "VUID-VkImageMemoryBarrier-newLayout-01198",
    "VUID-VkImageMemoryBarrier2-newLayout-01198",
    when=has_a_doubtful_layout,
)
def new_layout_can_be_entered(call: ImageBarrier) -> Problem | None:
    """No barrier leads into the undefined or the preinitialized layout."""
    if call.newLayout in _NO_DESTINATION:
        return Problem(
            "newLayout",
            f"is {name_of('VkImageLayout', call.newLayout)}, which is only a start; give a real layout",
        )
    return None


def _lacks_usage(call: OnImage, layout: int) -> Problem | None:
    if (
        layout not in (call.oldLayout, call.newLayout)
        or (call.image.usage | call.image.stencil_usage) & _NEEDS[layout]
    ):
        return None
    usage = name_of("VkImageUsageFlagBits", call.image.usage)
    text = f"is {name_of('VkImageLayout', layout)}, but the image's usage is {usage}"
    advice = f"create it with {any_of('VkImageUsageFlagBits', bits(_NEEDS[layout]))}, on both sides"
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
