"""A finding as plain lines, for every format that shows text."""

from vkgate.gate.judging.findings import Finding
from vkgate.gate.judging.verdict import counted
from vkgate.gate.logs.violation import MOST_COMMAND_LINES

_MOST_CALLERS = 3


def heading(finding: Finding) -> str:
    return f"{finding.id} at {finding.site}"


def title(finding: Finding) -> str:
    times = f" ({counted(finding.count, 'time')})" if finding.count > 1 else ""
    return heading(finding) + times


def command_lines(finding: Finding) -> list[str]:
    """Those of the processes that it happened in."""
    lines = list(dict.fromkeys(line for violation in finding.violations for line in violation.command_lines))
    return lines[:MOST_COMMAND_LINES] + ["and others"] * (len(lines) > MOST_COMMAND_LINES)


def body(finding: Finding) -> list[str]:
    first = finding.first
    at = finding.stack.index(finding.site)
    callers = [frame for frame in finding.stack[at + 1 :] if frame.line][:_MOST_CALLERS]
    lines = [
        first.message,
        finding.code and f"| {finding.code}",
        f"through {finding.stack[0]}" if at else "",
        *(f"called from {frame}" for frame in callers),
        "; ".join([*first.objects, f"in {first.process}"]),
        *(f"command: {line}" for line in command_lines(finding)),
        "its last hand-overs:" if first.history else "",
        *(f"{number}. {moment}" for number, moment in enumerate(first.history, 1)),
        finding.note,
        first.spec_url,
    ]
    return [line for line in lines if line]
