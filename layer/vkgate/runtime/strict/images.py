"""The strict driver's images: their requirements, their dedication and their layout."""

from __future__ import annotations

from typing import Any

from vkgate.generated import vk
from vkgate.runtime.reporting import faults
from vkgate.runtime.strict import memory_types, pitches
from vkgate.runtime.strict.answers import POINTERS, Padding
from vkgate.runtime.strict.memory import tighten
from vkgate.runtime.strict.state import Asking, Strict, Traits, last_real
from vkgate.runtime.strict.structs import chained, if_readable
from vkgate.runtime.system.bridge import address_of, ffi, view

_PLAIN: Traits = (vk.VK_IMAGE_TILING_OPTIMAL, 0, 0)
_LEFT_ALONE: Traits = (vk.VK_IMAGE_TILING_DRM_FORMAT_MODIFIER_EXT, 0, 0)
_NEVER_DEDICATED = vk.VK_IMAGE_CREATE_SPARSE_BINDING_BIT | vk.VK_IMAGE_CREATE_DISJOINT_BIT
_DEDICATED_ONLY = vk.VK_EXTERNAL_MEMORY_FEATURE_DEDICATED_ONLY_BIT


def _flags_of(info: vk.VkImageCreateInfo | vk.VkPhysicalDeviceImageFormatInfo2) -> int:
    wide = chained(vk.VkImageCreateFlags2CreateInfoKHR, info.pNext)
    return (wide or info).flags & _NEVER_DEDICATED


def _traits_of(info: vk.VkImageCreateInfo) -> Traits:
    external = chained(vk.VkExternalMemoryImageCreateInfo, info.pNext)
    return info.tiling, _flags_of(info), external.handleTypes if external else 0


def _recall(strict: Strict, call: Any, image: int) -> Traits:
    """An image with no record is a swapchain's, unless a fault lost the record."""
    traits = strict.devices[call.owner].images.get(image)
    return traits or (_LEFT_ALONE if faults.has_stepped_aside() else _PLAIN)


def create(strict: Strict, call: Any) -> Asking[int | None]:
    device, address, allocator, image = call.args[0:4]
    info = if_readable(vk.VkImageCreateInfo, address)
    if info is None or not (yield from pitches.create(strict, device, info, allocator, image)):
        return None
    call.is_answered = True  # now, lest a fault have the image made twice
    remember(strict, call)
    return vk.VK_SUCCESS


def remember(strict: Strict, call: Any) -> None:
    if info := if_readable(vk.VkImageCreateInfo, call.args[1]):
        strict.devices[call.owner].images[ffi.cast("uint64_t *", call.args[3])[0]] = _traits_of(info)


def forget(strict: Strict, call: Any) -> None:
    strict.devices[call.owner].images.pop(call.args[1], None)


def _tighten(strict: Strict, call: Any, traits: Traits, needs: vk.VkMemoryRequirements) -> None:
    tiling, flags, handle_types = traits
    answers, is_tiled = strict.answers, tiling == vk.VK_IMAGE_TILING_OPTIMAL
    padding = answers.tiled_image if is_tiled else answers.linear_image
    # A sparse image's alignment is its block size, and a modifier's layout may be another party's choice.
    if flags & vk.VK_IMAGE_CREATE_SPARSE_BINDING_BIT or tiling == vk.VK_IMAGE_TILING_DRM_FORMAT_MODIFIER_EXT:
        padding = Padding()
    elif handle_types & ~answers.padded_types:
        padding = Padding(padding.alignment)
    asker = memory_types.ANYTHING
    if is_tiled and not handle_types & POINTERS:
        asker = memory_types.SHARED_TILED if handle_types else memory_types.TILED
    tighten(strict, call, needs, padding, asker)


def _is_dedicated_only(strict: Strict, flags: int, handle_types: int) -> bool:
    return not flags and bool(handle_types & strict.answers.dedicated_types)


def _tighten_chain(strict: Strict, call: Any, traits: Traits, answer: vk.VkMemoryRequirements2) -> None:
    _tighten(strict, call, traits, answer.memoryRequirements)
    if (dedicated := chained(vk.VkMemoryDedicatedRequirements, answer.pNext)) is None:
        return
    last_real.is_dedicated = dedicated.requiresDedicatedAllocation
    if not dedicated.requiresDedicatedAllocation and _is_dedicated_only(strict, *traits[1:]):
        dedicated.requiresDedicatedAllocation = dedicated.prefersDedicatedAllocation = 1
        strict.gave("dedicated")


def needs(strict: Strict, call: Any) -> None:
    image, answer = call.args[1:3]
    if answer:
        _tighten(strict, call, _recall(strict, call, image), view(vk.VkMemoryRequirements, answer))


def needs2(strict: Strict, call: Any) -> None:
    question, answer = call.args[1:3]
    if question and answer:
        traits = _recall(strict, call, view(vk.VkImageMemoryRequirementsInfo2, question).image)
        _tighten_chain(strict, call, traits, view(vk.VkMemoryRequirements2, answer))


def _ask_pitched(
    strict: Strict, device: int, info: vk.VkImageCreateInfo, command: str, *structs: object
) -> Asking[None]:
    """A device's queries may not be given an explicit layout, so an image is made to ask about."""
    image = ffi.new("uint64_t *")
    addresses = [address_of(ffi.addressof(struct)) for struct in structs]
    if (yield from pitches.create(strict, device, info, 0, address_of(image))):
        yield command, device, image[0], *addresses
        yield "vkDestroyImage", device, image[0], 0


def needs_unmade(strict: Strict, call: Any) -> Asking[None]:
    device, question, address = call.args[0:3]
    if not question or not address:
        return
    answer = view(vk.VkMemoryRequirements2, address)
    if info := if_readable(
        vk.VkImageCreateInfo, view(vk.VkDeviceImageMemoryRequirements, question).pCreateInfo
    ):
        yield from _ask_pitched(
            strict, device, info, "vkGetImageMemoryRequirements", answer.memoryRequirements
        )
        _tighten_chain(strict, call, _traits_of(info), answer)


def layout_unmade(strict: Strict, call: Any) -> Asking[None]:
    device, address, answer = call.args[0:3]
    if not address or not answer:
        return
    question = view(vk.VkDeviceImageSubresourceInfo, address)
    if question.pSubresource and (info := if_readable(vk.VkImageCreateInfo, question.pCreateInfo)):
        subresource = view(vk.VkImageSubresource2, question.pSubresource).imageSubresource
        layout = view(vk.VkSubresourceLayout2, answer).subresourceLayout
        yield from _ask_pitched(strict, device, info, "vkGetImageSubresourceLayout", subresource, layout)


def format_properties(strict: Strict, call: Any) -> None:
    info = view(vk.VkPhysicalDeviceImageFormatInfo2, call.args[1])
    question = chained(vk.VkPhysicalDeviceExternalImageFormatInfo, info.pNext)
    external = chained(vk.VkExternalImageFormatProperties, view(vk.VkBaseInStructure, call.args[2]).pNext)
    if question is None or external is None:
        return
    features = external.externalMemoryProperties.externalMemoryFeatures
    if not features or features & _DEDICATED_ONLY:
        return
    if _is_dedicated_only(strict, _flags_of(info), question.handleType):
        external.externalMemoryProperties.externalMemoryFeatures = features | _DEDICATED_ONLY
        strict.gave("dedicated")
