"""Stands in for the bridge in a plain interpreter, so that a plugin's own tests can import `vkgate.api`."""

import sys


def _is_importing() -> bool:
    """Whether one of the layer's modules is setting up its constants."""
    frame = sys._getframe()
    while frame.f_globals.get("__name__", "").startswith("vkgate.") and frame.f_back:
        if frame.f_code.co_name == "<module>":
            return True
        frame = frame.f_back
    return False


class Absent:
    """As a number or a pointer it is 0."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __index__(self) -> int:
        return 0

    def __bool__(self) -> bool:
        return False

    def __getattr__(self, name: str) -> "Absent":
        if name.startswith("__"):
            raise AttributeError(name)
        return Absent(f"{self._name}.{name}")

    def __call__(self, *arguments: object, **options: object) -> "Absent":
        if not _is_importing():
            raise RuntimeError(f"{self._name} works only inside the layer; run this under `vkgate run`")
        return self

    __getitem__ = __call__


ffi, lib = Absent("ffi"), Absent("lib")
