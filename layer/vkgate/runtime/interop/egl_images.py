"""A dma-buf that EGL imports holds what the attributes say: by its size, and by its exporter's image."""

from __future__ import annotations

from vkgate.runtime.checks import handles
from vkgate.runtime.checks.declare import rule
from vkgate.runtime.checks.resources.dma_buf_bounds import end_of, short_plane
from vkgate.runtime.checks.resources.image_layout import linear_rows
from vkgate.runtime.interop.egl import CreateImage
from vkgate.runtime.interop.records import EglImage
from vkgate.runtime.objects.image_description import OPTIMAL, ImageDescription, decode, differences
from vkgate.runtime.objects.transfer import Import
from vkgate.runtime.payloads.hand_overs import exported_images
from vkgate.runtime.payloads.ownership import fd_used_after_import
from vkgate.runtime.reporting.problem import Problem
from vkgate.runtime.system import sandbox


def _attribute(plane: int, name: str) -> str:
    return f"EGL_DMA_BUF_PLANE{plane}_{name}_EXT"


@rule("VKGATE-fd-used-after-import")
def planes_are_still_the_programs(call: CreateImage) -> Problem | None:
    """No earlier import has taken a plane's descriptor."""
    for index, (_, operation) in enumerate(call.planes):
        if operation.spent:
            return Problem(_attribute(index, "FD"), fd_used_after_import(operation, imported_again=True).text)
    return None


@rule("VKGATE-import-differs")
def planes_are_dma_bufs(call: CreateImage) -> Problem | None:
    """Each plane's descriptor is a dma-buf."""
    for index, (_, operation) in enumerate(call.planes):
        if problem := handles.bad_descriptor(operation):
            return Problem(_attribute(index, "FD"), problem.text)
    return None


@rule("VKGATE-beyond-buffer")
def planes_fit(call: CreateImage) -> Problem | None:
    """Each plane ends within its dma-buf, and its pitch holds a whole row."""
    image = call.image
    if (short := short_plane(image)) is not None:
        text = f"is {image.plane_layouts[short][1]}, but a row has {linear_rows(image)[short][0]} bytes"
        return Problem(_attribute(short, "PITCH"), f"{text}; give the producer's pitch, in bytes")
    for index, (_, operation) in enumerate(call.planes):
        if 0 < operation.dma_buf_size < (end := end_of(image, index)):
            offset, pitch = image.plane_layouts[index][:2]
            sizes = f"which takes at least {end} bytes, but the dma-buf has {operation.dma_buf_size}"
            text = (
                f"is {offset} with a pitch of {pitch}, {sizes}; use the producer's offset, pitch and height"
            )
            return Problem(_attribute(index, "OFFSET"), text)
    return None


def _other_rows(call: CreateImage, operation: Import, indices: list[int]) -> Problem | None:
    if (facts := handles.opaque_origin(operation, "DMA_BUF")) is None:
        return None
    planes = tuple([call.image.plane_layouts[index][:2] for index in indices])
    end, found = max(end_of(call.image, index) for index in indices), []
    for theirs in map(decode, facts.images):
        if call.modifier is None and theirs.modifier == OPTIMAL:
            return None  # the kernel may tell EGL the layout
        ours = ImageDescription(theirs.modifier if call.modifier is None else call.modifier, planes, end)
        if facts.dedicated or ours.overlaps(theirs):
            found.append(differences(ours, theirs))
    if not (unlike := min(found, key=len, default=None)):
        return None
    here, there = (" and ".join(side) for side in zip(*unlike, strict=True))
    text = f"has {here}; {facts} exported an image with {there}{facts.where}"
    return Problem(
        "attrib_list", f"{text}. Send the modifier and each plane's layout along with the descriptor"
    )


def _other_shape(call: CreateImage, owner: EglImage, operation: Import) -> Problem | None:
    image = call.image
    if not image.format or operation.facts is None or sandbox.confines():
        return None
    exporter = exported_images.find(owner)
    shape = image.plane_layouts[0][0], end_of(image, 0), image.format, image.extent, 1, 1, 1, 0, False
    return exported_images.difference(exporter, "attrib_list", shape, owner, False) if exporter else None


@rule("VKGATE-shared-image-differs", severity="warning")
def image_is_as_exported(call: CreateImage) -> Problem | None:
    """The image has its exporter's modifier, strides and offsets, and is no larger."""
    if planes_fit(call):
        return None  # which is reported as an error
    for owner, operation in dict.fromkeys(call.planes):
        indices = [index for index, plane in enumerate(call.planes) if plane[0] is owner]
        if problem := _other_rows(call, operation, indices):
            return problem
    return _other_shape(call, *call.planes[0])
