"""At a submit, the recorded uses take effect, in submission order and before any other party can see the work."""

from __future__ import annotations

from vkgate.generated import calls, vk
from vkgate.runtime.checks.commands.recording import uses_of
from vkgate.runtime.checks.declare import commit
from vkgate.runtime.checks.sync.submit_steps import batches_of, begin_submit, operations_of
from vkgate.runtime.checks.use.host_memory import check_still_mapped
from vkgate.runtime.checks.use.parties import party_of
from vkgate.runtime.objects.device import Device
from vkgate.runtime.objects.resource import Resource
from vkgate.runtime.objects.use import MAY_READ, MAY_WRITE, Use
from vkgate.runtime.objects.work import Work
from vkgate.runtime.reporting.call import BLIND
from vkgate.runtime.system.bridge import array, ffi

_FRAME = ffi.typeof("VkgateFrame *")


def _command_buffers(batch: calls.SubmitInfo | calls.SubmitInfo2) -> list[int]:
    if isinstance(batch, calls.SubmitInfo):
        return array("uintptr_t", batch.info.pCommandBuffers, batch.info.commandBufferCount) or []
    infos = array(
        vk.VkCommandBufferSubmitInfo, batch.info.pCommandBufferInfos, batch.info.commandBufferInfoCount
    )
    return [info.commandBuffer for info in infos or ()]


def _note_timelines(device: Device, batch: calls.SubmitInfo | calls.SubmitInfo2) -> None:
    """On a device whose submits are not all seen. Once a queue may run ahead, there is no more to learn."""
    waits, signals = operations_of(batch)
    for handle, value in waits:
        if (semaphore := device.semaphores.get(handle)) and semaphore.timeline:
            device.runs_ahead |= not 0 <= value <= semaphore.permanent.promised
    for handle, value in signals:
        if (semaphore := device.semaphores.get(handle)) and semaphore.timeline:
            semaphore.permanent.promised = max(semaphore.permanent.promised, value)
    if device.runs_ahead:
        while device.followed_timelines:
            device.screen.follow(device.followed_timelines.pop(), False)


def _play(device: Device, resource: Resource, uses: list[Use]) -> None:
    if device.has_failed_submit or (device.runs_ahead and device.queue_count > 1):
        resource.is_lost = True  # not even its own uses need run in the order of their submits
    if (party := resource.party or party_of(device, uses[0])) is None:
        return
    if device.runs_ahead or resource.is_lost:
        party.holder.is_muted = True
    if resource.outside_waits != device.outside_waits:
        resource.outside_waits = device.outside_waits
        party.doubt_layouts()
    party.play([] if resource.is_lost else uses)


@commit(after=begin_submit)
def take_effect(call: calls.QueueSubmit | calls.QueueSubmit2) -> None:
    device = call.device
    if (
        (device.shares_sync and not device.recordings and not device.shaders.late_sets)
        or call.verdict & BLIND
        or not ffi.cast(_FRAME, call.frame).hit
    ):
        return
    by_resource: dict[Resource, list[Use]] = {}
    for index, batch in enumerate(batches_of(call)):
        if device.followed_timelines:
            _note_timelines(device, batch)
        work = Work(device, device.queues[call.queue].submitted[index] if device.shares_sync else None)
        for handle in _command_buffers(batch):
            for use in uses_of(device, handle):
                if (resource := use.resource).is_followed:
                    by_resource.setdefault(resource, []).append(use)
                    if use.kind not in (MAY_READ, MAY_WRITE):
                        resource.work = work
    for resource, uses in by_resource.items():
        for memory, _, _ in resource.memories:
            memory.work = resource.work or memory.work
            if memory.source is not None and not memory.source.payload:
                check_still_mapped(call, memory, is_thorough=False)
        _play(device, resource, uses)
