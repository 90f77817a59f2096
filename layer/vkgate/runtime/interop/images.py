"""A GL texture or a CUDA array is the image that Vulkan has in the same memory."""

from __future__ import annotations

from typing import Any

from vkgate.generated import vk
from vkgate.runtime.checks import handles
from vkgate.runtime.checks.declare import rule
from vkgate.runtime.hand_overs.descriptions import ExportedImages, Origin, Shape
from vkgate.runtime.interop import formats
from vkgate.runtime.interop.agreement import overrun
from vkgate.runtime.interop.calls import Placing, PlacingImage
from vkgate.runtime.objects.export_facts import Facts
from vkgate.runtime.payloads.hand_overs import exported_images
from vkgate.runtime.reporting.problem import Problem

_PLAIN_TILINGS = (vk.VK_IMAGE_TILING_OPTIMAL, vk.VK_IMAGE_TILING_LINEAR)


def least_size(call: PlacingImage) -> int:
    """The first level alone, with no padding."""
    (width, height, depth), layers = call.forms[0]
    return max(1, width * height * depth * layers * formats.texel_size(call.format))


def _dedicated_exporter(facts: Facts) -> ExportedImages:
    """Such an exporter posts nothing until it uses the image."""
    given = dict(pair.partition("=")[::2] for pair in facts.parameters.split())
    extent = tuple(map(int, given["extent"].split("x")))
    counts = [int(given[name]) for name in ("mipLevels", "arrayLayers", "samples", "tiling")]
    is_mutable = bool(int(given["flags"]) & vk.VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT)
    shape: Any = 0, facts.size, int(given["format"]), extent, *counts, is_mutable
    export = Origin("vkGetMemoryFdKHR", facts.pid, facts.process, facts.site)
    return ExportedImages(export, [shape], [], False, False, True)


def exporter_of(call: Placing) -> ExportedImages | None:
    source = call.memory.source
    if source is None or (facts := handles.opaque_origin(source, "OPAQUE_FD")) is None:
        return None
    exporter = exported_images.find(call.memory)
    return exporter or (_dedicated_exporter(facts) if facts.dedicated == "image" else None)


def _readings(call: PlacingImage, theirs: Shape) -> list[Shape]:
    """What the call may mean. Where it does not say, or cannot, it means what the exporter has."""
    vk_format = theirs[2] if formats.is_alike(call.format, theirs[2], call.is_typed) else call.format
    tiling = call.tiling if call.tiling is not None and theirs[7] in _PLAIN_TILINGS else theirs[7]
    start, end = call.offset, call.offset + call.size
    return [
        (start, end, vk_format, extent, call.levels, layers, call.samples, tiling, False)
        for extent, layers in call.forms
    ]


@rule("VKGATE-beyond-buffer")
def image_fits(call: PlacingImage) -> Problem | None:
    """An image ends within the imported memory."""
    return overrun(call)


def difference(call: PlacingImage, exporter: ExportedImages, is_in_use: bool) -> Problem | None:
    """Until it is in use, it is compared only with the live images that it overlaps."""
    shapes = sorted(exporter.live + exporter.gone, key=lambda shape: abs(shape[0] - call.offset))
    if not shapes or (shapes[0][0] != call.offset and overrun(call)):
        return None  # which says it all
    if any(formats.has_planes(shape[2]) and shape[0] <= call.offset < shape[1] for shape in shapes):
        return None  # it may be any of the planes
    problems = []
    for theirs in shapes:
        for ours in _readings(call, theirs):
            if (
                problem := exported_images.difference(exporter, call.subject, ours, call.memory, is_in_use)
            ) is None:
                return None
            problems.append(problem)
    return min(problems[: len(call.forms)], key=lambda problem: problem.text.count(" and "))


@rule("VKGATE-shared-image-differs", severity="warning")
def image_is_as_exported(call: PlacingImage) -> Problem | None:
    """A texture or an array has the format, extent, levels, tiling and offset of Vulkan's image."""
    exporter = exporter_of(call)
    return difference(call, exporter, is_in_use=exporter.is_dedicated) if exporter else None
