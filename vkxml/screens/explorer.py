"""Runs each screened command's entry and rules symbolically."""

from __future__ import annotations

import pickle
import sys
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from vkxml.build_cache import cached
from vkxml.plan import Plan
from vkxml.screens import layout, record_access, stand_ins
from vkxml.screens.layout import Screened
from vkxml.screens.symbols import Branch, NeedsPython, Number, Symbol, branch, decide, explore

IMPLICIT, _GUARD = "the implicit checks", "the guard"


def _column(tree: Any, name: str, is_first: bool) -> Any:
    """One check's tree, from a tree whose leaves have a tree for each check."""
    if isinstance(tree, Branch):
        yes, no = _column(tree.if_true, name, is_first), _column(tree.if_false, name, is_first)
        return no if yes is None else yes if no is None else branch(tree.condition, yes, no)
    if isinstance(tree, dict):
        return tree.get(name, False)
    return True if is_first else None  # C does not get as far as a rule, so either answer will do


def _names(tree: Any) -> dict[str, None]:
    if isinstance(tree, Branch):
        return _names(tree.if_true) | _names(tree.if_false)
    return dict.fromkeys(tree) if isinstance(tree, dict) else {}


def _columns(tree: Any, first: str) -> dict[str, Any]:
    """Each check's own tree. That of `first`, which C must ask first, has the paths that reach no check."""
    names = sorted(_names(tree), key=lambda name: not name.startswith(_GUARD))  # a rule relies on its guard's
    columns = {name: _column(tree, name, name == first) for name in (first, *names)}
    return {name: column for name, column in columns.items() if column}


def _group(call: object, guard: Any, checks: dict[str, Any]) -> dict[str, Any]:
    def each() -> dict[str, Any]:
        return {name: explore(partial(_objects, check, call)) for name, check in checks.items()}

    if guard is None:
        return each()
    tree = explore(lambda: each() if record_access.as_rule(lambda it: bool(guard(it)), call) else {})
    return _columns(tree, f"{_GUARD} {guard.__name__} of {min(checks)}")


def _objects(check: Any, call: object) -> bool:
    return record_access.as_rule(check, call) is not None


