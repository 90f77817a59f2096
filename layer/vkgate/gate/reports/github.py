"""Workflow commands, which GitHub Actions shows on the lines of a pull request."""

from vkgate.gate.reports import details
from vkgate.gate.reports.terminal import inert
from vkgate.gate.verdict import Verdict

_MOST_ANNOTATIONS = 50


def render(verdict: Verdict) -> str:
    commands = [_command("error", {"title": f"vkgate: {title}"}, [why]) for title, why in verdict.troubles]
    for finding in verdict.new[:_MOST_ANNOTATIONS]:
        site = finding.site
        place = {"file": site.file, "line": str(site.line or 1)} if finding.in_checkout else {}
        lines = [details.title(finding), *details.body(finding)]
        commands.append(_command(finding.severity, place | {"title": finding.id}, lines))
    return "".join(commands)


def _command(level: str, properties: dict[str, str], lines: list[str]) -> str:
    listed = ",".join(
        f"{name}={_escape(value).replace(':', '%3A').replace(',', '%2C')}"
        for name, value in properties.items()
    )
    return f"::{level} {listed}::{'%0A'.join(map(_escape, lines))}\n"


def _escape(text: str) -> str:
    return inert(text).replace("%", "%25")
