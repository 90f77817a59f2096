"""Vector clocks. A clock says, for each queue, which of its batches is the last that must be over."""

from __future__ import annotations

from typing import TypeAlias

Clock: TypeAlias = dict[int, int]  # a queue's id -> a batch's number

# Not a queue. Under this id a clock has the time of the last wait for an unknown signal, which may have come after
# any work that was judged before then.
UNKNOWN_SIGNAL = 0


def join(clock: Clock, other: Clock) -> None:
    for queue, number in other.items():
        if number > clock.get(queue, 0):
            clock[queue] = number


def batches(clock: Clock) -> list[tuple[int, int]]:
    return [(queue, number) for queue, number in clock.items() if queue != UNKNOWN_SIGNAL]
