"""What copies, blits, resolves and clears do to followed resources."""

from __future__ import annotations

from typing import Any

from vkgate.generated import calls, vk
from vkgate.runtime.checks.commands.recording import record
from vkgate.runtime.checks.declare import commit, prepare
from vkgate.runtime.objects import subresources
from vkgate.runtime.objects.buffer import Buffer
from vkgate.runtime.objects.calls import DeviceCall
from vkgate.runtime.objects.commands.use import MAY_READ, MAY_WRITE, MENTION, READ, WRITE, Box, Span, Use
from vkgate.runtime.objects.image import Image
from vkgate.runtime.objects.resource import Resource
from vkgate.runtime.reporting.call import BLIND
from vkgate.runtime.system.bridge import array

Clear = calls.CmdClearColorImage | calls.CmdClearDepthStencilImage
BufferCopy = calls.CmdCopyBuffer | calls.CmdCopyBuffer2
ImageCopy = calls.CmdCopyImage | calls.CmdCopyImage2
Blit = calls.CmdBlitImage | calls.CmdBlitImage2
Resolve = calls.CmdResolveImage | calls.CmdResolveImage2
Upload = calls.CmdCopyBufferToImage | calls.CmdCopyBufferToImage2
Download = calls.CmdCopyImageToBuffer | calls.CmdCopyImageToBuffer2
Marker = calls.CmdWriteBufferMarkerAMD | calls.CmdWriteBufferMarker2AMD
BufferWrite = calls.CmdFillBuffer | calls.CmdUpdateBuffer | calls.CmdCopyQueryPoolResults | Marker
AddressCopy = calls.CmdCopyMemoryToImageKHR | calls.CmdCopyImageToMemoryKHR
IndirectUpload = calls.CmdCopyMemoryToImageIndirectKHR | calls.CmdCopyMemoryToImageIndirectNV

_SIDES = ("src", READ), ("dst", WRITE)
_PERHAPS = {READ: MAY_READ, WRITE: MAY_WRITE}
_TO_THE_END, _MARKER_SIZE = 1 << 64, 4
_MOST_ROWS = 16  # of a copy whose rows lie apart, that are each given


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


def _image_use(kind: str, image: Image, layers: Any, field: str, layout: int, box: Box | None) -> Use:
    spans = subresources.spans(
        image, layers.aspectMask, layers.mipLevel, 1, layers.baseArrayLayer, layers.layerCount
    )
    use = Use(kind, image, spans, field, layout)
    use.box = box
    return use


def _on_image(call: DeviceCall, holder: Any, side: str, kind: str, layers: Any, box: Box | None) -> None:
    image, layout = getattr(call, f"{side}Image"), getattr(holder, f"{side}ImageLayout")
    call.uses.append(_image_use(kind, image, layers, f"{call.info_path}{side}Image", layout, box))


def _on_buffer(call: DeviceCall, side: str, kind: str, *spans: Span) -> None:
    buffer: Buffer | None = getattr(call, f"{side}Buffer")
    if buffer is not None and buffer.is_followed:
        within = [(start, min(end, buffer.size)) for start, end in spans]
        call.uses.append(Use(kind, buffer, within, f"{call.info_path}{side}Buffer"))


def _is_followed(call: DeviceCall, field: str) -> bool:
    resource: Resource | None = getattr(call, field)
    return resource is not None and resource.is_followed


@prepare
def read_clear(call: Clear) -> None:
    call.uses = []
    if (image := call.image) is not None and image.is_followed:
        ranges = array(vk.VkImageSubresourceRange, call.pRanges, call.rangeCount) or ()
        spans = [span for part in ranges for span in subresources.of_range(image, part)]
        call.uses.append(Use(WRITE, image, spans, "image", call.imageLayout))


@prepare
def read_buffer_write(call: BufferWrite) -> None:
    call.uses, start = [], call.dstOffset
    if isinstance(call, calls.CmdCopyQueryPoolResults):
        # A result's size depends on the pool, and one that is not there yet is not written.
        size = call.queryCount * call.stride if call.queryCount != 1 else _TO_THE_END
        for kind in (MAY_WRITE, MENTION):
            _on_buffer(call, "dst", kind, (start, start + size))
    elif isinstance(call, calls.CmdFillBuffer):
        _on_buffer(call, "dst", WRITE, (start, start + call.size))
    else:
        _on_buffer(call, "dst", WRITE, (start, start + getattr(call, "dataSize", _MARKER_SIZE)))


@prepare
def read_buffer_copy(call: BufferCopy) -> None:
    for region in _regions(call, "VkBufferCopy")[1]:
        _on_buffer(call, "src", READ, (region.srcOffset, region.srcOffset + region.size))
        _on_buffer(call, "dst", WRITE, (region.dstOffset, region.dstOffset + region.size))


def _block_extent(image: Image | None, layers: Any) -> tuple[int, ...]:
    """An image with no record is a swapchain's, and those are not compressed."""
    block = image and subresources.block_of(image, layers.aspectMask)
    return block[1:] if block else (1, 1)


