"""Whether an explicit layout fits its rows, and the dma-buf that it is placed in."""

from vkgate.runtime.checks.resources.image_layout import bound_planes, linear_rows
from vkgate.runtime.objects.device_info import DeviceInfo
from vkgate.runtime.objects.image import Image
from vkgate.runtime.objects.memory import Memory
from vkgate.runtime.objects.resource import Resource


def short_plane(image: Image) -> int | None:
    """The first plane whose rows overlap. What a tiled layout's pitch counts is the modifier's affair."""
    for index, (row, rows) in enumerate(linear_rows(image)):
        if rows > 1 and image.plane_layouts[index][1] < row:
            return index
    return None


def end_of(image: Image, index: int) -> int:
    """The least offset behind a plane: the last row needs no padding, and a tiled plane at least a byte."""
    offset, row_pitch, array_pitch, depth_pitch = image.plane_layouts[index]
    if not (planes := linear_rows(image)):
        return offset + 1
    row, rows = planes[index]
    last_slice = array_pitch * (image.array_layers - 1) + depth_pitch * (image.extent[2] - 1)
    return offset + last_slice + row_pitch * (rows - 1) + row


def plane_beyond(
    device: DeviceInfo, image: Resource | None, memory: Memory, aspect: int = 0, offset: int = 0
) -> tuple[int, int] | None:
    """The first plane that runs past the imported dma-buf, and the offset that it reaches."""
    if memory.source is None or not memory.source.dma_buf_size or not isinstance(image, Image):
        return None
    for index in bound_planes(device, image, aspect, len(image.plane_layouts)):
        if (end := offset + end_of(image, index)) > memory.source.dma_buf_size:
            return index, end
    return None
