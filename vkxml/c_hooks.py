"""The C on both sides of a crossing: the hooks that the loader calls, and the bridge's way into Python."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from vkxml import c_watches
from vkxml.c_types import argument_type, member_type, pointee_type, result_type
from vkxml.plan import Hooked, Plan
from vkxml.registry import Member
from vkxml.screens import c_screens, layout
from vkxml.source import NOTICE, Source

_SCREEN = "table->records->screen"
_SHARES_SYNC = "table->shares & VKGATE_SHARES_SYNC"
_FOLLOWS_QUEUES = f"{_SHARES_SYNC} || {_SCREEN}.has_shared_work"
_FOLLOWS_SUBMITS = f"{_SCREEN}.keeps_journal || {_SCREEN}.has_shared_work"
_IS_WAIT_ASKED_FIRST = f"{_SHARES_SYNC} && !{_SCREEN}.is_on"  # a plugin may have a rule for it


def unreadable_bit(hooked: Hooked, param: Member) -> int:
    """The bit by which a hook tells Python that a pointer parameter cannot be read."""
    return 1 << hooked.command.params.index(param)


def is_probed(plan: Plan, hooked: Hooked, param: Member) -> bool:
    wanted = param in hooked.arguments and (hooked.validated or param is hooked.root)
    return wanted and bool(param.pointers and pointee_type(plan, param))


def hooks(plan: Plan) -> str:
    out = Source(f"/* {NOTICE} */", '#include "shim/shim.h"', '#include "vk_types.h"', "")
    out.add(*([f'#include "{c_screens.HEADER}"', ""] if plan.screened else []))
    out.add(*(['#include "recording/command_buffers.h"', ""] if plan.noted else []))
    out.add(*(['#include "recording/journal.h"', ""] * any(hooked.journal for hooked in plan.hooked)))
    for hooked in plan.hooked:
        if hooked.watches:
            c_watches.define(out, plan, hooked)
    for slot, (name, hooked) in enumerate(plan.slots):
        (_noting_hook if hooked in plan.noted else _hook)(out, plan, hooked, name, slot)
    out.add(f"const int vkgate_hook_count = {len(plan.slots)};", "const VkgateHook vkgate_hooks[] = {")
    for name, hooked in plan.slots:
        flags = f"{int(hooked.on_device)}, {_wanted_with(hooked)}"
        out.add(f'    {{"{name}", (VkgateFunction)hook_{name}, {flags}}},')
    out.add("};")
    return str(out)


def _wanted_with(hooked: Hooked) -> str:
    """What a device must be able to share for the hook to be of use, or 0 if it always is."""
    kinds = {
        "SYNC": hooked.only_with_external_sync,
        "MEMORY": hooked.watches is not None or hooked.only_with_external_sync,
    }
    return " | ".join(f"VKGATE_SHARES_{kind}" for kind, is_wanted in kinds.items() if is_wanted) or "0"


def _follows(hooked: Hooked) -> str:
    """Whether Python must have a command of the queues."""
    return _FOLLOWS_SUBMITS if hooked.journal or hooked.is_wait else _FOLLOWS_QUEUES


def _journal(hooked: Hooked) -> str:
    return f"is_journal_open(table->records) && {c_watches.with_records(hooked.journal, 'table->records')}"


def _learn_from_wait(out: Source, plan: Plan, hooked: Hooked) -> None:
    """Only after the driver, as the work that it has waited for may have been submitted meanwhile."""
    out.add(f"if (!frame.result) {_SCREEN}.waits++;")
    is_news = f"(frame.result < 0 || (!frame.result && !({_journal(hooked)})))" if hooked.journal else "1"
    late = f"verdict = vkgate_cross(&frame, {plan.hooked.index(hooked)})"
    out.add(f"if (!verdict && ({_FOLLOWS_SUBMITS}) && {is_news}) {late};")


def _pass_a_miss(out: Source, hooked: Hooked, slot: int, forward: str) -> None:
    """Before a frame is made, as most of a program's commands end here."""
    out.add(f"int hit = table && {c_watches.test(hooked)};")
    sync = f" && !({_follows(hooked)})" if hooked.only_with_external_sync else ""
    leave = f"{forward}; return;" if hooked.command.result == "void" else f"return {forward};"
    if hooked.note:
        note = c_watches.with_records(hooked.note, "table->records")
        leave = f"int32_t result = {forward}; if (!result) {note}; return result;"
    out.add(f"if (table && !hit{sync} && table->next[{slot}]) {{ {leave} }}")


@contextmanager
def _function(out: Source, plan: Plan, hooked: Hooked, name: str, slot: int) -> Iterator[tuple[str, str]]:
    """A hook that has found its table. Gives the call of the next layer, and the way out without it."""
    params, result = hooked.command.params, result_type(plan, hooked.command)
    signature = ", ".join(f"{member_type(plan, p)} {p.name}" for p in params)
    forward = f"(({result} (*)({signature}))table->next[{slot}])({', '.join(p.name for p in params)})"
    with out.block(f"static {result} hook_{name}({signature}) {{"):
        if params[0].type == "VkCommandBuffer":
            out.add(f"VkgateTable *table = vkgate_find_by_key({params[0].name}, 1);")
        else:
            out.add("if (vkgate_reminder) vkgate_cross_if_reminded();")
            out.add(f"VkgateTable *table = vkgate_find({params[0].name}, {int(hooked.on_device)});")
        yield forward, "return;" if result == "void" else "return VKGATE_VALIDATION_FAILED;"
    out.add("}", "")


