"""Puts submitted work in order. It is noted before the driver has it, as another thread may see it end at once.

On a device that shares only memory and has no timeline, C lets a submit pass unless it has a followed command buffer or
shared work is under way. What it lets pass comes before all shared work that is not complete, and so orders none.
"""

from vkgate.generated import calls, vk
from vkgate.runtime.checks.commands.recording import uses_of
from vkgate.runtime.checks.declare import commit, finish, undo
from vkgate.runtime.checks.queues.journal_steps import catch_up
from vkgate.runtime.checks.queues.operations import (
    Element,
    Operations,
    command_buffers_of,
    keyed_mutexes_of,
    operations_of,
)
from vkgate.runtime.checks.queues.unknowns import LOST_DEVICE, UNREADABLE_CALL, expose, lose_order, order
from vkgate.runtime.checks.use.host_memory import check_still_mapped
from vkgate.runtime.objects.commands.use import MAY_READ, MAY_WRITE, Use
from vkgate.runtime.objects.device import Device
from vkgate.runtime.objects.queue import UNKNOWN_VALUE, Batch, Payload, Queue, lock
from vkgate.runtime.objects.sync import SyncObject
from vkgate.runtime.reporting.call import BLIND
from vkgate.runtime.reporting.stacks import site_of
from vkgate.runtime.system.bridge import ffi, handles_at, load

Submit = calls.QueueSubmit | calls.QueueSubmit2 | calls.QueueBindSparse

_FRAME = ffi.typeof("VkgateFrame *")
_OUT_OF_MEMORY = (vk.VK_ERROR_OUT_OF_HOST_MEMORY, vk.VK_ERROR_OUT_OF_DEVICE_MEMORY)


def _signal(device: Device, subject: SyncObject, batch: Batch, value: int) -> bool:
    """Returns whether the payload is shared."""
    payload = subject.temporary or subject.permanent
    subject.uses[batch.queue] = batch
    batch.signals += ((payload, value),)
    if not subject.timeline:
        payload.signalled, payload.signal, payload.waiter = True, batch, None
    elif value == UNKNOWN_VALUE:
        device.unexposed += [batch, *[earlier for _, earlier in payload.signals]]
        payload.share()
    elif not payload.shared and (forgotten := payload.promise(value, batch)):
        forgotten.escape()
        device.unexposed += [forgotten] * device.has_told_work
    if payload.shared:
        batch.escape()
    return payload.shared


def _consume(semaphore: SyncObject, waiter: Batch | None) -> Batch | None:
    """A wait on a binary semaphore. Returns the batch that signals it."""
    payload = semaphore.temporary or semaphore.permanent
    signal = payload.signal
    payload.signalled, payload.signal, payload.waiter, semaphore.temporary = False, None, waiter, None
    return signal


def _wait(semaphore: SyncObject, batch: Batch, value: int) -> bool:
    """Returns whether the signal may be another device's."""
    payload = semaphore.temporary or semaphore.permanent
    semaphore.uses[batch.queue] = batch
    if semaphore.timeline:
        batch.timelines += ((payload, value),)
        return payload.shared
    if signal := _consume(semaphore, batch):
        batch.after += (signal,)
    if (payload.shared or payload.source) and payload.may_order_shared_work():
        batch.shared_waits += ((payload, value),)
        return True
    return False


def _uses(call: Submit, element: Element) -> list[Use]:
    """Not under the lock, since a resource's first use asks the driver and may be reported."""
    device, uses = call.device, []
    for handle in command_buffers_of(element):
        uses += [use for use in uses_of(device, handle) if use.resource.is_followed]
    for resource, first in {use.resource: use for use in reversed(uses)}.items():
        if resource.binding is None:
            load("vkgate.runtime.checks.queues.subjects").bind_for_use(device, first)
            for memory, _, _ in resource.memories:
                if memory.source is not None and not memory.source.payload:
                    check_still_mapped(call, memory, is_thorough=False)
    return uses


def _is_on_shared_memory(uses: list[Use]) -> bool:
    return any(memory.exported or memory.source for use in uses for memory, _, _ in use.resource.memories)


def _note_uses(batch: Batch, uses: list[Use]) -> None:
    batch.uses, batch.queue.using = uses, batch.number
    for use in uses:
        if (resource := use.resource).work is not batch and use.kind not in (MAY_READ, MAY_WRITE):
            resource.work = batch
            for memory, _, _ in resource.memories:
                memory.work = batch


def queue_of(device: Device, handle: int) -> Queue:
    return device.queues.get(handle) or device.queues.setdefault(handle, Queue())


