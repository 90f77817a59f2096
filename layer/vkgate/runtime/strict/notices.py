"""Notices that a process writes once to each log, however many instances it has."""

from __future__ import annotations

from vkgate.runtime.reporting.json_text import members
from vkgate.runtime.reporting.log_writer import Log
from vkgate.runtime.system import process

_said: dict[tuple[Log, str], object] = {}
process.after_fork(_said.clear)


def say_once(log: Log, message: str, **fields: object) -> None:
    if _said.setdefault((log, message), fields) is fields:
        log.write("notice", members({"message": message, **fields}))
