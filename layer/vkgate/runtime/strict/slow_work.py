"""When a device's work is due: the time before which the host is not to see it end.

A race is found only if the second access is submitted before any host has seen the first one end, and on a software
driver that can take microseconds. So a submit that uses shared memory is due some milliseconds later, as is whatever
follows it. The driver runs it as ever. Times are `perf_counter`'s, and 0 stands for work that is not slow.
"""

from __future__ import annotations

from collections.abc import Sequence
from time import perf_counter
from typing import Any, TypeAlias

from vkgate.runtime.strict.answers import FIRST_SLOW_WORK_MILLISECONDS, SLOW_WORK_MILLISECONDS
from vkgate.runtime.system.locks import fork_safe_lock

Operations: TypeAlias = Sequence[tuple[int, int]]  # semaphore, value

_lock = fork_safe_lock()


class SlowWork:
    def __init__(self, has_slow_work: Any) -> None:
        self._has_slow_work = has_slow_work  # C's flag, without which its hooks stay out of Python
        self._expected: set[int] = set()  # queues whose next submit is slow
        self._queues: dict[int, float] = {}
        self._fences: dict[int, float] = {}
        self._signals: list[tuple[int, int, float]] = []  # semaphore, value, due
        self._first_durations = iter(FIRST_SLOW_WORK_MILLISECONDS)
        self._last_due = 0.0
        self._shows_ends = False
        self._may_be_seen_until = 0.0

    def expect(self, queue: int, shows_ends: bool) -> None:
        with _lock:
            self._expected.add(queue)
            self._shows_ends = shows_ends
            self._has_slow_work[0] = True

    def submit(self, queue: int, waits: Operations, signals: Operations, fence: int) -> None:
        with _lock:
            self._forget_before(now := perf_counter())
            awaited = {semaphore for semaphore, _ in waits}
            due = max((due for semaphore, _, due in self._signals if semaphore in awaited), default=0.0)
            due = max(due, self._queues.get(queue, 0.0))
            if queue in self._expected:
                self._expected.remove(queue)
                due = max(due, now + next(self._first_durations, SLOW_WORK_MILLISECONDS) / 1000)
                self._last_due = max(self._last_due, due)
            if due:
                self._queues[queue] = due
                self._signals += [(semaphore, value, due) for semaphore, value in signals]
            if fence:
                self._fences[fence] = due
            if signals:
                self._may_be_seen_until = max(self._may_be_seen_until, due)
            self._has_slow_work[0] = bool(self._expected) or self._last_due > now

    def _forget_before(self, now: float) -> None:
        self._queues = {queue: due for queue, due in self._queues.items() if due > now}
        self._fences = {fence: due for fence, due in self._fences.items() if due > now}
        self._signals = [signal for signal in self._signals if signal[2] > now]

    def due_of_device(self) -> float:
        return self._last_due

    def due_of_queue(self, queue: int) -> float:
        return self._queues.get(queue, 0.0)

    def due_of_fence(self, fence: int) -> float:
        return self._fences.get(fence, 0.0)

    def due_of_value(self, timeline: int, value: int) -> float:
        """Of the signals that a counter at this value has behind it."""
        return max((due for of, at, due in self._signals if of == timeline and at <= value), default=0.0)

    def can_be_denied(self) -> bool:
        """Whether the program has no other way to know that slow work is over, and so to expect a signalled fence."""
        return not self._shows_ends and self._may_be_seen_until <= perf_counter()

    def admit(self, due: float) -> None:
        """The program has been told early that the work is over."""
        with _lock:
            self._may_be_seen_until = max(self._may_be_seen_until, due)

    def end_if_over(self) -> None:
        with _lock:
            if not self._expected and self._last_due <= perf_counter():
                self._has_slow_work[0] = False
