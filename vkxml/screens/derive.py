"""Writes the screens: their C, and the Python that sets them up for a device."""

from __future__ import annotations

from pathlib import Path

from vkxml import imported_layer
from vkxml.plan import Plan
from vkxml.screens import c_screens, explorer, layout
from vkxml.source import python_source


def _python(plan: Plan, facts: list[str]) -> str:
    out = python_source("from typing import Any", "")
    out.add("# By handle type: its number in C, the command that makes it, C's record, and that one's parts.")
    with out.block("KINDS: dict[str, tuple[int, str, str, list[str], list[tuple[str, str, str]]]] = {"):
        for number, (kind, maker) in enumerate(layout.makers(plan).items()):
            references = [
                (it.member.type, plan.tracked[it.member.type][0], it.field) for it in maker.references
            ]
            out.add(f"{kind!r}: {(number, maker.hooked.name, maker.struct, maker.links, references)},")
    out.add("}", "")
    with out.block("def item(values: list[int], index: int) -> int:"):
        out.add("return values[index] if index < len(values) else 0")
    with out.block("def facts(device: Any) -> list[int]:"):
        out.add(f"return [{', '.join(facts)}]")
    return str(out)


def files(plan: Plan, sources: Path, generated: Path) -> dict[str, str]:
    """`generated` holds the rest of the generated Python already."""
    objections, facts = imported_layer.call(sources, generated, explorer.explore_all, plan)
    return {
        "screens.py": _python(plan, facts),
        c_screens.HEADER: c_screens.header(plan),
        c_screens.OBJECTIONS: c_screens.objections(plan, objections, len(facts)),
    }
