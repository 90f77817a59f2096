"""Where Windows processes tell each other which payloads they hold now.

It is one file of fixed slots beside the ledger. A notice counts only while the process that posted it
runs. No lock guards it: whatever is overwritten, torn or damaged reads as absent.
"""

from __future__ import annotations

from collections.abc import Iterator

from vkgate.log import ledger_files
from vkgate.runtime.objects.export_facts import checksum_of
from vkgate.runtime.payloads.ledger_file import LedgerFile
from vkgate.runtime.reporting import notices
from vkgate.runtime.system import process
from vkgate.runtime.system.windows import objects

SLOTS = 4096
ANONYMOUS = "object"  # the key of a notice that has a handle to compare with
_WORD = 8
_SIZE = 6 * _WORD  # key, pid, the process's creation time, payload, handle, checksum
_TRIES = 16
_NO_ROOM = f"about {SLOTS} shared objects are alive at once, so other processes could not identify some"


def _digest(key: str) -> bytes:
    return hash(key).to_bytes(_WORD, "little", signed=True)  # the layer's Python has a fixed hash seed


def _sealed(body: bytes) -> bytes:
    return body + (checksum_of(body) + 1).to_bytes(_WORD, "little")


class _Notice:
    def __init__(self, slot: int, data: bytes) -> None:
        self.slot, self.data = slot, data
        words = [int.from_bytes(data[at : at + _WORD], "little") for at in range(_WORD, 5 * _WORD, _WORD)]
        self.poster, self.payload, self.handle = (words[0], words[1]), words[2], words[3]
        self.is_whole = len(data) == _SIZE and data == _sealed(data[:-_WORD])


class HoldersFile:
    def __init__(self) -> None:
        self._file = LedgerFile(ledger_files.HOLDERS, SLOTS * _SIZE)
        self._me = process.pid(), objects.running_since(objects.THIS_PROCESS)
        first = int.from_bytes(process.random_bytes(2), "little")
        self._places = iter(range(first, 1 << 62))

    def _read(self, slot: int, count: int = 1) -> bytes:
        return self._file.read(slot * _SIZE, count * _SIZE)

    def _write(self, slot: int, data: bytes) -> bool:
        return self._file.write(slot * _SIZE, data)

    def _is_free(self, slot: int) -> bool:
        notice = _Notice(slot, self._read(slot))
        if poster := notice.is_whole and objects.open_process(*notice.poster):
            objects.close(poster)
        return not poster

    def post(self, key: str, payload: int, handle: int = 0) -> int:
        """Returns the slot, or -1 if there is no room."""
        words = b"".join(number.to_bytes(_WORD, "little") for number in (*self._me, payload, handle))
        for attempt in range(_TRIES):
            slot = (next(self._places) + attempt * (SLOTS // _TRIES)) % SLOTS
            if self._is_free(slot):
                return slot if self._write(slot, _sealed(_digest(key) + words)) else -1
        notices.notice(_NO_ROOM)
        return -1

    def withdraw(self, slot: int) -> None:
        if slot >= 0 and _Notice(slot, self._read(slot)).poster == self._me:
            self._write(slot, bytes(_SIZE))

    def _of_others(self, key: str) -> Iterator[tuple[_Notice, int]]:
        """Each notice, with a handle to its process."""
        data, digest = self._read(0, SLOTS), _digest(key)
        posters = {self._me: 0}
        place = len(data)
        try:
            while (place := data.rfind(digest, 0, place)) >= 0:
                notice = _Notice(place // _SIZE, data[place : place + _SIZE])
                if notice.is_whole and not place % _SIZE:
                    if notice.poster not in posters:
                        posters[notice.poster] = objects.open_process(*notice.poster)
                    if poster := posters[notice.poster]:
                        yield notice, poster
        finally:
            for poster in filter(None, posters.values()):
                objects.close(poster)

    def payloads(self, key: str) -> set[int]:
        return {notice.payload for notice, _ in self._of_others(key)}

    def payload_behind(self, handle: int) -> int:
        """Compares a handle with those that other processes have posted. 0 if it is none of their objects."""
        for notice, poster in self._of_others(ANONYMOUS):
            if theirs := objects.duplicate(notice.handle, poster):
                is_same = objects.are_same(handle, theirs)
                objects.close(theirs)
                # A notice goes before its handle does. If it is still there, the value was not reused.
                if is_same and self._read(notice.slot) == notice.data:
                    return notice.payload
        return 0


holders_file = HoldersFile()
