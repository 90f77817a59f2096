"""Delivers a violation to the log, stderr and the application's callbacks, and applies the action."""

from __future__ import annotations

from _thread import get_ident, get_native_id
from collections.abc import Callable

from vkgate import spec_url
from vkgate.log.text import inert
from vkgate.runtime.reporting.audience import Audience
from vkgate.runtime.reporting.call import AFTER, REPORTED, SKIP, Call
from vkgate.runtime.reporting.json_text import members
from vkgate.runtime.reporting.locations import function_of, location_of, objects_of
from vkgate.runtime.reporting.problem import Problem, Rule, findings
from vkgate.runtime.reporting.stacks import Site, site_of
from vkgate.runtime.reporting.violation import Violation
from vkgate.runtime.system import files, process
from vkgate.runtime.system.bridge import lib

# By frame, under --khronos: the thread and ids of a reported call that the Khronos layer has yet to finish.
passing_down: dict[int, set[tuple[int, str]]] = {}
# By payload: a watched GL call is under way, which zink may carry out with Vulkan, on any thread. True if the
# program's mistake has been reported, so that whatever follows from it is not news.
translating: dict[int, bool] = {}


def _follows_from_a_known_mistake(call: Call) -> bool:
    operation = getattr(call, "operation", None) or getattr(getattr(call, "memory", None), "source", None)
    return operation is not None and translating.get(operation.payload, False)


def admits(instance: Audience, rule: Rule, site: Site, count: int = 1) -> bool:
    """Counts a violation, and says whether it is still within the limit for its id and site."""
    counts = instance.log.repeats.setdefault((rule.id, site.number), [0, 0])
    counts[0] += count
    limit = instance.settings.duplicate_message_limit
    if limit and counts[1] >= limit:
        return False
    counts[1] += 1
    return True


def write(instance: Audience, violation: Violation, site: Site) -> None:
    rule, url = violation.rule, spec_url(violation.rule.id)
    record: dict[str, object] = {
        "id": rule.id,
        "severity": rule.severity,
        "function": violation.function,
        "location": violation.location,
        "message": violation.message,
        "objects": [record.as_json() for record in violation.objects],
        "spec_url": url,
        "tid": get_native_id(),
        "site": site.number,
        "stack": site.json,
    }
    instance.log.write("violation", members(record | violation.extra), violation.pid)
    if _stops(instance, rule) or not instance.log.is_summarised_later():
        lines = [f"vkgate: {rule.severity}: {rule.id}", str(violation)]
        lines += [f"objects: {', '.join(map(str, violation.objects))}"] if violation.objects else []
        files.say("\n  ".join(map(inert, [*lines, url] if url else lines)))


def _stops(instance: Audience, rule: Rule) -> bool:
    settings = instance.settings
    return settings.action in ("abort", "break") and rule.severity in ("error", settings.stop_on)


def _interrupt(instance: Audience, rule: Rule) -> None:
    if _stops(instance, rule):
        (process.abort if instance.settings.action == "abort" else lib.vkgate_break_on_return)()


def report(call: Call, rule: Rule, problem: Problem, only_messengers: bool = False) -> None:
    """A problem of the call in progress, which may be skipped for it."""
    instance, is_error = call.instance, rule.severity == "error"
    call.verdict |= REPORTED
    if rule.id in instance.settings.message_id_filter or (
        translating and _follows_from_a_known_mistake(call)
    ):
        return
    site = site_of(call.frame, may_wait=is_error)
    if only_messengers or admits(instance, rule, site):
        where = location_of(call, rule, problem.field)
        violation = Violation(rule, function_of(call), where, problem.text, objects_of(call))
        if (operation := getattr(call, "operation", None)) and operation.payload:
            violation.extra["payload"] = f"{operation.payload:x}"
        if instance.strict is not None:
            instance.strict.explain(violation, call)
        if not only_messengers:
            write(instance, violation, site)
        # Remembered, so that a program that skips a bad call still skips it once the limit is reached.
        (site.refused.add if instance.notify(violation) else site.refused.discard)(rule.id)
        _interrupt(instance, rule)
    if instance.neighbour is not None:
        passing_down.setdefault(call.frame, set()).add((get_ident(), rule.id))
        call.verdict |= AFTER
    if rule.id in site.refused or (is_error and instance.settings.action == "skip"):
        call.verdict |= SKIP


def report_finding(call: Call, describe: Callable[..., Problem], *arguments: object) -> None:
    report(call, findings[describe], describe(*arguments))


def report_past(instance: Audience, violation: Violation, site: Site, count: int = 1) -> None:
    """A finding about an earlier call. It skips nothing."""
    rule = violation.rule
    if rule.id not in instance.settings.message_id_filter and admits(instance, rule, site, count):
        if instance.strict is not None:
            instance.strict.explain(violation, None)
        write(instance, violation, site)
        instance.notify(violation)
        _interrupt(instance, rule)
