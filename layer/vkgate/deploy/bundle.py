"""Compiles the modules that run inside the layer into one file, which `intercept/importer.py` reads."""

from __future__ import annotations
import __future__

import ast
import marshal
from pathlib import Path
from types import CodeType

PACKAGE = Path(__file__).parent.parent
_IN_THE_LAYER = (
    *("__init__.py", "api.py", "native.py", "settings.py", "text.py", "wording.py"),
    *("log/__init__.py", "log/encode.py", "log/writer.py"),
    *(f"{name}/**/*.py" for name in ("generated", "intercept", "private", "rules", "sharing", "state")),
    *(f"{name}/**/*.py" for name in ("system", "tracking")),
)
_IMPORTER = "vkgate.intercept.importer"


def sources() -> list[Path]:
    return [path for pattern in _IN_THE_LAYER for path in sorted(PACKAGE.glob(pattern))]


class _WithoutTypes(ast.NodeTransformer):
    """Leaves out what only a type checker reads, as every host would pay to load it."""

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.stmt:
        return ast.copy_location(ast.Pass(), node) if node.module == "__future__" else node

    def visit_If(self, node: ast.If) -> ast.AST | list[ast.stmt]:
        self.generic_visit(node)
        if isinstance(node.test, ast.Name) and node.test.id == "TYPE_CHECKING":
            return node.orelse or ast.copy_location(ast.Pass(), node)
        return node

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.stmt:
        return ast.copy_location(ast.Assign([node.target], node.value) if node.value else ast.Pass(), node)

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        """A decorator, such as @rule, may read the first parameter's annotation."""
        arguments = node.args
        unread = arguments.args[bool(node.decorator_list) :]
        for parameter in filter(None, (*unread, *arguments.kwonlyargs, arguments.vararg, arguments.kwarg)):
            parameter.annotation = None
        node.returns = None
        return self.generic_visit(node)


def _compile(path: Path) -> CodeType:
    source = path.read_bytes()
    flags = __future__.annotations.compiler_flag if b"from __future__ import annotations" in source else 0
    tree = _WithoutTypes().visit(ast.parse(source, str(path)))
    code: CodeType = compile(tree, str(path), "exec", flags, dont_inherit=True, optimize=2)
    return code


def build(paths: list[Path]) -> bytes:
    """The importer and an index, and then each module's code. The index counts from the end of the file."""
    codes = {}
    for path in paths:
        name = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
        codes[name] = path.stem == "__init__", marshal.dumps(_compile(path))
    importer, index, start = marshal.loads(codes.pop(_IMPORTER)[1]), {}, 0
    for name, (is_package, code) in reversed(codes.items()):
        start -= len(code)
        index[name] = is_package, start
    return marshal.dumps((importer, index)) + b"".join(code for _, code in codes.values())
