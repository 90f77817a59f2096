"""How far each queue's work is known to have got, and who could know more."""

from __future__ import annotations

from vkgate.runtime.hand_overs.clocks import UNKNOWN_SIGNAL, Clock, batches, join
from vkgate.runtime.hand_overs.records import NOBODY_WATCHES, Exposure, Holders, Moment, Queue
from vkgate.runtime.hand_overs.store import Store

MAX_CLOCKS = 32  # of a queue's unfinished batches; an older batch gets a later one's
MAX_EXPOSURES = 32  # payloads; an older one counts as not watched
MAX_MOMENTS = 8


def is_watched(store: Store, payload: int) -> bool:
    holders = store.find(Holders, payload) if payload != NOBODY_WATCHES else None
    return holders is not None and holders.are_watched


def unfinished(store: Store, key: int, number: int) -> Queue | None:
    """The batch's queue, unless the batch is over. A queue that has been lost has no clocks, and counts as over."""
    queue = store.find(Queue, key)
    if queue is None or number <= queue.finished or not (queue.clocks or queue.held):
        return None
    return queue


def clock_of(queue: Queue, number: int) -> Clock:
    """Of the other queues. It is shared, so copy it to change it."""
    for first in reversed(queue.clocks):
        if first <= number:
            return queue.clocks[first]
    return {}


def follow(store: Store, clock: Clock, after: Clock) -> None:
    """Adds these batches to a clock, with all that they follow."""
    join(clock, after)
    for key, number in batches(after):
        if (queue := store.find(Queue, key)) is not None:
            join(clock, clock_of(queue, number))


def set_clock(store: Store, key: int, queue: Queue, number: int, clock: Clock) -> None:
    """Leaves out what is over, so that a clock does not grow with the queues that have come and gone."""
    clock.pop(key, None)
    for other, last in batches(clock):
        if unfinished(store, other, last) is None:
            del clock[other]
    if not queue.clocks or clock != clock_of(queue, number):
        queue.clocks[number] = clock
        if len(queue.clocks) > MAX_CLOCKS:
            oldest, second = list(queue.clocks)[:2]
            queue.clocks[oldest] = queue.clocks.pop(second)
    for payload, exposure in queue.exposures.items() if clock else ():
        if exposure.number >= number:  # it was exposed while it was held
            for other, last in batches(clock):
                _expose_one(store, other, last, payload, exposure.signal)


def finish(store: Store, key: int, number: int) -> None:
    """The batch is over, and so is all that it follows. None of that may be held."""
    if (queue := unfinished(store, key, number)) is None:
        return
    for other, last in [*batches(clock_of(queue, number)), (key, number)]:
        if (ended := unfinished(store, other, last)) is not None:
            store.put(other, ended)
            ended.finished = last
            for first in [first for first in ended.clocks if first <= last][:-1]:
                del ended.clocks[first]
            ended.exposures = {payload: it for payload, it in ended.exposures.items() if it.number > last}


def expose(store: Store, key: int, number: int, payload: int, signal: Moment | None = None) -> None:
    """The holders of the payload can learn that the batch is over, and so of all that it follows."""
    if (queue := unfinished(store, key, number)) is not None:
        for other, last in [*batches(clock_of(queue, number)), (key, number)]:
            _expose_one(store, other, last, payload, signal)


def _expose_one(store: Store, key: int, number: int, payload: int, signal: Moment | None) -> None:
    if (queue := unfinished(store, key, number)) is None:
        return
    exposures = queue.exposures
    if payload in exposures and exposures[payload].number >= number:
        return
    store.put(key, queue)
    exposures.pop(payload, None)
    exposures[payload] = Exposure(number, signal)
    if len(exposures) > MAX_EXPOSURES:
        oldest = exposures.pop(next(other for other in exposures if other != NOBODY_WATCHES))
        _expose_one(store, key, oldest.number, NOBODY_WATCHES, None)


def is_out_of_sight(store: Store, queue: Queue, number: int) -> bool:
    """Asked only now, since an import may have accounted for a payload after its signal was submitted."""
    return any(
        exposure.number >= number and not is_watched(store, payload)
        for payload, exposure in queue.exposures.items()
    )


def signal_after(queue: Queue, number: int) -> Moment | None:
    """A signal that follows the batch, and that another side could wait for."""
    signals = [it.signal for it in queue.exposures.values() if it.number >= number and it.signal is not None]
    return min(signals, key=lambda signal: signal.time, default=None)


def may_be_early(store: Store, key: int, queue: Queue, clock: Clock) -> bool:
    """Whether the batch with this clock follows one that was judged while it may still have been waiting."""
    if queue.early > queue.finished:
        return True
    for other, last in clock.items():
        if other not in (key, UNKNOWN_SIGNAL) and (earlier := unfinished(store, other, last)):
            if earlier.early > earlier.finished:
                return True
    return False


def remember(queue: Queue, moment: Moment) -> None:
    queue.moments = [*queue.moments[1 - MAX_MOMENTS :], moment]
