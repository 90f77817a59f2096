"""Bound vertex and index buffers, and which of their bytes a draw reads."""

from __future__ import annotations

from vkgate.generated import calls, vk
from vkgate.runtime.checks.commands.recording import recording_of
from vkgate.runtime.checks.declare import commit
from vkgate.runtime.objects.commands.notes import GRAPHICS
from vkgate.runtime.objects.commands.pipelines import Fetch, Pipeline
from vkgate.runtime.objects.commands.recording import BoundBuffer, Recording
from vkgate.runtime.objects.commands.use import MAY_READ, READ, Span, Use
from vkgate.runtime.objects.commands.views import BufferRange, InferredUse
from vkgate.runtime.objects.device import Device
from vkgate.runtime.system.bridge import handles_at

BindVertexBuffers = calls.CmdBindVertexBuffers | calls.CmdBindVertexBuffers2
BindIndexBuffer = calls.CmdBindIndexBuffer | calls.CmdBindIndexBuffer2

_TO_THE_END = 1 << 64
_INDEX_SIZES = {vk.VK_INDEX_TYPE_UINT8: 1, vk.VK_INDEX_TYPE_UINT16: 2, vk.VK_INDEX_TYPE_UINT32: 4}


class Extent:
    """The vertices, instances and indices of a draw. None where only the device knows them."""

    __slots__ = ("indices", "instances", "is_indexed", "vertices")

    def __init__(self, is_indexed: bool, elements: Span | None = None, instances: Span | None = None) -> None:
        self.is_indexed, self.instances = is_indexed, instances
        self.indices = elements if is_indexed else None
        self.vertices = None if is_indexed else elements


def _bound(device: Device, handle: int, offset: int, size: int, stride: int | None) -> BoundBuffer | None:
    buffer = device.buffers.get(handle)
    return BoundBuffer(BufferRange(buffer, offset, size), stride) if buffer and buffer.is_followed else None


def _tell_c(recording: Recording) -> None:
    recording.note.has_followed_input = bool(recording.vertex_buffers or recording.index_buffer)


@commit
def bind_vertex_buffers(call: BindVertexBuffers) -> None:
    recording, count = recording_of(call.device, call.commandBuffer), call.bindingCount
    handles, offsets = handles_at(call.pBuffers, count) or (), handles_at(call.pOffsets, count) or ()
    sizes, strides = (handles_at(getattr(call, name, 0), count) for name in ("pSizes", "pStrides"))
    for index, (handle, offset) in enumerate(zip(handles, offsets, strict=False)):
        recording.vertex_buffers.pop(call.firstBinding + index, None)
        size, stride = sizes[index] if sizes else _TO_THE_END, strides[index] if strides else None
        if bound := _bound(call.device, handle, offset, size, stride):
            recording.vertex_buffers[call.firstBinding + index] = bound
    _tell_c(recording)


@commit
def bind_index_buffer(call: BindIndexBuffer) -> None:
    recording, size = recording_of(call.device, call.commandBuffer), getattr(call, "size", _TO_THE_END)
    handle = call.buffer.handle if call.buffer else 0
    recording.index_buffer = _bound(call.device, handle, call.offset, size, _INDEX_SIZES.get(call.indexType))
    _tell_c(recording)


@commit
def bind_by_address(call: calls.CmdBindVertexBuffers3KHR | calls.CmdBindIndexBuffer3KHR) -> None:
    """What it binds is unseen, but it takes the place of what was bound."""
    recording = recording_of(call.device, call.commandBuffer)
    if isinstance(call, calls.CmdBindIndexBuffer3KHR):
        recording.index_buffer = None
    else:
        for binding in list(recording.vertex_buffers):
            if call.firstBinding <= binding < call.firstBinding + call.bindingCount:
                del recording.vertex_buffers[binding]
    _tell_c(recording)


def _use(kind: str, bound: BoundBuffer, field: str, start: int = 0, end: int = _TO_THE_END) -> list[Use]:
    """From the start of the bound range."""
    whole = bound.range
    span = whole.start + start, min(whole.start + end, whole.end)
    return [InferredUse(kind, whole.buffer, [span], field, None)] if span[0] < span[1] else []


def _fetched(pipeline: Pipeline, fetch: Fetch, bound: BoundBuffer, extent: Extent) -> Span:
    """The bytes of a binding between which its attributes lie."""
    elements = extent.instances if fetch.is_by_instance else extent.vertices
    stride = bound.stride if pipeline.has_dynamic_strides else fetch.stride
    if elements is None or stride is None:
        return 0, _TO_THE_END
    return elements[0] * stride + fetch.start, (elements[1] - 1) * stride + fetch.end


def input_uses(recording: Recording, pipeline: Pipeline | None, extent: Extent | None) -> list[Use]:
    """With no extent, it is not known whether there is a draw at all."""
    uses, note = [], recording.note
    if (bound := recording.index_buffer) and (extent is None or extent.is_indexed):
        size, indices = bound.stride, extent and extent.indices
        span = (indices[0] * size, indices[1] * size) if indices and size else ()
        uses += _use(READ if extent else MAY_READ, bound, "the index buffer", *span)
    for number, bound in recording.vertex_buffers.items():
        field = f"the vertex buffer in binding {number}"
        if extent is None or pipeline is None:
            uses += _use(MAY_READ, bound, field)
        elif pipeline.has_dynamic_input or not note.pipelines[GRAPHICS]:
            uses += _use(READ, bound, field) if note.vertex_bindings >> number % 64 & 1 else ()
        elif pipeline.vertex_input is None:
            uses += _use(MAY_READ, bound, field)
        elif fetch := pipeline.vertex_input.fetches().get(number):
            uses += _use(READ, bound, field, *_fetched(pipeline, fetch, bound, extent))
    return uses
