"""What happens to a call after its implicit checks: prepare, rules, commit, the driver, finish."""

from __future__ import annotations

from vkgate.generated.vk import VK_ERROR_VALIDATION_FAILED
from vkgate.intercept import faults
from vkgate.intercept.call import AFTER, BLIND, SKIP, Call
from vkgate.intercept.reports import report
from vkgate.native import ffi
from vkgate.rules.base import call_classes, rules_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, TypeVar

    F = TypeVar("F", bound=Callable[..., Any])
    Finish = Callable[[Any, int, int], None]

owners: dict[int, Any] = {}  # dispatch table -> Instance or Device
pending: dict[int, tuple[Finish, Any]] = {}  # by frame: the calls that are in the driver now


class Hook:
    __slots__ = ("calls", "commit", "finish", "prepare", "rules")

    def __init__(self, call_class: type[Call]) -> None:
        self.rules = rules_of(call_class)
        self.calls = 0
        self.prepare: Callable[[Any], None] | None = None
        self.commit: Callable[[Any], None] | None = None
        self.finish: Finish | None = None

    def run(self, call: Call) -> int:
        self.calls += 1
        if (step := self.prepare) is not None:
            step(call)
        if not call.verdict & BLIND:
            rules = self.rules
            check: Any = None
            try:
                for check in rules.always:
                    if (problem := check(call)) is not None:
                        report(call, rules.rules[check], problem)
                for check, group in rules.guarded:
                    if check(call):
                        for check in group:
                            if (problem := check(call)) is not None:
                                report(call, rules.rules[check], problem)
                if call.chain:
                    for struct in call.chain:
                        for check in rules.by_struct.get(struct, ()):
                            if (problem := check(call)) is not None:
                                report(call, rules.rules[check], problem)
            except BaseException as error:
                rules.remove(check)
                faults.rule_failed(check, error)
        finish = self.finish
        if call.verdict & SKIP:
            if finish is not None:
                finish(call, VK_ERROR_VALIDATION_FAILED, 0)
            return SKIP
        if (step := self.commit) is not None:
            step(call)
        if finish is None:
            return call.verdict & AFTER
        pending[call.frame] = finish, call
        return AFTER


hooks: dict[type[Call], Hook] = {}


def hook_of(call_class: type[Call]) -> Hook:
    return hooks.get(call_class) or hooks.setdefault(call_class, Hook(call_class))


def _step(name: str, function: F) -> F:
    for call_class in call_classes(function):
        setattr(hook_of(call_class), name, function)
    return function


def prepare(function: F) -> F:
    """Runs before the rules, even on a blind call, to work out what they and `finish` share."""
    return _step("prepare", function)


def commit(function: F) -> F:
    """Runs just before the driver. An object is forgotten here, as the driver may reuse its handle at once."""
    return _step("commit", function)


def finish(function: F) -> F:
    """Runs with the call, its result and what it wrote to its last parameter. A skipped call has failed."""
    return _step("finish", function)


def afterwards(call: Call, function: Finish, subject: object) -> None:
    """From `commit`, on a command with no `finish`: come back after the driver, for this call only."""
    pending[call.frame] = function, subject
    call.verdict |= AFTER


def entry(function: F) -> F:
    """Makes the function a way in from C. If it raises, the hook gets 0 and forwards the call."""
    ffi.def_extern(onerror=faults.entry_failed)(function)
    return function


@entry
def on_finish(frame: int, result: int, output: int) -> None:
    if (waiting := pending.pop(frame, None)) is not None:
        waiting[0](waiting[1], result, output)
