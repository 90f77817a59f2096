"""The host process: its variables, modules and address space."""

from __future__ import annotations

import posix
import sys
from _thread import get_native_id
from collections.abc import Callable

from vkgate.runtime.system.bridge import address_of, ffi, lib, readable
from vkgate.runtime.system.linux import sandbox

assert sys.platform == "linux"


pid = posix.getpid
random_bytes = posix.urandom
abort = posix.abort


def variable(name: str) -> str | None:
    """The variable as it is now; Python's own copy dates from the layer's start."""
    value = lib.secure_getenv(name.encode())
    return ffi.string(value).decode("utf-8", "surrogateescape") if value else None


def _executable() -> str:
    try:
        return posix.readlink("/proc/self/exe")
    except OSError:
        return ""


_PROGRAM = _executable()


def program() -> str:
    return _PROGRAM


def is_main_thread() -> bool:
    return get_native_id() == pid()


def after_fork(reset: Callable[[], None]) -> None:
    posix.register_at_fork(after_in_child=reset)


def import_signal_module() -> None:
    """Its first import takes over SIGINT. Doing that here, and undoing it, keeps a plugin from it."""
    action = ffi.new("struct sigaction *")
    lib.sigaction(lib.SIGINT, ffi.NULL, action)
    __import__("_signal")
    lib.sigaction(lib.SIGINT, action, ffi.NULL)


def module_of(address: int) -> tuple[str, int]:
    """The file that holds a code address, and the address as that file's debug information counts it."""
    info, extra = ffi.new("Dl_info *"), ffi.new("void **")
    if not lib.dladdr1(ffi.cast("void *", address), info, extra, lib.RTLD_DL_LINKMAP):
        return "", address
    module = ffi.cast("struct link_map *", extra[0])
    return ffi.string(module.l_name).decode("utf-8", "surrogateescape") or program(), address - module.l_addr


def host_python_symbol(name: str) -> int:
    """A symbol of the host's own Python, if it has one. The layer's Python goes by other names."""
    symbol = lib.dlsym(ffi.NULL, name.encode())
    if not symbol:
        lib.dlerror()  # leaves no error for the host's next dlerror()
    return address_of(symbol)


def mapped_length(address: int, size: int) -> int:
    """How many bytes from `address` on, `size` at most, are mapped for access. It touches none of those."""
    reached, end = address, address + size
    if sandbox.confines():
        return size
    try:
        with open("/proc/self/maps", "rb") as maps:
            for line in maps:
                span, access, _ = line.split(b" ", 2)
                low, high = (int(number, 16) for number in span.split(b"-"))
                if low > reached or reached >= end:
                    break
                if high > reached and access[:2] != b"--":
                    reached = high
    except OSError:
        pass
    # The list can change while it is read, so a gap counts only if the kernel confirms it.
    return size if reached >= end or (reached >> 64 == 0 and readable(reached, 1)) else reached - address
