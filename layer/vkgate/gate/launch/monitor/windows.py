"""A run's processes, from Windows' snapshots. An open handle keeps a process's id from being reused."""

import ctypes
import sys
from collections.abc import Iterator
from ctypes import byref, c_uint32, c_void_p

from vkgate.gate.launch.monitor.image import ProcessImage

assert sys.platform == "win32"

_SNAPSHOT_OF_PROCESSES, _ALL_MODULES = 2, 3
_QUERY_AND_READ = 0x0400 | 0x0010
_MOST_MODULES, _MAX_PATH = 2048, 32768

_kernel32 = ctypes.WinDLL("kernel32")
_kernel32.CreateToolhelp32Snapshot.restype = _kernel32.OpenProcess.restype = c_void_p


class _Entry(ctypes.Structure):
    """PROCESSENTRY32W"""

    _fields_ = (
        *((name, c_uint32) for name in ("size", "usage", "pid")),
        ("heap", c_void_p),
        *((name, c_uint32) for name in ("module", "threads", "parent", "priority", "flags")),
        ("name", ctypes.c_wchar * 260),
    )


def _parents() -> dict[int, int]:
    parents, entry = {}, _Entry(ctypes.sizeof(_Entry))
    snapshot = c_void_p(_kernel32.CreateToolhelp32Snapshot(_SNAPSHOT_OF_PROCESSES, 0))
    has_more = _kernel32.Process32FirstW(snapshot, byref(entry))
    while has_more:
        parents[entry.pid] = entry.parent
        has_more = _kernel32.Process32NextW(snapshot, byref(entry))
    _kernel32.CloseHandle(snapshot)
    return parents


class _Process:
    def __init__(self, pid: int) -> None:
        self.handle = c_void_p(_kernel32.OpenProcess(_QUERY_AND_READ, False, pid))
        self.paths: dict[int, str] = {}  # of its modules, by address
        path, born = ctypes.create_unicode_buffer(_MAX_PATH), ctypes.c_uint64()
        _kernel32.QueryFullProcessImageNameW(self.handle, 0, path, byref(c_uint32(_MAX_PATH)))
        _kernel32.GetProcessTimes(self.handle, byref(born), *(byref(ctypes.c_uint64()) for _ in range(3)))
        self.image = ProcessImage(pid, path.value, str(born.value))

    def __del__(self) -> None:
        _kernel32.CloseHandle(self.handle)

    def refresh(self) -> bool:
        """Whether its modules have changed."""
        modules, size = (c_void_p * _MOST_MODULES)(), c_uint32()
        if not _kernel32.K32EnumProcessModulesEx(
            self.handle, modules, ctypes.sizeof(modules), byref(size), _ALL_MODULES
        ):
            return False  # it is starting or ending, or is not ours to look at
        addresses = [at for at in modules[: size.value // ctypes.sizeof(c_void_p)] if at]
        before, self.paths = self.paths, {at: self.paths.get(at) or self._path(at) for at in addresses}
        return self.paths != before

    def _path(self, address: int) -> str:
        path = ctypes.create_unicode_buffer(_MAX_PATH)
        _kernel32.K32GetModuleFileNameExW(self.handle, c_void_p(address), path, _MAX_PATH)
        return path.value


class Tree:
    def __init__(self, root: int, with_root: bool, variables: dict[str, str]) -> None:
        self._root = root
        self._seen = _parents()
        self._members = {root: _Process(root)} if with_root else {}

    def images(self) -> Iterator[tuple[ProcessImage, bool]]:
        """Each process, and whether it may have loaded something since the last call."""
        parents = _parents()
        fresh = {pid: parent for pid, parent in parents.items() if self._seen.get(pid) != parent}
        while new := [
            pid for pid, parent in fresh.items() if parent == self._root or parent in self._members
        ]:
            self._members |= {pid: _Process(pid) for pid in new}
            fresh = {pid: parent for pid, parent in fresh.items() if pid not in self._members}
        self._seen = parents
        self._members = {pid: process for pid, process in self._members.items() if pid in parents}
        for process in self._members.values():
            yield process.image, process.refresh()

    def is_current(self, image: ProcessImage) -> bool:
        """A process never becomes another program here."""
        return True

    def modules(self, image: ProcessImage) -> list[str]:
        return list(self._members[image.pid].paths.values())

    def file_of(self, image: ProcessImage, module: str) -> str:
        return module

    def with_inner_pids(self, image: ProcessImage) -> ProcessImage:
        return image

    def lacks_variables(self, image: ProcessImage) -> bool:
        """Windows has no documented way to read another process's."""
        return False

    def cause(self, image: ProcessImage, has_layer: bool) -> str:
        """Why it is not validated, if that shows."""
        is_32_bit = ctypes.c_int()
        _kernel32.IsWow64Process(self._members[image.pid].handle, byref(is_32_bit))
        return "it is a 32-bit program" if is_32_bit else ""
