"""The CUDA driver's external memory and semaphores, and its own shareable allocations."""

from __future__ import annotations

from typing import Any

from vkgate.generated import vk
from vkgate.runtime.checks.declare import finish
from vkgate.runtime.interop import formats, placements
from vkgate.runtime.interop.calls import (
    Deleting,
    ForeignCall,
    Importing,
    Placing,
    PlacingImage,
    unsigned,
    value_at,
)
from vkgate.runtime.interop.images import least_size
from vkgate.runtime.interop.records import (
    OPAQUE_MEMORY,
    OPAQUE_SEMAPHORE,
    CudaAllocation,
    CudaMemory,
    CudaSemaphore,
)
from vkgate.runtime.interop.steps import context_may_end, describe_import, export, keep
from vkgate.runtime.objects.memory import DMA_BUF
from vkgate.runtime.system.bridge import ffi, readable, sizeof

_MEMORY_TYPES = {1: OPAQUE_MEMORY, 9: DMA_BUF}
_IS_TIMELINE = {1: False, 9: True}  # by a semaphore's handle type
_DEDICATED = _POSIX_FD = _ON_A_DEVICE = 1
_LAYERED, _CUBEMAP = 1, 4
_DESTROYED = {
    "cuDestroyExternalMemory": CudaMemory,
    "cuDestroyExternalSemaphore": CudaSemaphore,
    "cuMemRelease": CudaAllocation,
}


def _struct(name: str, address: int) -> Any:
    return ffi.cast(f"{name} *", address) if readable(address, sizeof(name)) else None


class CudaCall(ForeignCall):
    api = "CUDA"

    def scope(self) -> tuple[str, int]:
        return "CUDA", 0

    def _succeeds(self, function: str, *arguments: Any) -> bool:
        return (status := self.ask(function, *arguments)) is not None and not unsigned(status)

    def uuid_of(self, device: int) -> str:
        answer = ffi.new("char[16]")
        if not self._succeeds("cuDeviceGetUuid_v2", answer, device):
            self._succeeds("cuDeviceGetUuid", answer, device)
        return str(uuid.hex()) if any(uuid := ffi.buffer(answer)[:]) else ""

    def identity(self) -> tuple[list[str], str]:
        device = ffi.new("int *")
        uuid = self.uuid_of(device[0]) if self._succeeds("cuCtxGetDevice", device) else ""
        return [uuid] if uuid else [], ""

    def outcome(self, returned: int) -> int | None:
        return None if unsigned(returned) else value_at("uint64_t", self.args[0])


class ImportMemory(CudaCall, Importing):
    fd_field, size_field = "memHandleDesc->handle.fd", "memHandleDesc->size"
    dedication = "CUDA_EXTERNAL_MEMORY_DEDICATED in its flags"

    def read(self) -> bool:
        if (given := _struct("VkgateCudaMemory", self.args[1])) is None or given.type not in _MEMORY_TYPES:
            return False
        self.created = memory = CudaMemory()
        memory.size, memory.is_dedicated = given.size, bool(given.flags & _DEDICATED)
        # NVIDIA does not say who owns a dma-buf's descriptor, so it is neither a leak nor forbidden to close.
        self.takes_descriptor = _MEMORY_TYPES[given.type] != DMA_BUF
        describe_import(self, memory, _MEMORY_TYPES[given.type], given.fd)
        return True


class ImportSemaphore(CudaCall, Importing):
    fd_field = "semHandleDesc->handle.fd"

    def read(self) -> bool:
        if (given := _struct("VkgateCudaSemaphore", self.args[1])) is None or given.type not in _IS_TIMELINE:
            return False
        self.created, self.is_timeline = CudaSemaphore(), _IS_TIMELINE[given.type]
        describe_import(self, self.created, OPAQUE_SEMAPHORE, given.fd)
        return True


def _mapping(call: Placing, struct: str) -> Any:
    memory, given = call.context.find(CudaMemory, call.args[1]), _struct(struct, call.args[2])
    if memory is None or given is None:
        return None
    call.memory, call.offset, call.operation = memory, given.offset, memory.source
    return given


class MapBuffer(CudaCall, Placing):
    offset_field = "bufferDesc->offset"

    def read(self) -> bool:
        if (given := _mapping(self, "VkgateCudaBuffer")) is not None:
            self.size = given.size
        return given is not None


class MapArray(CudaCall, PlacingImage):
    subject, offset_field, is_typed = "mipmapDesc", "mipmapDesc->offset", False
    tiling = vk.VK_IMAGE_TILING_OPTIMAL

    def read(self) -> bool:
        if (given := _mapping(self, "VkgateCudaArray")) is None:
            return False
        width, height, depth = given.Width, given.Height or 1, given.Depth or 1
        is_layered = given.Flags & (_LAYERED | _CUBEMAP)
        self.forms = [((width, height, 1), depth) if is_layered else ((width, height, depth), 1)]
        self.format, self.levels = formats.of_cuda(given.Format, given.NumChannels), given.numLevels or 1
        self.size = least_size(self)
        return True


@finish
def note_mapping(call: Placing | PlacingImage, result: int, returned: int) -> None:
    if isinstance(call, CudaCall) and not (result or unsigned(returned)):
        placements.note(call, call.memory)


class Destroy(CudaCall, Deleting):
    def read(self) -> bool:
        record = self.context.find(_DESTROYED[self.command], self.args[0])
        self.deleted = [record] if record else []
        if isinstance(record, CudaMemory) and record.source is not None:
            placements.end(self.context.blocks, record.source.payload, record)
        return bool(self.deleted)


class DestroyContext(CudaCall):
    def read(self) -> bool:
        context_may_end(self.api)
        return False


class Allocate(CudaCall):
    command = "cuMemCreate"

    def read(self) -> bool:
        self.wanted = _struct("VkgateCudaAllocation", self.args[2])
        return self.wanted is not None and bool(self.wanted.requestedHandleTypes & _POSIX_FD)


@finish
def note_allocation(call: Allocate, result: int, returned: int) -> None:
    if not result and (handle := call.outcome(returned)) is not None:
        keep(call, allocation := CudaAllocation(), handle)
        allocation.size = call.args[1]
        if call.wanted.location_type == _ON_A_DEVICE:
            allocation.device_uuid = call.uuid_of(call.wanted.location_id)


class ExportAllocation(CudaCall):
    command = "cuMemExportToShareableHandle"

    def read(self) -> bool:
        return unsigned(self.args[2]) == _POSIX_FD


@finish
def note_export(call: ExportAllocation, result: int, returned: int) -> None:
    if not (result or unsigned(returned)) and (fd := value_at("int32_t", call.args[0])) is not None:
        if (allocation := call.context.find(CudaAllocation, call.args[1])) is None:
            keep(call, allocation := CudaAllocation(), call.args[1])
        export(call, allocation, OPAQUE_MEMORY, fd)
