"""What a host learns of the end of work. It is noted before the call returns, as the host may tell another."""

from vkgate.generated import calls, vk
from vkgate.runtime.checks.declare import commit, finish
from vkgate.runtime.checks.queues.unknowns import LOST_DEVICE, UNREADABLE_CALL, expose, lose_order, order
from vkgate.runtime.objects.calls import DeviceCall
from vkgate.runtime.objects.device import Device
from vkgate.runtime.objects.queue import Batch, Payload, lock
from vkgate.runtime.objects.sync import Fence, SyncObject
from vkgate.runtime.reporting.call import BLIND
from vkgate.runtime.system.bridge import handles_at

_INTERNALLY_SYNCHRONIZED = "VK_KHR_internally_synchronized_queues"


def _ended(call: DeviceCall, result: int) -> bool:
    if result == vk.VK_ERROR_DEVICE_LOST:
        lose_order(call.device, LOST_DEVICE)
    return result == 0


def _numbers(call: DeviceCall, address: int, count: int) -> list[int]:
    if (found := handles_at(address, count)) is None:
        lose_order(call.device, UNREADABLE_CALL)
    return found or []


def _latest(device: Device) -> list[Batch]:
    return [queue.latest for queue in list(device.queues.values()) if queue.latest]


def _learn(
    call: DeviceCall, batches: list[Batch], shared: list[tuple[Payload, int]], is_certain: bool
) -> None:
    """`shared`: payloads that other devices can signal, with the values that they were seen to have."""
    device = call.device
    if not is_certain:
        expose(device, batches)
        if shared:
            order().suspect(device, shared)
    elif shared or device.has_shared_work:
        order().seen(call, batches, shared)
    else:
        with lock:
            for batch in batches:
                batch.complete()


def saw_idle(call: DeviceCall, handle: int) -> None:
    """That queue, or with 0 the device."""
    device = call.device
    if not handle:
        batches = _latest(device)
    elif (queue := device.queues.get(handle)) and queue.latest:
        batches = [queue.latest]
    else:
        return
    # Another thread may have submitted since the driver returned. Work that still waits must not be taken to have run.
    may_wait = _INTERNALLY_SYNCHRONIZED in device.extensions and any(
        batch.is_held or batch.queue.waiting_outside > batch.queue.completed for batch in batches
    )
    _learn(call, batches, [], not may_wait)


@finish
def wait_idle(call: calls.QueueWaitIdle | calls.DeviceWaitIdle, result: int, output: int) -> None:
    if _ended(call, result):
        saw_idle(call, getattr(call, "queue", 0))


def saw_fences(call: DeviceCall, fences: list[Fence | None], is_certain: bool) -> None:
    batches, shared = [], []
    for fence in fences:
        if fence is not None:
            payload = fence.temporary or fence.permanent
            if payload.signal is not None:
                batches.append(payload.signal)
            if (payload.shared or payload.source) and payload.may_order_shared_work():
                shared.append((payload, 0))
    _learn(call, batches, shared, is_certain)


@finish
def wait_for_fences(call: calls.WaitForFences, result: int, output: int) -> None:
    if _ended(call, result):
        fences = list(map(call.device.fences.get, _numbers(call, call.pFences, call.fenceCount)))
        saw_fences(call, fences, call.fenceCount == 1 or call.waitAll != 0)


@finish
def fence_status(call: calls.GetFenceStatus, result: int, output: int) -> None:
    if _ended(call, result):
        saw_fences(call, [call.fence], True)


def reset(fence: Fence | None) -> None:
    if fence is not None:
        signal = (fence.temporary or fence.permanent).signal
        if signal is not None and signal.number > signal.queue.completed:
            with lock:
                signal.escape()  # a program that resets a fence claims to know that it is done
        fence.reset()


@commit
def reset_fences(call: calls.ResetFences) -> None:
    for handle in _numbers(call, call.pFences, call.fenceCount):
        reset(call.device.fences.get(handle))


def saw_values(call: DeviceCall, seen: list[tuple[SyncObject | None, int]], is_certain: bool) -> None:
    values = [(semaphore.payload, value) for semaphore, value in seen if semaphore is not None]
    with lock:
        batches = [batch for payload, value in values for batch in payload.signallers(value) or ()]
    shared = [(payload, value) for payload, value in values if payload.shared and value > payload.reached]
    _learn(call, batches, shared, is_certain)
    with lock:  # only now, or another thread could take the values for old news and return too soon
        for payload, value in values if is_certain else ():
            payload.arrive_at(value)


@finish
def wait_semaphores(call: calls.WaitSemaphores, result: int, output: int) -> None:
    if not _ended(call, result):
        return
    if call.verdict & BLIND:
        lose_order(call.device, UNREADABLE_CALL)
        return
    info = call.info
    handles, values = (
        _numbers(call, first, info.semaphoreCount) for first in (info.pSemaphores, info.pValues)
    )
    is_certain = info.semaphoreCount == 1 or not info.flags & vk.VK_SEMAPHORE_WAIT_ANY_BIT
    saw_values(call, list(zip(map(call.device.semaphores.get, handles), values, strict=False)), is_certain)


@finish
def counter_value(call: calls.GetSemaphoreCounterValue, result: int, value: int) -> None:
    if _ended(call, result):
        saw_values(call, [(call.semaphore, value)], True)


@finish
def poll(call: calls.GetEventStatus | calls.GetQueryPoolResults, result: int, output: int) -> None:
    """Which work sets the event or writes the queries is not followed."""
    if isinstance(call, calls.GetEventStatus):
        has_news = result == vk.VK_EVENT_SET
    else:
        has_news = result == 0 or (result == vk.VK_NOT_READY and call.queryCount > 1)
    if _ended(call, result) or has_news:
        expose(call.device, _latest(call.device) if has_news else [])


@commit
def signal_from_host(call: calls.SignalSemaphore) -> None:
    if not call.verdict & BLIND and call.semaphore is not None:
        payload, value = call.semaphore.payload, call.info.value
        with lock:
            payload.reached, payload.promised = max(payload.reached, value), max(payload.promised, value)
        if payload.shared or call.device.held_batches:
            order().signalled_from_host(call.device, payload, value)
