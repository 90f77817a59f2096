"""A call of GL, EGL or CUDA on its way through Python. It may be the process's first, and its only API."""

from __future__ import annotations

from typing import Any

from vkgate.generated import vk
from vkgate.runtime.entry import limits, setting_sources
from vkgate.runtime.entry.hook import Hook, ready_hook, run
from vkgate.runtime.interop.calls import ForeignCall
from vkgate.runtime.interop.commands import classes_for
from vkgate.runtime.interop.gl import GlCall
from vkgate.runtime.interop.records import Context, contexts
from vkgate.runtime.objects.instance import Instance
from vkgate.runtime.reporting.call import AFTER, NO_CHAIN, REPORTED, SKIP, pending
from vkgate.runtime.reporting.delivery import report_finding, translating
from vkgate.runtime.reporting.log_writer import log_at
from vkgate.runtime.system import process, sandbox
from vkgate.runtime.system.bridge import address_of, ffi, load, new, text

_MOST_IDLE_CONTEXTS = 256
_NATIVE = ffi.typeof("VkgateInterposedCall *")
_commands: dict[int, tuple[type[ForeignCall], Hook]] = {}  # by the address of the name
process.after_fork(translating.clear)
load("vkgate.generated.entries.interposed")  # the hooks that have steps or rules


def _new_context(call: ForeignCall) -> Context:
    """Each has an instance of its own, since a hand-over between two of them needs a transfer."""
    settings, complaints = setting_sources.gather(new(vk.VkInstanceCreateInfo))
    sandbox.configure(settings.sandbox)
    context = Context(Instance(0, 0, frozenset(), settings, log_at(settings.log)))
    setting_sources.start_log(context.instance.log, settings, without_vulkan=True)
    if complaints and not contexts:
        call.device = context  # type: ignore[assignment]
        report_finding(call, limits.bad_setting, complaints)
        call.verdict = 0
    if len(contexts) >= _MOST_IDLE_CONTEXTS:
        for scope, other in list(contexts.items()):
            if not any(other.records.values()):
                contexts.pop(scope, None)
    return contexts.setdefault(call.scope(), context)


def _command(name: int) -> tuple[type[ForeignCall], Hook]:
    call_class, kind = classes_for(text(name) or "")
    return _commands.setdefault(name, (call_class, ready_hook(kind)))


def _end_translation(subject: tuple[GlCall, Any], result: int, returned: int) -> None:
    call, waiting = subject
    call.wait_for_driver()
    if waiting is not None:
        waiting[0](waiting[1], result, returned)
    translating.pop(call.operation.payload, None)


def _begin_translation(call: GlCall) -> None:
    is_explained = bool(call.verdict & REPORTED)
    if (memory := getattr(call, "memory", None)) is not None:
        is_explained = memory.is_misdescribed = memory.is_misdescribed or is_explained
    translating[call.operation.payload] = is_explained
    pending[call.frame] = _end_translation, (call, pending.get(call.frame))


def on_call(frame: Any) -> int:
    native = ffi.cast(_NATIVE, frame.args[0])
    call_class, hook = _commands.get(native.name) or _command(native.name)
    call = call_class()
    call.frame, call.verdict, call.chain = address_of(frame), 0, NO_CHAIN
    call.native, call.args = native, list(native.args)
    call.device = call.context = contexts.get(call.scope()) or _new_context(call)  # type: ignore[assignment]
    hook.calls += 1
    try:
        if not call.read():
            return call.verdict & AFTER
        verdict = run(hook, call)
    finally:
        call.end_questions()
    if (
        isinstance(call, GlCall)
        and not verdict & SKIP
        and hasattr(call, "operation")
        and call.operation.payload
    ):
        _begin_translation(call)
        return AFTER
    return verdict
