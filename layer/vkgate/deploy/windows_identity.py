"""Who this process is, as Windows sees it."""

from __future__ import annotations

import ctypes
import sys
from ctypes import byref, c_void_p
from pathlib import Path

assert sys.platform == "win32"

_TOKEN_QUERY = 8
_TOKEN_USER, _TOKEN_OWNER, _TOKEN_INTEGRITY = 1, 4, 25
_HIGH_INTEGRITY = 0x3000
_FILE_OBJECT = _OWNER_INFORMATION = 1

_kernel32 = ctypes.WinDLL("kernel32")
_advapi32 = ctypes.WinDLL("advapi32", use_last_error=True)


def _check(succeeded: int) -> None:
    if not succeeded:
        raise ctypes.WinError(ctypes.get_last_error())


def _spelled(sid: c_void_p) -> str:
    text = ctypes.c_wchar_p()
    _check(_advapi32.ConvertSidToStringSidW(sid, byref(text)))
    spelled = text.value or ""
    _kernel32.LocalFree(text)
    return spelled


def _token_sid(which: int) -> str:
    token, answer = c_void_p(), (c_void_p * 32)()
    _check(_advapi32.OpenProcessToken(c_void_p(-1), _TOKEN_QUERY, byref(token)))
    try:
        _check(_advapi32.GetTokenInformation(token, which, answer, ctypes.sizeof(answer), byref(c_void_p())))
    finally:
        _kernel32.CloseHandle(token)
    return _spelled(c_void_p(answer[0]))


def user_id() -> str:
    return _token_sid(_TOKEN_USER)


def is_elevated() -> bool:
    """By the loader's own test: the integrity level."""
    return int(_token_sid(_TOKEN_INTEGRITY).rpartition("-")[2]) >= _HIGH_INTEGRITY


def owns(path: Path) -> bool:
    owner, descriptor = c_void_p(), c_void_p()
    wanted = _FILE_OBJECT, _OWNER_INFORMATION, byref(owner), None, None, None
    if code := _advapi32.GetNamedSecurityInfoW(str(path), *wanted, byref(descriptor)):
        raise ctypes.WinError(code)
    try:
        return bool(owner) and _spelled(owner) in (user_id(), _token_sid(_TOKEN_OWNER))
    finally:
        _kernel32.LocalFree(descriptor)
