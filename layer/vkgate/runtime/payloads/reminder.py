"""Asks the hooks to enter Python now and then, so that a server that never exits is looked at while it runs.

The layer has no thread of its own, so it needs a call of the program's, but any hooked one will do.
"""

from __future__ import annotations

from time import monotonic

from vkgate.runtime.objects.transfer import watchers
from vkgate.runtime.system.bridge import lib

_INTERVAL_MS = 10
# A mistake is likeliest just after an import, so the next calls each get a look, while an allowance lasts.
_CALLS, _ALLOWANCE = 32, 256


class _Reminder:
    def __init__(self) -> None:
        self._allowance = float(_ALLOWANCE)  # of looks; it grows by two in each interval
        self._calls = 0
        self._last_look = 0.0
        self._is_set = False

    def after_import(self) -> None:
        self._calls = _CALLS
        if self._allowance >= 1 or not self._is_set:
            self._is_set = True
            lib.vkgate_remind(0)

    def soon(self) -> None:
        if not self._is_set:
            self._is_set = True
            lib.vkgate_remind(_INTERVAL_MS)

    def look(self) -> None:
        self._is_set = False
        earned = ((now := monotonic()) - self._last_look) * 2000 / _INTERVAL_MS
        self._allowance, self._last_look = max(min(self._allowance + earned, _ALLOWANCE) - 1, 0), now
        if sum(watcher.look() for watcher in watchers):
            self._calls -= 1
            self._is_set = True
            lib.vkgate_remind(0 if self._calls > 0 and self._allowance >= 1 else _INTERVAL_MS)


reminder = _Reminder()
