"""The C of the screens: the records' types, the derived tests, and what a hook does with their answer."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from typing import Any

from vkxml.c_types import member_type
from vkxml.plan import Plan
from vkxml.registry import Member
from vkxml.screens import layout
from vkxml.screens.layout import Screened
from vkxml.screens.symbols import as_c
from vkxml.source import NOTICE, Source

HEADER, OBJECTIONS = "screens.h", "objections.c"
_ASKED_ABOUT = ("VkBuffer", "VkImage")


def declarations(plan: Plan) -> str:
    """For the compiler and for cffi."""
    makers = layout.makers(plan)
    out = Source(f"enum {{ {''.join(f'KIND_{kind}, ' for kind in makers)}KINDS }};")
    for command in layout.screened(plan):
        with out.block("typedef struct {"):
            out.add("uint64_t handle, serial;", "int bound, is_taken_over;", "VkgateMapping mapping;")
            out.add(*(["PlainNeeds needs;"] if command.makes in _ASKED_ABOUT else []))
            out.add(*([f"{command.hooked.root.type} info;"] if command.hooked.root else []))
            out.add(*(f"{member_type(plan, value)} {value.name};" for value in command.values))
            out.add(*(f"int has_{link}; {link} {link};" for link in command.links))
            out.add(*(f"{makers[it.member.type].struct} {it.field};" for it in command.references))
        out.add(f"}} {command.struct};")
    return str(out)


def header(plan: Plan) -> str:
    """For the hooks."""
    out = Source(f"/* {NOTICE} */", '#include "shim/records.h"', "")
    for command in layout.screened(plan):
        out.add(f"{_signature(command)};")
        _screen(out, plan, command)
    return str(out)


def objections(plan: Plan, trees: dict[str, dict[str, Any]], fact_count: int) -> str:
    out = Source(f"/* {NOTICE} */", '#include "shim/memory_needs.h"', "")
    out.add(f"#if {fact_count} > VKGATE_MAX_FACTS || {len(layout.makers(plan))} > VKGATE_MAX_KINDS")
    out.add("#error shim/screen.h has too little room for these screens", "#endif", "")
    for command in layout.screened(plan):
        _objections(out, command, trees[command.hooked.name])
    return str(out)


def _signature(command: Screened) -> str:
    return f"int objects_to_{command.hooked.name}(const VkgateScreen *screen, {command.struct} *call)"


def _objections(out: Source, command: Screened, trees: dict[str, Any]) -> None:
    with out.block(f"{_signature(command)} {{"):
        for check, tree in trees.items():
            out.add(
                f"/* {check} */",
                *textwrap.wrap(
                    f"if ({as_c(tree)}) return 1;", 160, break_on_hyphens=False, break_long_words=False
                ),
            )
        out.add("return 0;")
    out.add("}", "")


def _copy_chain(out: Source, plan: Plan, command: Screened) -> None:
    with out.block(
        "for (uintptr_t link = call->info.pNext, place = 1; link; link = ((VkBaseInStructure *)link)->pNext, place++) {"
    ):
        out.add("if (!vkgate_readable(link, sizeof(VkBaseInStructure))) return 0;")
        out.add("switch (((VkBaseInStructure *)link)->sType) {")
        for link in command.links:
            with out.block(f"case {plan.registry.stype_value(plan.structs[link])}:"):
                out.add(f"if (call->has_{link} || !vkgate_readable(link, sizeof({link}))) return 0;")
                out.add(f"call->has_{link} = (int)place, call->{link} = *({link} *)link;", "break;")
        out.add("default: return 0;", "}")
    out.add("}")


def _signed(plan: Plan, command: Screened) -> Iterator[str]:
    """The paths of the signed members, which include all enumerations. The derived tests are unsigned."""

    def within(prefix: str, members: list[Member]) -> Iterator[str]:
        for member in members:
            ctype = member_type(plan, member)
            if ctype in plan.structs and not member.dimensions:
                yield from within(f"{prefix}{member.name}.", plan.structs[ctype].members)
            elif ctype.startswith("int") and not member.dimensions:
                yield prefix + member.name

    yield from within("", command.values)
    if root := command.hooked.root:
        yield from within("info.", plan.structs[root.type].members)
    for link in command.links:
        yield from within(f"{link}.", plan.structs[link].members[1:])


def _screen(out: Source, plan: Plan, command: Screened) -> None:
    hooked, root = command.hooked, command.hooked.root
    parameters = "".join(f", {member_type(plan, param)} {param.name}" for param in hooked.arguments)
    with out.block(
        f"static int is_plain_{hooked.name}(Records *records, {command.struct} *call{parameters}) {{"
    ):
        out.add(
            f"if (!records->screen.is_on{f' || {root.length} != 1' if root and root.length else ''}) return 0;"
        )
        out.add("memset(call, 0, sizeof *call);")
        out.add(*(f"call->{value.name} = {value.name};" for value in command.values))
        if root:
            out.add(f"call->info = *({root.type} *){root.name};")
            _copy_chain(out, plan, command)
        out.add(*(f"if (call->{path} < 0) return 0;" for path in _signed(plan, command)))
        for it in command.references:
            state = "SHARED_WITH_PYTHON" if layout.may_be_taken_over(command, it) else "PLAIN"
            copy = f"KIND_{it.member.type}, call->{it.value}, {state}, &call->{it.field}"
            out.add(f"if (call->{it.value} && !copy_record(records, {copy})) return 0;")
        out.add(f"return !objects_to_{hooked.name}(&records->screen, call);")
    out.add("}", "")


def before_python(plan: Plan, command: Screened) -> list[str]:
    """Lines of the hook. They set `is_plain`."""
    arguments = "".join(f", {param.name}" for param in command.hooked.arguments)
    test = f"table && !frame.unreadable && is_plain_{command.hooked.name}(table->records, &plain{arguments})"
    if command.makes:
        return [
            f"{command.struct} plain;",
            f"Node *node = {test} ? new_node(&plain, sizeof plain) : NULL;",
            "int is_plain = !!node;",
        ]
    if command.destroys:
        (gone,) = command.references
        test += f" && drop_record(table->records, KIND_{gone.member.type}, {gone.value}, 1)"
    return [f"{command.struct} plain;", f"int is_plain = {test};"]


def before_driver(command: Screened) -> list[str]:
    """Forgotten first, as the driver may give the handle to another thread at once."""
    if not command.destroys:
        return []
    (gone,) = command.references
    return [f"if (!is_plain) drop_record(table->records, KIND_{gone.member.type}, {gone.value}, 0);"]


def after_driver(command: Screened, enter_python: str) -> list[str]:
    if command.maps:
        root = command.hooked.root
        at = f"(({root.type} *){root.name})->" if root else ""
        span = "0, 0" if "Unmap" in command.hooked.name else f"{at}offset, {at}size ? {at}size : UINT64_MAX"
        noted = f"mark_mapped(table->records, {at}memory, {span}, is_plain)"
        return [f"if (!frame.result && !frame.unreadable) {noted};"]
    if command.hooked.output:
        handle = f"frame.result ? 0 : *(uint64_t *){command.hooked.output.name}"
        # Where two live objects get one handle, Python must hear of the call after all.
        return [
            f"if (!keep_record(table->records, KIND_{command.makes}, {handle}, node)) verdict = {enter_python};"
        ]
    if not any(it.member.type in _ASKED_ABOUT or command.destroys for it in command.references):
        return ["if (is_plain) count_plain_call();"]
    bound = [it for it in command.references if it.member.type in _ASKED_ABOUT and not command.destroys]
    # So it must where another thread has had Python take the resource over while the driver was binding it.
    marks = [
        f"mark_bound(table->records, KIND_{it.member.type}, plain.{it.value}, !frame.result)" for it in bound
    ]
    return [f"if (is_plain && !{mark}) verdict = {enter_python};" for mark in marks]
