"""How rules and steps are declared. The layer's own rules and plugins use the same decorator."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, TypeAlias, TypeVar

from vkgate.runtime.reporting.call import Call
from vkgate.runtime.reporting.problem import Problem, Rule

Check: TypeAlias = Callable[[Any], Problem | None]
Guard: TypeAlias = Callable[[Any], object]
Steps: TypeAlias = Callable[..., Any] | tuple[Callable[..., Any], ...]
C = TypeVar("C", bound=Check)
F = TypeVar("F", bound=Callable[..., Any])


class RuleSet:
    """The rules of one call class, grouped so that a call runs only those that can concern it."""

    __slots__ = ("added", "by_struct", "groups", "rules")

    def __init__(self) -> None:
        self.groups: dict[Guard | None, tuple[Check, ...]] = {}  # by guard, if they have one
        self.by_struct: dict[object, tuple[Check, ...]] = {}
        self.rules: dict[Check, Rule] = {}
        self.added = 0

    def apply_preconditions(self) -> None:
        """Released, and with nothing left to do: see retired.py."""

    def add(self, check: Check, declared: Rule, when: object) -> None:
        """This and `remove` replace the tables, since other threads may be going through them."""
        self.rules[check] = declared
        if when is None or callable(when):
            self.groups = self.groups | {when: (*self.groups.get(when, ()), check)}
        else:
            self.by_struct[when] = (*self.by_struct.get(when, ()), check)
        self.added += 1

    def sort(self) -> None:
        """By module, so that a call's reports come in one order whichever command was called first."""

        def by_module(group: Iterable[Check]) -> tuple[Check, ...]:
            return tuple(sorted(group, key=lambda check: check.__module__))

        place = {check: index for index, check in enumerate(by_module(self.rules))}
        groups = [(guard, by_module(group)) for guard, group in self.groups.items() if group]
        self.groups = dict(sorted(groups, key=lambda item: place[item[1][0]]))
        self.by_struct = {struct: by_module(group) for struct, group in self.by_struct.items()}

    def remove(self, function: object) -> None:
        def without(group: tuple[Check, ...]) -> tuple[Check, ...]:
            return tuple(check for check in group if check is not function)

        self.by_struct = {struct: without(group) for struct, group in self.by_struct.items()}
        self.groups = {guard: without(group) for guard, group in self.groups.items() if guard is not function}

    def groups_for(self, call: Call) -> Iterable[tuple[Guard | None, tuple[Check, ...]]]:
        if not (call.chain and (by_struct := self.by_struct)):
            return self.groups.items()
        groups = [*self.groups.items()]
        for struct in call.chain:
            if struct in by_struct:
                groups.append((None, by_struct[struct]))
        return groups


_rule_sets: dict[type[Call], RuleSet] = {}


def rules_of(call_class: type[Call]) -> RuleSet:
    return _rule_sets.get(call_class) or _rule_sets.setdefault(call_class, RuleSet())


def call_classes(function: Any) -> tuple[type[Call], ...]:
    """The call classes in the annotation of a function's first parameter."""
    code = function.__code__
    annotation: Any = function.__annotations__.get(code.co_varnames[0]) if code.co_argcount else None
    if isinstance(annotation, str):
        annotation = eval(annotation, function.__globals__)
    classes: tuple[type[Call], ...] = getattr(annotation, "__args__", (annotation,))
    for found in classes:
        if not (isinstance(found, type) and issubclass(found, Call) and found.command):
            raise TypeError(f"annotate the parameter of {function.__name__} with a call, like AllocateMemory")
    return classes


def _id_for(call_class: type[Call], ids: tuple[str, ...]) -> str:
    if len(ids) == 1:
        return ids[0]
    for owner in (call_class.info_type, call_class.command):
        for vuid in ids:
            if f"-{owner}-" in vuid:
                return vuid
    raise TypeError(f"none of {ids} is about {call_class.command}")


def rule(*ids: str, when: object = None, severity: str = "error", partial: str = "") -> Callable[[C], C]:
    """Runs the function before each call that its parameter's annotation names.

    ids: one id, or one for each of the calls, each naming its command or info struct.
    when: a struct that the call's chain must hold, or a function of the call that must be true.
    partial: which part of the rule is checked, if not all of it. The catalogue shows it.
    """
    if not ids or not all(isinstance(vuid, str) and vuid for vuid in ids):
        raise TypeError('a rule needs an id, as in @rule("TEAM-dedicated-exports")')
    if severity not in ("error", "warning"):
        raise ValueError(f'severity is {severity!r}; use "error" or "warning"')

    def register(check: C) -> C:
        for call_class in call_classes(check):
            declared = Rule(_id_for(call_class, ids), severity, when if isinstance(when, str) else "")
            rules_of(call_class).add(check, declared, when)
        return check

    return register


class Step:
    __slots__ = ("after", "before", "function")

    def __init__(self, function: Any, after: Steps, before: Steps) -> None:
        self.function = function
        self.after = after if isinstance(after, tuple) else (after,)
        self.before = before if isinstance(before, tuple) else (before,)


_steps: dict[type[Call], dict[str, list[Step]]] = {}


def steps_of(call_class: type[Call]) -> dict[str, list[Step]]:
    """As declared. The build puts them in order (vkxml/entries/step_order.py), and writes that into the entry."""
    return _steps.setdefault(call_class, {"prepare": [], "commit": [], "finish": [], "undo": []})


def declared_classes() -> set[type[Call]]:
    return {*_rule_sets, *_steps}


class _Phase:
    """A decorator, used bare or as in `@finish(after=end_creation)`.

    Steps of one module run in the order of its text. If two modules have a step in the same phase of a call,
    one must name the other's in `after` or `before`, or the build fails. Each takes a step or a tuple of them.
    """

    def __init__(self, name: str) -> None:
        self._name = name

    def __call__(self, function: Any = None, *, after: Steps = (), before: Steps = ()) -> Callable[..., Any]:
        def register(function: F) -> F:
            for call_class in call_classes(function):
                steps_of(call_class)[self._name].append(Step(function, after, before))
            return function

        return register if function is None else register(function)


# Runs before the rules, even on a blind call, to work out what they and `finish` share.
prepare = _Phase("prepare")
# Runs just before the driver. An object is forgotten here, as the driver may reuse its handle at once.
commit = _Phase("commit")
# Runs with the call, its result and what it wrote to its last parameter. A skipped call has failed.
finish = _Phase("finish")


def undo(*commands: type[Call], after: Steps = (), before: Steps = ()) -> Callable[[F], F]:
    """Takes a `commit` back if the driver fails, so that success needs no second crossing into Python.

    The call is gone by then: the function gets the device, the command and its first argument after that.
    """

    def register(function: F) -> F:
        for call_class in commands:
            steps_of(call_class)["undo"].append(Step(function, after, before))
        return function

    return register
