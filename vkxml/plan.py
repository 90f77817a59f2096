"""Resolves scope.yaml against the registry: what is hooked, declared and checked."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import yaml

from vkxml import GeneratorError
from vkxml.registry import Command, Member, Registry, Struct

TABLES = Path(__file__).with_name("tables")
_SCOPE_KEYS = {"validated", "followed", "only_with_external_sync", "out_of_scope", "tracked", "lifted"}
_SCOPE_KEYS |= {
    "queries",
    "structs",
    "enums",
    "unlisted_ids",
    "screened",
    "watched",
    "waits",
    "journaled",
    "noted",
}


def read_table(path: Path) -> dict[str, Any]:
    table: dict[str, Any] = yaml.safe_load(path.read_text(encoding="utf-8")) or {}
    return table


def read_scope() -> dict[str, Any]:
    scope = read_table(TABLES / "scope.yaml")
    for section, more in read_table(TABLES / "recording.yaml").items():
        if isinstance(more, list):
            scope[section] += more
        elif twice := more.keys() & scope.setdefault(section, {}).keys():
            raise GeneratorError(f"{min(twice)} is in both scope.yaml and recording.yaml")
        else:
            scope[section] |= more
    return scope


@dataclass(frozen=True)
class Hooked:
    command: Command
    validated: bool
    checked_structs: frozenset[str]
    only_with_external_sync: bool
    root: Member | None  # the parameter that points to the command's info struct, or to an array of them
    watches: tuple[str, ...] | None = None  # paths to the handles that C looks up; see scope.yaml
    is_wait: bool = False
    journal: str = ""  # the call in C that may stand in for Python; see scope.yaml
    note: str = ""  # the call in C that takes the place of Python; see recording.yaml

    @property
    def name(self) -> str:
        return self.command.name

    @property
    def class_name(self) -> str:
        return self.name.removeprefix("vk")

    @property
    def on_device(self) -> bool:
        return self.command.params[0].type in ("VkDevice", "VkQueue", "VkCommandBuffer")

    @property
    def arguments(self) -> list[Member]:
        """The parameters that reach Python. A device or an instance is known by its dispatch table."""
        params = self.command.params
        implied = params[0].type in ("VkDevice", "VkInstance")
        return [p for p in params[implied:] if p.name != "pAllocator" or self.validated]

    @property
    def output(self) -> Member | None:
        """The last parameter, where it receives one handle, descriptor or number."""
        last = self.command.params[-1]
        return last if last.pointers and not last.const and not last.length else None


class Plan:
    def __init__(self, registry: Registry, scope: dict[str, Any]) -> None:
        if unknown := scope.keys() - _SCOPE_KEYS:
            raise GeneratorError(f"the scope has no section {min(unknown)}")
        self.registry = registry
        self.lifted: list[str] = scope.get("lifted", [])
        self.unlisted_ids: list[str] = scope.get("unlisted_ids", [])
        self.screened: dict[str, list[str]] = scope.get("screened", {})
        self.tracked: dict[str, list[str]] = scope.get("tracked", {})
        if unknown := self.tracked.keys() - registry.handles.keys():
            raise GeneratorError(f"vk.xml has no handle type {min(unknown)}")
        self._out_of_scope = {registry.struct(name).name for name in scope.get("out_of_scope", [])}
        self._optional = {registry.command(n).name for n in scope.get("only_with_external_sync", [])}
        self._watched: dict[str, list[str]] = scope.get("watched", {})
        self._journaled: dict[str, str] = scope.get("journaled", {})
        self._waits: list[str] = scope.get("waits", [])
        self.structs: dict[str, Struct] = {}  # each after those that it contains
        self.hooked = [self._hook(name, None) for name in scope.get("validated", [])]
        self.hooked += [self._hook(name, structs) for name, structs in scope.get("followed", {}).items()]
        notes: dict[str, str] = scope.get("noted", {})
        self.hooked += [
            replace(self._hook(name, []), note=notes.get(name, ""))
            for name in self._watched
            if name not in self._optional
        ]
        self.noted = [
            replace(self._hook(name, []), watches=(), note=note)
            for name, note in notes.items()
            if name not in self._watched
        ]
        self.queries = [registry.command(name) for name in scope.get("queries", [])]
        for command in self.queries:
            self._declare_parameters(command)
        for name in scope.get("structs", []):
            self._declare(name)
        if unknown := set(scope.get("enums", [])) - registry.enums.keys():
            raise GeneratorError(f"vk.xml has no enumeration {min(unknown)}")
        members = [m for s in self.structs.values() for m in s.members]
        members += [p for command in self.commands for p in command.params]
        types = {*scope.get("enums", []), *(member.type for member in members)}
        self.enums = {enum.name: enum for name in sorted(types) if (enum := registry.enum_of(name))}

    @property
    def commands(self) -> list[Command]:
        return [hooked.command for hooked in self.hooked] + self.queries

    @property
    def slots(self) -> list[tuple[str, Hooked]]:
        """Every hooked name. Its position is its place in a dispatch table."""
        return [(name, h) for h in self.hooked + self.noted for name in (h.name, *h.command.aliases)]

    def chained(self, root: str) -> list[Struct]:
        """The declared structs that may extend `root`."""
        return [struct for struct in self.registry.extending(root) if struct.name in self.structs]

    def parts(self, hooked: Hooked) -> list[str]:
        """The barriers that a command takes. Each that is followed is judged like a call of its own."""
        steps = {step for path in hooked.watches or () for step in path.split(".")}
        generation = "2" if hooked.name.endswith("2") else ""
        return [
            f"{kind}MemoryBarrier{generation}"
            for kind in ("Image", "Buffer")
            if f"p{kind}MemoryBarriers" in steps
        ]

    def has_stype(self, member: Member) -> bool:
        return member.type in self.registry.structs and bool(self.registry.structs[member.type].stype)

    def _hook(self, name: str, followed_structs: list[str] | None) -> Hooked:
        command = self.registry.command(name)
        self._declare_parameters(command)
        typed = [param for param in command.params if param.pointers and self.has_stype(param)]
        root = next((param for param in typed if param.const), None)
        watches = tuple(self._watched[name]) if name in self._watched else None
        if watches is not None and name not in self._optional and root and root.length:
            root = None  # of its barriers, only the few that are followed are worth a look
        if followed_structs is None:
            reached = {s.name for param in typed for s in self.registry.extending(param.type)}
            checked = (reached | {param.type for param in typed}) - self._out_of_scope
        else:
            reached = checked = {self.registry.struct(struct).name for struct in followed_structs}
            for struct in checked:
                if root is None or root.type not in self.registry.structs[struct].extends:
                    raise GeneratorError(f"{struct} cannot be chained to a parameter of {name}")
        for struct in sorted(reached):
            self._declare(struct)
        is_validated, is_optional = followed_structs is None, command.name in self._optional
        is_wait, journal = name in self._waits, self._journaled.get(name, "")
        return Hooked(command, is_validated, frozenset(checked), is_optional, root, watches, is_wait, journal)

    def _declare_parameters(self, command: Command) -> None:
        for param in command.params:
            if param.type in self.registry.structs:
                self._declare(param.type)

    def _declare(self, name: str) -> None:
        struct = self.registry.struct(name)
        for member in struct.members:
            if not member.pointers and member.type in self.registry.structs:
                self._declare(member.type)
        self.structs.setdefault(struct.name, struct)
