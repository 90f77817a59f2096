"""A stack frame, and the names for its parts that stay the same from build to build."""

import re
from typing import NamedTuple

from vkgate.log.text import base_name

_MODULE_VERSION = re.compile(r"(?<=\.so)(\.\d+)+$|\.(cpython-|cp3)[^.]*(?=\.)|-[0-9a-f]{16}(?=$|\.)")
_OPERATOR = re.compile(r"\boperator ?(\(\)|\[\]|[^\w\s(]+)")
_INNERMOST_BRACKETS = re.compile(r"<[^<>()]*>|\([^<>()]*\)|\[[^\[\]]*\]")
_GAP = re.compile(r"::(?=::|$| <)")
_RUST_ESCAPES = {"LT": "<", "GT": ">", "LP": "(", "RP": ")", "RF": "&", "BP": "*", "SP": "@", "C": ","}
_RUST_ESCAPE = re.compile(rf"\$({'|'.join(_RUST_ESCAPES)}|u[2-7][0-9a-f])\$")
_LAMBDA = re.compile(r"\{lambda#\d+\}|'lambda\d*'|\$_\d+")
_DECORATION = re.compile(r"( (const|volatile|&&?))+(?=::|\s*$)|::h[0-9a-f]{16}$|\.[\w.]+$")


class Frame(NamedTuple):
    """Paths have forward slashes. What is unknown is empty or 0."""

    module: str = ""
    offset: int = 0
    file: str = ""
    line: int = 0
    function: str = ""
    build: str = ""  # the module's build id

    @property
    def module_name(self) -> str:
        return _MODULE_VERSION.sub("", base_name(self.module))

    @property
    def function_name(self) -> str:
        """For people. LLVM's tools leave Rust's escapes in a name, and baselines hold it as they gave it."""
        if not _RUST_ESCAPE.search(self.function):
            return self.function
        name = re.sub(r"(^|::)_(?=\$)", r"\1", self.function).replace("..", "::")
        return plain_function(
            _RUST_ESCAPE.sub(lambda it: _RUST_ESCAPES.get(it[1]) or chr(int(it[1][1:], 16)), name)
        )

    @property
    def place(self) -> str:
        if self.file:
            return f"{self.file}:{self.line}" if self.line else self.file
        if self.offset:
            return f"{base_name(self.module)}+{self.offset:#x}"
        return base_name(self.module) or "an unknown place"

    def __str__(self) -> str:
        return f"{self.place} in {self.function_name}" if self.function else self.place


Stack = tuple[Frame, ...]


def plain_function(symbol: str) -> str:
    """`void ns::Pool<int>::get(int) const [clone .cold]` and its other copies become `ns::Pool::get`."""
    name = _OPERATOR.sub("operator", symbol.replace("(anonymous namespace)::", ""))
    name = re.sub(r"^<([\w:]+).*? as .*>(?=::)", r"\1", name)  # Rust's <Type as Trait>::method
    removed = 1
    while removed:
        name, removed = _INNERMOST_BRACKETS.subn("", name)
    name = _LAMBDA.sub("lambda", _DECORATION.sub("", name.strip()))
    return without_gaps(name.strip().rpartition(" ")[2]) or symbol


def without_gaps(function: str) -> str:
    """Rust's `a::<impl T>::b` and `a::<T>` leave a gap in the name, which older baselines and logs still have."""
    return _GAP.sub("", function)
