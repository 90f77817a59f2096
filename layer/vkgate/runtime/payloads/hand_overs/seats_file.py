"""Where the parties to a payload tell each other what they have done. It is the ledger's second file.

Each subject has a row of a few seats. A party writes only its own, so no lock is needed, and takes the one
that has been silent for longest. A seat repeats the row's key and carries a checksum: whatever is missing, torn or
displaced reads as a party that is not there. The checksum is Python's hash, whose seed the layer fixes.
"""

from __future__ import annotations

import marshal
from time import time_ns
from typing import Any

from vkgate.log import ledger_files
from vkgate.runtime.payloads.ledger_file import LedgerFile
from vkgate.runtime.system import process

ROWS, SEATS, SEAT_SIZE = 4096, 4, 1024
_HEADER = 34  # the key, the party, the time, and then the data's checksum and length
_WORD = (1 << 64) - 1
_FORMAT = 4  # of marshal, the same in every Python that the layer runs on
_PLACES = range(0, SEATS * SEAT_SIZE, SEAT_SIZE)

_file = LedgerFile(ledger_files.HAND_OVERS, ROWS * SEATS * SEAT_SIZE)
_serials = iter(range(1 << 62))


def new_token() -> int:
    """A number that nothing else in any process has."""
    return hash((process.pid(), time_ns(), next(_serials))) & _WORD or 1


class Seat:
    def __init__(self, payload: int, subject: tuple[int, ...], party: int) -> None:
        key = hash((payload, *subject)) & _WORD
        self._start = key % ROWS * SEATS * SEAT_SIZE
        self._key = key.to_bytes(8, "little")
        self._name = self._key + party.to_bytes(8, "little")
        self._place = -1

    def others(self) -> list[Any]:
        """What each other party last posted."""
        row = _file.read(self._start, SEATS * SEAT_SIZE)
        found, self._place, key = [], -1, self._key
        for place in _PLACES:
            if not row.startswith(key, place):
                continue
            if row.startswith(self._name, place):
                self._place = place
            else:
                seal = int.from_bytes(row[place + 24 : place + _HEADER], "little")
                if (
                    hash(data := row[place + _HEADER : place + _HEADER + (seal >> 64)]) & _WORD
                    == seal & _WORD
                ):
                    found += [marshal.loads(data)] if data else []
        if self._place < 0:
            self._place = min([(row[place + 16 : place + 24].ljust(8, b"\0"), place) for place in _PLACES])[1]
        return found

    def post(self, message: Any) -> bool:
        """Call `others` first, which finds the seat. Returns False if the message is too long for it."""
        if len(data := marshal.dumps(message, _FORMAT)) > SEAT_SIZE - _HEADER:
            return False
        if self._place >= 0:
            seal = (hash(data) & _WORD | len(data) << 64).to_bytes(10, "little")
            _file.write(self._start + self._place, self._name + time_ns().to_bytes(8, "big") + seal + data)
        return True
