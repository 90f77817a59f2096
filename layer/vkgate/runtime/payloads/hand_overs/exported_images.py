"""The images that an exporter has in a payload, with which its importers compare theirs."""

from __future__ import annotations

from vkgate.runtime.hand_overs.actions import EXPORT
from vkgate.runtime.hand_overs.descriptions import ExportedImages, Origin, Shape
from vkgate.runtime.objects.device import Device
from vkgate.runtime.objects.image import Image
from vkgate.runtime.objects.image_description import overlap, shape_differences
from vkgate.runtime.objects.memory import DMA_BUF, Memory
from vkgate.runtime.payloads.hand_overs.bindings import MAX_COMPARED
from vkgate.runtime.payloads.hand_overs.origins import in_words, own_caller
from vkgate.runtime.payloads.hand_overs.transaction import Transaction
from vkgate.runtime.reporting.problem import Problem
from vkgate.runtime.system import process

_MOST_BUFFERS = 16  # of a pool; enough to tell that an importer has left one out


def publish(device: Device, memory: Memory) -> None:
    """After an export, and after each change to what is bound."""
    holding, bindings = memory.holding, memory.bindings
    if holding is None or holding.action != EXPORT or not holding.payload:
        return
    spans = list(bindings.spans.items()) if len(bindings.spans) <= MAX_COMPARED else []
    live = [image.shape(*span) for image, span in spans if isinstance(image, Image) and not image.disjoint]
    buffers = [span for resource, span in spans if not isinstance(resource, Image)]
    if not (live or bindings.is_published or 1 < len(buffers) <= _MOST_BUFFERS):
        return
    bindings.is_published = True
    facts = len(live) < len(spans), bool(device.mapping(memory).has_been), memory.dedicated is not None
    with Transaction(device.instance) as transaction:
        key, store = transaction.key_of(holding), transaction.model.store
        if len(spans) == len(bindings.spans):
            it = own_caller(holding.audience.log, holding.command, holding.site).origin
            export = Origin(it.command, it.pid, it.process, it.place)
            store.put(key, ExportedImages(export, live, list(bindings.gone), *facts, buffers[:_MOST_BUFFERS]))
        else:
            store.drop(ExportedImages, key)


def find(memory: Memory) -> ExportedImages | None:
    """Of imported memory."""
    if (source := memory.source) is None or not (source.payload and source.facts):
        return None
    with Transaction(source.device.instance) as transaction:
        key = transaction.model.resolve(source.payload)
        return None if transaction.model.is_mixed(key) else transaction.model.store.find(ExportedImages, key)


def difference(
    theirs: ExportedImages, field: str, ours: Shape, memory: Memory, is_read: bool
) -> Problem | None:
    """`is_read`: the importer relies on the contents. Until then, either side may be the first to place an image."""
    if memory.source is None:
        return None
    is_dma_buf = memory.source.handle_type == DMA_BUF
    if theirs.is_dedicated and memory.dedicated and not is_dma_buf:
        return None  # two dedicated images have a rule of the specification's
    shapes = theirs.live + theirs.gone if is_read or theirs.is_dedicated else theirs.live
    meant = [shape for shape in shapes if overlap(ours, shape)]
    if not meant and is_read and not theirs.has_buffers:
        meant = shapes
    unlike = [shape_differences(ours, shape, is_dma_buf) for shape in meant]
    if not (unlike and all(unlike)):
        return None
    here, there = (" and ".join(side) for side in zip(*min(unlike, key=len), strict=True))
    text = f"has {here}; an image with {there} was exported by {in_words(theirs.export, process.pid())}"
    return Problem(field, f"{text}. Send the image's parameters and offset along with the handle")
