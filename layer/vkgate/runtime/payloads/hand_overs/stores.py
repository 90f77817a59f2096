"""Keeps the model's records in the ledger, or in this process where the ledger cannot be locked.

A process that has to leave the ledger *marks* there each payload and queue that it has to do with, which needs no
lock. Others then no longer take its silence for evidence.
"""

from __future__ import annotations

import marshal
from time import time_ns
from typing import Any, TypeVar

from vkgate.runtime.hand_overs.descriptions import ExportedImages, Origin
from vkgate.runtime.hand_overs.encoding import CODECS
from vkgate.runtime.hand_overs.events import Work
from vkgate.runtime.hand_overs.records import Holders, Queue, Resource, Semaphore
from vkgate.runtime.hand_overs.semaphores import SyncFd
from vkgate.runtime.hand_overs.store import Store
from vkgate.runtime.payloads.hand_overs import origins
from vkgate.runtime.payloads.hand_overs.file import HEADER_SIZE, MARKS, MARKS_START, TABLE_START, file
from vkgate.runtime.payloads.hand_overs.table import SETS, Table

R = TypeVar("R")

# What comes every frame must not displace what lives long.
_PARTS: dict[type, range] = {SyncFd: range(64), Work: range(64, 320), Origin: range(320, 768)}
_LASTING = range(768, SETS)
_MARKED = (Holders, Semaphore, Queue, ExportedImages)
_SEVERAL_MARKS = b"\xff" * 8
_FORMAT = 4  # of marshal, the same in every Python that the layer runs on
_MAX_REMEMBERED = 4096
_MAX_PRIVATE = 16384
_CACHE_TIME = 100_000_000  # nanoseconds, after which a record is read again, so that it counts as in use
_END_OF_TIME = 1 << 63


def _mark_of(key: int) -> tuple[int, bytes]:
    return MARKS_START + 8 * (hash((key,)) % MARKS), key.to_bytes(8, "little")


class LedgerStore(Store):
    """Use it only between `begin` and `end`. `_records` has those that are known to be current."""

    def __init__(self) -> None:
        super().__init__()
        self.seen: dict[tuple[type, int], None] = {}  # lasting records that were there, the latest last
        self._table, self._lock = Table(file, TABLE_START), file.locked(0)
        self._header = b""
        self._has_marks = False
        self._expiry = 0
        self._changed: dict[tuple[type, int], Any] = {}

    def begin(self) -> bool:
        if file.has_failed or not self._lock.__enter__():
            return False
        header, now = file.read(0, HEADER_SIZE), time_ns()
        if header != self._header or not self._expiry - _CACHE_TIME <= now < self._expiry:
            self._records.clear()
            self._table.doubt_places()
            self._header, self._has_marks, self._expiry = header, any(header[8:]), now + _CACHE_TIME
        self._time = self._table.time = max(now, int.from_bytes(header[:8], "little") % _END_OF_TIME)
        return True

    def end(self) -> None:
        try:
            if self._changed:
                self._write()
        finally:
            self._lock.__exit__(None, None, None)

    def _write(self) -> None:
        """The header first, so that a process that is killed here leaves no other with stale copies."""
        file.write(0, time := self.now().to_bytes(8, "little"))
        self._header, changed, self._changed = time + self._header[8:], self._changed, {}
        for (kind, key), record in changed.items():
            codec, part = CODECS[kind], _PARTS.get(kind, _LASTING)
            if record is None:
                self._table.drop(part, (codec.number, key))
                self.seen.pop((kind, key), None)
            else:
                self._table.write(part, (codec.number, key), marshal.dumps(codec.encode(record), _FORMAT))
                if part is _LASTING and (kind, key) not in self.seen:
                    self._remember(kind, key)

    def _remember(self, kind: type, key: int) -> None:
        self.seen.pop((kind, key), None)
        self.seen[kind, key] = None
        if len(self.seen) > _MAX_REMEMBERED:
            del self.seen[next(iter(self.seen))]

    def find(self, kind: type[R], key: int) -> R | None:
        try:
            record: R | None = self._records[kind, key]
        except KeyError:
            record = self._records[kind, key] = self._read(kind, key)
        return record

    def _read(self, kind: type, key: int) -> Any:
        # Much held work has been let go: show those who wait that it goes on.
        if (now := time_ns()) > self._expiry:
            self._expiry, self._header = now + _CACHE_TIME, bytes(8) + self._header[8:]
            file.write(0, self.now().to_bytes(8, "little"))
        codec, part = CODECS[kind], _PARTS.get(kind, _LASTING)
        data = self._table.read(part, (codec.number, key))
        if self._has_marks and kind in _MARKED and kind is not Semaphore:
            offset, mark = _mark_of(key)
            if file.read(offset, 8) in (mark, _SEVERAL_MARKS):
                return codec.lost()
        if data is None and (kind, key) not in self.seen:
            return None
        if part is _LASTING:
            self._remember(kind, key)
        return codec.decode(marshal.loads(data)) if data else codec.lost()

    def put(self, key: int, record: object) -> None:
        self._records[type(record), key] = self._changed[type(record), key] = record

    def drop(self, kind: type, key: int) -> None:
        self._records[kind, key] = self._changed[kind, key] = None

    def has_ended(self, origin: int) -> bool:
        return bool(origin) and origins.caller_of(self, origin).has_ended()


class PrivateStore(Store):
    """No payload counts as watched here, so only what one side does by itself is judged."""

    def __init__(self, seen: dict[tuple[type, int], None]) -> None:
        super().__init__()
        self._has_lost = False
        self._left_behind = seen
        for kind, key in seen:
            if kind in (Holders, Semaphore):
                _leave_mark(key)

    def begin(self) -> bool:
        self._time = max(self._time, time_ns())
        return True

    def end(self) -> None:
        while len(self._records) > _MAX_PRIVATE:
            del self._records[next(iter(self._records))]
            self._has_lost = True

    def find(self, kind: type[R], key: int) -> R | None:
        if (kind, key) not in self._records:
            first: Any = None
            if kind in _MARKED:
                _leave_mark(key)
            if kind is Holders:
                first = Holders(self._has_lost or (kind, key) in self._left_behind)
                first.has_stranger = True
            elif kind in (Resource, Semaphore) and (self._has_lost or (kind, key) in self._left_behind):
                first = CODECS[kind].lost()
            self._records[kind, key] = first
        record: R | None = self._records[kind, key]
        return record

    def put(self, key: int, record: object) -> None:
        self._records.pop(name := (type(record), key), None)
        self._records[name] = record


def _leave_mark(key: int) -> None:
    offset, mark = _mark_of(key)
    if (there := file.read(offset, 8)) not in (mark, _SEVERAL_MARKS):
        file.write(offset, _SEVERAL_MARKS if any(there) else mark)
        file.write(8, time_ns().to_bytes(8, "little"))
