"""Compiles the modules that run inside the layer into one file, which `runtime/entry/importer.py` reads.

Compiling is most of a first run's start, so the package's build does it ahead. That build runs this file by its
path, so it imports nothing of vkgate's.
"""

from __future__ import annotations
import __future__

import ast
import hashlib
import importlib.util
import marshal
import os
from pathlib import Path
from types import CodeType

PACKAGE = Path(__file__).parent.parent
_IN_THE_LAYER = (
    *("__init__.py", "api.py", "released_names.py", "log/settings.py", "log/text.py"),
    *("log/__init__.py", "log/ledger_files.py", "log/settings_file.py"),
    *("log/build_id.py", "log/command_line.py", "log/id_patterns.py", "log/other_apis.py"),
)
_PACKAGES_IN_THE_LAYER = ("generated", "relink", "runtime")
PRECOMPILED = PACKAGE / "generated" / "precompiled.bin"
_IMPORTER = "vkgate.runtime.entry.importer"


def _modules_under(top: Path) -> list[str]:
    found = []
    for folder, children, files in os.walk(top):
        children[:] = [name for name in children if name != "__pycache__"]
        found += [f"{folder}{os.sep}{name}" for name in files if name.endswith(".py")]
    return sorted(found)


def sources() -> list[Path]:
    """Every run lists them, and a glob takes several times as long."""
    nested = [Path(name) for package in _PACKAGES_IN_THE_LAYER for name in _modules_under(PACKAGE / package)]
    return [path for name in _IN_THE_LAYER if (path := PACKAGE / name).exists()] + nested


def _names_in(tree: ast.AST) -> set[str]:
    return {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}


def _names_from(modules: tuple[str, ...], tree: ast.Module) -> set[str]:
    imports = (node for node in tree.body if isinstance(node, ast.ImportFrom) and node.module in modules)
    return {alias.name for node in imports for alias in node.names}


class _WithoutTypes(ast.NodeTransformer):
    """Leaves out what only a type checker reads, as every host would pay to load it."""

    def __init__(self, typing_names: set[str]) -> None:
        self._typing_names = typing_names

    def _assign(self, node: ast.stmt, target: ast.expr, value: ast.expr) -> ast.stmt:
        return ast.fix_missing_locations(ast.copy_location(ast.Assign([target], value), node))

    def visit_Assign(self, node: ast.Assign) -> ast.stmt:
        if isinstance(node.value, ast.Call) and ast.unparse(node.value.func) == "TypeVar":
            return self._assign(node, node.targets[0], ast.Constant(None))
        return node

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.stmt:
        if node.value is None:
            return ast.copy_location(ast.Pass(), node)
        is_alias = ast.unparse(node.annotation) == "TypeAlias"
        return self._assign(node, node.target, ast.Constant(None) if is_alias else node.value)

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        """A decorator, such as @rule, may read the call classes from the first parameter's annotation."""
        arguments = node.args
        first = arguments.args[0] if node.decorator_list and arguments.args else None
        is_read = (
            first is not None and first.arg == "call" and self._typing_names.isdisjoint(_names_in(first))
        )
        for parameter in (
            *arguments.args[is_read:],
            *arguments.kwonlyargs,
            arguments.vararg,
            arguments.kwarg,
        ):
            if parameter is not None:
                parameter.annotation = None
        node.returns = None
        return self.generic_visit(node)


def _drop_imports(tree: ast.Module, unused: set[str]) -> None:
    for node in list(tree.body):
        if isinstance(node, ast.ImportFrom):
            node.names = [alias for alias in node.names if (alias.asname or alias.name) not in unused]
            if not node.names or node.module == "__future__":
                tree.body.remove(node)


def _compile(path: Path, source: bytes) -> CodeType:
    flags = __future__.annotations.compiler_flag if b"from __future__ import annotations" in source else 0
    tree = ast.parse(source, str(path))
    named, typing_names = _names_in(tree), _names_from(("typing", "collections.abc"), tree)
    still_named = _names_in(_WithoutTypes(typing_names).visit(tree))
    if needed := typing_names & still_named:
        raise ValueError(
            f"{path} uses {min(needed)} outside annotations, which would slow every host's start"
        )
    _drop_imports(tree, named - still_named)
    code: CodeType = compile(tree, str(path), "exec", flags, dont_inherit=True, optimize=2)
    return code


def _with_filename(code: CodeType, filename: str) -> CodeType:
    constants = (_with_filename(c, filename) if isinstance(c, CodeType) else c for c in code.co_consts)
    return code.replace(co_filename=filename, co_consts=tuple(constants))


def _digest(data: bytes) -> bytes:
    return hashlib.sha256(data).digest()


def _seal(table: bytes) -> bytes:
    """Fits only an undamaged table that this file made, for this Python."""
    return _digest(importlib.util.MAGIC_NUMBER + Path(__file__).read_bytes() + table)


def precompile() -> None:
    """Keeps each module's code under the digest of its source, and without its path."""
    table, earlier = {}, _precompiled()
    for path in sources():
        digest = _digest(source := path.read_bytes())
        table[digest] = earlier.get(digest) or _with_filename(_compile(path, source), "")
    data = marshal.dumps(table)
    PRECOMPILED.write_bytes(_seal(data) + data)


def _precompiled() -> dict[bytes, CodeType]:
    try:
        kept = PRECOMPILED.read_bytes()
    except OSError:
        return {}
    size = hashlib.sha256().digest_size
    return dict(marshal.loads(kept[size:])) if kept[:size] == _seal(kept[size:]) else {}


def build(paths: list[Path]) -> bytes:
    """The importer and an index, and then each module's code. The index counts from the end of the file."""
    codes, precompiled, depth = {}, _precompiled(), len(PACKAGE.parent.parts)
    for path in paths:
        name = ".".join(path.parts[depth:]).removesuffix(".py").removesuffix(".__init__")
        ready = precompiled.get(_digest(source := path.read_bytes()))
        code = _with_filename(ready, str(path)) if ready else _compile(path, source)
        codes[name] = path.stem == "__init__", marshal.dumps(code)
    importer, index, start = marshal.loads(codes.pop(_IMPORTER)[1]), {}, 0
    for name, (is_package, data) in reversed(codes.items()):
        start -= len(data)
        index[name] = is_package, start
    return marshal.dumps((importer, index)) + b"".join(data for _, data in codes.values())
