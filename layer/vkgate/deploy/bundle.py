"""Compiles the modules that run inside the layer into one file, which `intercept/importer.py` reads."""

from __future__ import annotations
import __future__

import ast
import marshal
import sys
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
# The others are marshalled together, so that the names which they share are read once.
_OFF_THE_START_PATH = (
    *("vkgate.api", "vkgate.generated.names", "vkgate.private"),
    *("vkgate.intercept.neighbour", "vkgate.intercept.plugins"),
    *(
        ("vkgate.system.linux",)
        if sys.platform == "win32"
        else (
            "vkgate.system.windows",
            "vkgate.sharing.board",
            "vkgate.sharing.nt",
            "vkgate.sharing.witnesses",
        )
    ),
)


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
    modules: dict[str, tuple[bool, CodeType | bytes]] = {}
    for path in paths:
        name = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
        code = _compile(path)
        modules[name] = (
            path.stem == "__init__",
            marshal.dumps(code) if name.startswith(_OFF_THE_START_PATH) else code,
        )
    return marshal.dumps((modules.pop(_IMPORTER)[1], modules))
