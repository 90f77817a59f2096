"""Imports that pile up from one call site, on a device whose destruction would otherwise be the only report.

A pool or a cache has many live imports too. But it has only a few of each payload, it frees some, or it
stops growing while the program's frames go on. A frame is counted at each wait of the host.
"""

from __future__ import annotations

import sys
from typing import Any

from vkgate.runtime.objects.transfer import Import, Shareable, Watcher, watchers
from vkgate.runtime.payloads.ownership import report_piled
from vkgate.runtime.reporting.stacks import Site
from vkgate.runtime.system import process

_CHECK_EVERY = 256  # imports
_PLANES = 4  # imports that one payload may need
# The most that pass for a pool: imports, and those beyond `_PLANES` of their payload.
_POOL_AT_EXIT, _REPEATS_AT_EXIT = 64, 15
_POOL_WHILE_RUNNING, _REPEATS_WHILE_RUNNING = 2047, 480


class _History:
    __slots__ = ("first_frame", "imports", "is_reported", "last_frame")

    def __init__(self, frame: int) -> None:
        self.imports = 0
        self.first_frame = self.last_frame = frame
        self.is_reported = False

    def spans_frames(self) -> bool:
        return 8 * (self.last_frame - self.first_frame) >= self.imports

    def has_settled(self, frame: int) -> bool:
        """One further wait may be that before the exit."""
        return (frame - self.last_frame - 1) * self.imports > 4 * (self.last_frame - self.first_frame)


def _repeats(pile: list[Import]) -> int:
    payloads = [operation.payload for operation in pile if operation.payload]
    return len(payloads) - _PLANES * len(set(payloads))


class _PiledImports(Watcher):
    def __init__(self) -> None:
        self._histories: dict[Any, dict[Site, _History]] = {}  # by device
        self._until_check = _CHECK_EVERY
        process.after_fork(self._histories.clear)

    def add(self, operation: Import) -> None:
        device: Any = operation.device
        frame = device.screen.waits
        try:
            history = self._histories[device][operation.site]
        except KeyError:
            history = self._histories.setdefault(device, {}).setdefault(operation.site, _History(frame))
        history.imports += 1
        history.last_frame = frame
        self._until_check -= 1
        if not self._until_check:
            self._report_growth()

    def _piles(self) -> list[tuple[list[Import], _History]]:
        piles: dict[_History, list[Import]] = {}
        for device, histories in list(self._histories.items()):
            for records in device.records.values():
                for record in list(records.values()):
                    origin = record.origin() if isinstance(record, Shareable) else None
                    # One that another thread is still making has no site yet.
                    if origin and hasattr(origin, "site") and (history := histories.get(origin.site)):
                        piles.setdefault(history, []).append(origin)
        return [(pile, history) for history, pile in piles.items() if not history.is_reported]

    def _report_growth(self) -> None:
        for pile, history in self._piles():
            is_unbounded = len(pile) >= history.imports > _POOL_WHILE_RUNNING and history.spans_frames()
            if is_unbounded or _repeats(pile) > _REPEATS_WHILE_RUNNING:
                history.is_reported = True
                report_piled(pile, is_growing=True)
        objects = sum(len(records) for device in list(self._histories) for records in device.records.values())
        self._until_check = max(_CHECK_EVERY, objects // 4)

    def device_destroyed(self, device: object) -> None:
        self._histories.pop(device, None)

    def process_exits(self) -> None:
        for pile, history in self._piles():
            device: Any = pile[0].device
            # On Windows the destructors of the program's DLLs have yet to run.
            may_yet_go = sys.platform == "win32" and ".dll+" in pile[0].site.label.lower()
            if may_yet_go or history.has_settled(device.screen.waits):
                continue
            if len(pile) >= history.imports > _POOL_AT_EXIT or _repeats(pile) > _REPEATS_AT_EXIT:
                report_piled(pile, is_growing=False)


piled_imports = _PiledImports()
watchers.append(piled_imports)
