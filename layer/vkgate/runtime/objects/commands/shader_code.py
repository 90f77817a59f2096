"""A shader's code, which is read only when a draw needs to know what it does.

A program makes its pipelines before it shares anything, and few of them ever meet a followed resource.
"""

from __future__ import annotations

from _weakref import ReferenceType, ref

from vkgate.runtime.objects.commands.spirv import Bindings, EntryPoints
from vkgate.runtime.system.bridge import ffi, load, readable
from vkgate.runtime.system.locks import fork_safe_lock

MOST_UNREAD_BYTES = 16 << 20  # past this the oldest code is read at once, as what that leaves is small


class ShaderCode:
    __slots__ = ("__weakref__", "_code", "_entry_points")

    def __init__(self, code: bytes) -> None:
        self._code = code
        self._entry_points: EntryPoints = {}

    def read(self) -> None:
        if code := self._code:
            self._entry_points = load("vkgate.runtime.objects.commands.spirv").entry_points(code)
            self._code = b""

    def bindings(self, stage: int, name: str) -> Bindings | None:
        """None if that cannot be told."""
        self.read()
        return self._entry_points.get((stage, name))


_recent: dict[bytes, ReferenceType[ShaderCode]] = {}  # oldest first. Engines give the same code many times.
_recent_bytes = 0
_lock = fork_safe_lock()


def code_at(address: int, size: int) -> ShaderCode:
    global _recent_bytes
    code = ffi.buffer(ffi.cast("char *", address), size)[:] if size and readable(address, size) else b""
    overdue = []
    with _lock:
        if (earlier := _recent.pop(code, None)) is None:
            _recent_bytes += len(code)
        found = (earlier and earlier()) or ShaderCode(code)
        _recent[found._code or code] = ref(found)
        while _recent_bytes > MOST_UNREAD_BYTES:
            _recent_bytes -= len(oldest := next(iter(_recent)))
            overdue.append(_recent.pop(oldest)())
    for unread in filter(None, overdue):
        unread.read()
    return found
