"""Workflow commands, which GitHub Actions shows on the lines of a pull request."""

from vkgate.gate.judging.findings import Finding
from vkgate.gate.judging.verdict import Verdict, counted
from vkgate.gate.reports import details
from vkgate.gate.reports.terminal import inert

_MOST_OF_A_LEVEL = 10  # for each step; GitHub drops the rest without a word


def render(verdict: Verdict) -> str:
    errors = _troubles(verdict) + [_finding(f) for f in verdict.new if f.severity == "error"]
    warnings = [_finding(f) for f in verdict.new if f.severity == "warning"]
    commands, left_out = [], []
    for level, annotations in ("error", errors), ("warning", warnings):
        commands += annotations[:_MOST_OF_A_LEVEL]
        if rest := annotations[_MOST_OF_A_LEVEL:]:
            left_out.append(counted(len(rest), f"more {level}"))
    if left_out:  # notices have an allowance of their own
        text = (
            f"Not annotated: {' and '.join(left_out)}. GitHub shows {_MOST_OF_A_LEVEL} of each for a step. "
            "See this step's log, or a report from --sarif or --html."
        )
        commands.append(_command("notice", {"title": "vkgate: more findings"}, [text]))
    return "".join(commands)


def _troubles(verdict: Verdict) -> list[str]:
    """One annotation for each kind, so that many reasons do not crowd out the findings."""
    reasons: dict[str, list[str]] = {}
    for title, reason in verdict.troubles:
        reasons.setdefault(title, []).append(reason)
    return [_command("error", {"title": f"vkgate: {title}"}, lines) for title, lines in reasons.items()]


def _finding(finding: Finding) -> str:
    site = finding.site
    place = {"file": site.file, "line": str(site.line or 1)} if finding.in_checkout else {}
    lines = [details.title(finding), *details.body(finding)]
    return _command(finding.severity, place | {"title": finding.id}, lines)


def _command(level: str, properties: dict[str, str], lines: list[str]) -> str:
    listed = ",".join(
        f"{name}={_escape(value).replace(':', '%3A').replace(',', '%2C')}"
        for name, value in properties.items()
    )
    return f"::{level} {listed}::{'%0A'.join(map(_escape, lines))}\n"


def _escape(text: str) -> str:
    return inert(text).replace("%", "%25")
