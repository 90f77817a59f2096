"""Writes the package `vkgate.generated`: Python, stubs, the catalogue and the manifest."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from vkxml import dependencies, imported_layer, py_calls, py_types, routes
from vkxml.catalogue import catalogue, hooked_commands
from vkxml.entries import step_order
from vkxml.entries.implicit import ImplicitChecks
from vkxml.entries.modules import entry_modules
from vkxml.families import Families
from vkxml.plan import TABLES, Plan, read_scope, read_table
from vkxml.registry import Registry, packaged_xml
from vkxml.screens import derive
from vkxml.source import NOTICE, python_source

PROJECT = Path(__file__).parent.parent


def project_plan() -> Plan:
    return Plan(Registry(packaged_xml()), read_scope())


def _written() -> dict[str, str]:
    """The hand-written modules of the runtime, by name."""
    layer = PROJECT / "layer"
    paths = sorted((layer / "vkgate" / "runtime").rglob("*.py"))
    return {
        ".".join(path.relative_to(layer).with_suffix("").parts): path.read_text(encoding="utf-8")
        for path in paths
    }


def python_modules(plan: Plan, families_table: dict[str, Any]) -> tuple[dict[str, str], ImplicitChecks]:
    families = Families(plan, families_table)
    implicit = ImplicitChecks(plan, families.ignored_without)
    empty = str(python_source())
    return {
        "__init__.py": empty,
        "vk.py": py_types.constants(plan),
        "vk.pyi": py_types.constants_stub(plan),
        "names.py": py_types.names(plan),
        "dependencies.py": dependencies.module(plan.registry),
        "calls.py": py_calls.calls(plan),
        "calls.pyi": py_calls.calls_stub(plan),
        "families.py": str(families),
        "families.pyi": empty,
    }, implicit


def _declarations(generated: Path) -> dict[str, step_order.Declared]:
    modules = [
        module
        for module, source in _written().items()
        if "checks.declare import" in source and ".runtime.entry." not in module
    ]
    modules.append("vkgate.generated.families")
    return imported_layer.call(PROJECT / "layer", generated, step_order.declarations, modules)


def rule_sources(generated: dict[str, str]) -> list[str]:
    return [generated["families.py"], *_written().values()]


def write_package(plan: Plan, folder: Path) -> None:
    files, implicit = python_modules(plan, read_table(TABLES / "families.yaml"))
    files["routes.py"] = routes.module(plan, read_table(TABLES / "routes.yaml"))
    files["catalogue.json"] = json.dumps(catalogue(implicit, rule_sources(files)), indent=1)
    files["commands.json"] = json.dumps(hooked_commands(plan), indent=1)
    manifest = json.loads((PROJECT / "manifests" / "VkLayer_vkgate.json").read_text(encoding="utf-8"))
    manifest["layer"]["api_version"] = "{}.{}.0".format(*plan.registry.version)
    files["manifest.json"] = json.dumps(manifest, indent=1)
    (folder / "entries").mkdir(parents=True, exist_ok=True)
    _write(folder, files)
    files |= entry_modules(plan, implicit.bodies, _declarations(folder))
    _write(folder, files)
    files |= derive.files(plan, PROJECT / "layer", folder)
    _write(folder, files)
    for path in [*folder.rglob("*.py"), *folder.rglob("*.pyi")]:
        if path.relative_to(folder).as_posix() not in files and NOTICE in path.read_text(encoding="utf-8"):
            path.unlink()


def _write(folder: Path, files: dict[str, str]) -> None:
    for name, text in files.items():
        path = folder / name
        if not path.exists() or path.read_text(encoding="utf-8") != text:
            path.write_text(text, encoding="utf-8")