def _noting_hook(out: Source, plan: Plan, hooked: Hooked, name: str, slot: int) -> None:
    note = c_watches.with_records(hooked.note, "table->records")
    with _function(out, plan, hooked, name, slot) as (forward, refuse):
        out.add(f"if (!table || !table->next[{slot}]) {refuse}")
        if hooked.command.result == "void":
            out.add(f"{note};", f"{forward};")
        else:
            out.add(f"int32_t result = {forward};", f"if (!result) {note};", "return result;")


def _hook(out: Source, plan: Plan, hooked: Hooked, name: str, slot: int) -> None:
    params, result = hooked.command.params, result_type(plan, hooked.command)
    names = ", ".join(p.name for p in params)
    with _function(out, plan, hooked, name, slot) as (forward, refuse):
        if hooked.watches is not None:
            _pass_a_miss(out, hooked, slot, forward)
        if hooked.journal and not hooked.is_wait:
            is_plain = f"table && table->next[{slot}] && {'!hit && ' * (hooked.watches is not None)}{_journal(hooked)}"
            out.add(f"if ({is_plain}) return journal_result(table->records, {forward});")
        out.add(
            f"VkgateFrame frame = {{.args = {{{names}}}, .table = table, .slot = {slot}}};",
            "frame.caller = VKGATE_CALLER();",
            *(["frame.hit = hit;"] if hooked.watches is not None else []),
        )
        for param in params:
            if is_probed(plan, hooked, param):
                size = f"sizeof({pointee_type(plan, param)})"
                size += f" * (uint64_t){param.length}" if param.length else ""
                given = f"{param.name} && " if param.optional else ""
                mark = f"frame.unreadable |= {unreadable_bit(hooked, param)}"
                out.add(f"if ({given}!vkgate_readable({param.name}, {size})) {mark};")
        cross = f"vkgate_cross(&frame, {plan.hooked.index(hooked)})"
        if hooked.only_with_external_sync and hooked.watches is None:
            cross = f"table && ({_IS_WAIT_ASKED_FIRST if hooked.is_wait else _follows(hooked)}) ? {cross} : 0"
        screened = next((command for command in layout.screened(plan) if command.hooked is hooked), None)
        out.add(*(c_screens.before_python(plan, screened) if screened else []))
        out.add(f"int verdict = {'is_plain ? 0 : ' if screened else ''}{cross};")
        out.add(f"if (!table || !table->next[{slot}] || verdict & VKGATE_SKIP) {refuse}")
        out.add(*(c_screens.before_driver(screened) if screened else []))
        out.add(f"{forward};" if result == "void" else f"frame.result = {forward};")
        out.add(*(c_screens.after_driver(screened, cross) if screened else []))
        if hooked.is_wait:
            _learn_from_wait(out, plan, hooked)
        with out.block("if (verdict & VKGATE_AFTER || (verdict & VKGATE_AFTER_FAILURE && frame.result)) {"):
            if (output := hooked.output) and output.type not in plan.structs:
                kind = pointee_type(plan, output)
                readable = f"vkgate_readable({output.name}, sizeof({kind}))"
                out.add(f"if (frame.result >= 0 && {readable}) frame.output = *({kind} *){output.name};")
            out.add("vkgate_cross(&frame, VKGATE_FINISH);")
        out.add("}")
        if result != "void":
            out.add("return frame.result;")


def python_entries(plan: Plan) -> str:
    """For cffi: the Python function that each hook enters, and the one that loads it first."""
    lines = ['extern "Python" int attach_entry(int);']
    for hooked in plan.hooked:
        types = ["uintptr_t", "uintptr_t", "int", *(argument_type(plan, p) for p in hooked.arguments)]
        lines.append(f'extern "Python" int before_{hooked.name}({", ".join(types)});')
    return "\n".join(lines) + "\n"


def bridge_switch(plan: Plan) -> str:
    """Unpacks a frame into the arguments of its Python entry."""
    out = Source(python_entries(plan).replace('extern "Python"', "static"))
    with out.block("static int enter_hook(VkgateFrame *frame) {"):
        out.add(f"static volatile char attached[{len(plan.hooked)}];")
        with out.block("if (!attached[frame->entry]) {"):
            out.add("if (!attach_entry(frame->entry)) return 0;", "attached[frame->entry] = 1;")
        out.add("}")
        out.add("switch (frame->entry) {")
        for entry, hooked in enumerate(plan.hooked):
            arguments = ["(uintptr_t)frame", "(uintptr_t)frame->table", "frame->unreadable"]
            arguments += [
                f"({argument_type(plan, p)})frame->args[{hooked.command.params.index(p)}]"
                for p in hooked.arguments
            ]
            out.add(f"case {entry}: return before_{hooked.name}({', '.join(arguments)});")
        out.add("default: return 0;", "}")
    out.add("}")
    return str(out)
