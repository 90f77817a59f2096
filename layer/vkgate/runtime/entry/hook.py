"""What happens to a call after its implicit checks: prepare, rules, commit, the driver, finish."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from vkgate.generated.entries import COMMANDS
from vkgate.generated.vk import VK_ERROR_VALIDATION_FAILED
from vkgate.runtime.checks.declare import rules_of
from vkgate.runtime.objects.calls import DeviceCall
from vkgate.runtime.objects.dispatchable import owners
from vkgate.runtime.reporting import faults
from vkgate.runtime.reporting.call import AFTER, AFTER_FAILURE, BLIND, SKIP, Call, pending
from vkgate.runtime.reporting.delivery import passing_down, report
from vkgate.runtime.reporting.enumerants import names
from vkgate.runtime.system.bridge import address_of, ffi, load

F = TypeVar("F", bound=Callable[..., Any])


def _joined(steps: Sequence[Any]) -> Any:
    """One function that runs them all, or None."""
    if len(steps) < 2:
        return steps[0] if steps else None

    def run_all(*arguments: object) -> None:
        for step in steps:
            step(*arguments)

    return run_all


class Hook:
    """Made by a generated entry, which has loaded every module with a rule or a step for the command."""

    __slots__ = ("calls", "commit", "finish", "prepare", "rules", "undo")

    def __init__(self, call_class: type[Call], steps: dict[str, Sequence[Any]]) -> None:
        self.rules = rules_of(call_class)
        self.rules.sort()
        self.calls = 0
        self.commit = steps.get("commit", ())
        self.prepare, self.finish, self.undo = (
            _joined(steps.get(phase, ())) for phase in ("prepare", "finish", "undo")
        )


def run(hook: Hook, call: Call) -> int:
    """From the rules on. Returns the verdict."""
    if (rules := hook.rules).rules and not call.verdict & BLIND:
        check: Any = None  # the guard or rule that is running
        try:
            for check, group in rules.groups_for(call):
                if check is None or check(call):
                    for check in group:
                        if (problem := check(call)) is not None:
                            report(call, rules.rules[check], problem)
        except BaseException as error:
            rules.remove(check)
            faults.rule_failed(check, error)
    finish = hook.finish
    if call.verdict & SKIP:
        passing_down.pop(call.frame, None)
        if finish is not None:
            finish(call, VK_ERROR_VALIDATION_FAILED, 0)
        return SKIP
    for step in hook.commit:
        step(call)
    if finish is None:
        return call.verdict & AFTER | (AFTER_FAILURE if hook.undo else 0)
    pending[call.frame] = finish, call
    return AFTER


def run_with_parts(hook: Hook, call: DeviceCall) -> int:
    """For a command with barriers, each of which has rules of its own."""
    for part in call.parts:
        run(ready_hook(type(part)), part)
        call.verdict |= part.verdict
    return run(hook, call)


hooks: dict[type[Call], Hook] = {}


def ready_hook(call_class: type[Call], **steps: Sequence[Any]) -> Hook:
    """Several commands may share a part or an element, and so its hook."""
    return hooks.get(call_class) or hooks.setdefault(call_class, Hook(call_class, steps))


def entry(function: F) -> F:
    """Makes the function a way in from C. If it raises, the hook gets 0 and forwards the call."""
    ffi.def_extern(onerror=faults.entry_failed)(function)
    return function


@entry
def attach_entry(number: int) -> int:
    """A program pays only for the commands that it calls."""
    load(f"vkgate.generated.entries.{COMMANDS[number]}")
    return 1


@entry
def on_finish(frame: int, result: int, output: int) -> None:
    if passing_down:
        passing_down.pop(frame, None)
    if (waiting := pending.pop(frame, None)) is not None:
        step, subject = waiting
        step(subject, result, output)
    if result < 0:
        failed = ffi.cast("VkgateFrame *", frame)
        for call_class, hook in list(hooks.items()):
            if hook.undo and call_class.command == names().SLOTS[failed.slot]:
                hook.undo(owners[address_of(failed.table)], call_class.command, failed.args[1])
