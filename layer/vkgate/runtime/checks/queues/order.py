"""The events of a device that the model of hand-overs must hear of. Each is one transaction."""

from __future__ import annotations

from vkgate.runtime.checks.queues import work
from vkgate.runtime.checks.queues.unknowns import lose_order
from vkgate.runtime.hand_overs import events, semaphores
from vkgate.runtime.hand_overs.clocks import UNKNOWN_SIGNAL
from vkgate.runtime.hand_overs.events import Operation
from vkgate.runtime.objects.calls import DeviceCall
from vkgate.runtime.objects.device import Device
from vkgate.runtime.objects.device_info import DeviceInfo
from vkgate.runtime.objects.dispatchable import owners
from vkgate.runtime.objects.queue import Batch, Payload, Queue
from vkgate.runtime.objects.transfer import Watcher, watchers
from vkgate.runtime.payloads.hand_overs.transaction import Transaction
from vkgate.runtime.reporting.notices import notice
from vkgate.runtime.reporting.stacks import site_of

_MAX_HELD = 4096  # batches of one device


def _go_on(transaction: Transaction, device: Device) -> None:
    work.release_held(transaction, device)
    while device.unexposed:
        batch = device.unexposed.pop()
        batch.queue.exposed = max(batch.queue.exposed, batch.number)
        work.expose(transaction, batch)
    _note_shared_work(device)


def _note_shared_work(device: Device) -> None:
    is_under_way = device.held_batches > 0 or any(
        queue.using > queue.completed or queue.told > queue.told_complete
        for queue in list(device.queues.values())
    )
    if is_under_way != device.has_shared_work:
        device.has_shared_work = is_under_way
        device.screen.note_shared_work(is_under_way)


def submitted(device: Device, has_uses: bool) -> None:
    if device.held_batches > _MAX_HELD:
        lose_order(device, "thousands of batches had waited for a signal that was not submitted")
    if device.disorder and has_uses:
        notice(f"a device's hand-overs were not judged after {device.disorder}")
    with Transaction(device.instance) as transaction:
        _go_on(transaction, device)


def seen(call: DeviceCall, batches: list[Batch], shared: list[tuple[Payload, int]]) -> None:
    """A host has seen the batches complete, and the payloads signalled with these values."""
    device = call.device
    with Transaction(device.instance) as transaction:
        for batch in batches:
            batch.complete()
        work.release_held(transaction, device)
        origin = 0
        for batch in batches:
            batch.complete()  # it may only now have its clock
            for queue, number in work.unfinished(batch).items():
                origin = origin or transaction.origin(call.command, site_of(call.frame, False))
                transaction.model.finish(queue.key, number, origin)
                queue.told_complete = number
        for payload, value in shared:
            if (signal := work.operation(transaction, payload, value)) is not None:
                origin = origin or transaction.origin(call.command, site_of(call.frame, False))
                transaction.model.observe(signal, origin)
        _note_shared_work(device)


def suspect(device: Device, shared: list[tuple[Payload, int]]) -> None:
    """As `seen`, after a wait for any one of several."""
    with Transaction(device.instance) as transaction:
        for payload, value in shared:
            if (signal := work.operation(transaction, payload, value)) is not None:
                transaction.model.suspect(signal)


def expose(device: Device, batches: list[Batch]) -> None:
    with Transaction(device.instance) as transaction:
        for batch in batches:
            work.expose(transaction, batch)


def distrust(device: Device, payloads: list[Payload]) -> None:
    """They are waited on in a way that the model is not told of."""
    with Transaction(device.instance) as transaction:
        for payload in payloads:
            transaction.distrust(work.holding_of(payload))


def signalled_from_host(device: Device, payload: Payload, value: int) -> None:
    with Transaction(device.instance) as transaction:
        if payload.shared and (signal := work.operation(transaction, payload, value)) is not None:
            transaction.model.signal_from_host(signal)
        _go_on(transaction, device)


def first_shared(call: DeviceCall, payload: Payload, has_history: bool) -> None:
    """After an export. Tells of the signals that came before it, and lets go of work that was held for it."""
    with Transaction(call.device.instance) as transaction:
        if has_history:
            _tell_earlier_signals(transaction, call, payload)
        _go_on(transaction, call.device)


