"""Failures of the layer itself. Each is said once and logged, so that the gate does not pass the run."""

from __future__ import annotations

from types import TracebackType

from vkgate.log.settings import variable
from vkgate.log.text import inert
from vkgate.runtime.reporting.log_writer import log_at, logs
from vkgate.runtime.system import files, process
from vkgate.runtime.system.bridge import lib

_said: dict[object, object] = {}


def fault(message: str, cause: object = None) -> None:
    token = object()
    if _said.setdefault(cause or message, token) is token:
        files.say(f"vkgate: fault: {inert(message)}")
        for log in list(logs.values()) or [log_at(process.variable(variable("log")) or "")]:
            log.fault(message)


def describe(error: BaseException, trace: TracebackType | None = None) -> str:
    trace = trace or error.__traceback__
    while trace and trace.tb_next:
        trace = trace.tb_next
    place = f" at {trace.tb_frame.f_code.co_filename}:{trace.tb_lineno}" if trace else ""
    return f"{type(error).__name__}: {error}{place}"


def rule_failed(check: object, error: BaseException) -> None:
    name = getattr(check, "__name__", "?")
    fault(f"the rule {name} is switched off, because it raised {describe(error)}", check)


def has_stepped_aside() -> bool:
    return entry_failed in _said


def entry_failed(kind: object, error: BaseException, trace: TracebackType | None) -> None:
    """The state may now be wrong, and wrong state makes false reports, so all checking ends."""
    lib.vkgate_step_aside()
    fault(f"validation stops here, because the layer raised {describe(error, trace)}", entry_failed)
