"""Checks that the user or a sandbox has turned off. That is no fault, but it is never left unsaid."""

from __future__ import annotations

from vkgate.log.text import inert
from vkgate.runtime.reporting.log_writer import logs
from vkgate.runtime.system import files, process

_IS_IN_A_RUN = bool(process.variable("VKGATE_RUN"))  # whose summary names the notices
_given: dict[object, object] = {}
process.after_fork(_given.clear)


def notice(message: str) -> None:
    """Once in each log of this process."""
    token = object()
    if not _IS_IN_A_RUN and _given.setdefault(message, token) is token:
        files.say(f"vkgate: notice: {inert(message)}")
    for log in list(logs.values()):
        if _given.setdefault((log, message), token) is token:
            log.notice(message)
