"""What copies, blits, resolves and clears do to followed resources."""

from __future__ import annotations

from typing import Any

from vkgate.generated import calls, vk
from vkgate.runtime.checks.commands.recording import record
from vkgate.runtime.checks.declare import commit, prepare
from vkgate.runtime.objects import subresources
from vkgate.runtime.objects.buffer import Buffer
from vkgate.runtime.objects.calls import DeviceCall
from vkgate.runtime.objects.image import Image
from vkgate.runtime.objects.use import READ, UNSEEN, WRITE, Box, Use
from vkgate.runtime.reporting.call import BLIND
from vkgate.runtime.system.bridge import array

Clear = calls.CmdClearColorImage | calls.CmdClearDepthStencilImage
BufferCopy = calls.CmdCopyBuffer | calls.CmdCopyBuffer2
ImageCopy = calls.CmdCopyImage | calls.CmdCopyImage2
Blit = calls.CmdBlitImage | calls.CmdBlitImage2
Resolve = calls.CmdResolveImage | calls.CmdResolveImage2
Upload = calls.CmdCopyBufferToImage | calls.CmdCopyBufferToImage2
Download = calls.CmdCopyImageToBuffer | calls.CmdCopyImageToBuffer2
BufferWrite = calls.CmdFillBuffer | calls.CmdUpdateBuffer | calls.CmdCopyQueryPoolResults

_SIDES = ("src", READ), ("dst", WRITE)


def _regions(call: DeviceCall, struct: str) -> tuple[Any, list[Any]]:
    """What holds the command's members, which is the call or its info, and the regions."""
    call.uses = []
    if call.verdict & BLIND:
        return None, []
    holder: Any = getattr(call, "info", call)
    return holder, array(struct + "2" * bool(call.info_type), holder.pRegions, holder.regionCount) or []


def _box(offset: vk.VkOffset3D, extent: vk.VkExtent3D) -> Box:
    x, y, z = offset.x, offset.y, offset.z
    return x, y, z, x + extent.width, y + extent.height, z + extent.depth


def _on_image(call: DeviceCall, holder: Any, side: str, kind: str, layers: Any, box: Box | None) -> None:
    image: Image = getattr(call, f"{side}Image")
    spans = subresources.spans(
        image, layers.aspectMask, layers.mipLevel, 1, layers.baseArrayLayer, layers.layerCount
    )
    use = Use(kind, image, spans, f"{call.info_path}{side}Image", getattr(holder, f"{side}ImageLayout"))
    use.box = box
    call.uses.append(use)


def _on_buffer(call: DeviceCall, side: str, kind: str, offset: int, size: int) -> None:
    buffer: Buffer | None = getattr(call, f"{side}Buffer")
    if buffer is not None and buffer.is_followed:
        spans = [(offset, min(offset + size, buffer.size))]
        call.uses.append(Use(kind, buffer, spans, f"{call.info_path}{side}Buffer"))


def _is_followed(call: DeviceCall, side: str) -> bool:
    image: Image | None = getattr(call, f"{side}Image")
    return image is not None and image.is_followed


@prepare
def read_clear(call: Clear) -> None:
    call.uses = []
    if (image := call.image) is not None and image.is_followed:
        ranges = array(vk.VkImageSubresourceRange, call.pRanges, call.rangeCount) or ()
        spans = [span for part in ranges for span in subresources.of_range(image, part)]
        call.uses.append(Use(WRITE, image, spans, "image", call.imageLayout))


@prepare
def read_buffer_write(call: BufferWrite) -> None:
    call.uses = []
    if isinstance(call, calls.CmdCopyQueryPoolResults):
        _on_buffer(call, "dst", UNSEEN, call.dstOffset, 1 << 64)
    else:
        _on_buffer(
            call,
            "dst",
            WRITE,
            call.dstOffset,
            call.size if isinstance(call, calls.CmdFillBuffer) else call.dataSize,
        )


@prepare
def read_buffer_copy(call: BufferCopy) -> None:
    for region in _regions(call, "VkBufferCopy")[1]:
        _on_buffer(call, "src", READ, region.srcOffset, region.size)
        _on_buffer(call, "dst", WRITE, region.dstOffset, region.size)


@prepare
def read_image_copy(call: ImageCopy | Resolve) -> None:
    holder, regions = _regions(call, "VkImageCopy" if "Copy" in call.command else "VkImageResolve")
    for side, kind in _SIDES:
        for region in regions if regions and _is_followed(call, side) else ():
            box = _box(getattr(region, f"{side}Offset"), region.extent)
            source, target = call.srcImage, call.dstImage
            # The extent counts the source's texels, and those of another format may be blocks of several.
            is_exact = kind == READ or (
                source is not None and target is not None and source.format == target.format
            )
            _on_image(
                call, holder, side, kind, getattr(region, f"{side}Subresource"), box if is_exact else None
            )


@prepare
def read_blit(call: Blit) -> None:
    holder, regions = _regions(call, "VkImageBlit")
    for side, kind in _SIDES:
        for region in regions if regions and _is_followed(call, side) else ():
            one, other = getattr(region, f"{side}Offsets")
            (left, right), (top, bottom), (front, back) = (
                sorted((getattr(one, axis), getattr(other, axis))) for axis in "xyz"
            )
            box = left, top, front, right, bottom, back
            _on_image(call, holder, side, kind, getattr(region, f"{side}Subresource"), box)


@prepare
def read_mixed_copy(call: Upload | Download) -> None:
    """Of the buffer only each region's first byte is sure to be touched, as its rows may lie apart."""
    holder, regions = _regions(call, "VkBufferImageCopy")
    buffer_side, image_side = _SIDES if isinstance(call, Upload) else _SIDES[::-1]
    if regions and buffer_side[1] == WRITE:
        _on_buffer(call, "dst", UNSEEN, min(region.bufferOffset for region in regions), 1 << 64)
    for region in regions:
        _on_buffer(call, *buffer_side, region.bufferOffset, 1)
        if _is_followed(call, image_side[0]):
            _on_image(
                call,
                holder,
                *image_side,
                region.imageSubresource,
                _box(region.imageOffset, region.imageExtent),
            )


@commit
def record_transfer(
    call: Clear | BufferWrite | BufferCopy | ImageCopy | Blit | Resolve | Upload | Download,
) -> None:
    record(call, call.commandBuffer)
