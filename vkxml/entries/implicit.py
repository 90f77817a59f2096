"""The Python entry of each hook: straight-line implicit checks, then the hand-over to the rules.

The generated code only tests. Whatever fails a test goes to `vkgate.runtime.entry.implicit`, which decides
whether it is a violation and words the message.
"""

from __future__ import annotations

from contextlib import nullcontext
from dataclasses import dataclass, replace

from vkxml import GeneratorError
from vkxml.c_hooks import unreadable_bit
from vkxml.c_types import pointee_type
from vkxml.entries.modules import hand_over, hand_over_element
from vkxml.plan import Hooked, Plan
from vkxml.py_calls import element_class_name, is_attribute, is_record
from vkxml.registry import Enum, Member, Struct
from vkxml.screens import layout
from vkxml.source import Source


@dataclass(frozen=True)
class _Scope:
    """Where the members being checked are: a command's parameters, or a struct's."""

    owner: str
    members: list[Member]
    prefix: str  # of the expression that reads a member
    path: str  # of the field name that a report gets
    call: str = "call"
    keeps: bool = False  # whether records and lifted members become the call's attributes
    checked: bool = True

    def id(self, member: Member, suffix: str = "parameter") -> str:
        return f"VUID-{self.owner}-{member.name}-{suffix}"


