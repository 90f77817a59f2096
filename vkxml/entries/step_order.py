"""Fixes the order of each call's steps, and lists the modules that its hook must load.

Steps of one module run in the order of its text. Between modules, `after=` and `before=` must decide.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from importlib import import_module
from itertools import pairwise
from typing import Any

from vkxml import GeneratorError


@dataclass
class Declared:
    """What the runtime declares for one call class. Names are in full."""

    modules: list[str]
    steps: dict[str, list[str]]  # by phase, in the order to run


def _full_name(function: Any) -> str:
    module, name = function.__module__, function.__name__
    if vars(import_module(module)).get(name) is not function:
        raise GeneratorError(f"the step {function.__qualname__} needs a name of its own in {module}")
    return f"{module}.{name}"


def in_order(steps: list[Any], what: str) -> list[Any]:
    """The functions of some `declare.Step`s. What a step names matters only where that is among them."""
    earlier: dict[Any, set[Any]] = {step.function: set() for step in steps}
    by_module = defaultdict(list)
    for step in steps:
        by_module[step.function.__module__].append(step.function)
        earlier[step.function].update(earlier.keys() & set(step.after))
        for later in earlier.keys() & set(step.before):
            earlier[later].add(step.function)
    for functions in by_module.values():
        for first, second in pairwise(functions):
            earlier[second].add(first)
    sorter = TopologicalSorter(earlier)
    ordered: list[Any] = []
    try:
        sorter.prepare()
    except CycleError as error:
        circle = ", ".join(function.__name__ for function in error.args[1])
        raise GeneratorError(f"{what} are ordered in a circle: {circle}") from None
    while ready := sorter.get_ready():
        if len(ready) > 1:
            one, other, *_ = sorted(f"{function.__module__}.{function.__name__}" for function in ready)
            raise GeneratorError(f"{what} have no order: give {one} or {other} an after= or a before=")
        ordered += ready
        sorter.done(*ready)
    return ordered


def declarations(modules: list[str]) -> dict[str, Declared]:
    """By the call class's full name. It imports the modules, so it runs in `imported_layer`."""
    for module in modules:
        import_module(module)
    declare = import_module("vkgate.runtime.checks.declare")
    found: dict[str, Declared] = {}
    for call_class in sorted(declare.declared_classes(), key=str):
        name, steps = call_class.__name__, declare.steps_of(call_class)
        functions = [*declare.rules_of(call_class).rules, *(s.function for it in steps.values() for s in it)]
        found[f"{call_class.__module__}.{name}"] = Declared(
            sorted({function.__module__ for function in functions}),
            {
                phase: [_full_name(it) for it in in_order(steps[phase], f"the {phase} steps of {name}")]
                for phase in steps
                if steps[phase]
            },
        )
    return found