def add_batch(
    device: Device, queue: Queue, waits: Operations, signals: Operations, fence: SyncObject | None
) -> tuple[Batch, bool]:
    """Also returns whether it waits on or signals anything that is shared."""
    batch, semaphores, is_shared = Batch(queue), device.semaphores, False
    for handle, value in waits:
        if semaphore := semaphores.get(handle):
            is_shared |= _wait(semaphore, batch, value)
        else:
            is_shared = batch.has_unknown_wait = True
    for handle, value in signals:
        if semaphore := semaphores.get(handle):
            is_shared |= _signal(device, semaphore, batch, value)
        else:
            is_shared = batch.has_unknown_signal = True
    if fence is not None:
        is_shared |= _signal(device, fence, batch, 0)
    return batch, is_shared


def place(device: Device, batch: Batch, is_shared: bool) -> bool:
    """Returns False if the batch is held: for its signal, or until the model of hand-overs is told of it."""
    if not (is_shared or batch.queue.held) and batch.place():
        batch.signals = batch.timelines = ()
        return True
    batch.is_held = True
    batch.queue.held.append(batch)
    device.held_batches += 1
    return False


@commit
def submit(call: Submit) -> None:
    device = call.device
    if not (device.shares_sync or device.shares_memory):
        return  # only its sparse binds are hooked
    if call.verdict & BLIND:
        lose_order(device, UNREADABLE_CALL)
        return
    queue = queue_of(device, call.queue)
    is_hit = (device.recordings or device.shaders.late_sets) and ffi.cast(_FRAME, call.frame).hit
    uses = {element: _uses(call, element) for element in call.elements} if is_hit else None
    if uses and (strict := device.instance.strict) and any(map(_is_on_shared_memory, uses.values())):
        strict.slow_down(device, call.queue)
    site, elements = None, call.elements or (None,)
    with lock:
        for element in elements:
            waits, signals = operations_of(element) if element else ((), ())
            fence = call.fence if element is elements[-1] else None
            batch, is_shared = add_batch(device, queue, waits, signals, fence)
            if (
                device.has_keyed_mutexes
                and element
                and element.chain
                and (mutexes := keyed_mutexes_of(element))
            ):
                batch.keyed_mutexes, is_shared = mutexes, True
                batch.escape()  # Direct3D sees a release
            if uses and element and uses[element]:
                _note_uses(batch, uses[element])
            if not place(device, batch, is_shared or bool(batch.uses)):
                batch.call = site = site or (call.command, site_of(call.frame, False))
    if site or device.held_batches or device.unexposed:
        order().submitted(device, bool(uses and any(uses.values())))
        if device.held_batches:
            catch_up(call)  # until now, another thread's signal could still go to the journal


@undo(calls.QueueSubmit, calls.QueueSubmit2, calls.QueueBindSparse)
def submit_failed(device: Device, command: str, count: int) -> None:
    lose_order(device, "a submit had failed")


@commit
def present(call: calls.QueuePresentKHR) -> None:
    """The program learns of a present's end from later acquires, which the layer does not follow."""
    device = call.device
    waits = (
        None if call.verdict & BLIND else handles_at(call.info.pWaitSemaphores, call.info.waitSemaphoreCount)
    )
    if waits is None:
        lose_order(device, UNREADABLE_CALL)
        return
    batches, shared = [], []
    with lock:
        for semaphore in filter(None, map(device.semaphores.get, waits)):
            shared += [semaphore.payload] * semaphore.payload.shared
            batches += [signal] if (signal := _consume(semaphore, None)) else []
    if (queue := device.queues.get(call.queue)) and queue.latest:
        batches.append(queue.latest)
    expose(device, batches)
    if shared:
        order().distrust(device, shared)
    if fences := call.find(vk.VkSwapchainPresentFenceInfoKHR):
        for handle in handles_at(fences.pFences, fences.swapchainCount) or ():
            if fence := device.fences.get(handle):
                fence.payload.signalled = True


@finish
def end_present(call: calls.QueuePresentKHR, result: int, output: int) -> None:
    if result in _OUT_OF_MEMORY:  # unlike the other errors, these leave the semaphores signalled
        call.device.sync_is_known = False
    elif result == vk.VK_ERROR_DEVICE_LOST:
        lose_order(call.device, LOST_DEVICE)


@finish
def acquire(call: calls.AcquireNextImageKHR | calls.AcquireNextImage2KHR, result: int, output: int) -> None:
    if result == vk.VK_ERROR_DEVICE_LOST:
        lose_order(call.device, LOST_DEVICE)
    elif result in (vk.VK_SUCCESS, vk.VK_SUBOPTIMAL_KHR):
        for subject in (getattr(call, "semaphore", None), getattr(call, "fence", None)):
            if subject is not None:
                subject.temporary = Payload()
                subject.temporary.signalled = True
