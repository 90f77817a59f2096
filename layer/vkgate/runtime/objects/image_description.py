"""How an image lies in shared memory, in a form that can cross processes, and how two of them differ."""

from __future__ import annotations

from typing import TypeAlias

from vkgate.runtime.hand_overs.descriptions import Shape
from vkgate.runtime.reporting.enumerants import names, parameter

Plane: TypeAlias = tuple[int, int]  # its offset in the memory, and its stride

LINEAR = 0  # DRM_FORMAT_MOD_LINEAR, which also stands for linear tiling
OPTIMAL = -1  # no modifier: only the driver knows the layout, and the stride is given as 0


class ImageDescription:
    __slots__ = ("end", "modifier", "planes")

    def __init__(self, modifier: int, planes: tuple[Plane, ...], end: int) -> None:
        self.modifier = modifier
        self.planes = planes  # those that are in this memory
        self.end = end  # the offset behind its last byte

    def with_planes_of(self, other: ImageDescription) -> ImageDescription:
        planes = tuple(sorted({*self.planes, *other.planes}))
        return ImageDescription(self.modifier, planes, max(self.end, other.end))

    def overlaps(self, other: ImageDescription) -> bool:
        return min(self.planes)[0] < other.end and min(other.planes)[0] < self.end

    def encode(self) -> str:
        return ",".join(map(str, (self.modifier, self.end, *[n for plane in self.planes for n in plane])))


def decode(text: str) -> ImageDescription:
    modifier, end, *numbers = map(int, text.split(","))
    return ImageDescription(modifier, tuple(zip(numbers[::2], numbers[1::2], strict=True)), end)


def _tiling(modifier: int) -> str:
    return {OPTIMAL: "optimal tiling", LINEAR: "a linear layout"}.get(modifier, f"the modifier {modifier:#x}")


def differences(ours: ImageDescription, theirs: ImageDescription) -> list[tuple[str, str]]:
    """Each thing that the importer describes otherwise than the exporter, in words for both sides."""
    if ours.modifier != theirs.modifier:
        return [(_tiling(ours.modifier), _tiling(theirs.modifier))]
    found = []
    for index, plane in enumerate(ours.planes):
        if plane in theirs.planes:
            continue  # wherever it is in the list: a video frame is often imported as one image a plane
        if len(ours.planes) == len(theirs.planes):
            counterpart = theirs.planes[index]
        else:
            counterpart = min((abs(other[0] - plane[0]), other) for other in theirs.planes)[1]
        where = f" in plane {index}" if len(ours.planes) > 1 else ""
        for name, mine, other in zip(("offset", "stride"), plane, counterpart, strict=True):
            if mine != other:
                found.append((f"the {name} {mine}{where}", f"the {name} {other}{where}"))
    return found


_SHAPE_MEMBERS = ("offset", "", "format", "extent", "mipLevels", "arrayLayers", "samples", "tiling")


def overlap(ours: Shape, theirs: Shape) -> bool:
    return ours[0] < theirs[1] and theirs[0] < ours[1]


def shape_differences(ours: Shape, theirs: Shape, is_dma_buf: bool) -> list[tuple[str, str]]:
    """As `differences`. An opaque payload means the same only to identical images."""
    blocks = [names().FORMAT_BLOCKS.get(shape[2], ()) for shape in (ours, theirs)]
    if len(blocks[0]) != len(blocks[1]) and all(blocks):
        return []  # one plane of the other
    unlike = [index for index, member in enumerate(_SHAPE_MEMBERS) if member and ours[index] != theirs[index]]
    if is_dma_buf:  # its rows are compared above; cropping them, or reading their bytes otherwise, is usual
        is_larger = any(mine > other for mine, other in zip(ours[3], theirs[3], strict=True))
        is_resized = 3 not in unlike and blocks[0] != blocks[1]
        unlike = [] if 0 in unlike else [3] if is_larger and 2 not in unlike else [2] * is_resized
    elif 2 in unlike and blocks[0] == blocks[1] and (ours[8] or theirs[8]):
        unlike.remove(2)
    return [(_member(ours, index), _member(theirs, index)) for index in unlike]


def _member(shape: Shape, index: int) -> str:
    name = _SHAPE_MEMBERS[index]
    return (
        f"the {name} {parameter('image', name, 'x'.join(map(str, shape[3])) if index == 3 else shape[index])}"
    )