class Explorer:
    def __init__(self, plan: Plan) -> None:
        self._plan, self._makers = plan, layout.makers(plan)
        self.facts = stand_ins.DeviceFacts()
        self._entries: dict[str, Any] = {
            name: import_module(f"vkgate.generated.entries.{name}") for name in plan.screened
        }
        resource: Any = import_module("vkgate.runtime.objects.resource")
        resource.Resource._ask = self._requirements
        record_access.restrict(resource.Record, import_module("vkgate.runtime.reporting.call").Call)

    @staticmethod
    def _requirements(resource: Any, device: object, plane: object) -> object:
        if plane is not None or resource.taken_over is True:  # the driver may not be asked of a dead one
            raise NeedsPython
        asked = f"needs_of_{resource.kind}(screen, &{resource.live_copy})->"
        return stand_ins.Fields(asked, "size", "alignment", "type_bits", "dedicated")

    def _device(self) -> stand_ins.Device:
        counts = {kind: f"screen->counts[{number}]" for number, kind in enumerate(self._makers)}
        return stand_ins.Device(self._plan, self.facts, counts)

    def _record(self, kind: str, c: str, live: dict[str, Any]) -> Any:
        """What the command's `prepare` step makes of C's copy, just as when the layer recalls the object."""
        maker, device = self._makers[kind], self._device()
        for reference in maker.references:
            if decide(f"(uint64_t){c}.{reference.value}"):
                other, copy = live.get(reference.member.type), f"{c}.{reference.field}"
                if not (other and decide(f"{copy}.serial == {other.live_copy}.serial")):
                    other = self._record(reference.member.type, copy, {})
                    other.taken_over = True
                device.tables[reference.member.type].known[f"(uint64_t){c}.{reference.value}"] = other
        entry, root = self._entries[maker.hooked.name], maker.hooked.root
        assert root is not None
        call = getattr(entry, maker.hooked.class_name)()
        call.device, call.verdict, call.info = device, 0, stand_ins.Struct(self._plan, root.type, f"{c}.info")
        call.chain = stand_ins.Chain(self._plan, maker.links, f"{c}.")
        entry.hook.prepare(call)
        call.created.handle, call.created.serial = Number(f"{c}.handle"), Number(f"{c}.serial")
        return call.created

    def _look_up(self, command: Screened, device: stand_ins.Device) -> None:
        live: dict[str, Any] = {}
        for reference in sorted(command.references, key=lambda it: list(self._makers).index(it.member.type)):
            kind, c = reference.member.type, f"call->{reference.field}"
            if decide(value := f"(uint64_t)call->{reference.value}"):
                live[kind] = device.tables[kind].known[value] = record = self._record(kind, c, live)
                if hasattr(record, "bound") and decide(f"{c}.bound"):
                    record.bound = (0,)
                record.live_copy = c
                if layout.may_be_taken_over(command, reference):
                    record.taken_over = f"{c}.is_taken_over"

    def _walk(self, command: Screened, call: Any, grammar: Any) -> dict[str, stand_ins.Struct]:
        chain = stand_ins.Chain(self._plan, command.links, "call->")
        for name, providers, _ in grammar.allowed.values():
            if name in chain and grammar.pnext_id and call.device.enabled.isdisjoint(providers):
                raise NeedsPython
        return chain

    def _argument(self, command: Screened, name: str) -> object:
        root = command.hooked.root
        if root and name in (root.name, root.length):
            return stand_ins.Struct(self._plan, root.type, "call->info") if name == root.name else 1
        return Number(f"(uint64_t)call->{name}") if name in (v.name for v in command.values) else Symbol()

    def _run(self, command: Screened) -> dict[str, Any]:
        """The entry up to its rules, and then each rule's own tree."""
        entry, device, reached = self._entries[command.hooked.name], self._device(), []
        self._look_up(command, device)
        entry.owners, entry.implicit = {1: device}, Symbol()
        entry.walk = lambda call, address, grammar, field: self._walk(command, call, grammar)
        entry.run = lambda call: reached.append((entry.hook.rules, call))
        entry.run_element = lambda element: reached.append((entry.element_hook.rules, element))
        arguments = [self._argument(command, param.name) for param in command.hooked.arguments]
        getattr(entry, f"before_{command.hooked.name}")(Symbol(), 1, 0, *arguments)
        trees: dict[str, Any] = {}
        for rules, call in reached:
            for guard, group in rules.groups_for(call):
                trees |= _group(call, guard, {f"{rules.rules[it].id}: {it.__name__}": it for it in group})
        return trees

    def objections(self, command: Screened) -> dict[str, Any]:
        """For each check that can object to a plain call, a tree that says when."""
        return _columns(explore(lambda: self._run(command)), IMPLICIT)


def explore_all(plan: Plan) -> tuple[dict[str, dict[str, Any]], list[str]]:
    """Each command's objections, and the facts of a device that they ask. It runs in `imported_layer`."""
    explorer = Explorer(plan)
    import_module("vkgate.generated.names")
    ours = sorted(name for name in sys.modules if name.partition(".")[0] in ("vkgate", "vkxml"))
    texts = [Path(path).read_bytes() for name in ours if (path := vars(sys.modules[name]).get("__file__"))]

    def explore_each() -> bytes:
        stand_ins.shut_out_the_rest()
        objections = {command.hooked.name: explorer.objections(command) for command in layout.screened(plan)}
        return pickle.dumps((objections, explorer.facts.expressions))

    inputs: list[str | bytes] = [sys.version, repr((plan.screened, plan.tracked, plan.structs)), *texts]
    return pickle.loads(cached("screens", inputs, explore_each))  # type: ignore[no-any-return]
