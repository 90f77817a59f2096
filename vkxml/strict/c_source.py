"""The strict driver's generated C: hooks that enter Python, and that renumber memory types by its table."""

from __future__ import annotations

from vkxml import GeneratorError, c_types
from vkxml.registry import Command
from vkxml.source import NOTICE, Source
from vkxml.strict.table import StrictTable

HOOKS = "strict_hooks.c"
_MOST_ARGUMENTS, _MOST_ASKED_ARGUMENTS = 8, 4  # of a VkgateStrictCall
_HEADERS = ("<string.h>", '"driver/memory_types.h"', '"driver/stand_in.h"')


def files(table: StrictTable) -> dict[str, str]:
    return {"strict_types.h": _types(table), HOOKS: _hooks(table)}


def _source(*lines: str) -> Source:
    return Source(f"/* {NOTICE} */", *lines)


def _signature(table: StrictTable, command: Command) -> tuple[str, str]:
    parameters = ", ".join(f"{c_types.member_type(table.plan, p)} {p.name}" for p in command.params)
    return c_types.result_type(table.plan, command), parameters


def _types(table: StrictTable) -> str:
    plan = table.plan
    out = _source("#pragma once", c_types.declarations(plan))
    for command in plan.queries:
        result, parameters = _signature(table, command)
        out.add(f"typedef {result} (*PFN_{command.name})({parameters});")
    constants = dict(plan.enums["VkResult"].values)
    constants |= {f"SLOT_{name}": slot for slot, (name, _) in enumerate(table.slots)}
    with out.block("enum {"):
        out.add(*(f"{name} = {value}," for name, value in constants.items()))
        out.add(f"STRICT_SLOTS = {len(table.slots)}")
    out.add("};")
    return str(out)


def _on_device(command: Command) -> int:
    return int(command.params[0].type in ("VkDevice", "VkQueue"))


def _arguments(command: Command) -> str:
    return ", ".join(param.name for param in command.params)


def _real_indices(table: StrictTable, command: Command) -> list[str]:
    """Points each parameter that holds a memoryTypeIndex at a copy that holds the driver's."""
    lines = []
    for param in command.params:
        struct = table.registry.structs.get(param.type)
        if struct and param.const and any(member.name == "memoryTypeIndex" for member in struct.members):
            copy, index = f"{param.name}_copy", f"{param.name}_copy.memoryTypeIndex"
            lines += [
                f"{param.type} {copy};",
                f"if (vkgate_readable({param.name}, sizeof {copy})) {{",
                f"    {copy} = *({param.type} *){param.name};",
                f"    {index} = real_index(&strict->types, {index});",
                f"    {param.name} = (uintptr_t)&{copy};",
                "}",
            ]
    return lines


def _listed_bits(table: StrictTable, command: Command) -> list[str]:
    answer = command.params[-1]
    struct = table.registry.structs.get(answer.type)
    if not (path := struct and table.path_to_bits(struct)):
        if command in table.translated:
            raise GeneratorError(f"{command.name} has no memoryTypeBits in its last parameter")
        return []
    count = f"*(uint32_t *){answer.length}" if answer.length else "1"
    narrowing = f'&(VkgateStrictCall){{"{command.name}", {{(uintptr_t)bits}}}}'
    return [
        f"for (uint32_t index = 0; result >= 0 && {answer.name} && index < {count}; index++) {{",
        f"    uint32_t *bits = &(({answer.type} *){answer.name})[index].{path};",
        "    *bits = renumbered(&strict->types, *bits);",
        *[f"    strict_enter(strict, {narrowing}, VKGATE_AFTER_DRIVER);"] * (command in table.narrowed),
        "}",
    ]


def _driver_call(table: StrictTable, command: Command, function: str) -> list[str]:
    """Leaves a `result`, which is 0 for a command that has none."""
    call = f"((PFN_{command.name}){function})({_arguments(command)});"
    lines = ["int32_t result = 0;", call] if command.result == "void" else [f"int32_t result = {call}"]
    return [*_real_indices(table, command), *lines, *_listed_bits(table, command)]


def _hook(out: Source, table: StrictTable, name: str, command: Command) -> None:
    result, parameters = _signature(table, command)

    def leave(value: str) -> str:
        return "return;" if result == "void" else f"return {value};"

    with out.block(f"static {result} hook_{name}({parameters}) {{"):
        out.add(f"StandIn *strict = stand_in_find({command.params[0].name}, {_on_device(command)});")
        out.add(f"if (!strict) {leave('VK_ERROR_UNKNOWN')}")
        if command in table.wrapped:
            out.add(f'VkgateStrictCall call = {{"{command.name}", {{{_arguments(command)}}}}};')
        if command in table.before + table.imports:
            condition = "if (strict->modes.fails_imports) " if command in table.imports else ""
            out.add(f"{condition}strict_enter(strict, &call, VKGATE_BEFORE_DRIVER);")
            out.add(f"if (call.is_answered) {leave('call.result')}")
        if command in table.submits:
            out.add("if (strict->has_slow_work) strict_enter(strict, &call, VKGATE_BEFORE_DRIVER);")
        out.add(*_driver_call(table, command, f"strict->next[SLOT_{name}]"))
        if command in table.after:
            out.add("if (result == VK_SUCCESS) strict_enter(strict, &call, VKGATE_AFTER_DRIVER);")
        if command in table.waits:
            with out.block("if (strict->has_slow_work && result >= 0) {"):
                out.add("call.result = result;", "strict_enter(strict, &call, VKGATE_AFTER_DRIVER);")
                out.add("result = call.result;")
            out.add("}")
        out.add("(void)result;" if result == "void" else "return result;")
    out.add("}", "")


def _asked_calls(out: Source, table: StrictTable) -> None:
    with out.block("void strict_call_as_asked(StandIn *strict, VkgateStrictCall *call) {"):
        out.add("call->asked_result = VK_ERROR_UNKNOWN;")
        for command in table.asked:
            function = f"strict->next[SLOT_{command.name}]"
            if command not in table.commands:
                function = f"strict->get({command.params[0].name}, call->asked)"
            with out.block(f'if (!strcmp(call->asked, "{command.name}")) {{'):
                for index, param in enumerate(command.params):
                    out.add(
                        f"{c_types.member_type(table.plan, param)} {param.name} = call->asked_args[{index}];"
                    )
                out.add(*_driver_call(table, command, function), "call->asked_result = result;")
            out.add("}")
    out.add("}", "")


def _hooks(table: StrictTable) -> str:
    for command in table.wrapped + table.asked:
        if len(command.params) > (_MOST_ASKED_ARGUMENTS if command in table.asked else _MOST_ARGUMENTS):
            raise GeneratorError(f"{command.name} has more parameters than a VkgateStrictCall holds")
    out = _source(*(f"#include {header}" for header in _HEADERS), "")
    _asked_calls(out, table)
    for name, command in table.slots:
        _hook(out, table, name, command)
    with out.block("const VkgateHook strict_hooks[STRICT_SLOTS] = {"):
        out.add(*(f'{{"{name}", (VkgateFunction)hook_{name}, {_on_device(c)}}},' for name, c in table.slots))
    out.add("};")
    return str(out)
