"""Reports on what became of a handle after the call that exported or imported it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeVar

from vkgate.runtime.objects.transfer import Import, Transfer
from vkgate.runtime.reporting.delivery import report_past
from vkgate.runtime.reporting.problem import Problem, Rule, finding, findings
from vkgate.runtime.reporting.violation import Violation
from vkgate.runtime.system.bridge import load

T = TypeVar("T", bound=Transfer)


@finding("VKGATE-handle-leaked", severity="warning")
def handle_leaked(transfer: Transfer, count: int, is_growing: bool) -> Problem:
    """An exported handle, or one whose import failed, is still open at exit, or such descriptors pile up.

    So do received descriptors, of which duplicates were imported and freed, and imports that are never freed.
    """
    is_fd = transfer.is_fd
    noun = f"{transfer.kind} {'descriptor' if is_fd else 'handle'}"
    subject = (
        f"{count} {noun}s were" if count > 1 else f"{noun} {transfer.handle:{'d' if is_fd else '#x'}} was"
    )
    how = "left with the program by a failed import here" if isinstance(transfer, Import) else "exported here"
    advice = "call CloseHandle, even after an import"
    if is_fd:
        advice = (
            "close each one that is not imported" + load("vkgate.runtime.payloads.linux.other_apis").hint()
        )
    state = "never closed, and more keep coming" if is_growing else "still open at exit"
    return Problem("", f"{subject} {how} and {state}; {advice}")


@finding("VKGATE-fd-used-after-import")
def fd_used_after_import(transfer: Transfer, imported_again: bool) -> Problem:
    """A successful import gives the descriptor to the driver: the program may not close or import it again."""
    if imported_again:
        text = f"is {transfer.handle}, which an earlier import gave to the driver; import a dup() each time"
        return Problem("fd", text)
    text = (
        f"descriptor {transfer.handle} went to the driver with this import, and was later closed or replaced"
    )
    return Problem("", f"{text} by the program; leave it alone, or import a dup() of it")


def _report(transfer: Transfer, rule: Rule, problem: Problem, count: int | None = None) -> None:
    objects = [transfer.owner] if transfer.owner and transfer.owner.handle else []
    violation = Violation(rule, transfer.command, problem.field, problem.text, [*objects])
    if count is not None:
        violation.extra["count"] = count
    if transfer.payload:
        violation.extra["payload"] = f"{transfer.payload:x}"
    report_past(transfer.device.instance, violation, transfer.site, count or 1)


def report_closed(operation: Import) -> None:
    problem = fd_used_after_import(operation, imported_again=False)
    _report(operation, findings[fd_used_after_import], problem)


def _report_imports(group: list[Import], is_growing: bool, text: str, advice: str) -> None:
    state = "and more keep coming" if is_growing else "at exit"
    problem = Problem("", f"{len(group)} {text} {state}; {advice}")
    _report(group[0], findings[handle_leaked], problem, len(group))


def report_received(group: list[Import], is_growing: bool) -> None:
    text = f"descriptors of {group[0].kind} that was imported here, and is gone, are still open"
    advice = (
        "an import takes only the descriptor that it is given, so close the received one if that is a dup()"
    )
    _report_imports(group, is_growing, text, advice)


def report_piled(pile: list[Import], is_growing: bool) -> None:
    text = f"imports of {pile[0].kind} that were made here are still alive"
    advice = (
        "each keeps its payload alive, so free it once its last frame is done, or import each payload once"
    )
    _report_imports(pile, is_growing, text, advice)


def by_site(transfers: Iterable[T]) -> list[list[T]]:
    """A binding may call several commands from one site."""
    groups: dict[tuple[int, str], list[T]] = {}
    for transfer in transfers:
        groups.setdefault((transfer.site.number, transfer.command), []).append(transfer)
    return list(groups.values())


def report_leaks(leaked: Iterable[Transfer], is_growing: bool = False) -> None:
    """One record for each call site."""
    for group in by_site(leaked):
        _report(
            group[0], findings[handle_leaked], handle_leaked(group[0], len(group), is_growing), len(group)
        )