def _tell_earlier_signals(transaction: Transaction, call: DeviceCall, payload: Payload) -> None:
    pending: list[tuple[int, Batch | None]] = [*payload.signals]
    if payload.reached and (first := work.operation(transaction, payload, payload.reached)):
        transaction.model.signal_from_host(first)
    if not payload.is_timeline:
        pending.append((0, payload.signal))
    for value, batch in pending:
        if batch is not None and batch.is_held:
            continue  # it is told with its batch
        if (signal := work.operation(transaction, payload, value)) is not None:
            _signal(transaction, call, signal, batch, is_known=True)
        elif batch is not None:
            work.expose(transaction, batch)


def _signal(
    transaction: Transaction, call: DeviceCall, signal: Operation, batch: Batch | None, is_known: bool
) -> None:
    after = work.clock_of(batch) if batch else {}
    if not is_known or call.device.disorder:
        after[UNKNOWN_SIGNAL] = transaction.model.store.now()
    origin = transaction.origin(call.command, site_of(call.frame, False))
    transaction.model.signal(signal, after, origin, batch.queue.name if batch else "")


def export_sync_fd(call: DeviceCall, payload: Payload, descriptor: int) -> bool:
    """`descriptor` is its id, if it has one. Returns False if there was nothing to tell."""
    batch, is_known = payload.signal, not payload.may_order_shared_work()
    with Transaction(call.device.instance) as transaction:
        if payload.shared:
            transaction.distrust(work.holding_of(payload))
        if batch is not None:
            batch.queue.exposed = max(batch.queue.exposed, batch.number)
            is_known &= not batch.is_held
        if is_known and not call.device.disorder and not (batch and work.unfinished(batch)):
            return False
        if descriptor:
            _signal(transaction, call, Operation(events.SYNC_FD, descriptor, descriptor), batch, is_known)
        elif batch is not None:
            work.expose(transaction, batch)
    return True


def value_in_the_way(device: Device, payload: Payload, value: int, queue: Queue | None) -> int | None:
    """A value, from any process, that keeps a signal of this one from raising a shared timeline."""
    with Transaction(device.instance) as transaction:
        if (signal := work.operation(transaction, payload, value)) is None or signal.kind != events.TIMELINE:
            return None
        store = transaction.model.store
        if transaction.model.is_mixed(signal.payload):
            return None
        if queue is None:
            reached = semaphores.find(store, signal).reached
            return reached if value <= reached else None
        return semaphores.value_in_the_way(store, signal, queue.key)


def withdraw(device: Device) -> None:
    """The order of the device's work is no longer known."""
    with Transaction(device.instance) as transaction:
        _go_on(transaction, device)
        _expose_all(transaction, device)
        for subject in [*device.semaphores.values(), *device.fences.values()]:
            for payload in (subject.permanent, subject.temporary):
                if payload is not None and payload.holding is not None:
                    transaction.distrust(payload.holding)
        for memory in list(device.memories.values()):
            if memory.holding is not None:
                transaction.distrust(memory.holding)
        for resource in [*device.images.values(), *device.buffers.values()]:
            if resource.binding is not None and resource.binding.key:
                transaction.model.abandon(resource.binding.key)


def _expose_all(transaction: Transaction, device: Device) -> None:
    for queue in list(device.queues.values()):
        if queue.latest is not None:
            work.expose(transaction, queue.latest)


class _Endings(Watcher):
    def device_destroyed(self, device: DeviceInfo) -> None:
        """All its work is over by then."""
        if isinstance(device, Device) and device.has_told_work:
            with Transaction(device.instance) as transaction:
                for queue in device.queues.values():
                    if queue.told > queue.told_complete:
                        transaction.model.finish(queue.key, queue.told)

    def process_exits(self) -> None:
        for device in list(owners.values()):
            if isinstance(device, Device) and device.has_told_work:
                with Transaction(device.instance) as transaction:
                    _expose_all(transaction, device)


watchers.append(_Endings())
