"""Signals and waits on a semaphore or fence that can be shared, for as long as its state is known."""

from __future__ import annotations

from vkgate.generated import calls
from vkgate.runtime.checks.declare import rule
from vkgate.runtime.checks.queues.operations import batches_of, operations_of
from vkgate.runtime.checks.queues.unknowns import order
from vkgate.runtime.objects.calls import DeviceCall
from vkgate.runtime.objects.device import Device
from vkgate.runtime.objects.queue import Payload, Queue
from vkgate.runtime.objects.sync import SyncObject
from vkgate.runtime.reporting.problem import Problem

Submit = calls.QueueSubmit | calls.QueueSubmit2

_NO_SIGNAL, _SIGNALLED, _NO_RISE = "no signal", "signalled", "no rise"


def _known(call: DeviceCall, subject: SyncObject | None) -> Payload | None:
    if subject is None or not subject.is_external or not call.device.sync_is_known:
        return None
    return None if (payload := subject.temporary or subject.permanent).shared else payload


def _field(call: Submit, batch: int, kind: str, index: int) -> str:
    member = "Semaphores" if isinstance(call, calls.QueueSubmit) else "SemaphoreInfos"
    return f"pSubmits[{batch}].p{kind}{member}[{index}]"


def _may_wait_ahead(device: Device) -> bool:
    """Whether work can run in another order than it was submitted in."""
    queues = list(device.queues.values())
    return any(queue.held or queue.waiting_outside > queue.completed for queue in queues)


def _is_shared_timeline(call: DeviceCall, semaphore: SyncObject | None) -> bool:
    """Direct3D may give a D3D12 fence any value."""
    holding = semaphore.holding if semaphore and semaphore.timeline else None
    return holding is not None and holding.handle_type != "D3D12_FENCE" and call.device.sync_is_known


def _shared_value_in_the_way(
    call: Submit, semaphore: SyncObject, value: int, since: dict[SyncObject, int]
) -> int | None:
    if value < 0 or not _is_shared_timeline(call, semaphore):
        return None
    if value <= (earlier := since.get(semaphore, -1)):
        return earlier
    since[semaphore], queue = value, call.device.queues.get(call.queue) or Queue()
    other: int | None = order().value_in_the_way(call.device, semaphore.payload, value, queue)
    return other


def first_fault(call: Submit) -> tuple[str, Problem] | None:
    """Goes through the batches as the queue will, without changing any record."""
    device = call.device
    if not (device.has_external_semaphores and device.sync_is_known):
        return None
    since: dict[SyncObject, int] = {}  # what earlier batches of this call leave in each
    is_in_order = True
    for number, batch in enumerate(batches_of(call)):
        waits, signals = operations_of(batch)
        for index, (handle, _) in enumerate(waits):
            if (semaphore := device.semaphores.get(handle)) is not None and semaphore.timeline:
                is_in_order = False
            elif semaphore is not None and (payload := _known(call, semaphore)):
                if not since.get(semaphore, payload.signalled):
                    text = "has no signal submitted; a wait, like an export of a sync descriptor, uses one up"
                    return _NO_SIGNAL, Problem(_field(call, number, "Wait", index), text)
                if semaphore.temporary is not None:
                    return None  # from here on it has its other payload
                since[semaphore] = False
        for index, (handle, value) in enumerate(signals):
            if (semaphore := device.semaphores.get(handle)) is None:
                continue
            if not (payload := _known(call, semaphore)):
                if (other := _shared_value_in_the_way(call, semaphore, value, since)) is not None:
                    text = f"is to be signalled with {value}, but the shared timeline has, or is to be given, {other}"
                    return _NO_RISE, Problem(
                        _field(call, number, "Signal", index), f"{text}; use a larger value"
                    )
                continue
            if not semaphore.timeline:
                if is_in_order and since.get(semaphore, payload.signalled) and not _may_wait_ahead(device):
                    text = "is signalled already; wait on it, or export a sync descriptor, before the next signal"
                    return _SIGNALLED, Problem(_field(call, number, "Signal", index), text)
                since[semaphore] = True
            elif 0 <= value <= (least := since.get(semaphore, _least_on(call, payload))):
                text = (
                    f"is to be signalled with {value}, but it will have reached {least}; use a larger value"
                )
                return _NO_RISE, Problem(_field(call, number, "Signal", index), text)
            else:
                since[semaphore] = max(least, value)
    return None


