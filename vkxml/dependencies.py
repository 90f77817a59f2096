"""Writes out what each sharing extension needs to have enabled beside it."""

from __future__ import annotations

import re
from collections.abc import Iterator

from vkxml.registry import Registry
from vkxml.source import python_source

Needs = set[frozenset[str]]  # one name of each set must be enabled
_SHARING = re.compile(r"_external_(memory|semaphore|fence)|keyed_mutex|format_modifier|_foreign|_dedicated_")


def needs_of(expression: str) -> Needs:
    """vk.xml writes + for and, and a comma for or. They bind alike, from the left."""

    def operand(tokens: Iterator[str]) -> Needs:
        return sequence(tokens) if (token := next(tokens)) == "(" else {frozenset([token])}

    def sequence(tokens: Iterator[str]) -> Needs:
        needs = operand(tokens)
        while (operator := next(tokens, ")")) != ")":
            right = operand(tokens)
            needs = needs | right if operator == "+" else {one | other for one in needs for other in right}
        return needs

    return sequence(iter(re.findall(r"\w+|[(),+]", expression))) if expression else set()


def _with_successors(registry: Registry, name: str) -> Iterator[str]:
    while name:
        yield name
        name = registry.extensions[name].promoted_to if name in registry.extensions else ""


def module(registry: Registry) -> str:
    sharing = sorted(filter(_SHARING.search, registry.extensions))
    table, waiting = {}, list(sharing)
    while waiting:
        if (name := waiting.pop()) not in table and name in registry.extensions:
            table[name] = sorted(
                tuple(sorted({later for one in choice for later in _with_successors(registry, one)}))
                for choice in needs_of(registry.extensions[name].depends)
            )
            waiting += [one for choice in table[name] for one in choice]
    on_instance = {name for name in table if registry.extensions[name].is_of_instance}
    return str(
        python_source(
            f"SHARING = frozenset({sharing})",
            f"ON_INSTANCE = frozenset({sorted(on_instance)})",
            "# One name of each tuple must be enabled.",
            f"NEEDS: dict[str, list[tuple[str, ...]]] = {dict(sorted(table.items()))}",
        )
    )
