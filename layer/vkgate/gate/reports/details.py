"""A finding as plain lines, for every format that shows text."""

from vkgate.gate.judging.findings import Finding
from vkgate.gate.judging.verdict import counted
from vkgate.gate.logs.violation import MOST_COMMAND_LINES
from vkgate.gate.source.libraries import is_language_runtime

_MOST_CALLERS = 3


def heading(finding: Finding) -> str:
    library = f" in {finding.library.name}, called" if finding.library else ""
    return f"{finding.id}{library} at {finding.site}"


def on_library(finding: Finding) -> str:
    if not (library := finding.library):
        return ""
    return (
        f"{library.name} made this call, so the advice is for its authors. Unless it follows from what you passed, "
        f"report it to them, and meanwhile suppress it with `{library.pattern}`."
    )


def title(finding: Finding) -> str:
    times = f" ({counted(finding.count, 'time')})" if finding.count > 1 else ""
    return heading(finding) + times


def command_lines(finding: Finding) -> list[str]:
    """Those of the processes that it happened in."""
    lines = list(dict.fromkeys(line for violation in finding.violations for line in violation.command_lines))
    return lines[:MOST_COMMAND_LINES] + ["and others"] * (len(lines) > MOST_COMMAND_LINES)


def _history(finding: Finding) -> list[str]:
    lines = ["its last hand-overs:"] if finding.first.history else []
    for number, moment in enumerate(finding.first.history, 1):
        lines += [f"{number}. {moment}{' (races)' * moment.is_racing}", moment.code and f"| {moment.code}"]
    return lines


def body(finding: Finding) -> list[str]:
    first = finding.first
    at = finding.stack.index(finding.site)
    callers = [frame for frame in finding.stack[at + 1 :] if frame.line and not is_language_runtime(frame)][
        :_MOST_CALLERS
    ]
    lines = [
        on_library(finding),
        first.message,
        finding.code and f"| {finding.code}",
        f"through {finding.stack[0]}" if at else "",
        *(f"called from {frame}" for frame in callers),
        "; ".join([*first.objects, f"in {first.process}"]),
        *(f"command: {line}" for line in command_lines(finding)),
        *_history(finding),
        finding.note,
        first.spec_url,
    ]
    return [line for line in lines if line]


def message(finding: Finding) -> str:
    """For a format that shows little else."""
    return f"In {finding.library.name}: {finding.first.message}" if finding.library else finding.first.message
