"""One page that needs no other file. Its script only filters, so it also reads well without one."""

import base64
import hashlib
from pathlib import Path

from vkgate import __version__
from vkgate.gate.judging.findings import Finding
from vkgate.gate.judging.verdict import Status, Verdict, counted
from vkgate.gate.logs.history import Moment
from vkgate.gate.reports import details, lanes
from vkgate.gate.reports.markup import Markup, tag
from vkgate.gate.reports.picture import Picture

_MOST_FLOWS_DRAWN = 60
_MOST_UNFOLDED = 3
_KINDS = {"error": "Errors", "warning": "Warnings", "baselined": "Baselined", "suppressed": "Suppressed"}
_KINDS |= {"library": "In libraries"}


def render(verdict: Verdict) -> str:
    style, script = (Path(__file__).with_name(name).read_text("utf-8") for name in ("page.css", "page.js"))
    policy = f"default-src 'none'; style-src {_digest(style)}; script-src {_digest(script)}"
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", f"vkgate: {verdict.headline}"),
        tag("style", Markup(style)),
    )
    body = tag(
        "body",
        _header(verdict),
        _sharing(verdict),
        _violations(verdict),
        _listing("In the baseline but not seen, so fixed or not run", verdict.fixed),
        _listing("Unused suppressions", verdict.unused_suppressions),
        tag("footer", f"vkgate {__version__}"),
        tag("script", Markup(script)),
    )
    return f"<!DOCTYPE html>\n{tag('html', head, body, lang='en')}\n"


def _digest(source: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"


def _header(verdict: Verdict) -> Markup:
    tone = "good" if verdict.status is Status.PASSED else "error"
    return tag(
        "header",
        tag("h1", "vkgate ", tag("span", verdict.headline, class_=f"verdict {tone}")),
        tag("p", tag("code", verdict.subject), class_="subject"),
        tag("p", tag("strong", f"{verdict.totals}."), f" Checked {verdict.coverage}."),
        *(tag("p", f"{line[0].upper()}{line[1:]}.") for line in verdict.aggregate.hand_overs.lines),
        tag("p", f"Saw {verdict.aggregate.handles}."),
        *(tag("p", line, class_="subject") for line in verdict.aggregate.handles.by_type),
        *(
            tag("p", tag("strong", f"{title.capitalize()}: "), reason, class_="banner error", role="alert")
            for title, reason in verdict.troubles
        ),
        *(
            tag("p", tag("strong", "Notice: "), notice, class_="banner")
            for notice in verdict.aggregate.notices
        ),
        *(tag("p", note, class_="banner") for note in verdict.notes),
    )


def _sharing(verdict: Verdict) -> str:
    sharing = verdict.aggregate.sharing
    if not sharing or not (flows := sharing.flows()):
        return ""
    picture = Picture(verdict.findings)
    drawn = sorted(flows.items(), key=lambda item: picture.rank(item[0]))[:_MOST_FLOWS_DRAWN]
    caption = "\u2715 marks a violation and links to it. A dashed line is an import that did not succeed."
    if left_out := sharing.left_out + flows.total() - sum(count for _, count in drawn):
        caption += f" Not drawn: {counted(left_out, 'more payload')}."
    figure = tag("figure", tag("div", picture.draw(drawn), class_="canvas"), tag("figcaption", caption))
    return tag("section", tag("h2", "Shared payloads"), figure)


def _violations(verdict: Verdict) -> Markup:
    if not verdict.findings:
        nothing = "None were logged, but the run is incomplete." if verdict.troubles else "None."
        return tag("section", tag("h2", "Violations"), tag("p", nothing))
    kinds = [_kind(finding) for finding in verdict.findings]
    switches = [
        tag("label", tag("input", type="checkbox", value=kind, checked=""), f"{label} {kinds.count(kind):,}")
        for kind, label in _KINDS.items()
        if kind in kinds
    ]
    search = tag(
        "input", type="search", placeholder="Filter by rule, file, object\u2026", aria_label="Filter"
    )
    ordered = sorted(enumerate(verdict.findings), key=lambda item: item[1].state != "new")
    return tag(
        "section",
        tag("h2", "Violations"),
        tag("div", search, *switches, tag("output"), id="filters", hidden=""),
        *(
            _finding(number, finding, unfolded=finding.state == "new" and position < _MOST_UNFOLDED)
            for position, (number, finding) in enumerate(ordered)
        ),
    )


def _kind(finding: Finding) -> str:
    return finding.severity if finding.state == "new" else finding.state


def _history(history: list[Moment]) -> Markup:
    parties = list(dict.fromkeys(moment.who for moment in history))
    rows = [
        tag(
            "tr",
            tag("td", str(number)),
            tag("td", moment.lane, class_=f"party-{parties.index(moment.who) % 2}"),
            tag("td", tag("strong", moment.verb), f" {moment.layouts}"),
            tag("td", tag("code", moment.place), tag("small", moment.command)),
            class_="blamed" if moment.is_named or moment.is_racing or number == len(history) else None,
        )
        for number, moment in enumerate(history, 1)
    ]
    table = tag("table", *rows, class_="history", aria_label="The payload's last hand-overs, in order")
    legend = ["Time runs down."]
    legend += ["An arrow leads from a signal to its wait."] * any(moment.link for moment in history)
    legend += ["Nothing orders the two accesses marked \u2715."] * any(moment.is_racing for moment in history)
    picture = tag("div", lanes.draw(history), class_="scroll"), tag("small", " ".join(legend))
    return tag("div", *picture, tag("details", tag("summary", "As a list"), table))


def _accesses(history: list[Moment]) -> str:
    items = [
        tag("li", f"{moment} ", moment.code and tag("code", moment.code, class_="line"))
        for moment in history
        if moment.is_racing
    ]
    return tag("ol", *items, class_="accesses") if items else ""


def _finding(number: int, finding: Finding, unfolded: bool) -> Markup:
    first, kind = finding.first, _kind(finding)
    summary = tag(
        "summary",
        tag("span", kind, class_="badge"),
        tag("strong", finding.id),
        tag("span", f"in {finding.library.name}, called at") if finding.library else "",
        tag("code", str(finding.site)),
        tag("span", counted(finding.count, "time"), class_="count"),
    )
    frames = [
        tag("li", str(frame), class_="site" if frame == finding.site else None) for frame in finding.stack
    ]
    commands = details.command_lines(finding)
    facts = {
        "Source": finding.code and tag("code", finding.code, class_="line"),
        "Racing": _accesses(first.history),
        "Hand-overs": _history(first.history) if first.history else "",
        "Objects": "; ".join(first.objects),
        "Process": first.process,
        "Command": tag("ol", *(tag("li", line) for line in commands)) if commands else "",
        "Stack": tag("ol", *frames),
        "Note": finding.note,
        "Rule": first.spec_url and tag("a", "Read it in the specification", href=first.spec_url),
    }
    rows = [part for label, value in facts.items() if value for part in (tag("dt", label), tag("dd", value))]
    return tag(
        "details",
        summary,
        *(tag("p", text) for text in (details.on_library(finding), first.message) if text),
        tag("dl", *rows),
        id=f"finding-{number}",
        class_=f"finding {kind}",
        data_kind=kind,
        open="" if unfolded else None,
    )


def _listing(heading: str, items: list[str]) -> str:
    if not items:
        return ""
    return tag("section", tag("h2", heading), tag("ul", *(tag("li", item) for item in items)))
