"""A table of byte strings in the ledger, whose size is fixed. The caller holds the file's lock.

A name chooses a set of a few slots. A new string takes a free one, or else the one that was used longest ago. A set
remembers the last names that it displaced, so that a string which is gone is told from one that never was. A long
string goes on in further slots, under names made from its own.
"""

from __future__ import annotations

from vkgate.runtime.payloads.ledger_file import LedgerFile

SETS, WAYS, SLOT_SIZE = 2048, 8, 2048
_DISPLACED = 24  # names that a set remembers
_TIMES = 8 * (WAYS + _DISPLACED)  # a directory has the slots' names, the displaced ones, and the slots' times
_DIRECTORY_SIZE = _TIMES + 8 * WAYS
_HEADER = 20  # of a slot: its name, and the checksum and length of the whole string
_ROOM = SLOT_SIZE - _HEADER
_MAX_LENGTH = 256 * _ROOM  # a longer string is lost at once
_WORD = (1 << 64) - 1
_FREE = bytes(8)
_TIME_STEP = 100_000_000  # nanoseconds; a slot's time is no more exact than this
_MAX_PLACES = 4096

SIZE = SETS * (_DIRECTORY_SIZE + WAYS * SLOT_SIZE)
LOST = b""


def _name(key: object) -> bytes:
    return (hash(key) & _WORD or 1).to_bytes(8, "little")


def _index(directory: bytearray, name: bytes, end: int) -> int:
    """Among the names before `end`, or -1."""
    at = directory.find(name, 0, end)
    while at > 0 and at % 8:
        at = directory.find(name, at + 1, end)
    return at // 8


class Table:
    """A key is a tuple of numbers. `sets` is the part of the table that it belongs in."""

    def __init__(self, file: LedgerFile, start: int) -> None:
        self.time = 0  # the present, as the caller tells it
        self._file, self._slots, self._directories = file, start, start + SETS * WAYS * SLOT_SIZE
        self._places: dict[bytes, tuple[int, int]] = {}  # the slot that a name had, and its time there
        # The names whose places are sure, as no other process has written since.
        self._checked: set[bytes] = set()

    def doubt_places(self) -> None:
        """Another process may have written."""
        self._checked.clear()

    def read(self, sets: range, key: tuple[int, ...]) -> bytes | None:
        """None if there never was such a string, and LOST if it is gone or damaged."""
        if not (slot := self._read(sets, _name(key))):
            return slot
        seal = int.from_bytes(slot[8:_HEADER], "little")
        if (length := seal >> 64) > _MAX_LENGTH:
            return LOST
        data = slot[_HEADER : _HEADER + length]
        for start in range(_ROOM, length, _ROOM):
            more = self._read(sets, _name((*key, start))) or LOST
            data += more[_HEADER : _HEADER + length - start]
        return data if hash(data) & _WORD == seal & _WORD else LOST

    def write(self, sets: range, key: tuple[int, ...], data: bytes) -> None:
        """The checksum is Python's hash, whose seed the layer fixes."""
        seal = (hash(data) & _WORD | len(data) << 64).to_bytes(_HEADER - 8, "little")
        self._write(sets, _name(key), seal + data[:_ROOM])
        for start in range(_ROOM, len(data) if len(data) <= _MAX_LENGTH else 0, _ROOM):
            self._write(sets, _name((*key, start)), seal + data[start : start + _ROOM])

    def drop(self, sets: range, key: tuple[int, ...]) -> None:
        number, directory = self._directory(sets, name := _name(key))
        self._places.pop(name, None)
        self._checked.discard(name)
        if (way := _index(directory, name, 8 * WAYS)) >= 0:
            self._file.write(self._slots + (number * WAYS + way) * SLOT_SIZE, _FREE)
            self._enter(number, directory, way, _FREE)

    def _directory(self, sets: range, name: bytes) -> tuple[int, bytearray]:
        number = sets[int.from_bytes(name, "little") % 1000003 % len(sets)]
        return number, bytearray(
            self._file.read(self._directories + number * _DIRECTORY_SIZE, _DIRECTORY_SIZE)
        )

    def _enter(self, number: int, directory: bytearray, way: int, name: bytes) -> int:
        """Returns the slot's offset."""
        directory[8 * way : 8 * way + 8] = name
        directory[_TIMES + 8 * way : _TIMES + 8 * way + 8] = (self.time * (name != _FREE)).to_bytes(8, "big")
        self._file.write(self._directories + number * _DIRECTORY_SIZE, bytes(directory))
        if len(self._places) >= _MAX_PLACES:
            self._places.clear()
            self._checked.clear()
        offset = self._slots + (number * WAYS + way) * SLOT_SIZE
        self._places[name] = offset, self.time
        return offset

    def _recent_place(self, name: bytes) -> int | None:
        offset, time = self._places.get(name, (None, 0))
        return offset if self.time - time < _TIME_STEP else None

    def _read(self, sets: range, name: bytes) -> bytes | None:
        if (offset := self._recent_place(name)) is not None:
            if (slot := self._file.read(offset, SLOT_SIZE)).startswith(name):
                self._checked.add(name)
                return slot
        number, directory = self._directory(sets, name)
        if not 0 <= (way := _index(directory, name, _TIMES)) < WAYS:
            return None if way < 0 else LOST
        slot = self._file.read(self._enter(number, directory, way, name), SLOT_SIZE)
        return slot if slot.startswith(name) else LOST

    def _write(self, sets: range, name: bytes, rest: bytes) -> None:
        offset = self._recent_place(name)
        if offset is None or (name not in self._checked and self._file.read(offset, 8) != name):
            number, directory = self._directory(sets, name)
            if (way := _index(directory, name, 8 * WAYS)) < 0:
                way = min(range(WAYS), key=lambda it: directory[_TIMES + 8 * it : _TIMES + 8 * it + 8])
                if (displaced := directory[8 * way : 8 * way + 8]) != _FREE:
                    self._checked.discard(bytes(displaced))
                    directory[8 * WAYS : _TIMES] = displaced + directory[8 * WAYS : _TIMES - 8]
            offset = self._enter(number, directory, way, name)
        self._file.write(offset, name + rest)
        self._checked.add(name)