def _written_box(call: ImageCopy | Resolve, region: Any) -> Box:
    """The extent counts the source's texels, and on either side a block may hold several."""
    left, top, front, right, bottom, back = _box(region.dstOffset, region.extent)
    read = _block_extent(call.srcImage, region.srcSubresource)
    written = _block_extent(call.dstImage, region.dstSubresource)
    width, height = (
        -(-size // old) * new
        for size, old, new in zip((right - left, bottom - top), read, written, strict=True)
    )
    return left, top, front, left + width, top + height, back


@prepare
def read_image_copy(call: ImageCopy | Resolve) -> None:
    holder, regions = _regions(call, "VkImageCopy" if "Copy" in call.command else "VkImageResolve")
    for region in regions:
        if _is_followed(call, "srcImage"):
            _on_image(call, holder, "src", READ, region.srcSubresource, _box(region.srcOffset, region.extent))
        if _is_followed(call, "dstImage"):
            _on_image(call, holder, "dst", WRITE, region.dstSubresource, _written_box(call, region))


@prepare
def read_blit(call: Blit) -> None:
    holder, regions = _regions(call, "VkImageBlit")
    for side, kind in _SIDES:
        for region in regions if regions and _is_followed(call, f"{side}Image") else ():
            one, other = getattr(region, f"{side}Offsets")
            (left, right), (top, bottom), (front, back) = (
                sorted((getattr(one, axis), getattr(other, axis))) for axis in "xyz"
            )
            box = left, top, front, right, bottom, back
            _on_image(call, holder, side, kind, getattr(region, f"{side}Subresource"), box)


def _copied_bytes(image: Image | None, region: Any) -> tuple[list[Span], Span | None]:
    """Of a buffer: the bytes that are surely copied to or from the image, and where any others lie."""
    start, extent, layers = region.bufferOffset, region.imageExtent, region.imageSubresource
    block = image and not getattr(region, "pNext", 0) and subresources.block_of(image, layers.aspectMask)
    if not image or not block:
        return [(start, start + 1)], (start, _TO_THE_END)
    size, width, height = block
    row, rows = -(-extent.width // width) * size, -(-extent.height // height)
    row_pitch = -(-region.bufferRowLength // width) * size or row
    slice_pitch = (-(-region.bufferImageHeight // height) or rows) * row_pitch
    slices = extent.depth * min(layers.layerCount, max(1, image.array_layers - layers.baseArrayLayer))
    end = start + (slices - 1) * slice_pitch + (rows - 1) * row_pitch + row
    if end - start == slices * rows * row:
        return [(start, end)], None
    if row == row_pitch:
        row, rows = row * rows, 1
    if slices * rows > _MOST_ROWS:
        return [(start, start + row), (end - row, end)], (start, end)
    starts = [start + z * slice_pitch + y * row_pitch for z in range(slices) for y in range(rows)]
    return [(first, first + row) for first in starts], None


@prepare
def read_mixed_copy(call: Upload | Download) -> None:
    holder, regions = _regions(call, "VkBufferImageCopy")
    (buffer_side, buffer_kind), (image_side, image_kind) = (
        _SIDES if isinstance(call, Upload) else _SIDES[::-1]
    )
    for region in regions:
        if _is_followed(call, f"{buffer_side}Buffer"):
            surely, perhaps = _copied_bytes(getattr(call, f"{image_side}Image"), region)
            if perhaps:
                _on_buffer(call, buffer_side, _PERHAPS[buffer_kind], perhaps)
            _on_buffer(call, buffer_side, buffer_kind, *surely)
        if _is_followed(call, f"{image_side}Image"):
            box = _box(region.imageOffset, region.imageExtent)
            _on_image(call, holder, image_side, image_kind, region.imageSubresource, box)


@prepare
def read_address_copy(call: AddressCopy) -> None:
    call.uses, kind = [], WRITE if isinstance(call, calls.CmdCopyMemoryToImageKHR) else READ
    if not call.verdict & BLIND and call.image is not None and call.image.is_followed:
        for it in array(vk.VkDeviceMemoryImageCopyKHR, call.info.pRegions, call.info.regionCount) or ():
            box, field = _box(it.imageOffset, it.imageExtent), f"{call.info_path}image"
            call.uses.append(_image_use(kind, call.image, it.imageSubresource, field, it.imageLayout, box))


@prepare
def read_indirect_upload(call: IndirectUpload) -> None:
    """Only the device knows which texels are written, if any."""
    call.uses = []
    if not call.verdict & BLIND and (image := call.dstImage) is not None and image.is_followed:
        holder: Any = getattr(call, "info", call)
        field, layout = f"{call.info_path}dstImage", holder.dstImageLayout
        for layers in array(vk.VkImageSubresourceLayers, holder.pImageSubresources, holder.copyCount) or ():
            call.uses += [
                _image_use(kind, image, layers, field, layout, None) for kind in (MAY_WRITE, MENTION)
            ]


@commit
def record_transfer(
    call: Clear
    | BufferWrite
    | BufferCopy
    | ImageCopy
    | Blit
    | Resolve
    | Upload
    | Download
    | AddressCopy
    | IndirectUpload,
) -> None:
    record(call, call.commandBuffer)
