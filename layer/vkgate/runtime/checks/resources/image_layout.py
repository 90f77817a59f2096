"""Where an image's planes lie: as the program gave them, or else as the driver chose."""

from __future__ import annotations

from vkgate.generated import vk
from vkgate.runtime.objects.device_info import DeviceInfo
from vkgate.runtime.objects.image import Image
from vkgate.runtime.objects.image_description import LINEAR, OPTIMAL, ImageDescription, Plane
from vkgate.runtime.objects.resource import PLATFORM_BUFFER_TYPES
from vkgate.runtime.reporting.enumerants import names
from vkgate.runtime.system.bridge import new


def linear_rows(image: Image) -> list[tuple[int, int]]:
    """For each plane of an explicit linear layout, the bytes in a row and the number of rows."""
    blocks = names().FORMAT_BLOCKS.get(image.format, ())
    if image.modifiers != (LINEAR,) or len(blocks) != len(image.plane_layouts):
        return []
    width, height, _ = image.extent
    return [(size * -(-width // columns), -(-height // rows)) for size, columns, rows in blocks]


def bound_planes(device: DeviceInfo, image: Image, aspect: int, count: int) -> range:
    """Which of the image's planes a bind with this aspect places. None of them, if the bind is wrong."""
    if not image.disjoint:
        return range(0 if aspect else count)
    planes = (image.planes(device) or ())[:count]
    return range(planes.index(aspect), planes.index(aspect) + 1) if aspect in planes else range(0)


def _ask(device: DeviceInfo, image: Image, aspect: int) -> Plane:
    subresource, layout = new(vk.VkImageSubresource, aspectMask=aspect), new(vk.VkSubresourceLayout)
    device.function("vkGetImageSubresourceLayout")(device.handle, image.handle, subresource, layout)
    return layout.offset, layout.rowPitch


def _planes(device: DeviceInfo, image: Image) -> list[Plane]:
    if image.plane_layouts:
        return [layout[:2] for layout in image.plane_layouts]
    if image.format not in names().FORMAT_BLOCKS or image.handle_types & PLATFORM_BUFFER_TYPES:
        return []
    aspects = image.planes(device) or ()
    if not image.has_modifier and image.format not in names().FORMAT_PLANES:
        aspects = (vk.VK_IMAGE_ASPECT_COLOR_BIT,)
    planes = [_ask(device, image, aspect) for aspect in aspects]
    # A driver may place the planes only at the bind, and until then say that they all start at 0.
    return planes if image.disjoint or len(dict(planes)) == len(planes) else []


def describe(device: DeviceInfo, image: Image, aspect: int, offset: int) -> ImageDescription | None:
    """What a bind at this offset puts into the memory. The image must be one that the call keeps alive."""
    if (needs := image.requirements(device, aspect)) is None:
        return None
    if image.tiling == vk.VK_IMAGE_TILING_OPTIMAL:
        return ImageDescription(OPTIMAL, ((offset, 0),), offset + needs.size)
    modifier = LINEAR if image.tiling == vk.VK_IMAGE_TILING_LINEAR else image.modifier(device)
    if modifier is None:
        return None
    planes = _planes(device, image)
    bound = [planes[index] for index in bound_planes(device, image, aspect, len(planes))]
    placed = tuple([(offset + start, stride) for start, stride in bound])
    return ImageDescription(modifier, placed, offset + needs.size) if placed else None