def _least_on(call: Submit, payload: Payload) -> int:
    """What a timeline's counter is sure to have reached when this queue gets to new work."""
    queue = call.device.queues.get(call.queue)
    if call.device.queue_count == 1:
        return payload.promised
    return max([value for value, batch in payload.signals if batch.queue is queue], default=0)


def _fault(call: Submit, kind: str) -> Problem | None:
    found = first_fault(call)
    return found[1] if found and found[0] == kind else None


@rule(
    "VUID-vkQueueSubmit-pWaitSemaphores-03238",
    "VUID-vkQueueSubmit2-semaphore-03873",
    when=first_fault,
    partial="That the signal itself is submitted, and only until the payload is shared.",
)
def wait_has_a_signal(call: Submit) -> Problem | None:
    """A wait on a binary semaphore comes after the submit of its signal."""
    return _fault(call, _NO_SIGNAL)


@rule(
    "VUID-vkQueueSubmit-pSignalSemaphores-00067",
    "VUID-vkQueueSubmit2-semaphore-03868",
    when=first_fault,
    partial="Until the payload is shared.",
)
def signal_finds_it_unsignalled(call: Submit) -> Problem | None:
    """A binary semaphore is not signalled twice in a row."""
    return _fault(call, _SIGNALLED)


@rule(
    "VUID-VkSubmitInfo-pSignalSemaphores-03242",
    when=first_fault,
    partial="If shared, against values seen under vkgate.",
)
def timeline_rises(call: calls.QueueSubmit) -> Problem | None:
    """A timeline is signalled with a value above its current one."""
    return _fault(call, _NO_RISE)


@rule(
    "VUID-VkSubmitInfo2-semaphore-03882",
    when=first_fault,
    partial="If shared, against values seen under vkgate.",
)
def timeline_rises_2(call: calls.QueueSubmit2) -> Problem | None:
    """A timeline is signalled with a value above its current one."""
    return _fault(call, _NO_RISE)


def fence_has_a_signal(call: Submit) -> bool:
    fence = call.fence
    return fence is not None and (fence.temporary or fence.permanent).signalled and bool(_known(call, fence))


def _is_pending(fence: SyncObject | None) -> bool:
    return bool(fence and fence.payload.signal and fence.payload.signal.is_pending())


@rule(
    "VUID-vkQueueSubmit-fence-00063",
    "VUID-vkQueueSubmit2-fence-04894",
    when=fence_has_a_signal,
    partial="Until the payload is shared.",
)
def fence_is_unsignalled(call: Submit) -> Problem | None:
    """A submit's fence is unsignalled."""
    return None if _is_pending(call.fence) else Problem("fence", "is signalled; reset it before the submit")


@rule(
    "VUID-vkQueueSubmit-fence-00064",
    "VUID-vkQueueSubmit2-fence-04895",
    when=fence_has_a_signal,
    partial="Until the payload is shared.",
)
def fence_is_free(call: Submit) -> Problem | None:
    """A submit's fence belongs to no other work that is still running."""
    if _is_pending(call.fence):
        return Problem(
            "fence", "belongs to submitted work that nothing has waited for; wait for it, and reset it"
        )
    return None


@rule(
    "VUID-VkSemaphoreSignalInfo-value-03258",
    partial="If shared, against values seen under vkgate.",
)
def host_signal_rises(call: calls.SignalSemaphore) -> Problem | None:
    """The host signals a timeline with a value above its current one."""
    value, reached = call.info.value, None
    if payload := _known(call, call.semaphore):
        reached = payload.reached
    elif call.semaphore and _is_shared_timeline(call, call.semaphore):
        reached = order().value_in_the_way(call.device, call.semaphore.payload, value, None)
    if reached is not None and value <= reached:
        return Problem("value", f"is {value}, but the timeline has reached {reached}; use a larger one")
    return None


@rule("VUID-VkSemaphoreSignalInfo-value-03259", partial="Until the payload is shared.")
def host_signal_comes_first(call: calls.SignalSemaphore) -> Problem | None:
    """The host signals a timeline with a value below those of the signals that are pending."""
    for value, batch in payload.signals if (payload := _known(call, call.semaphore)) else ():
        if value <= call.info.value and batch.is_pending():
            return Problem(
                "value", f"is {call.info.value}, but a signal of {value} is pending; wait for that first"
            )
    return None
