"""Turns the model's findings into violations, each at the call of the side that erred."""

from __future__ import annotations

import sys

from vkgate.runtime.hand_overs import findings
from vkgate.runtime.hand_overs.events import PLANAR, PRIVATE
from vkgate.runtime.hand_overs.findings import Finding, Race, WrongLayout
from vkgate.runtime.hand_overs.judge import Verdict
from vkgate.runtime.hand_overs.records import Moment
from vkgate.runtime.hand_overs.store import Store
from vkgate.runtime.objects import subresources
from vkgate.runtime.payloads.hand_overs import messages, origins
from vkgate.runtime.payloads.hand_overs.bindings import users
from vkgate.runtime.reporting.audience import Audience
from vkgate.runtime.reporting.delivery import report_past
from vkgate.runtime.reporting.problem import Rule
from vkgate.runtime.reporting.problem import findings as rules
from vkgate.runtime.reporting.violation import Violation
from vkgate.runtime.system import process


class Report:
    """It is made while the records are locked, and delivered afterwards."""

    def __init__(self, audience: Audience, store: Store, finding: Finding) -> None:
        self._audience, self._finding = audience, finding
        self._callers = {it.origin: origins.caller_of(store, it.origin) for it in finding.history}
        self.binding = users.get((finding.subject.key, audience))
        if finding.blames_cause and not (
            finding.cause and self._callers[finding.cause.origin].origin.command
        ):
            finding.blames_cause = False
        self._moment = finding.cause if finding.blames_cause and finding.cause else finding.moment
        self._named: list[Moment] = []

    def first_process_has_ended(self) -> bool:
        """Its parent and its peers can see that, and with it the end of its work."""
        caller = self._finding.cause and self._callers[self._finding.cause.origin]
        if sys.platform != "linux" or not caller or caller.is_ours:
            return False
        return not caller.origin.pid or caller.has_ended()

    def _name(self, moment: Moment) -> str:
        self._named.append(moment)
        return origins.in_words(self._callers[moment.origin].origin, self._pid())

    def _pid(self) -> int:
        """The violation counts as that of the process that erred, if that writes to the same log."""
        origin = self._callers[self._moment.origin].origin
        return origin.pid if origin.pid and origin.log == self._audience.log.path != "" else process.pid()

    def _history(self) -> list[object]:
        finding = self._finding
        named = {moment.time for moment in self._named}
        racing = (finding.moment.time, finding.cause.time) if isinstance(finding, Race) else ()
        history: list[object] = []
        for moment in finding.history:
            origin = self._callers[moment.origin].origin
            layouts = [
                messages.layout_name(it) for it in (moment.layout, moment.new_layout) if it is not None
            ]
            optional = {"queue": moment.lane, "racing": moment.time in racing, "link": moment.link}
            history.append(
                {"action": moment.action, "function": origin.command, "pid": origin.pid}
                | {"process": origin.process, "site": origin.site, "place": origin.place}
                | {"layouts": layouts, "named": moment.time in named}
                | {name: value for name, value in optional.items() if value}
            )
        return history

    def deliver(self) -> None:
        finding, caller, subject = self._finding, self._callers[self._moment.origin], self._finding.subject
        describe = messages.DESCRIBE[type(finding)]
        problem, rule = describe(finding, self._name), rules[describe]
        if isinstance(finding, Race) and finding.is_inferred:
            rule = Rule(rule.id, "warning")
        text = problem.text
        if which := subject.levels and subresources.in_words(
            finding.part, subject.levels, subject.layers, bool(subject.traits & PLANAR)
        ):
            text = f"({which}) {text}" if problem.field else text.replace(" is ", f" ({which}) is ", 1)
        if caller.origin.command and caller.origin.pid != self._pid():
            text = f"(in process {caller.origin.pid}, {caller.origin.process}) {text}"
        objects = [self.binding.resource] if self.binding else []
        violation = Violation(rule, caller.origin.command, problem.field, text, list(objects))
        violation.extra["story"] = self._history()
        if self.binding and self.binding.holding.payload:
            violation.extra["payload"] = f"{self.binding.holding.payload:x}"
        if self._pid() != process.pid():
            violation.pid = self._pid()
            violation.extra |= {"site": caller.origin.site, "program": caller.origin.program}
        report_past(self._audience, violation, caller.site)


def prepare(audience: Audience, store: Store, verdict: Verdict) -> list[Report]:
    """Of memory that is not shared yet, only a wrong layout stays wrong. It is kept for the export."""
    reports = []
    for finding in verdict.findings:
        report = Report(audience, store, finding)
        if isinstance(finding, Race) and report.first_process_has_ended():
            if findings.JUDGED in verdict.hand_overs:
                verdict.hand_overs[verdict.hand_overs.index(findings.JUDGED)] = findings.END_NOT_WATCHED
        elif not finding.subject.traits & PRIVATE:
            reports.append(report)
        elif isinstance(finding, WrongLayout) and (binding := report.binding) is not None:
            if binding.holding.action:
                reports.append(report)
            binding.holding.early_report = binding.holding.early_report or report
    return reports
