"""The files that the layer keeps open. It uses handles, as the C runtime's descriptors may be the host's too."""

from __future__ import annotations

import sys
from _io import _TextIOBase
from _thread import allocate_lock
from typing import Any

from vkgate.runtime.system.bridge import ffi, lib
from vkgate.runtime.system.windows import process

nt: Any = __import__("nt")  # the built-in half of `os`, which is slow to import

_LOCKS = 1 << 62  # a lock bars reading and writing, so all lie far past the data
_LOCK_VIOLATION = 33


def _error(code: int = -1) -> OSError:
    """For a Windows error code; by default, that of this thread's last call."""
    code, message = ffi.getwinerror(code)
    return OSError(0, message, None, code)


def _write_to_stderr(text: str) -> None:
    lib.win_say(text, text.encode("utf-8", "backslashreplace"))


def say(line: str) -> None:
    """To stderr, and to a debugger: a program with windows often has no stderr."""
    _write_to_stderr(line + "\n")


class _Stderr(_TextIOBase):
    """For what a plugin prints. The layer's Python starts with no streams."""

    def write(self, text: str) -> int:
        _write_to_stderr(text)
        return len(text)


sys.stdout = sys.stderr = _Stderr()


def absolute(path: str) -> str:
    try:
        return str(nt._getfullpathname(path))
    except (OSError, ValueError):
        return path


def is_gone(path: str) -> bool:
    return not nt.access(path, nt.F_OK)


def has_process_ended(pid: int) -> bool:
    """It is not asked here."""
    return False


def settings_files() -> list[str]:
    name, data = "vk_layer_settings.txt", process.variable("LOCALAPPDATA")
    return [name, f"{data}\\vulkan\\settings.d\\{name}"] if data else [name]


def _read(file: int, offset: int, size: int) -> bytes:
    data = ffi.new("char[]", size)
    if (count := lib.win_read(file, offset, data, size)) < 0:
        raise _error()
    return bytes(ffi.buffer(data, count))


def _write(file: int, offset: int, data: bytes) -> None:
    if not lib.win_write(file, offset, data, len(data)):
        raise _error()


class _KeptFile:
    def __init__(self, path: str) -> None:
        self.path = path
        self._held = 0
        self._lock = allocate_lock()

    def _open(self) -> int:
        raise NotImplementedError

    def _handle(self) -> int:
        """Call it, and use the handle, under the lock."""
        self._held = self._held or self._open()
        if not self._held:
            raise _error()
        return self._held


class AppendFile(_KeptFile):
    """A file that many processes append to, each append whole."""

    def _open(self) -> int:
        return int(lib.win_open_to_append(self.path))

    def append(self, data: bytes) -> None:
        with self._lock:
            if code := lib.win_append(self._handle(), data, len(data)):
                raise _error(code)

    def replace(self, old: bytes, new: bytes) -> None:
        """Overwrites the first `old` in the file's last 16 MiB, which needs no free space."""
        if not (file := lib.win_open_in_place(self.path, False, False)):
            raise _error()
        try:
            size = lib.win_size(file)
            start = max(0, size - (16 << 20))
            if (found := _read(file, start, size - start).find(old)) >= 0:
                _write(file, start + found, new)
        finally:
            lib.win_close(file)

    def close(self) -> None:
        with self._lock:
            if self._held:
                lib.win_close(self._held)
                self._held = 0


class SharedFile(_KeptFile):
    """A file that is read and written in place. It has the access list of the user's profile, or of the run."""

    def __init__(self, folder: str | None, name: str, may_create: bool) -> None:
        profile = process.variable("LOCALAPPDATA")
        self._folder = folder or (profile and f"{profile}\\vkgate-ledger")
        self._creates_folder, self._may_create = not folder, may_create
        super().__init__(f"{self._folder}\\{name}" if self._folder else name)

    def _open(self) -> int:
        if not self._folder:
            raise PermissionError(0, "no folder is known to be private to this user")
        if self._creates_folder:
            try:
                nt.mkdir(self._folder, 0o700)
            except FileExistsError:
                pass
        return int(lib.win_open_in_place(self.path, self._may_create, True))

    def is_open(self) -> bool:
        return bool(self._held)

    def size(self) -> int:
        with self._lock:
            return int(lib.win_size(self._handle()))

    def is_deleted(self) -> bool:
        with self._lock:
            return bool(lib.win_is_deleted(self._handle()))

    def try_lock(self, offset: int) -> bool:
        with self._lock:
            if (code := lib.win_try_lock(self._handle(), _LOCKS + offset)) not in (0, _LOCK_VIOLATION):
                raise _error(code)
        return not code

    def unlock(self, offset: int) -> None:
        lib.win_unlock(self._held, _LOCKS + offset)

    def read(self, offset: int, size: int) -> bytes:
        with self._lock:
            return _read(self._handle(), offset, size)

    def write(self, offset: int, data: bytes) -> None:
        with self._lock:
            _write(self._handle(), offset, data)
