"""A barrier on a followed resource: its queue families, and the device of each resource in its command."""

from vkgate.generated import vk
from vkgate.runtime.checks.commands.barrier_steps import First, Second
from vkgate.runtime.checks.commands.operands import has_strays, stray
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
from vkgate.runtime.reporting.enumerants import name_of
from vkgate.runtime.reporting.problem import Problem

ImageBarrier = ImageMemoryBarrier | ImageMemoryBarrier2
AnyBarrier = ImageMemoryBarrier | ImageMemoryBarrier2 | BufferMemoryBarrier | BufferMemoryBarrier2
FirstBarrier = ImageMemoryBarrier | BufferMemoryBarrier

_SRC, _DST = "srcQueueFamilyIndex", "dstQueueFamilyIndex"
_D3D11_TEXTURES = (
    vk.VK_EXTERNAL_MEMORY_HANDLE_TYPE_D3D11_TEXTURE_BIT
    | vk.VK_EXTERNAL_MEMORY_HANDLE_TYPE_D3D11_TEXTURE_KMT_BIT
)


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


def _no_such_family(call: OnImage, field: str, is_one_sided: bool) -> Problem | None:
    """One-sided: from a family of the device to none, or back. Drivers and the Khronos layer let that pass."""
    giver, taker, count = call.srcQueueFamilyIndex, call.dstQueueFamilyIndex, call.device.family_count
    index, other = (giver, taker) if field == _SRC else (taker, giver)
    if index in OUTSIDE or index < count or (index == IGNORED and other < count) != is_one_sided:
        return None
    text = f"in a transfer of the exclusive {call.image} from {_family(giver)} to {_family(taker)}"
    advice = "give the index of the queue's family"
    if is_one_sided:
        advice = f"make both {_family(IGNORED)}, or this one {_family(EXTERNAL)} to hand the image over"
    return Problem(field, f"is {_family(index)} {text}; {advice}")


@rule(
    "VUID-VkImageMemoryBarrier-image-09117",
    "VUID-VkImageMemoryBarrier2-image-09117",
    when=is_exclusive_transfer,
)
def giver_exists(call: ImageBarrier) -> Problem | None:
    """An exclusive image is transferred from outside, or from a queue family that exists.

    It is only a warning if the family is ignored and the other is one of the device's.
    """
    return _no_such_family(call, _SRC, False)


@rule(
    "VUID-VkImageMemoryBarrier-image-09117",
    "VUID-VkImageMemoryBarrier2-image-09117",
    when=is_exclusive_transfer,
    severity="warning",
)
def giver_is_named(call: ImageBarrier) -> Problem | None:
    """A barrier that names the family that takes an exclusive image names the one that gives it too."""
    return _no_such_family(call, _SRC, True)


@rule(
    "VUID-VkImageMemoryBarrier-image-09118",
    "VUID-VkImageMemoryBarrier2-image-09118",
    when=is_exclusive_transfer,
)
def taker_exists(call: ImageBarrier) -> Problem | None:
    """An exclusive image is transferred to the outside, or to a queue family that exists.

    It is only a warning if the family is ignored and the other is one of the device's.
    """
    return _no_such_family(call, _DST, False)


@rule(
    "VUID-VkImageMemoryBarrier-image-09118",
    "VUID-VkImageMemoryBarrier2-image-09118",
    when=is_exclusive_transfer,
    severity="warning",
)
def taker_is_named(call: ImageBarrier) -> Problem | None:
    """A barrier that names the family that gives an exclusive image names the one that takes it too."""
    return _no_such_family(call, _DST, True)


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


@rule(
    "VUID-VkImageMemoryBarrier-image-parameter",
    when=has_strays,
    partial="Only that it is not another device's.",
)
def image_is_of_this_device(call: First) -> Problem | None:
    """A barrier's image belongs to the command buffer's device."""
    return stray(call, "VkImage")


@rule(
    "VUID-VkBufferMemoryBarrier-buffer-parameter",
    when=has_strays,
    partial="Only that it is not another device's.",
)
def buffer_is_of_this_device(call: First) -> Problem | None:
    """A barrier's buffer belongs to the command buffer's device."""
    return stray(call, "VkBuffer")


@rule(
    "VUID-VkImageMemoryBarrier2-image-parameter",
    when=has_strays,
    partial="Only that it is not another device's.",
)
def image_is_of_this_device_2(call: Second) -> Problem | None:
    """A barrier's image belongs to the command buffer's device."""
    return stray(call, "VkImage")


@rule(
    "VUID-VkBufferMemoryBarrier2-buffer-parameter",
    when=has_strays,
    partial="Only that it is not another device's.",
)
def buffer_is_of_this_device_2(call: Second) -> Problem | None:
    """A barrier's buffer belongs to the command buffer's device."""
    return stray(call, "VkBuffer")
