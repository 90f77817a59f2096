"""Tells the model of hand-overs of the batches that concern something shared, as soon as each has its place."""

from __future__ import annotations

from vkgate.runtime.checks.queues.subjects import told_uses
from vkgate.runtime.hand_overs import events, findings
from vkgate.runtime.hand_overs.clocks import Clock
from vkgate.runtime.hand_overs.events import Operation, Work
from vkgate.runtime.objects.device import Device
from vkgate.runtime.objects.holding import Holding, key_from, new_key
from vkgate.runtime.objects.memory import Memory
from vkgate.runtime.objects.queue import UNKNOWN_VALUE, Batch, Payload, Queue
from vkgate.runtime.payloads.hand_overs.transaction import Transaction

_queue_numbers = iter(range(1 << 62))


def unfinished(batch: Batch) -> dict[Queue, int]:
    """The batch and all that it follows, as far as the model has them and does not know them to be over."""
    last = {
        queue: min(number, queue.told)
        for queue, number in (*batch.clock.items(), (batch.queue, batch.number))
    }
    return {queue: number for queue, number in last.items() if number > queue.told_complete}


def clock_of(batch: Batch) -> Clock:
    return {queue.key: number for queue, number in unfinished(batch).items()}


def expose(transaction: Transaction, batch: Batch) -> None:
    for queue, number in unfinished(batch).items():
        if number > queue.told_exposed:
            transaction.model.expose(queue.key, number)
            queue.told_exposed = number


def holding_of(payload: Payload) -> Holding:
    """A payload that is shared in a way that is not hooked has one that nobody can account for."""
    payload.holding = payload.holding or Holding()
    return payload.holding


def operation(transaction: Transaction, payload: Payload, value: int) -> Operation | None:
    """None if the model cannot pair it with others."""
    if not payload.shared:
        source = payload.source
        is_told = source is not None and source.facts is not None and bool(source.facts.device_uuid)
        return Operation(events.SYNC_FD, source.payload, source.payload) if source and is_told else None
    holding = holding_of(payload)
    is_timeline = payload.is_timeline or holding.handle_type == "D3D12_FENCE"
    if holding.is_translated or (is_timeline and value == UNKNOWN_VALUE):
        transaction.distrust(holding)
        return None
    key = transaction.key_of(holding)
    kind = events.TIMELINE if is_timeline else events.FENCE if payload.is_fence else events.BINARY
    return Operation(kind, key, key, value * is_timeline)


def _keyed_mutex(transaction: Transaction, memory: Memory | None, key: int) -> Operation | None:
    if memory is None or memory.holding is None:
        return None
    payload = transaction.key_of(memory.holding)
    return Operation(events.KEYED_MUTEX if key else events.FREE_KEYED_MUTEX, key_from(payload, key), payload)


def _give_up(transaction: Transaction, batch: Batch, payloads: list[Payload]) -> None:
    """On a device whose order of work is unknown."""
    holdings = [holding_of(payload) for payload in payloads if payload.shared]
    holdings += [memory.holding for _, memory, _ in batch.keyed_mutexes if memory and memory.holding]
    for holding in holdings:
        transaction.distrust(holding)
    for resource in {use.resource for use in batch.uses or ()}:
        if (binding := resource.binding) is not None and binding.is_followable:
            binding.is_followable = False
            transaction.distrust(binding.holding)
        if binding is not None and binding.holding.action:
            transaction.model.verdict.hand_overs.append(findings.ORDER_UNKNOWN)


def _tell(transaction: Transaction, device: Device, batch: Batch) -> None:
    waits = [*batch.shared_waits, *[wait for wait in batch.timelines if wait[0].shared]]
    signals = [signal for signal in batch.signals if signal[0].shared]
    if device.disorder:
        _give_up(transaction, batch, [payload for payload, _ in waits + signals])
        return
    awaited = [operation(transaction, *wait) for wait in waits]
    signalled = [operation(transaction, *signal) for signal in signals]
    for is_release, memory, key in batch.keyed_mutexes:
        (signalled if is_release else awaited).append(_keyed_mutex(transaction, memory, key))
    uses = told_uses(transaction, device, batch.uses) if batch.uses else []
    queue = batch.queue
    if uses or awaited or any(signalled) or batch.has_unknown_wait:
        if not queue.key:
            queue.key, queue.name = new_key(), f"queue {next(_queue_numbers)}"
        instance = device.instance
        instance.token = instance.token or new_key()
        origin = transaction.origin(*batch.call) if awaited or signalled else 0
        work = Work(instance.token, queue.key, batch.number, queue.name, origin)
        work.after = {key: number for key, number in clock_of(batch).items() if key != queue.key}
        work.waits, work.signals = list(filter(None, awaited)), list(filter(None, signalled))
        work.has_unknown_wait, work.uses = batch.has_unknown_wait or not all(awaited), uses
        transaction.model.submit(work)
        if any(wait.kind not in (events.BINARY, events.SYNC_FD) for wait in work.waits):
            queue.waiting_outside = batch.number
        queue.told, device.has_told_work = batch.number, True
    if batch.has_unknown_signal or not all(signalled) or batch.number <= queue.exposed:
        batch.escape()
        expose(transaction, batch)


def _place_anyway(batch: Batch) -> None:
    batch.after = tuple([earlier for earlier in batch.after if not earlier.is_held])
    batch.timelines = tuple([wait for wait in batch.timelines if wait[0].shared])
    batch.has_unknown_wait = batch.has_unknown_signal = True
    batch.place()


def release_held(transaction: Transaction, device: Device) -> None:
    """In an order in which they can run. One that is complete while it is held was let go out of sight."""
    is_forced = False
    while device.held_batches:
        before = device.held_batches
        for queue in list(device.queues.values()):
            while queue.held:
                batch = queue.held[0]
                if not batch.place():
                    is_due = batch.number <= queue.completed or device.disorder
                    if not (is_forced and is_due):
                        break
                    _place_anyway(batch)
                del queue.held[0]
                device.held_batches -= 1
                queue.missing_value, is_forced = 0, False
                _tell(transaction, device, batch)
                batch.uses, batch.signals, batch.timelines, batch.shared_waits = None, (), (), ()
                batch.keyed_mutexes = ()
        if device.held_batches == before:
            if is_forced:
                return
            is_forced = True
