"""Compiles the rows of families.yaml into rule functions like the hand-written ones."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from vkxml import GeneratorError
from vkxml.plan import Plan
from vkxml.py_calls import is_record
from vkxml.registry import Enum, Member
from vkxml.source import python_source

_IMPORTS = (
    "from vkgate.generated import calls",
    "from vkgate.runtime.checks import family_problems as problems",
    "from vkgate.runtime.checks.declare import rule",
)
IGNORED_STRUCT = "VKGATE-ignored-struct"


@dataclass(frozen=True)
class _Owner:
    """The struct or command that a rule is about, and how a rule function reaches its members."""

    name: str
    members: list[Member]
    call_class: str
    prefix: str
    chained: bool

    def member(self, name: str) -> Member:
        for member in self.members:
            if member.name == name:
                return member
        raise GeneratorError(f"{self.name} has no member {name}")


class Families:
    def __init__(self, plan: Plan, table: dict[str, Any]) -> None:
        self._plan = plan
        self._out = python_source(*_IMPORTS)
        self._count = 0
        self.ignored_without: dict[str, str] = {}
        compilers: dict[str, Callable[..., None]] = {
            "one_of": self._one_of,
            "none_of": self._none_of,
            "declared": self._declared,
            "needs_bit": self._needs_bit,
            "once": self._once,
            "named": self._named,
            "exclusive": self._exclusive,
        }
        for family, rows in table.items():
            if family == "sets":
                continue
            if family not in compilers:
                raise GeneratorError(f"there is no family {family}")
            for row in rows:
                try:
                    inspect.signature(compilers[family]).bind(**row)
                    compilers[family](**row)
                except (TypeError, GeneratorError) as error:
                    raise GeneratorError(f"{family} row {row.get('id', row)}: {error}") from error

    def __str__(self) -> str:
        return str(self._out)

    def _owner(self, name: str) -> _Owner:
        for hooked in self._plan.hooked:
            if hooked.name == name:
                return _Owner(name, hooked.command.params, hooked.class_name, "call.", False)
            if hooked.root is None or name not in self._plan.structs:
                continue
            struct = self._plan.structs[name]
            if hooked.root.type == name:
                return _Owner(name, struct.members, hooked.class_name, "call.info.", False)
            if hooked.root.type in struct.extends and hooked.command.params[0].type == "VkDevice":
                return _Owner(name, struct.members, hooked.class_name, f'call.chain["{name}"].', True)
        raise GeneratorError(f"no hooked command reaches {name}")

    def _target(self, vuid: str) -> tuple[_Owner, Member, Enum]:
        owner_name, member_name = _split(vuid)
        owner = self._owner(owner_name)
        member = owner.member(member_name)
        return owner, member, self._enum(member)

    def _enum(self, member: Member) -> Enum:
        if enum := self._plan.registry.enum_of(member.type):
            return enum
        raise GeneratorError(f"{member.name} is not an enumeration")

    def _object(self, owner: _Owner) -> Member:
        for member in owner.members:
            if is_record(self._plan, member):
                return member
        raise GeneratorError(f"{owner.name} names no tracked object")

    @contextmanager
    def _rule(self, vuid: str, owner: _Owner, summary: str, options: str = "") -> Iterator[None]:
        self._count += 1
        when = f', when="{owner.name}"' if owner.chained else ""
        self._out.add("", f'@rule("{vuid}"{when}{options})')
        with self._out.block(f"def row_{self._count}(call: calls.{owner.call_class}):"):
            self._out.add(f'"""{summary}"""')
            yield

    def _fail(self, condition: str, problem: str) -> None:
        with self._out.block(f"if {condition}:"):
            self._out.add(f"return problems.{problem}")

    def _one_of(self, id: str, values: list[str]) -> None:
        owner, member, enum = self._target(id)
        allowed = _values(enum, values)
        passing = {*allowed, *([0] if owner.chained else [])}
        with self._rule(id, owner, f"Here {member.name} can only be {' or '.join(values)}."):
            self._fail(
                f"(value := {owner.prefix}{member.name}) not in {passing}",
                f'not_one_of("{member.name}", "{enum.name}", value, {allowed})',
            )

    def _none_of(self, id: str, values: list[str]) -> None:
        owner, member, enum = self._target(id)
        with self._rule(id, owner, f"This query has no answer for {' or '.join(values)}."):
            self._fail(
                f"(value := {owner.prefix}{member.name}) in {set(_values(enum, values))}",
                f'opaque_query("{member.name}", "{enum.name}", value)',
            )

    def _declared(self, id: str, by: str, record: str = "export_types") -> None:
        owner, member, enum = self._target(id)
        self._owner(by).member("handleTypes")
        subject = self._object(owner).name
        with self._rule(id, owner, f"Export only the types that the {subject}'s {by} listed."):
            self._out.add(f"value, declared = {owner.prefix}{member.name}, call.{subject}.{record}")
            self._fail(
                "value & ~declared or not value",
                f'undeclared("{member.name}", "{enum.name}", value, declared, "{subject}", "{by}")',
            )

    def _needs_bit(
        self, by: str, values: list[str], id: str = "", struct: str = "", formerly: Sequence[str] = ()
    ) -> None:
        owner = self._owner(struct or _split(id)[0])
        enum = self._enum(self._owner(by).member("handleTypes"))
        mask, old = sum(_values(enum, values)), sum(_values(enum, formerly))
        self.ignored_without[owner.name] = by
        lacking = f'not (types := call.chain["{by}"].handleTypes) & {mask}'
        problem = f'lacks_bit("{owner.name}", "{by}", "{enum.name}", types, {mask}, {old})'
        summary = "A chained struct has no effect, because the struct or bit that it qualifies is missing."
        with self._rule(IGNORED_STRUCT, owner, summary, ', severity="warning"'):
            self._fail(f'"{by}" not in call.chain', f'ignored("{owner.name}", "{by}", "{enum.name}", {mask})')
            if not id:
                self._fail(lacking, problem)
        if id:
            with self._rule(id, owner, f"Chain this struct only when exporting {' or '.join(values)}."):
                self._fail(f'"{by}" in call.chain and {lacking}', problem)

    def _once(self, id: str, values: list[str]) -> None:
        owner, member, enum = self._target(id)
        subject, mask = self._object(owner).name, sum(_values(enum, values))
        with self._rule(id, owner, f"A {subject} object gives out each NT handle type only once."):
            self._fail(
                f"(value := {owner.prefix}{member.name}) & call.{subject}.exported & {mask}",
                f'exported_again("{member.name}", "{enum.name}", value, call.{subject}, call.device)',
            )

    def _named(self, id: str, values: list[str]) -> None:
        owner, member, enum = self._target(id)
        allowed, name = _values(enum, values), owner.member("name").name
        with self._rule(id, owner, f"Only {' or '.join(values)} can be imported by name."):
            self._fail(
                f"{owner.prefix}{name} and (value := {owner.prefix}{member.name}) not in {set(allowed)}",
                f'cannot_be_named("{enum.name}", value, {allowed})',
            )

    def _exclusive(self, id: str, struct: str, beside: str) -> None:
        owner, root = self._owner(struct), self._owner(_split(id)[0])
        if {owner.call_class, self._owner(beside).call_class} != {root.call_class}:
            raise GeneratorError(f"{struct} and {beside} do not both extend {root.name}")
        with self._rule(id, owner, f"{struct} and {beside} cannot share a chain."):
            self._fail(f'"{beside}" in call.chain', f'both_chained("{struct}", "{beside}")')


def _split(vuid: str) -> tuple[str, str]:
    if match := re.fullmatch(r"VUID-(\w+)-(\w+)-\d{5}", vuid):
        return match[1], match[2]
    raise GeneratorError(f"{vuid!r} is not an explicit rule's id")


def _values(enum: Enum, names: Sequence[str]) -> tuple[int, ...]:
    found = []
    for name in names:
        matches = [value for label, value in enum.values.items() if f"_{label}".endswith(f"_{name}")]
        if len(matches) != 1:
            raise GeneratorError(f"{name} matches {len(matches)} values of {enum.name}, not one")
        found += matches
    return tuple(found)