class ImplicitChecks:
    """`ids` collects every id that the code can report; `aliases` those that show under another id;
    `only_disabled` those of followed chains, which are reported only for a struct whose extension is off.

    `bodies` has the code for each command: its chains' grammars and checks, and its entry.
    """

    def __init__(self, plan: Plan, ignored_without: dict[str, str]) -> None:
        self.plan = plan
        self.ids: set[str] = set()
        self.aliases: dict[str, str] = {}
        self.only_disabled: set[str] = set()
        self._ignored_without = ignored_without
        self.bodies: dict[str, str] = {}
        for hooked in plan.hooked:
            self._hooked, self._out, self._definitions = hooked, Source(), Source()
            self._entry(hooked)
            self.bodies[hooked.name] = f"{self._definitions}{self._out}"

    def _id(self, vuid: str) -> str:
        self.ids.add(vuid)
        return f'"{vuid}"'

    def _entry(self, hooked: Hooked) -> None:
        out, root, first = self._out, hooked.root, hooked.command.params[0]
        names = "".join(f", {param.name}" for param in hooked.arguments)
        owner = "device" if hooked.on_device else "instance"
        out.add("", "@entry")
        with out.block(f"def before_{hooked.name}(frame, table, unreadable{names}):"):
            with out.block("if not table:"):
                if hooked.validated:
                    vuid = self._id(f"VUID-{hooked.name}-{first.name}-parameter")
                    out.add(f"implicit.no_dispatch({hooked.class_name}, frame, {vuid})")
                out.add("return 0")
            out.add(f"{owner} = owners[table]")
            self._new_call("call", hooked.class_name, owner)
            if hooked.validated and self._needs_queues(hooked):
                with out.block("if not device.has_queues:"):
                    out.add(f"implicit.no_queues(call, {self._id(f'VUID-{hooked.name}-device-queuecount')})")
            scope = _Scope(hooked.name, hooked.arguments, "", "", keeps=True, checked=hooked.validated)
            for param in hooked.arguments:
                if param is not root and param.name != "pAllocator" and not is_attribute(self.plan, param):
                    out.add(f"call.{param.name} = {param.name}")
            for param in hooked.arguments:
                self._pointer_parameter(scope, param) if param.pointers else self._member(scope, param)
            hand_over(out, bool(self.plan.parts(hooked)))

    def _needs_queues(self, hooked: Hooked) -> bool:
        creates = hooked.name.startswith(("vkCreate", "vkAllocate"))
        return creates and hooked.on_device and hooked.command.needs_queues

    def _new_call(self, name: str, class_name: str, owner: str) -> None:
        self._out.add(f"{name} = {class_name}()", f"{name}.frame = frame", f"{name}.{owner} = {owner}")
        self._out.add(f"{name}.verdict = 0", f"{name}.chain = NO_CHAIN")

    def _pointer_parameter(self, scope: _Scope, param: Member) -> None:
        out, hooked = self._out, self._hooked
        if not scope.checked and param is not hooked.root:
            return
        if not pointee_type(self.plan, param):
            self._pointer_member(scope, param)
            return
        if param.length:
            self._array_length(scope, param)
        if param.length and param is hooked.root:
            out.add("call.elements = []")
        vuid = self._id(scope.id(param)) if scope.checked else "None"
        with out.block(f"if unreadable and unreadable & {unreadable_bit(hooked, param)}:"):
            blinds = param.name != "pAllocator"
            out.add(f'implicit.unreadable(call, {vuid}, "{param.name}", {param.name}, {blinds})')
        if not self.plan.has_stype(param):
            return
        struct = self.plan.structs[param.type]
        with out.block("else:"):
            if param is not hooked.root:
                self._struct(struct, param.name, "call", f"{param.name}->", keeps=False)
            elif not param.length:
                out.add(f"call.info = {param.name}")
                self._struct(struct, param.name, "call", "", keeps=True)
            else:
                with out.block(f"for index in range({param.length}):"):
                    self._new_call("element", element_class_name(param), "device")
                    out.add("element.index = index", f"element.info = info = {param.name} + index")
                    self._struct(struct, "info", "element", "", keeps=True)
                    hand_over_element(out)

    def _struct(self, struct: Struct, variable: str, call: str, path: str, keeps: bool) -> None:
        out, checked = self._out, struct.name in self._hooked.checked_structs
        scope = _Scope(struct.name, struct.members[2:], f"{variable}.", path, call, keeps, checked)
        if checked:
            with out.block(f"if {variable}.sType != {self.plan.registry.stype_value(struct)}:"):
                vuid = self._id(f"VUID-{struct.name}-sType-sType")
                out.add(
                    f'implicit.wrong_stype({call}, {vuid}, "{path}sType", {variable}.sType, "{struct.stype}")'
                )
        if not struct.returned_only:
            for member in scope.members:
                self._member(scope, member)
        with out.block(f"if address := {variable}.pNext:"):
            walked = f'walk({call}, address, {self._grammar(struct, checked)}, "{path}pNext")'
            out.add(f"{call}.chain = chain = {walked}" if keeps else f"chain = {walked}")
            if table := self._link_checks(struct):
                with out.block("for name in chain:"), out.block(f"if name in {table}:"):
                    out.add(f"{table}[name]({call}, chain[name], chain)")

    def _link_checks(self, root: Struct) -> str:
        """The name of a table with a function for each struct of the chain that has members to check, if any has."""
        entry, self._out = self._out, self._definitions
        checked = [link for link in self.plan.chained(root.name) if link.name in self._hooked.checked_structs]
        rows = [f'"{link.name}": check_{link.name}' for link in checked if self._link_check(root, link)]
        self._out = entry
        if not rows:
            return ""
        self._definitions.add(f"LINKS_{root.name} = {{{', '.join(rows)}}}")
        return f"LINKS_{root.name}"

    def _link_check(self, root: Struct, struct: Struct) -> bool:
        """Returns whether there was anything to check."""
        self.aliases.setdefault(f"VUID-{struct.name}-sType-sType", f"VUID-{root.name}-pNext-pNext")
        out, before = self._out, len(self._out)
        scope = _Scope(struct.name, struct.members[2:], "link.", f"{struct.name}.")
        provider = self._ignored_without.get(struct.name)
        with (
            out.block(f"def check_{struct.name}(call, link, chain):"),
            out.block(f'if "{provider}" in chain:') if provider else nullcontext(),
        ):
            for member in () if struct.returned_only else scope.members:
                self._member(scope, member)
        return len(out) > before

    def _grammar(self, root: Struct, checked: bool) -> str:
        registry, name = self.plan.registry, f"CHAIN_{root.name}"
        allowed = registry.extending(root.name)
        needs_enabling = {
            struct.name
            for struct in allowed
            if self._hooked.on_device and (checked or struct.name in self._hooked.checked_structs)
        }
        known = {
            registry.stype_value(struct): (
                struct.name,
                tuple(sorted(registry.providers[struct.name])) if struct.name in needs_enabling else (),
                struct.allow_duplicate,
            )
            for struct in allowed
            if struct.name in self.plan.structs
        }
        ids = "None, None, None"
        if checked:
            pnext = self._id(f"VUID-{root.name}-pNext-pNext")
            ids = f"{pnext}, {self._id(f'VUID-{root.name}-sType-unique') if allowed else pnext}, {pnext}"
        elif needs_enabling:
            self.only_disabled.add(vuid := f"VUID-{root.name}-pNext-pNext")
            ids = f'None, None, "{vuid}"'
        self._definitions.add(f'{name} = Grammar("{root.name}", {known}, {ids})')
        return name

    def _member(self, scope: _Scope, member: Member) -> None:
        value = scope.prefix + member.name
        if scope.keeps and member.name in self.plan.lifted:
            self._out.add(f"{scope.call}.{member.name} = {value}")
            scope = replace(scope, prefix=f"{scope.call}.")  # cheaper to read again than the struct
        if is_record(self.plan, member):
            self._handle(scope, member)
        elif not scope.checked or not member.automatic or member.dimensions:
            return
        elif member.pointers:
            self._pointer_member(scope, member)
        elif member.type in self.plan.registry.flags or member.type in self.plan.registry.enums:
            self._value(scope, member)

    def _value(self, scope: _Scope, member: Member) -> None:
        out, registry, value = self._out, self.plan.registry, scope.prefix + member.name
        enum, field = registry.enum_of(member.type), f'"{scope.path}{member.name}"'
        if enum is None or not enum.values:
            with out.block(f"if {value}:"):
                vuid = self._id(scope.id(member, "zerobitmask"))
                out.add(f"implicit.reserved_flags({scope.call}, {vuid}, {field}, {value})")
            return
        arguments = f'{scope.call}, {self._id(scope.id(member))}, {field}, "{enum.name}", {value}'
        if member.type not in registry.flags:
            usual = _always_valid(enum) | ({0} if member.optional else set())
            with out.block(f"if {value} not in {{{', '.join(map(str, sorted(usual)))}}}:"):
                out.add(f"implicit.enum_value({arguments})")
            return
        with out.block(f"if {value} & {~sum(v for v in _always_valid(enum) if v.bit_count() == 1)}:"):
            out.add(f"implicit.flags_value({arguments})")
        required = scope.id(member, "requiredbitmask")
        if not member.optional and required not in self.plan.unlisted_ids:
            with out.block(f"if not {value}:"):
                out.add(f"implicit.zero({scope.call}, {self._id(required)}, {field})")

    def _parent_id(self, scope: _Scope, member: Member) -> str:
        if scope.owner.startswith("vk"):
            return self._id(scope.id(member, "parent"))
        if sum(other.type in self.plan.registry.handles for other in scope.members) > 1:
            return self._id(f"VUID-{scope.owner}-commonparent")
        return self._id(scope.id(member)) if member.automatic else "None"

    def _handle(self, scope: _Scope, member: Member) -> None:
        out, value = self._out, scope.prefix + member.name
        target = f"{scope.call}.{member.name} = record" if scope.keeps else "record"
        if scope.keeps or scope.checked:
            device = "call.device" if out is self._definitions else "device"
            found = f"{device}.{self.plan.tracked[member.type][0]}.get({value})"
            if member.type in layout.makers(self.plan):
                found += f' or {device}.find("{member.type}", {value})'
            out.add(f"{target} = {found}")
        if scope.checked:
            required = member.automatic and not member.optional
            vuid = self._id(scope.id(member)) if member.automatic else "None"
            with out.block("if record is None:" if required else f"if record is None and {value}:"):
                where = f'"{scope.path}{member.name}", "{member.type}", {value}'
                out.add(f"implicit.handle({scope.call}, {vuid}, {self._parent_id(scope, member)}, {where})")

    def _array_length(self, scope: _Scope, array: Member) -> None:
        count = next((member for member in scope.members if member.name == array.length), None)
        if count is None or count.pointers:
            raise GeneratorError(f"{scope.owner}::{array.name} has a length that is not a plain count")
        vuid = scope.id(count, "arraylength")
        if scope.checked and not count.optional and not array.optional:
            with self._out.block(f"if not {scope.prefix}{count.name}:"):
                self._out.add(f'implicit.zero({scope.call}, {self._id(vuid)}, "{scope.path}{count.name}")')

    def _pointer_member(self, scope: _Scope, member: Member) -> None:
        out, value, field = self._out, scope.prefix + member.name, f'"{scope.path}{member.name}"'
        pointee = pointee_type(self.plan, member)
        if not pointee and member.optional:
            return
        test = f"not {value}"
        if pointee:
            size = f'sizeof("{pointee}")'
            if member.length:
                self._array_length(scope, member)
                size += f" * {scope.prefix}{member.length}"
            test = (f"{value} and " if member.optional else "") + f"not readable({value}, {size})"
        vuid = self._id(scope.id(member))
        with out.block(f"if {test}:"):
            out.add(f"implicit.unreadable({scope.call}, {vuid}, {field}, {value}, {not member.optional})")
        if member.length and member.type in self.plan.tracked:
            with out.block("else:"):
                where = f'{field}, "{member.type}", {value}, {scope.prefix}{member.length}'
                out.add(f"implicit.handles({scope.call}, {vuid}, {self._parent_id(scope, member)}, {where})")


def _always_valid(enum: Enum) -> set[int]:
    return set(enum.values.values()) - enum.added_by.keys()
