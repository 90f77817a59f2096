"""The host process: its variables, modules and address space."""

from __future__ import annotations

from _thread import get_native_id
from collections.abc import Callable
from typing import Any

from vkgate.runtime.system.bridge import ffi, lib

nt: Any = __import__("nt")  # the built-in half of `os`, which is slow to import

_MAX_PATH = 32768
_SIGINT = 2
_HOST_PYTHONS = [f"python3{minor}{build}.dll" for minor in range(9, 20) for build in ("", "_d")]

pid: Callable[[], int] = nt.getpid
random_bytes: Callable[[int], bytes] = nt.urandom
abort: Callable[[], None] = nt.abort


def variable(name: str) -> str | None:
    """The variable as it is now; Python's own copy dates from the layer's start."""
    size = 0
    while needed := lib.win_variable(name, value := ffi.new("wchar_t[]", size + 1), size):
        if needed < size:
            return str(ffi.string(value))
        size = needed
    return None


def _module_path(module: int) -> str:
    path = ffi.new("wchar_t[]", _MAX_PATH)
    return ffi.string(path) if lib.win_module_path(module, path, _MAX_PATH) else ""


def program() -> str:
    return _module_path(0)


_FIRST_THREAD = get_native_id()


def is_main_thread() -> bool:
    """Windows has no such thread, so the one that started the layer stands in for it."""
    return get_native_id() == _FIRST_THREAD


def after_fork(reset: Callable[[], None]) -> None:
    """Windows does not fork."""


def import_signal_module() -> None:
    """Its first import takes over SIGINT. Doing that here, and undoing it, keeps a plugin from it."""
    signal = ffi.cast("uintptr_t(*)(int, uintptr_t)", lib.win_symbol("ucrtbase.dll", b"signal"))
    handler = signal(_SIGINT, 0)
    signal(_SIGINT, handler)
    __import__("_signal")
    signal(_SIGINT, handler)


def module_of(address: int) -> tuple[str, int]:
    """The file that holds a code address, and the address's distance from where that file begins."""
    base = lib.win_module_at(address)
    return _module_path(base) if base else "", address - base


def host_python_symbol(name: str) -> int:
    """A symbol of the host's own Python, if it has one. The layer's Python goes by another name."""
    return next(filter(None, (lib.win_symbol(module, name.encode()) for module in _HOST_PYTHONS)), 0)


def mapped_length(address: int, size: int) -> int:
    """How many bytes from `address` on, `size` at most, are mapped for access. It touches none of those."""
    return int(lib.win_mapped_length(address, size))
