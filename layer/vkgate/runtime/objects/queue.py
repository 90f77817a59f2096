"""The order of one device's submitted work, and which of it the program can know to be complete.

A batch is *complete* once a wait on the host has shown it. It has *escaped* once its end could be seen
outside Vulkan, through a shared payload or a present: the program may then know more than the layer does.
It is *held* until its place in the order is known: a wait on a timeline can be submitted before its signal.
"""

from __future__ import annotations

from typing import Any

from vkgate.runtime.objects.commands.use import Use
from vkgate.runtime.objects.holding import Holding
from vkgate.runtime.objects.transfer import Import
from vkgate.runtime.system.locks import fork_safe_lock

UNKNOWN_VALUE = -1
_MAX_PENDING_SIGNALS = 256
_MAX_EMPTY_SYNC_FDS = 1024
_LOOK_BACK = 8  # signals

# Held to change a payload, a queue or a batch: one thread may submit while another waits.
lock = fork_safe_lock()


# The last that were exported here with no shared work before their signal.
_empty_sync_fds: dict[int, None] = {}


def note_empty_sync_fd(payload: int) -> None:
    if len(_empty_sync_fds) >= _MAX_EMPTY_SYNC_FDS:
        _empty_sync_fds.clear()
    _empty_sync_fds[payload] = None


class Payload:
    """The state of a semaphore or a fence."""

    source: Import | None = None
    holding: Holding | None = None
    is_timeline = is_fence = False
    shared = False  # others can signal, wait on and reset it, so nothing below is certain
    signalled = False  # or has a signal submitted
    signal: Batch | None = None
    waiter: Batch | None = None
    reached = 0  # a timeline's counter is at least this
    promised = 0  # and will get this far with what has been submitted
    signals: tuple[tuple[int, Batch], ...] = ()  # that may not be complete, in the order of their values

    def may_order_shared_work(self) -> bool:
        """Whether its signal can be another device's, and come after work that the model of hand-overs has."""
        if self.shared or (source := self.source) is None:
            return self.shared
        return source.handle != -1 and source.payload not in _empty_sync_fds

    def share(self) -> None:
        self.shared = True
        if self.signal is not None or self.signals:
            self.escape()

    def escape(self) -> None:
        if self.signal is not None:
            self.signal.escape()
        for _, batch in self.signals:
            batch.escape()

    def promise(self, value: int, batch: Batch) -> Batch | None:
        """Returns a signal's batch if that has to be forgotten before it is complete."""
        signals, over, forgotten = self.signals, 0, None
        for _, earlier in signals:
            if earlier.number > earlier.queue.completed:
                break
            over += 1
        if not over and len(signals) >= _MAX_PENDING_SIGNALS and not signals[0][1].is_held:
            over, forgotten = 1, signals[0][1]
        if over:
            self.reached = max(self.reached, signals[over - 1][0])
        self.signals = signals = signals[over:] + ((value, batch),)  # noqa: RUF005 - unpacking goes through a list
        if value > self.promised:
            self.promised = value
        else:
            self.signals = tuple(sorted(signals, key=lambda signal: signal[0]))
        return forgotten

    def signallers(self, value: int) -> list[Batch] | None:
        """The batches that have ended if the counter is at `value`. None if it cannot get there yet."""
        signals, count = self.signals, len(self.signals)
        while count and signals[count - 1][0] >= value:
            count -= 1
        if count < len(signals) and (signals[count][0] == value or value > self.reached):
            if signals[count][1].is_held and signals[count][0] > value:
                return None  # a lower signal may yet come
            count += 1
        elif value > self.reached:
            return None
        return [batch for _, batch in signals[max(0, count - _LOOK_BACK) : count]]

    def arrive_at(self, value: int) -> None:
        self.reached, self.promised = max(self.reached, value), max(self.promised, value)
        self.signals = tuple([signal for signal in self.signals if signal[0] > value])


class Queue:
    """Each count is the number of the last batch that is so."""

    key = 0  # by which the model of hand-overs knows it
    name = ""
    count = completed = escaped = 0
    exposed = 0  # its end can be learned in a way that the layer does not follow
    using = 0  # uses a followed resource
    waiting_outside = 0  # waits for something that another process may not have submitted
    told = told_complete = told_exposed = 0  # to the model
    missing_value = 0  # of a timeline, which the first held batch needs

    def __init__(self) -> None:
        self.latest: Batch | None = None
        self.clock: dict[Queue, int] = {}  # of the last batch that is not held
        self.held: list[Batch] = []


class Batch:
    """One submission."""

    is_held = False
    # What it has until it is placed:
    after: tuple[Batch, ...] = ()  # the signals of its binary waits
    timelines: tuple[tuple[Payload, int], ...] = ()  # that it waits on, with the values
    shared_waits: tuple[tuple[Payload, int], ...] = ()
    signals: tuple[tuple[Payload, int], ...] = ()
    keyed_mutexes: tuple[tuple[bool, Any, int], ...] = ()  # whether it is released, the memory and the key
    uses: list[Use] | None = None  # of followed resources
    has_unknown_wait = has_unknown_signal = False
    call: Any = None  # the command and its site

    def __init__(self, queue: Queue) -> None:
        self.queue = queue
        self.number = queue.count = queue.count + 1
        # For each other queue, the last batch that ends before it. Never changed in place.
        self.clock = queue.clock
        queue.latest = self

    def place(self) -> bool:
        """Gives it its clock, unless something that it waits for is held or has not been submitted."""
        queue, earlier = self.queue, self.after
        for payload, value in self.timelines:
            if (signallers := payload.signallers(value)) is not None:
                earlier += tuple(signallers)
            elif not payload.shared:
                queue.missing_value = value
                return False
        clock = queue.clock
        for batch in earlier:
            if batch.queue is queue:
                continue
            if batch.is_held:
                queue.missing_value = batch.queue.missing_value
                return False
            clock = clock.copy()
            for other, number in (*batch.clock.items(), (batch.queue, batch.number)):
                if other is not queue and number > clock.get(other, 0):
                    clock[other] = number
        self.clock = queue.clock = clock
        self.after, self.is_held = (), False
        if self.number <= queue.escaped:
            self.escape()
        return True

    def complete(self) -> None:
        """Marks it, and all that it waited for."""
        queue = self.queue
        if self.number > queue.completed:
            queue.completed = self.number
        for other, number in self.clock.items():
            if number > other.completed:
                other.completed = number

    def escape(self) -> None:
        queue = self.queue
        if self.number > queue.escaped:
            queue.escaped = self.number
        for other, number in self.clock.items():
            if number > other.escaped:
                other.escaped = number

    def unsubmitted_wait(self) -> int | None:
        """A timeline value that this batch needs, and that nothing has been asked to signal."""
        return self.queue.missing_value or None if self.is_held else None

    def is_pending(self) -> bool:
        """True only if the program has had no way to learn that the batch is over."""
        if self.number <= self.queue.completed:
            return False
        return self.number > self.queue.escaped or self.unsubmitted_wait() is not None
