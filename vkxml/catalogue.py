"""Derives each rule's status from the code that checks it, and lists the commands that rules can name."""

from __future__ import annotations

import ast
from collections.abc import Iterable, Iterator

from vkxml import GeneratorError
from vkxml.entries.implicit import ImplicitChecks
from vkxml.plan import TABLES, Hooked, Plan, read_table
from vkxml.py_calls import call_classes

Entry = dict[str, object]
_IMPLICIT_SUMMARIES = {
    "sType": "The struct's sType names the struct that the command expects.",
    "pNext": "The chain is readable, and holds only structs that extend this one and are enabled.",
    "unique": "No struct is in the chain twice, and the chain ends.",
    "parameter": "The member is a live handle, a readable pointer, or a value that exists and is enabled.",
    "parent": "The object belongs to the device that the call is made on.",
    "commonparent": "The objects all belong to the device that the call is made on.",
    "arraylength": "The count is not 0.",
    "queuecount": "The device has at least one queue.",
}


def _declarations(source: str) -> Iterator[tuple[str, str, dict[str, str]]]:
    """The id, docstring and text options of each @rule(...) and @finding(...)."""
    if "@rule(" not in source and "@finding(" not in source:
        return
    for function in ast.parse(source).body:
        if not isinstance(function, ast.FunctionDef):
            continue
        for call in function.decorator_list:
            if isinstance(call, ast.Call) and ast.unparse(call.func) in ("rule", "finding"):
                texts = (k for k in call.keywords if k.arg in ("partial", "severity"))
                options = {str(keyword.arg): ast.literal_eval(keyword.value) for keyword in texts}
                if not (summary := ast.get_docstring(function)):
                    raise GeneratorError(f"rule {function.name} needs a docstring that says what it asks")
                for argument in call.args:
                    yield ast.literal_eval(argument), " ".join(summary.split()), options


def _entry(vuid: str, status: str, note: str = "", summary: str = "", severity: str = "error") -> Entry:
    return {"id": vuid, "status": status, "note": note, "summary": summary, "severity": severity}


def _chained_stype(vuid: str, chain_id: str, is_reported: bool) -> Entry:
    """A wrong sType makes the struct a stranger in its chain, so only a check of that chain can show it."""
    summary = "A chained struct is known only by its sType."
    if is_reported:
        return _entry(vuid, "alias", chain_id, summary)
    reason = f"Which structs may extend {chain_id.split('-')[1]} is out of scope."
    return _entry(vuid, "unchecked", reason, summary)


def _group_of(owner: str) -> str:
    """For an id that rule_ids.tsv does not list."""
    if any(word in owner for word in ("Semaphore", "Fence", "Submit")):
        return "sync"
    return "resource" if any(word in owner for word in ("Image", "Buffer")) else "memory"


def catalogue(implicit: ImplicitChecks, rule_sources: Iterable[str]) -> list[Entry]:
    found: dict[str, Entry] = {}
    for vuid, target in implicit.aliases.items():
        found[vuid] = _chained_stype(vuid, target, is_reported=target in implicit.ids)
    for vuid in implicit.ids:
        summary = _IMPLICIT_SUMMARIES.get(vuid.rpartition("-")[2], "An implicit rule of vk.xml.")
        found[vuid] = _entry(vuid, "checked", summary=summary)
    for vuid in implicit.only_disabled - implicit.ids:
        part = "Only that the extension of a sharing struct is enabled."
        found[vuid] = _entry(vuid, "partial", part, _IMPLICIT_SUMMARIES["pNext"])
    for source in rule_sources:
        for vuid, summary, options in _declarations(source):
            part = options.get("partial", "")
            status = "partial" if part else "checked"
            found.setdefault(vuid, _entry(vuid, status, part, summary, options.get("severity", "error")))
    for vuid, reason in read_table(TABLES / "unchecked.yaml").items():
        if vuid in found:
            raise GeneratorError(f"{vuid} has a check, so remove it from unchecked.yaml")
        found[vuid] = _entry(vuid, "unchecked", reason)

    rows = [line.split("\t") for line in (TABLES / "rule_ids.tsv").read_text().splitlines() if line[0] != "#"]
    scope = {vuid: (group, khronos == "yes") for vuid, group, khronos in rows}
    if missing := sorted(scope.keys() - found.keys()):
        raise GeneratorError(f"neither checked nor in unchecked.yaml: {' '.join(missing)}")
    listed_as = {vuid.rpartition("-")[2] + vuid.split("-")[1]: vuid for vuid in scope}
    for vuid, entry in found.items():
        if vuid not in scope and not vuid.startswith("VKGATE-"):
            owner = vuid.split("-")[1] if vuid.startswith("VUID-") else ""
            registry = implicit.plan.registry
            if vuid.rpartition("-")[2] + owner in listed_as and vuid[-1].isdigit():
                owner = ""
            if owner not in registry.structs and owner not in registry.commands:
                raise GeneratorError(f"misspelt: {vuid}")
            scope[vuid] = _group_of(owner), False
        entry["group"], entry["khronos"] = scope.get(vuid, ("vkgate", False))
    return [found[vuid] for vuid in sorted(found)]


def _calls_seen(hooked: Hooked) -> list[str]:
    """A call reaches the rules if any of these holds."""
    conditions = ["sync"] if hooked.only_with_external_sync else []
    if hooked.watches is not None:
        conditions.append("followed" if hooked.watches else "memory")
    return conditions or ["all"]


def hooked_commands(plan: Plan) -> list[Entry]:
    return [
        {
            "name": hooked.name,
            "classes": [call.name for call in reversed(call_classes(plan, hooked))] + plan.parts(hooked),
            "seen": _calls_seen(hooked),
        }
        for hooked in sorted(plan.hooked, key=lambda hooked: hooked.name)
    ]
