"""Reads the barriers on followed resources out of a command, in either generation."""

from __future__ import annotations

from typing import Any, TypeVar

from vkgate.generated import calls, vk
from vkgate.runtime.checks.commands.recording import record
from vkgate.runtime.checks.declare import commit, prepare
from vkgate.runtime.objects import barrier as parts
from vkgate.runtime.objects import subresources
from vkgate.runtime.objects.barrier import IGNORED, OUTSIDE, Barrier, OnBuffer, OnImage
from vkgate.runtime.objects.calls import DeviceCall
from vkgate.runtime.objects.commands.barrier_layouts import NO_DESTINATION, are_doubtful, are_ignored
from vkgate.runtime.objects.commands.use import ACQUIRE, MENTION, RELEASE, TRANSITION, UNSEEN, Use
from vkgate.runtime.objects.image import Image
from vkgate.runtime.reporting.call import BLIND, NO_CHAIN, REPORTED
from vkgate.runtime.reporting.stacks import site_of
from vkgate.runtime.system.bridge import address_of, array, ffi
from vkgate.runtime.system.caches import cache

_MAX_REMEMBERED = 32  # barriers of one image
_buffer, _addressof = ffi.buffer, ffi.addressof

B = TypeVar("B", bound=Barrier)
First = calls.CmdPipelineBarrier | calls.CmdWaitEvents
Second = calls.CmdPipelineBarrier2 | calls.CmdWaitEvents2


def _part(call: DeviceCall, kind: type[B], info: Any, path: str) -> B:
    part: Any = kind()
    part.frame, part.device, part.verdict, part.chain = call.frame, call.device, 0, NO_CHAIN
    part.info, part.path = info, path
    part.srcQueueFamilyIndex, part.dstQueueFamilyIndex = info.srcQueueFamilyIndex, info.dstQueueFamilyIndex
    call.parts.append(part)
    return part  # type: ignore[no-any-return]


def _kind(part: Barrier, otherwise: str) -> str:
    giver, taker = part.srcQueueFamilyIndex, part.dstQueueFamilyIndex
    if giver in OUTSIDE:
        return ACQUIRE if taker not in OUTSIDE else otherwise if giver == taker else UNSEEN
    return RELEASE if taker in OUTSIDE else otherwise


def _image_use(part: OnImage) -> Use:
    image, old, new = part.image, part.oldLayout, part.newLayout
    aspects = image.aspects or subresources.aspects_of(image)
    # Unless it is disjoint, an image's planes have their barriers together.
    whole = aspects[0] & subresources.COLOR if len(aspects) > 1 and not image.disjoint else 0
    spans = subresources.of_range(image, part.info.subresourceRange, whole)
    use = Use(kind := _kind(part, TRANSITION), image, spans, f"{part.path}.image", old, new)
    if kind == TRANSITION:
        families = part.srcQueueFamilyIndex, part.dstQueueFamilyIndex
        use.is_repeatable = families[0] != families[1] and IGNORED not in families
    if old == new and (old in NO_DESTINATION or are_ignored(part.info, part.device)):
        use.layout = use.new_layout = None
    return use


def _image_part(call: DeviceCall, kind: type[OnImage], info: Any, path: str, image: Image) -> OnImage:
    part = _part(call, kind, info, path)
    part.image, part.oldLayout, part.newLayout = image, info.oldLayout, info.newLayout
    return part


def _read_ordinary(call: DeviceCall, kind: type[OnImage], info: Any, path: str) -> None:
    """One that shares its command with a followed resource gets the rules only if its layouts look wrong."""
    if (image := call.device.find("VkImage", info.image)) is None:
        call.strays.append((f"{path}.image", "VkImage", info.image))
    elif are_doubtful(info, image, call.device):
        _image_part(call, kind, info, path, image)


def _read_images(call: DeviceCall, kind: type[OnImage], address: int, count: int, prefix: str) -> None:
    """Each frame has the same few barriers, so one that no rule objected to is known again by its bytes."""
    images, site = call.device.images, site_of(call.frame, False)
    for index, info in enumerate(array(kind.info_type, address, count) or ()):
        if (image := images.get(info.image)) is None or not image.is_followed:
            _read_ordinary(call, kind, info, f"{prefix}pImageMemoryBarriers[{index}]")
            continue
        key = site, prefix, index, _buffer(_addressof(info))[:]
        if (use := image.good_barriers.get(key)) is None:
            part = _image_part(call, kind, info, f"{prefix}pImageMemoryBarriers[{index}]", image)
            part.key, part.use = key, (use := _image_use(part))
        call.uses.append(use)


def _read_buffers(call: DeviceCall, kind: type[OnBuffer], address: int, count: int, prefix: str) -> None:
    buffers = call.device.buffers
    for index, info in enumerate(array(kind.info_type, address, count) or ()):
        if (buffer := buffers.get(info.buffer)) is not None and buffer.is_followed:
            part = _part(call, kind, info, f"{prefix}pBufferMemoryBarriers[{index}]")
            part.buffer, spans = buffer, [(info.offset, min(info.offset + info.size, buffer.size))]
            call.uses.append(Use(_kind(part, MENTION), buffer, spans, f"{part.path}.buffer"))
        elif buffer is None and call.device.find("VkBuffer", info.buffer) is None:
            call.strays.append((f"{prefix}pBufferMemoryBarriers[{index}].buffer", "VkBuffer", info.buffer))


@prepare
def read_barriers(call: First) -> None:
    call.parts, call.uses, call.strays = [], [], []
    if count := call.imageMemoryBarrierCount:
        _read_images(call, parts.ImageMemoryBarrier, address_of(call.pImageMemoryBarriers), count, "")
    if count := call.bufferMemoryBarrierCount:
        _read_buffers(call, parts.BufferMemoryBarrier, address_of(call.pBufferMemoryBarriers), count, "")


def _read_dependency(call: Second, info: vk.VkDependencyInfo, prefix: str) -> None:
    if count := info.imageMemoryBarrierCount:
        _read_images(call, parts.ImageMemoryBarrier2, info.pImageMemoryBarriers, count, prefix)
    if count := info.bufferMemoryBarrierCount:
        _read_buffers(call, parts.BufferMemoryBarrier2, info.pBufferMemoryBarriers, count, prefix)


@prepare
def read_dependencies(call: Second) -> None:
    """vkCmdSetEvent2 has the same barriers as its wait, and they have taken effect only after that."""
    call.parts, call.uses, call.strays = [], [], []
    if isinstance(call, calls.CmdWaitEvents2):
        infos = array(vk.VkDependencyInfo, address_of(call.pDependencyInfos), call.eventCount)
        for index, info in enumerate(infos or ()):
            _read_dependency(call, info, f"pDependencyInfos[{index}].")
    elif not call.verdict & BLIND:
        _read_dependency(call, call.info, "pDependencyInfo->")


@commit
def record_barriers(call: First | Second) -> None:
    if call.parts and call.device.screen.are_wanted:  # a plugin's rules see every barrier
        for part in call.parts:
            if isinstance(part, OnImage) and part.image.is_followed and not part.verdict & REPORTED:
                cache(part.image.good_barriers, part.key, part.use, _MAX_REMEMBERED)
    record(call, call.commandBuffer)
