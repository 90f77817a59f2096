"""Numbers an image's subresources: by plane or aspect, then by level, then by layer."""

from __future__ import annotations

from vkgate.generated import vk
from vkgate.runtime.hand_overs.events import Box, Span
from vkgate.runtime.objects.image import Image
from vkgate.runtime.reporting.enumerants import names

COLOR, DEPTH, STENCIL = (
    vk.VK_IMAGE_ASPECT_COLOR_BIT,
    vk.VK_IMAGE_ASPECT_DEPTH_BIT,
    vk.VK_IMAGE_ASPECT_STENCIL_BIT,
)
_PLANES = (vk.VK_IMAGE_ASPECT_PLANE_0_BIT, vk.VK_IMAGE_ASPECT_PLANE_1_BIT, vk.VK_IMAGE_ASPECT_PLANE_2_BIT)
_DEPTH_SIZES = {
    vk.VK_FORMAT_D16_UNORM: 2,
    vk.VK_FORMAT_X8_D24_UNORM_PACK32: 4,
    vk.VK_FORMAT_D32_SFLOAT: 4,
    vk.VK_FORMAT_D16_UNORM_S8_UINT: 2,
    vk.VK_FORMAT_D24_UNORM_S8_UINT: 4,
    vk.VK_FORMAT_D32_SFLOAT_S8_UINT: 4,
}
_WITH_STENCIL = range(vk.VK_FORMAT_S8_UINT, vk.VK_FORMAT_D32_SFLOAT_S8_UINT + 1)


def depth_and_stencil(image: Image) -> int:
    """Those of the two aspects that its format has."""
    return DEPTH * (image.format in _DEPTH_SIZES) | STENCIL * (image.format in _WITH_STENCIL)


def block_of(image: Image, aspect: int) -> tuple[int, int, int] | None:
    """The bytes, columns and rows of the blocks in which an aspect is copied to a buffer."""
    if aspect & depth_and_stencil(image):
        return 1 if aspect == STENCIL else _DEPTH_SIZES.get(image.format, 1), 1, 1
    blocks = names().FORMAT_BLOCKS.get(image.format, ())
    if len(blocks) > 1:
        return (blocks[_PLANES.index(aspect)][0], 1, 1) if aspect in _PLANES[: len(blocks)] else None
    may_be_deep = image.image_type == vk.VK_IMAGE_TYPE_3D and blocks and blocks[0][2] > 1
    return blocks[0] if blocks and not may_be_deep else None


def aspects_of(image: Image) -> tuple[int, ...]:
    """For each plane, the aspects that name it."""
    if not image.aspects:
        if planes := names().FORMAT_PLANES.get(image.format):
            image.aspects = tuple([plane | COLOR for plane in _PLANES[:planes]])
        else:
            image.aspects = (
                (COLOR | _PLANES[0],) if image.format in names().FORMAT_BLOCKS else (DEPTH, STENCIL)
            )
    return image.aspects


def count(image: Image) -> int:
    return len(aspects_of(image)) * image.mip_levels * image.array_layers


def spans(image: Image, aspect: int, level: int, levels: int, layer: int, layers: int) -> list[Span]:
    """Whatever lies beyond the image is left out, which also resolves VK_REMAINING_ARRAY_LAYERS."""
    all_levels, all_layers = image.mip_levels, image.array_layers
    if image.image_type == vk.VK_IMAGE_TYPE_3D:
        layer, layers = 0, 1  # a view's layers are slices of one subresource
    layers = min(layers, all_layers - layer)
    found: list[Span] = []
    for plane, named_by in enumerate(image.aspects or aspects_of(image)):
        if aspect & named_by and layers > 0:
            for number in range(level, min(level + levels, all_levels)):
                start = (plane * all_levels + number) * all_layers + layer
                found.append((found.pop()[0] if found and found[-1][1] == start else start, start + layers))
    return found


def of_range(image: Image, part: vk.VkImageSubresourceRange, aspect: int = 0) -> list[Span]:
    aspect = aspect or part.aspectMask
    return spans(image, aspect, part.baseMipLevel, part.levelCount, part.baseArrayLayer, part.layerCount)


def extent_of(image: Image, number: int) -> Box:
    """All the texels of a subresource."""
    plane, level = divmod(number // image.array_layers, image.mip_levels)
    width, height, depth = (max(1, size >> level) for size in image.extent)
    if plane and image.format in names().FORMAT_PLANES:
        _, columns, rows = names().FORMAT_BLOCKS[image.format][plane]
        width, height = width // columns, height // rows
    return 0, 0, 0, width, height, depth


def in_words(number: int, levels: int, layers: int, has_planes: bool) -> str:
    """Empty if the image has nothing else."""
    rest, layer = divmod(number, layers)
    plane, level = divmod(rest, levels)
    parts = [f"plane {plane}"] if has_planes else ["stencil"] * plane
    parts += [f"level {level}"] * (levels > 1) + [f"layer {layer}"] * (layers > 1)
    return ", ".join(parts)
