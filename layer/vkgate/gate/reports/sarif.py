"""SARIF 2.1.0, within what GitHub code scanning accepts."""

import hashlib
import json
from collections import Counter
from typing import Any
from urllib.parse import quote

from vkgate import __version__
from vkgate.gate.judging import baseline
from vkgate.gate.judging.findings import Finding
from vkgate.gate.judging.verdict import Verdict, counted
from vkgate.gate.logs.history import Moment
from vkgate.gate.reports import details
from vkgate.gate.source.frames import Frame
from vkgate.log import catalogue
from vkgate.log.text import base_name, printable

_Json = dict[str, Any]

_MOST_RESULTS = 25_000
_LONGEST_DESCRIPTION = 1024
_TROUBLES = {
    "not validated": "The layer never loaded or could not do its work, so violations may have been missed.",
    "program failed": "The program failed, crashed or timed out, so violations may have been missed.",
}


def render(verdict: Verdict) -> str:
    rules: dict[str, _Json] = {}
    results: list[_Json] = []
    for title, reason in verdict.troubles:
        rule = "VKGATE-" + title.replace(" ", "-")
        rules[rule] = _rule(rule, "error", _TROUBLES[title], "")
        results.append(_result(rule, "error", f"{title}: {reason}", _location(Frame("vkgate.yaml"), False)))

    # GitHub takes no notice of SARIF's suppressions, so accepted findings are left out.
    seen: Counter[tuple[str, ...]] = Counter()
    summaries = {entry.id: entry.summary for entry in catalogue.load()}
    for finding in verdict.new:
        if finding.id not in rules:
            summary = summaries.get(finding.id) or f"A call breaks the rule {finding.id}."
            rules[finding.id] = _rule(finding.id, finding.severity, summary, finding.first.spec_url)
        identity = baseline.identity(finding)
        seen[identity] += 1
        results.append(_violation(finding, json.dumps([identity, seen[identity]])))

    notifications = [("error", f"{title}: {reason}") for title, reason in verdict.troubles]
    remarks = [*verdict.aggregate.notices, *verdict.notes, *verdict.aggregate.hand_overs.lines]
    notifications += [("note", remark) for remark in remarks]
    if len(results) > _MOST_RESULTS:
        notifications.append(("warning", f"Only {_MOST_RESULTS:,} of {len(results):,} results are listed."))
    invocation = {
        "executionSuccessful": not verdict.troubles,
        "exitCode": int(verdict.status),
        "exitCodeDescription": verdict.headline,
        "toolExecutionNotifications": [{"level": level, "message": _text(t)} for level, t in notifications],
    }
    run = {
        "tool": {"driver": {"name": "vkgate", "semanticVersion": __version__, "rules": list(rules.values())}},
        "invocations": [invocation],
        "results": results[:_MOST_RESULTS],
    }
    schema = "https://json.schemastore.org/sarif-2.1.0.json"
    return json.dumps({"$schema": schema, "version": "2.1.0", "runs": [run]}, indent=2) + "\n"


def _rule(rule: str, level: str, summary: str, url: str) -> _Json:
    description = _text(printable(summary)[: _LONGEST_DESCRIPTION // 2])  # escaping can double it
    return {
        "id": printable(rule),
        "shortDescription": description,
        "fullDescription": description,
        "help": _text(f"{summary} {url}".strip()),
        "defaultConfiguration": {"level": level},
        **({"helpUri": quote(printable(url), safe=":/#?&=%+")} if url else {}),
    }


def _result(rule: str, level: str, message: str, location: _Json) -> _Json:
    return {"ruleId": printable(rule), "level": level, "message": _text(message), "locations": [location]}


def _violation(finding: Finding, identity: str) -> _Json:
    facts = [*finding.first.objects, f"{counted(finding.count, 'time')} at {finding.site}"]
    racing = [f"Racing access: {moment}." for moment in finding.first.history if moment.is_racing]
    words = (
        details.message(finding),
        f"({'; '.join(facts)})",
        *racing,
        details.on_library(finding),
        finding.note,
    )
    message = " ".join(filter(None, words))
    frames = [{"location": {"message": _text(str(frame))}} for frame in finding.stack]
    return _result(finding.id, finding.severity, message, _location(finding.site, finding.in_checkout)) | {
        "occurrenceCount": finding.count,
        "partialFingerprints": {"vkgateSite/v1": hashlib.sha256(identity.encode()).hexdigest()[:32]},
        "stacks": [{"frames": frames}],
        **_history(finding.first.history),
    }


def _history(history: list[Moment]) -> _Json:
    """A thread flow for each process and queue. The moments that the finding is about are related locations too."""
    flows: dict[str, list[_Json]] = {}
    related = []
    for order, moment in enumerate(history, 1):
        site = moment.site if moment.site != Frame() else Frame(file=moment.place.partition(":")[0])
        location = _location(site, moment.in_checkout) | {"message": _text(str(moment))}
        is_essential = moment.is_racing or moment.is_named
        importance = "essential" if is_essential else "important"
        step = {"location": location, "executionOrder": order, "importance": importance}
        flows.setdefault(moment.lane, []).append(step)
        related += [location | {"id": order}] if is_essential else []
    threads = [{"message": _text(lane), "locations": steps} for lane, steps in flows.items()]
    return {"codeFlows": [{"threadFlows": threads}], "relatedLocations": related} if history else {}


def _location(site: Frame, in_checkout: bool) -> _Json:
    """GitHub refuses a result that has no file, so a site with no source names its module."""
    name = site.file if in_checkout else base_name(site.file or site.module) or "unknown"
    artifact = {"uri": quote(name.encode("utf-8", "replace"))}
    artifact |= {"uriBaseId": "%SRCROOT%"} if in_checkout else {}
    return {"physicalLocation": {"artifactLocation": artifact, "region": {"startLine": site.line or 1}}}


def _text(text: str) -> _Json:
    """In a SARIF message, [words](target) is a link, {0} is a placeholder, and a brace is doubled."""
    return {"text": printable(text).replace("](", "] (").replace("{", "{{").replace("}", "}}")}
