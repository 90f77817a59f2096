"""The facts of exports, shared between processes.

The ledger is one file of fixed slots, so its size is bounded and a new entry displaces the oldest. The low
bits of a payload's id choose its slot. An entry repeats the id and carries a checksum: whatever is missing,
torn, displaced or damaged reads as unknown.
"""

from __future__ import annotations

from vkgate.sharing.facts import Facts, decode
from vkgate.system import files, process

SLOT_SIZE = 1024
SLOTS = 16384
ID_BITS = 61
_HALF = SLOTS // 2  # sync descriptors come every frame, so they displace only each other
_BLOCK = 16  # slots taken at a time
_HEADER = 16
_PRIME = (1 << 48) - 59


def _checksum(payload: int, data: bytes) -> int:
    return (int.from_bytes(data, "little") * 3 + payload) % _PRIME


class Ledger:
    def __init__(self) -> None:
        self._file = files.PrivateFile(process.variable("VKGATE_RUN"), "ledger-1")
        self._own: dict[int, tuple[int, bytes]] = {}  # by slot; also serves when the file cannot be used
        self._newest: tuple[int, bytes, Facts] = (0, b"", Facts())  # spares decoding what was just written
        self._next_block = [0, 0]
        self._begin_process()
        process.after_fork(self._begin_process)

    def _begin_process(self) -> None:
        self._free_slots: tuple[list[int], list[int]] = ([], [])

    def new_id(self, short_lived: bool) -> int:
        while True:
            try:
                slot = self._free_slots[short_lived].pop()
                break
            except IndexError:
                self._free_slots[short_lived].extend(self._take_block(short_lived))
        unique = int.from_bytes(process.random_bytes(8), "little") % ((1 << ID_BITS) // SLOTS - 1) + 1
        return unique * SLOTS + slot

    def _take_block(self, half: int) -> range:
        """No lock guards the counter. Two processes that race share slots, which only loses entries."""
        place = SLOTS * SLOT_SIZE + 2 * half
        try:
            first = int.from_bytes(self._file.read(place, 2), "little") // _BLOCK * _BLOCK % _HALF
            self._file.write(place, (first + _BLOCK).to_bytes(2, "little"))
        except OSError:
            first = self._next_block[half] % _HALF
        self._next_block[half] = first + _BLOCK
        return range(half * _HALF + first + _BLOCK - 1, half * _HALF + first - 1, -1)

    def put(self, payload: int, facts: Facts) -> None:
        data = facts.encode()
        self._own[payload % SLOTS] = payload, data
        if len(data) <= SLOT_SIZE - _HEADER:
            header = payload | len(data) << 64 | _checksum(payload, data) << 80
            entry = header.to_bytes(_HEADER, "little") + data
            self._newest = payload, entry, facts
            try:
                self._file.write(payload % SLOTS * SLOT_SIZE, entry)
            except OSError:
                pass

    def get(self, payload: int) -> Facts | None:
        try:
            entry = self._file.read(payload % SLOTS * SLOT_SIZE, SLOT_SIZE)
        except OSError:
            entry = b""
        newest_id, newest_entry, newest = self._newest
        if newest_id == payload and entry.startswith(newest_entry):
            return newest
        header = int.from_bytes(entry[:_HEADER], "little")
        data = entry[_HEADER : _HEADER + (header >> 64 & 0xFFFF)]
        own_id, own = self._own.get(payload % SLOTS, (0, b""))
        if header % (1 << 64) != payload or header >> 80 != _checksum(payload, data):
            return decode(own) if own_id == payload else None
        return decode(data)


ledger = Ledger()
