"""The package `entries`: for each hook, a module that is loaded at the command's first call."""

from __future__ import annotations

from collections.abc import Mapping

from vkxml.entries.step_order import Declared
from vkxml.plan import Hooked, Plan
from vkxml.py_calls import call_classes
from vkxml.source import Source, python_source

_CALLS, _INTEROP = "vkgate.generated.calls", "vkgate.runtime.interop."
_IMPORTS = (
    "from vkgate.runtime.entry import implicit",
    "from vkgate.runtime.reporting.call import NO_CHAIN",
    "from vkgate.runtime.entry.chains import Grammar, walk",
    "from vkgate.runtime.entry.hook import entry, ready_hook",
    "from vkgate.runtime.entry.straight_line import straight_line",
    "from vkgate.runtime.objects.dispatchable import owners",
    "from vkgate.runtime.system.bridge import readable, sizeof",
)


def entry_modules(plan: Plan, bodies: Mapping[str, str], declared: Mapping[str, Declared]) -> dict[str, str]:
    commands = [hooked.name for hooked in plan.hooked]
    files = {"entries/__init__.py": str(python_source(f"COMMANDS = {commands}  # by their entries' numbers"))}
    for hooked in plan.hooked:
        files[f"entries/{hooked.name}.py"] = _head(plan, hooked, declared) + bodies[hooked.name]
    foreign = [name for name in declared if name.startswith(_INTEROP)]
    out = python_source(*_imports(foreign, declared), "from vkgate.runtime.entry.hook import ready_hook")
    out.add(*(_hook(name, declared) for name in foreign))
    return files | {"entries/interposed.py": str(out)}


def _alias(module: str) -> str:
    """A package gets its attribute only after the import, which another thread might not wait for."""
    return module.removeprefix("vkgate.").removeprefix("runtime.").replace(".", "_")


def _reference(full_name: str) -> str:
    module, _, name = full_name.rpartition(".")
    return name if module == _CALLS else f"{_alias(module)}.{name}"


def _imports(classes: list[str], declared: Mapping[str, Declared]) -> list[str]:
    needed = {name.rpartition(".")[0] for name in classes} - {_CALLS}
    needed.update(*(declared[name].modules for name in classes if name in declared))
    return [f"import {module} as {_alias(module)}" for module in sorted(needed)]


def _hook(call_class: str, declared: Mapping[str, Declared]) -> str:
    steps = declared[call_class].steps if call_class in declared else {}
    listed = [f"{phase}=[{', '.join(map(_reference, names))}]" for phase, names in steps.items()]
    return f"ready_hook({', '.join([_reference(call_class), *listed])})"


def _head(plan: Plan, hooked: Hooked, declared: Mapping[str, Declared]) -> str:
    names = [call.name for call in call_classes(plan, hooked)]
    *elements, own = classes = [f"{_CALLS}.{name}" for name in names]
    parts = [name for name in declared if name.rpartition(".")[2] in plan.parts(hooked)]
    out = python_source(*_imports(classes + parts, declared))
    out.add(f"from {_CALLS} import {', '.join(names)}", *_IMPORTS, "")
    if plan.parts(hooked):
        out.add("from vkgate.runtime.entry.hook import run_with_parts")
        out.add(*(_hook(part, declared) for part in parts))
    for element in elements:
        out.add(f"element_hook = {_hook(element, declared)}", "run_element = straight_line(element_hook)")
    out.add(f"hook = {_hook(own, declared)}", "prepare, run = hook.prepare, straight_line(hook)")
    return str(out)


def hand_over_element(out: Source) -> None:
    out.add("run_element(element)", "call.verdict |= element.verdict", "call.elements.append(element)")


def hand_over(out: Source, has_parts: bool) -> None:
    out.add("hook.calls += 1")
    with out.block("if prepare is not None:"):
        out.add("prepare(call)")
    out.add(f"return {'run_with_parts(hook, call) if call.parts else ' * has_parts}run(call)")
