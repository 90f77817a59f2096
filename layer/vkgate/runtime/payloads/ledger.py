"""The facts of exports, shared between processes.

The ledger is one file of fixed slots, so its size is bounded and a new entry displaces the oldest. The low
bits of a payload's id choose its slot. An entry repeats the id and carries a checksum: whatever is missing,
torn, displaced or damaged reads as unknown.
"""

from __future__ import annotations

from time import time_ns

from vkgate.log import ledger_files
from vkgate.runtime.objects.export_facts import Facts, decode, seal_of
from vkgate.runtime.objects.transfer import Transfer
from vkgate.runtime.payloads.ledger_file import LedgerFile
from vkgate.runtime.system import descriptors, process
from vkgate.runtime.system.caches import cache

SLOT_SIZE = 1024
SLOTS = 16384
# The first slot and the length of each part. What comes every frame must not displace what lives long.
_MEMORY, _SYNC_OBJECTS, _SYNC_FDS = _PARTS = (0, 8192), (8192, 4096), (12288, 4096)
_BLOCK = 16  # slots taken at a time
_TOP_BIT = descriptors.TOP_BIT
_RANDOM_BITS = _TOP_BIT - SLOTS  # of an id
_HEADER = 18  # the id, the data's checksum xor the id, and the data's length
_COUNTERS = 2 * len(_PARTS)  # at the end of the last slot: where each part's next block begins
_TWICE = 1 | 1 << 64
_WORD = (1 << 64) - 1


def _part_for(transfer: Transfer) -> tuple[int, int]:
    return (
        _MEMORY
        if transfer.kind == "memory"
        else _SYNC_FDS
        if transfer.short_type == "SYNC_FD"
        else _SYNC_OBJECTS
    )


class Ledger:
    def __init__(self) -> None:
        self._file = LedgerFile(ledger_files.EXPORTS, SLOTS * SLOT_SIZE)
        self._own: dict[int, tuple[int, Facts]] = {}  # by slot; also serves when the file cannot be used
        self._decoded: dict[bytes, Facts | None] = {}  # a producer's exports are mostly alike
        self._next_block = dict.fromkeys(_PARTS, 0)
        self._noise = int.from_bytes(process.random_bytes(8), "little")
        self._begin_process()
        process.after_fork(self._begin_process)

    def _begin_process(self) -> None:
        self._free_ids: dict[tuple[int, int], list[int]] = {part: [] for part in _PARTS}
        self._noise ^= hash((process.pid(), time_ns())) & _WORD  # a sandbox may forbid asking for randomness

    def _random_bits(self) -> int:
        self._noise = noise = (self._noise * 6364136223846793005 + 1442695040888963407) & _WORD
        return noise >> 4

    def new_id(self, transfer: Transfer) -> int:
        free = self._free_ids[part := _part_for(transfer)]
        while True:
            try:
                return free.pop()
            except IndexError:
                free += [_TOP_BIT | self._random_bits() & _RANDOM_BITS | it for it in self._take_block(part)]

    def id_without_entry(self, transfer: Transfer) -> int:
        """For a payload of unknown origin. It brings no other entry nearer to being displaced."""
        first, length = _part_for(transfer)
        bits = self._random_bits()
        return _TOP_BIT | bits & _RANDOM_BITS | first + bits % length

    def _take_block(self, part: tuple[int, int]) -> range:
        """No lock guards the counter. Two processes that race share slots, which only loses entries."""
        (first, length), place = part, SLOTS * SLOT_SIZE - _COUNTERS + 2 * _PARTS.index(part)
        start = int.from_bytes(self._file.read(place, 2), "little") // _BLOCK * _BLOCK % length
        if not self._file.write(place, (start + _BLOCK).to_bytes(2, "little")):
            start = self._next_block[part] % length
        self._next_block[part] = start + _BLOCK
        return range(first + start, first + start + _BLOCK)[::-1]

    def put(self, payload: int, facts: Facts) -> None:
        slot, data = payload % SLOTS, facts.encoded
        self._own[slot] = payload, facts
        if len(data) <= SLOT_SIZE - _HEADER - _COUNTERS:
            header = (payload * _TWICE ^ facts.seal << 64).to_bytes(_HEADER, "little")
            self._file.write(slot * SLOT_SIZE, header + data)

    def own(self, payload: int) -> Facts | None:
        """What this process last put. Another may since have added a handle type, or withdrawn the facts."""
        own_id, facts = self._own.get(payload % SLOTS, (0, None))
        return facts if own_id == payload else None

    def get(self, payload: int) -> Facts | None:
        entry = self._file.read(payload % SLOTS * SLOT_SIZE, SLOT_SIZE)
        header = int.from_bytes(entry[:_HEADER], "little")
        data = entry[_HEADER : _HEADER + (header >> 128)]
        if header != payload * _TWICE ^ seal_of(data) << 64:
            return self.own(payload)
        return self._decoded.get(data) or cache(self._decoded, data, decode(data))


ledger = Ledger()
