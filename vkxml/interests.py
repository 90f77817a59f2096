"""Works out which modules have rules or steps for a call, so that a command loads only those."""

from __future__ import annotations

import ast
from collections import defaultdict
from collections.abc import Iterator, Mapping


def _bindings(tree: ast.Module) -> Iterator[tuple[str, ast.expr | tuple[str, str]]]:
    """Each global name, with its value or with the module and name that it is imported from."""
    for node in tree.body:
        if isinstance(node, ast.ImportFrom):
            yield from ((item.asname or item.name, (node.module or "", item.name)) for item in node.names)
        elif isinstance(node, ast.Assign):
            yield from ((target.id, node.value) for target in node.targets if isinstance(target, ast.Name))


def interests(sources: Mapping[str, str]) -> dict[str, list[str]]:
    """By call class: the modules that name it in a decorator, or in a decorated function's first annotation."""
    trees = {module: ast.parse(source) for module, source in sources.items()}
    scopes = {module: dict(_bindings(tree)) for module, tree in trees.items()}

    def meanings(module: str, name: str) -> Iterator[str]:
        bound = scopes.get(module, {}).get(name)
        if bound is None:
            yield name
        else:
            yield from meanings(*bound) if isinstance(bound, tuple) else mentions(module, bound)

    def mentions(module: str, expression: ast.expr) -> Iterator[str]:
        for node in ast.walk(expression):
            if isinstance(node, ast.Attribute):
                yield node.attr
            elif isinstance(node, ast.Name):
                yield from meanings(module, node.id)
            elif node is expression and isinstance(node, ast.Constant) and isinstance(node.value, str):
                yield from mentions(module, ast.parse(node.value, mode="eval").body)

    found: defaultdict[str, dict[str, None]] = defaultdict(dict)
    for module, tree in trees.items():
        for function in tree.body:
            if isinstance(function, ast.FunctionDef) and function.decorator_list:
                annotations = [parameter.annotation for parameter in function.args.args[:1]]
                for expression in filter(None, [*function.decorator_list, *annotations]):
                    for name in mentions(module, expression):
                        found[name][module] = None
    return {name: list(modules) for name, modules in found.items()}
