"""Everything that a report says, and the exit status that follows from it."""

from dataclasses import dataclass, field

from vkgate.gate.judging.findings import Finding
from vkgate.gate.logs.aggregate import Aggregate
from vkgate.gate.plurals import counted as counted
from vkgate.gate.status import Status as Status


@dataclass
class Verdict:
    aggregate: Aggregate
    subject: str  # the command, or the logs
    gaps: list[str] = field(default_factory=list)  # why the run was not validated
    program_failure: str = ""
    notes: list[str] = field(default_factory=list)
    fail_on: str = "error"
    findings: list[Finding] = field(default_factory=list)
    fixed: list[str] = field(default_factory=list)
    unused_suppressions: list[str] = field(default_factory=list)

    @property
    def new(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.state == "new"]

    @property
    def in_libraries(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.state == "library"]

    @property
    def status(self) -> Status:
        if any(finding.fails(self.fail_on) for finding in self.findings):
            return Status.VIOLATIONS
        if self.program_failure:
            return Status.PROGRAM_FAILED
        return Status.NOT_VALIDATED if self.gaps else Status.PASSED

    @property
    def headline(self) -> str:
        return {
            Status.PASSED: "passed",
            Status.VIOLATIONS: "failed",
            Status.NOT_VALIDATED: "not validated",
            Status.PROGRAM_FAILED: "program failed",
        }[self.status]

    @property
    def troubles(self) -> list[tuple[str, str]]:
        """What is wrong with the run itself: a title and its reason."""
        failure = [("program failed", self.program_failure)] if self.program_failure else []
        return failure + [("not validated", gap) for gap in self.gaps]

    @property
    def totals(self) -> str:
        severities = [finding.severity for finding in self.new]
        states = [finding.state for finding in self.findings]
        parts = [counted(severities.count(severity), severity) for severity in ("error", "warning")]
        parts += [
            f"{states.count(state):,} {state}" for state in ("baselined", "suppressed") if state in states
        ]
        parts += [f"{states.count('library'):,} in libraries"] if "library" in states else []
        return ", ".join(parts)

    @property
    def coverage(self) -> str:
        aggregate = self.aggregate
        amounts = (aggregate.processes, "process"), (aggregate.devices, "device"), (aggregate.calls, "call")
        if (silent := aggregate.processes - aggregate.summaries) <= 0:
            return ", ".join(counted(*amount) for amount in amounts)
        known = ", ".join(counted(*amount) for amount in amounts if amount[0])  # a 0 may mean not yet counted
        return f"{known} ({counted(silent, 'process')} left no totals, so counts may be low)"
