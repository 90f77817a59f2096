"""Handles that the program owns and has not been seen to give up."""

from __future__ import annotations

from vkgate.intercept.call import DeviceCall
from vkgate.intercept.reports import Violation, report_past
from vkgate.rules import ownership
from vkgate.rules.base import findings
from vkgate.sharing.transport import Import, Shareable, Transfer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

    from vkgate.rules.base import Problem, Rule


class Custody:
    """A handle, with the call that put it into somebody's hands."""

    __slots__ = ("command", "device", "owner", "transfer")

    def __init__(self, call: DeviceCall, transfer: Transfer, owner: Shareable | None) -> None:
        self.command = call.command
        self.device = call.device
        self.transfer = transfer
        self.owner = owner

    def report(self, rule: Rule, problem: Problem, count: int = 1) -> None:
        objects = [self.owner] if self.owner and self.owner.handle else []
        violation = Violation(rule, self.command, problem.field, problem.text, [*objects])
        if rule is findings[ownership.handle_leaked]:
            violation.extra["count"] = count
        if self.transfer.payload:
            violation.extra["payload"] = f"{self.transfer.payload:016x}"
        report_past(self.device.instance, violation, self.transfer.site, count)


def report_leaks(leaked: Iterable[Custody]) -> None:
    """One record for each call site. A binding may call several commands from one."""
    by_site: dict[tuple[int, str], list[Custody]] = {}
    for custody in leaked:
        by_site.setdefault((custody.transfer.site.number, custody.command), []).append(custody)
    for group in by_site.values():
        first = group[0].transfer
        problem = ownership.handle_leaked(first, len(group), after_failure=isinstance(first, Import))
        group[0].report(findings[ownership.handle_leaked], problem, len(group))
