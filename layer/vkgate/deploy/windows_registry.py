"""The loader's list of explicit layers in the registry, which is left as it was found.

A run's entry is shared by all runs of one staged copy. Each holds a named event open, so the kernel counts
them, killed or not; an entry whose event is gone is removed by the next vkgate that may.
"""

from __future__ import annotations

import contextlib
import ctypes
import hashlib
import sys
import winreg
from collections.abc import Callable, Iterator
from ctypes import c_void_p
from pathlib import PureWindowsPath

assert sys.platform == "win32"

MACHINE, USER = winreg.HKEY_LOCAL_MACHINE, winreg.HKEY_CURRENT_USER
RUN_PREFIX = "vkgate-run-"
_KEYS = (r"SOFTWARE\Khronos\Vulkan\ExplicitLayers", r"SOFTWARE\Khronos\Vulkan", r"SOFTWARE\Khronos")
_KEYS_MADE = (
    "keys made by vkgate"  # how many of _KEYS. To the loader, a value that is not 0 is a disabled layer
)
_PATIENCE_MS, _WAIT_TIMEOUT = 30_000, 0x102
_SYNCHRONIZE, _FILE_NOT_FOUND = 0x100000, 2

_kernel32 = ctypes.WinDLL("kernel32", use_last_error=True)
_kernel32.CreateMutexW.restype = _kernel32.CreateEventW.restype = _kernel32.OpenEventW.restype = c_void_p


@contextlib.contextmanager
def _held(handle: int | None) -> Iterator[c_void_p]:
    if not handle:
        raise ctypes.WinError(ctypes.get_last_error())
    try:
        yield c_void_p(handle)
    finally:
        _kernel32.CloseHandle(c_void_p(handle))


@contextlib.contextmanager
def _turn(hive: int) -> Iterator[None]:
    name = r"Global\vkgate-machine-registry" if hive == MACHINE else r"Local\vkgate-user-registry"
    with _held(_kernel32.CreateMutexW(None, False, name)) as mutex:
        if _kernel32.WaitForSingleObject(mutex, _PATIENCE_MS) == _WAIT_TIMEOUT:
            raise TimeoutError("another vkgate has been changing the registry for 30 seconds")
        try:
            yield
        finally:
            _kernel32.ReleaseMutex(mutex)


def _values(hive: int) -> dict[str, object]:
    values = {}
    with contextlib.suppress(OSError), winreg.OpenKey(hive, _KEYS[0]) as key:
        for index in range(winreg.QueryInfoKey(key)[1]):
            name, value, _ = winreg.EnumValue(key, index)
            values[name] = value
    return values


def manifests(hive: int) -> list[str]:
    return [name for name, value in _values(hive).items() if value == 0]


def _size(hive: int, path: str) -> int | None:
    """How many keys and values a key has, if it exists."""
    try:
        with winreg.OpenKey(hive, path) as key:
            return sum(winreg.QueryInfoKey(key)[:2])
    except FileNotFoundError:
        return None


def add(hive: int, manifest: str) -> None:
    with _turn(hive):
        missing = sum(_size(hive, path) is None for path in _KEYS)
        with winreg.CreateKeyEx(hive, _KEYS[0], access=winreg.KEY_SET_VALUE) as key:
            if missing:
                winreg.SetValueEx(key, _KEYS_MADE, 0, winreg.REG_DWORD, missing)
            winreg.SetValueEx(key, manifest, 0, winreg.REG_DWORD, 0)


def remove(hive: int, is_unwanted: Callable[[str], bool]) -> None:
    """With the last entry go the keys that were made for it, unless others have come to use them."""
    with _turn(hive):
        values = _values(hive)
        unwanted = [name for name in values if name != _KEYS_MADE and is_unwanted(name)]
        if not unwanted:
            return
        others = [name for name in values if name not in (*unwanted, _KEYS_MADE)]
        is_last = not any("vkgate" in PureWindowsPath(name).name for name in others)
        made = values.get(_KEYS_MADE) if is_last else None
        with winreg.OpenKey(hive, _KEYS[0], access=winreg.KEY_SET_VALUE) as key:
            for name in [*unwanted, _KEYS_MADE] if made else unwanted:
                winreg.DeleteValue(key, name)
        for path in _KEYS[: made if isinstance(made, int) else 0]:
            if _size(hive, path) == 0:
                winreg.DeleteKey(hive, path)


def _event_name(manifest: str) -> str:
    return rf"Global\{RUN_PREFIX}{hashlib.sha256(manifest.lower().encode()).hexdigest()[:16]}"


def is_of_a_run(manifest: str) -> bool:
    return PureWindowsPath(manifest).name.startswith(RUN_PREFIX)


def is_abandoned(manifest: str) -> bool:
    if not is_of_a_run(manifest):
        return False
    if event := _kernel32.OpenEventW(_SYNCHRONIZE, False, _event_name(manifest)):
        _kernel32.CloseHandle(c_void_p(event))
        return False
    return ctypes.get_last_error() == _FILE_NOT_FOUND


@contextlib.contextmanager
def registered_for_run(manifest: str) -> Iterator[None]:
    try:
        with _held(_kernel32.CreateEventW(None, True, False, _event_name(manifest))):
            add(MACHINE, manifest)
            remove(MACHINE, is_abandoned)
            yield
    finally:
        with contextlib.suppress(OSError):  # the verdict stands; the next run tries again
            remove(MACHINE, is_abandoned)
