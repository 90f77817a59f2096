"""Pairs each wait on a shared semaphore, fence or keyed mutex with its signal."""

from __future__ import annotations

from vkgate.runtime.hand_overs import progress
from vkgate.runtime.hand_overs.clocks import Clock, batches, join
from vkgate.runtime.hand_overs.events import (
    BINARY,
    FENCE,
    FREE_KEYED_MUTEX,
    SYNC_FD,
    TIMELINE,
    Operation,
    Work,
)
from vkgate.runtime.hand_overs.records import NOBODY_WATCHES, Queue, Semaphore, Signal
from vkgate.runtime.hand_overs.store import Store

MAX_SIGNALS = 512  # that are not known to be over; past this the semaphore counts as not watched
_FEW_SIGNALS = 4  # are kept without asking whether they are over
NEVER = 1 << 64  # as a wait's value: no signal that the model sees can be told to be the one


class SyncFd(Semaphore):
    """A kind of its own, so that a store can keep these, which come every frame, from displacing the others."""

    __slots__ = ()


def _kind(operation: Operation) -> type[Semaphore]:
    return SyncFd if operation.kind == SYNC_FD else Semaphore


def find(store: Store, operation: Operation) -> Semaphore:
    return store.find(_kind(operation), operation.key) or Semaphore()


def edit(store: Store, operation: Operation) -> Semaphore:
    return store.edit(_kind(operation), operation.key)


def is_watched(store: Store, operation: Operation) -> bool:
    """A sync descriptor has one signal, whoever holds it. It is told only if its export was seen."""
    if operation.kind == SYNC_FD:
        return True
    return not find(store, operation).is_unreliable and progress.is_watched(store, operation.payload)


def link(operation: Operation) -> str:
    return f"{operation.key:x}:{operation.value}"


def add_wait(store: Store, wait: Operation) -> None:
    """As it is submitted. Gives it the value to wait for."""
    if wait.kind in (TIMELINE, SYNC_FD):
        return
    is_paired, semaphore = is_watched(store, wait), edit(store, wait)
    if is_paired:
        semaphore.wait_count += 1
        wait.value = semaphore.wait_count - (wait.kind == FREE_KEYED_MUTEX)
    elif wait.kind == BINARY:  # its signal has been submitted, here or out of sight
        semaphore.is_unreliable |= semaphore.wait_count >= semaphore.signal_count
        wait.value = semaphore.wait_count = semaphore.signal_count
    else:
        semaphore.is_unreliable, wait.value = True, NEVER


def add_signal(store: Store, signal: Operation, after: Clock) -> list[int]:
    """As it is submitted. Returns the queues that were held for it."""
    semaphore = edit(store, signal)
    if signal.kind in (FENCE, SYNC_FD):
        # A host may have seen an earlier signal, and not have said so yet.
        for earlier in semaphore.signals:
            join(after := dict(after), _unfinished(store, earlier.after))
        semaphore.signals = [Signal(0, after)]
        return []
    if signal.kind != TIMELINE:
        signal.value = semaphore.signal_count = semaphore.signal_count + 1
    if signal.value > semaphore.reached:
        if semaphore.signals and semaphore.signals[-1].value >= signal.value:
            semaphore.signals = [it for it in semaphore.signals if not _is_orphan(store, it)]
        signals = semaphore.signals
        signals.append(Signal(signal.value, after))
        if len(signals) > 1 and signals[-2].value > signal.value:
            signals.sort(key=lambda it: it.value)
        while len(signals) > _FEW_SIGNALS and _is_known_to_be_over(store, signals[0].after):
            semaphore.reached = signals.pop(0).value
        if len(signals) > MAX_SIGNALS:
            semaphore.is_unreliable = True
            for key, number in batches(signals.pop(0).after):
                progress.expose(store, key, number, NOBODY_WATCHES)
    waiters, semaphore.waiters = semaphore.waiters, []
    return waiters


def _is_orphan(store: Store, signal: Signal) -> bool:
    """Its process has ended, so it may never come, and another may give that value instead."""
    queues = [store.find(Queue, key) for key, _ in batches(signal.after)]
    return any(
        store.has_ended(moment.origin)
        for queue in filter(None, queues)
        for moment in [it for it in queue.moments if it.lane][-1:]
    )


def _unfinished(store: Store, after: Clock) -> Clock:
    return {key: number for key, number in batches(after) if progress.unfinished(store, key, number)}


def _is_known_to_be_over(store: Store, after: Clock) -> bool:
    """A queue that has been lost races with nothing, but its signals may be yet to come."""
    return all(number <= (store.find(Queue, key) or Queue()).finished for key, number in batches(after))


def must_wait_for(store: Store, wait: Operation, work: Work) -> bool:
    """A timeline only rises, so whoever else signals it, it cannot pass a value before the work that gives it that."""
    if wait.kind != TIMELINE:
        return False
    values = [signal.value for signal in work.signals if signal.key == wait.key]
    values += [it.value for it in find(store, wait).signals if it.after.get(work.queue, 0) >= work.number]
    return any(value <= wait.value for value in values)


def signal_for(store: Store, wait: Operation) -> Signal | None:
    """The first that ends the wait, or None if none has been submitted."""
    semaphore = find(store, wait)
    if wait.kind in (FENCE, SYNC_FD):
        return semaphore.signals[0] if semaphore.signals else Signal(0, {})
    if wait.value <= semaphore.reached:
        return Signal(semaphore.reached, {})
    for signal in semaphore.signals:
        if signal.value >= wait.value:
            return signal
    return None


def is_certain(store: Store, wait: Operation, signal: Signal) -> bool:
    """Whether nothing else can end the wait. Only one holder may give a timeline a value."""
    if wait.kind == TIMELINE and (not wait.value or (signal.value == wait.value and signal.after)):
        return True
    return is_watched(store, wait)


def reach(store: Store, operation: Operation) -> list[int]:
    """Forgets the signals up to its value. Returns the queues that may now go on."""
    semaphore = edit(store, operation)
    semaphore.reached = max(semaphore.reached, operation.value)
    semaphore.signals = [signal for signal in semaphore.signals if signal.value > operation.value]
    waiters, semaphore.waiters = semaphore.waiters, []
    return waiters


def value_in_the_way(store: Store, signal: Operation, queue: int) -> int | None:
    """A value that the timeline has, or can have, before this queue's signal, and that is not below the signal's."""
    semaphore = find(store, signal)
    if signal.value <= semaphore.reached:
        return semaphore.reached
    for other in semaphore.signals:
        if other.value == signal.value or (
            other.value > signal.value and _may_come_first(store, signal, other, queue)
        ):
            if not _is_orphan(store, other):
                return other.value
    return None


def _may_come_first(store: Store, signal: Operation, other: Signal, queue: int) -> bool:
    if queue in other.after:
        return True
    for key, number in batches(other.after):
        record = store.find(Queue, key) or Queue()
        if record.holds(number) or record.early > record.finished or not record.clocks:
            return False  # what it waits for may follow this signal
    return is_watched(store, signal)
