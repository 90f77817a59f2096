"""Calls a function that imports the layer. It gets a process of its own, as the bridge is not there."""

from __future__ import annotations

import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from vkxml import GeneratorError
from vkxml.no_bridge import NoBridge

T = TypeVar("T")
PROJECT = Path(__file__).parent.parent


def call(sources: Path, generated: Path, function: Callable[..., T], *arguments: Any) -> T:
    """`sources` holds the package `vkgate`, and `generated` stands for `vkgate.generated`."""
    with tempfile.TemporaryDirectory() as folder:
        request = Path(folder, "request")
        request.write_bytes(pickle.dumps((sources, generated.resolve(), function, arguments)))
        if subprocess.run([sys.executable, "-B", "-m", __name__, request], cwd=PROJECT).returncode:
            raise GeneratorError("the rules could not be loaded; see the error above")
        answer: T | GeneratorError = pickle.loads(request.read_bytes())
    if isinstance(answer, GeneratorError):
        raise answer
    return answer


def _answer(request: Path) -> None:
    """The answer replaces the request."""
    sources, generated, function, arguments = pickle.loads(request.read_bytes())
    bridge, package = ModuleType("_vkgate_bridge"), ModuleType("vkgate.generated")
    vars(bridge).update(ffi=NoBridge(), lib=NoBridge())
    package.__path__ = [str(generated)]
    sys.modules.update({bridge.__name__: bridge, package.__name__: package})
    sys.path.insert(0, str(sources))
    vars(import_module("vkgate"))["generated"] = package
    try:
        answer = function(*arguments)
    except GeneratorError as error:
        answer = error
    request.write_bytes(pickle.dumps(answer))


if __name__ == "__main__":
    _answer(Path(sys.argv[1]))
