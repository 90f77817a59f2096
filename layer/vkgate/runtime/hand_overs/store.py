"""Where the model's records are kept."""

from __future__ import annotations

from typing import Any, TypeVar

R = TypeVar("R")


class Store:
    """This one is a process's own. A subclass shares the records with other processes."""

    def __init__(self) -> None:
        self._records: dict[tuple[type, int], Any] = {}
        self._time = 0

    def find(self, kind: type[R], key: int) -> R | None:
        """To read. None if there never was one; one that has been lost comes back saying so."""
        return self._records.get((kind, key))

    def put(self, key: int, record: object) -> None:
        """Also says that a record will be changed in place before this event ends."""
        self._records[type(record), key] = record

    def drop(self, kind: type, key: int) -> None:
        self._records.pop((kind, key), None)

    def now(self) -> int:
        """Later than any time that any process has had."""
        self._time += 1
        return self._time

    def has_ended(self, origin: int) -> bool:
        """Whether the process of that call is known to be gone."""
        return False

    def edit(self, kind: type[R], key: int) -> R:
        """To change in place. It is made if need be."""
        self.put(key, record := self.find(kind, key) or kind())
        return record
