"""Resolves hooks.yaml against the registry, and makes sure that no memory type passes untranslated."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from vkxml import GeneratorError
from vkxml.plan import Plan, read_table
from vkxml.registry import Command, Member, Registry, Struct

PATH = Path(__file__).with_name("hooks.yaml")
_HERE = "vkxml/strict/hooks.yaml"


def _speaks_of_types(member: Member) -> bool:
    return "memorytype" in member.name.lower()


def _imports_sync(command: Command) -> bool:
    return command.name.startswith(("vkImportSemaphore", "vkImportFence"))


def holders_of(registry: Registry, types: set[str]) -> set[str]:
    """Those types, and the structs from which one of them can be reached."""
    holders, structs = set(types), registry.structs.values()
    while more := {s.name for s in structs if any(m.type in holders for m in s.members)} - holders:
        holders |= more
    return holders


class StrictTable:
    def __init__(self, registry: Registry, table: dict[str, Any] | None = None) -> None:
        table = table or read_table(PATH)
        self.registry = registry
        self.before, self.imports, self.after, self.narrowed, renumbered, self.asked = (
            [registry.command(name) for name in table[section]]
            for section in ("before", "imports", "after", "narrowed", "renumbered", "asked")
        )
        self.submits, self.waits = (
            [registry.command(name) for name in table[section]] for section in ("submits", "waits")
        )
        self.imports += [command for command in registry.commands.values() if _imports_sync(command)]
        self.wrapped = [*self.before, *self.imports, *self.submits, *self.after, *self.waits]
        self.translated = [*self.narrowed, *renumbered]
        self.commands = list({command.name: command for command in self.wrapped + self.translated}.values())
        self._demand_members(table["carriers"], table["harmless"])
        self._demand_commands(self._holders(set(table["carriers"])))
        queries = dict.fromkeys(command.name for command in self.commands + self.asked)
        self.plan = Plan(registry, {"queries": list(queries), "enums": ["VkResult"]})

    @property
    def slots(self) -> list[tuple[str, Command]]:
        return [(name, command) for command in self.commands for name in (command.name, *command.aliases)]

    def path_to_bits(self, struct: Struct) -> str:
        """The members that lead to the one memoryTypeBits in a struct, or ""."""
        for member in struct.members:
            if member.name == "memoryTypeBits":
                return member.name
            inner = None if member.pointers else self.registry.structs.get(member.type)
            if inner and (rest := self.path_to_bits(inner)):
                return f"{member.name}.{rest}"
        return ""

    def _demand_members(self, carriers: dict[str, list[str]], harmless: list[str]) -> None:
        for struct in self.registry.structs.values():
            for member in filter(_speaks_of_types, struct.members):
                if member.name not in (*carriers.get(struct.name, ()), *harmless):
                    raise GeneratorError(
                        f"{struct.name}::{member.name} may hold memory types, which the strict driver "
                        f"renumbers: translate it, and list it in {_HERE}"
                    )

    def _holders(self, carriers: set[str]) -> set[str]:
        holders, structs = holders_of(self.registry, carriers), self.registry.structs
        for name in sorted(holders):
            if bases := structs[name].extends:
                raise GeneratorError(
                    f"{name} brings memory types into the chain of {bases[0]}, where the strict driver "
                    f"does not translate them: see {_HERE}"
                )
        return holders

    def _demand_commands(self, holders: set[str]) -> None:
        for command in self.registry.commands.values():
            carrying = [p for p in command.params if p.type in holders or _speaks_of_types(p)]
            is_translated = command in self.translated and carrying == command.params[-1:]
            if carrying and not is_translated and command not in self.wrapped:
                raise GeneratorError(
                    f"{command.name} carries memory types in {carrying[0].name}, which the strict driver "
                    f"renumbers: hook it in {_HERE}"
                )
