"""The `handle` records of one log that are not in it: those that wait to share a write, and those left out."""

from __future__ import annotations

from _thread import allocate_lock
from typing import TypeAlias

# A template, the time in nanoseconds, and what fills the template's other blanks.
Waiting: TypeAlias = tuple[bytes, int, tuple[object, ...]]

NO_LIMIT = 1 << 62
INTERVAL = 2_000_000  # nanoseconds between writes, on average
BURST = 256  # writes that may come sooner than that
MOST_WAITING = 64


class HandleRecords:
    def __init__(self) -> None:
        self.templates: dict[object, bytes] = {}
        self.sites: set[object] = set()  # that have a record
        self.count = 0  # of the records, written or waiting
        self.waiting: list[Waiting] = []
        self.due = 0  # the time before which a record waits
        self.left_out: dict[tuple[str, str], list[int]] = {}  # by kind and type: exports, imports, known ones
        self._interval = INTERVAL
        self._taking = allocate_lock()

    def stop_batching(self) -> None:
        self.due = self._interval = 0

    def take_lines(self) -> list[bytes]:
        with self._taking:
            batch = self.waiting[:]
            del self.waiting[: len(batch)]
        if batch and self._interval:
            now = batch[-1][1]
            self.due = min(max(self.due, now - BURST * INTERVAL), now) + INTERVAL
        lines = []
        for template, time, numbers in batch:
            digits = b"%d" % time  # padded numbers and floats are far slower to format
            lines.append(template % (digits[:-9] or b"0", digits[-9:-3], *numbers))
        return lines

    def counts(self) -> list[object]:
        return [
            {"kind": kind, "handle_type": name, "exports": exports, "imports": imports, "known": known}
            for (kind, name), (exports, imports, known) in self.left_out.copy().items()
        ]
