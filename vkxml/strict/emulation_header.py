"""Vulkan's types for the hand-written C that emulates semaphores, which must build with no Vulkan headers.

Unlike the declarations that cffi reads, these keep their pointers' types.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

from vkxml import GeneratorError, c_types
from vkxml.plan import Plan, read_table
from vkxml.registry import Command, Member, Registry
from vkxml.source import NOTICE, Source
from vkxml.strict.table import holders_of

FILE = "semaphore_types.h"
PATH = Path(__file__).with_name("emulation.yaml")
_NAMED_FLAGS = ("VkPipelineStageFlags",)


def _names(command: Command) -> list[str]:
    return [command.name, *command.aliases]


def _demand_commands(registry: Registry, known: set[str]) -> None:
    holders = holders_of(registry, {"VkSemaphore"})
    for command in registry.commands.values():
        if command.name not in known and any(param.type in holders for param in command.params):
            raise GeneratorError(
                f"{command.name} takes a semaphore, whose payload may be emulated: list it in vkxml/strict/{PATH.name}"
            )


class _Header:
    def __init__(self, registry: Registry, table: dict[str, Any]) -> None:
        self.emulated = [registry.command(name) for name in table["emulated"]]
        self.chained = {s.name: s for root in table["edited_chains"] for s in registry.extending(root)}
        for name in table["not_on_linux"]:
            del self.chained[name]
        scope = {"queries": table["emulated"] + table["called"], "enums": ["VkResult", *table["enums"]]}
        self.plan = Plan(registry, scope | {"structs": [*table["structs"], *self.chained]})
        members = [m for struct in self.plan.structs.values() for m in struct.members]
        members += [param for command in self.plan.queries for param in command.params]
        self.handles = sorted({member.type for member in members} & registry.handles.keys())
        self.named = {*self.handles, *self.plan.structs, "VkStructureType", "VkResult", *_NAMED_FLAGS}
        self.out = Source(f"/* {NOTICE} */", "#pragma once", "#include <string.h>", '#include "shim/shim.h"')

    def _declaration(self, member: Member) -> str:
        if member.type in self.named:
            base = member.type
        elif member.pointers and member.type not in ("char", "int", "uint32_t", "uint64_t"):
            base = "void"
        else:
            base = c_types.value_type(self.plan, member.type)
        stars = "*const *" if member.const and member.pointers == 2 else "*" * member.pointers
        dimensions = "".join(f"[{size}]" for size in member.dimensions)
        return f"{'const ' * member.const}{base} {stars}{member.name}{dimensions}"

    def _prototype(self, command: Command, name: str) -> str:
        return f"{command.result} {name}({', '.join(map(self._declaration, command.params))})"

    def _types(self) -> None:
        out, plan = self.out, self.plan
        for name in self.handles:
            out.add(f"typedef {f'struct {name}_T *' if plan.registry.handles[name] else 'uint64_t '}{name};")
        for name in ("VkStructureType", "VkResult", *_NAMED_FLAGS):
            out.add(f"typedef {c_types.value_type(plan, name)} {name};")
        for enum in plan.enums.values():
            out.add(*(f"#define {name} ({value})" for name, value in enum.values.items()))
        out.add(*(f"typedef struct {name} {name};" for name in plan.structs))
        for struct in plan.structs.values():
            out.add(
                f"struct {struct.name} {{ {' '.join(f'{self._declaration(m)};' for m in struct.members)} }};"
            )

    def _driver_functions(self) -> None:
        out = self.out
        out.add(*(f"typedef {self._prototype(c, f'(*PFN_{c.name})')};" for c in self.plan.queries))
        on_device = [c for c in self.plan.queries if c.params[0].type in ("VkDevice", "VkQueue")]
        out.add(
            f"typedef struct {{ {' '.join(f'PFN_{c.name} {c.name};' for c in on_device)} }} DriverFunctions;"
        )
        parameters = "DriverFunctions *to, uintptr_t device, VkgateGetProcAddr get"
        with out.block(f"static inline void load_driver_functions({parameters}) {{"):
            for command in on_device:
                member = f"to->{command.name}"
                for name in reversed(_names(command)):  # an extension's name works with any version
                    out.add(f'if (!{member}) {member} = (PFN_{command.name})get(device, "{name}");')
        out.add("}")

    def _emulated_functions(self) -> None:
        out = self.out
        out.add(*(f"{self._prototype(command, f'emulated_{command.name}')};" for command in self.emulated))
        with out.block("static inline VkgateFunction emulated_function(const char *name) {"):
            for command in self.emulated:
                for name in _names(command):
                    out.add(f'if (!strcmp(name, "{name}")) return (VkgateFunction)emulated_{command.name};')
            out.add("return NULL;")
        out.add("}")

    def _sizes(self) -> None:
        with self.out.block("static inline size_t chained_struct_size(VkStructureType type) {"):
            self.out.add("switch (type) {")
            self.out.add(*(f"case {s.stype}: return sizeof({s.name});" for s in self.chained.values()))
            self.out.add("default: return 0;", "}")
        self.out.add("}")

    def text(self) -> str:
        self._types()
        self._driver_functions()
        self._emulated_functions()
        self._sizes()
        return str(self.out)


def header(registry: Registry, table: dict[str, Any] | None = None) -> str:
    table = table or read_table(PATH)
    _demand_commands(registry, {*table["emulated"], *table["left_alone"]})
    return _Header(registry, table).text()
