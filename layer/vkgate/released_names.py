"""Keeps modules that have moved importing under the names that they were released with."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import CodeType, ModuleType
from typing import Any

# Below `vkgate`: the released name, and the modules that now have its contents. A package has none.
MOVED = {
    "catalogue": "log.catalogue",
    "demo": "gate.commands.demo",
    "doctor": "gate.commands.doctor",
    "explain": "gate.commands.explain",
    "gate.baseline": "gate.judging.baseline",
    "gate.binaries": "gate.source.binaries",
    "gate.checkout": "gate.source.checkout",
    "gate.config_file": "gate.config.reader",
    "gate.demo": "gate.commands.demo",
    "gate.doctor": "gate.commands.doctor",
    "gate.escapes": "gate.launch.unvalidated",
    "gate.explain": "gate.commands.explain",
    "gate.exporters": "gate.logs.exporters",
    "gate.findings": "gate.judging.findings",
    "gate.frames": "gate.source.frames",
    "gate.judge": "gate.commands.judge",
    "gate.lookout": "gate.launch.monitor",
    "gate.nesting": "gate.launch.nesting",
    "gate.never_loaded": "gate.launch.never_loaded",
    "gate.policy": "gate.config.policy",
    "gate.postscript": "gate.logs.gate_records",
    "gate.process": "gate.launch.process",
    "gate.pytest_gate": "gate.commands.pytest_gate",
    "gate.pytest_restart": "gate.commands.pytest_restart",
    "gate.report": "gate.commands.report",
    "gate.run": "gate.commands.run",
    "gate.sharing": "gate.logs.sharing",
    "gate.sighting": "gate.logs.violation",
    "gate.stacks": "gate.source.stacks",
    "gate.story": "gate.logs.history",
    "gate.strict_answers": "gate.logs.strict_answers",
    "gate.symbols": "gate.source.symbols",
    "gate.tally": "gate.logs.aggregate",
    "gate.traffic": "gate.logs.handle_counts",
    "gate.verdict": "gate.judging.verdict",
    "gate.watch": "gate.launch.watch",
    "log.encode": "runtime.reporting.json_text",
    "log.writer": "runtime.reporting.log_writer",
    "native": "runtime.system.bridge",
    "rules": "",
    "rules.base": "runtime.checks.declare runtime.checks.retired runtime.reporting.problem",
    "settings": "log.settings",
    "state": "",
    "state.caches": "runtime.system.caches",
    "state.capabilities": "runtime.objects.capabilities",
    "state.device": "runtime.objects.device",
    "state.instance": "runtime.objects.instance",
    "state.locks": "runtime.system.locks",
    "state.memory": "runtime.objects.memory",
    "state.physical": "runtime.objects.physical_device",
    "state.queues": "runtime.objects.queue runtime.checks.queues.retired",
    "state.record": "runtime.reporting.record",
    "state.resources": "runtime.objects.resource runtime.objects.buffer runtime.objects.image",
    "state.sync": "runtime.objects.sync",
    "text": "log.text",
    "wording": "runtime.reporting.enumerants",
}
_WITH_THEIR_MODULES = ("demo", "gate.demo", "gate.explain", "gate.lookout", "gate.process")  # moved whole


def _homes(name: str) -> list[str] | None:
    """None for a name that has not moved."""
    top, _, rest = name.partition(".")
    package, _, module = rest.rpartition(".")
    if top == "vkgate" and package in _WITH_THEIR_MODULES:
        return [f"vkgate.{MOVED[package]}.{module}"]
    return [f"vkgate.{home}" for home in MOVED[rest].split()] if top == "vkgate" and rest in MOVED else None


class _Finder:
    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if (homes := _homes(name)) is None:
            return None
        loader: Any = self
        return ModuleSpec(name, loader, is_package=not homes)

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def get_code(self, name: str) -> CodeType:
        """For `python -m`."""
        home = (_homes(name) or [name])[0]
        return compile(f"__import__('runpy').run_module({home!r}, {{}}, '__main__', True)", name, "exec")

    def exec_module(self, module: ModuleType) -> None:
        homes = list(map(import_module, _homes(module.__name__) or ()))
        if module.__name__.startswith("vkgate.gate."):
            import_module("vkgate.gate.released_names").restore()
        if len(homes) == 1:
            sys.modules[module.__name__] = homes[0]  # the very same, so that patching either name works
        else:
            for home in homes:
                vars(module).update({name: value for name, value in vars(home).items() if name[:2] != "__"})


def install() -> None:
    sys.meta_path.insert(0, _Finder())  # or a moved package's modules would be found, and loaded twice
