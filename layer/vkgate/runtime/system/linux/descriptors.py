"""Gives an open file description an identity that follows dup, fork, exec and SCM_RIGHTS.

The tag is the offset of a one-byte open-file-description lock far beyond any real data. The lock keeps
nothing alive and vanishes with the description's last reference. Only `Placeholder.is_at` may be called
once the sandbox confines the layer.
"""

from __future__ import annotations

import posix
import sys
from collections.abc import Callable

from vkgate.runtime.system.bridge import ffi, lib
from vkgate.runtime.system.linux import files, process

assert sys.platform == "linux"

TOP_BIT = 1 << 60  # every tag has it, so that all are spelt with 16 digits
MAX_TAGS_ON_AN_INODE = 256
_BASE = 1 << 62
_RANGE = TOP_BIT // MAX_TAGS_ON_AN_INODE  # a shared inode has one tag at most in each range of this length
_TRIES = 16

# Linux 6.6 lets a description ask for its own locks. The variable makes tests take the older way.
_asks_kernel = not process.variable("VKGATE_TEST_OLD_KERNEL")
_kernel_has_answered = False
_fcntl, _poll, _has_inode = lib.fcntl, lib.poll, lib.vkgate_has_inode
_lock_byte, _find_lock = lib.vkgate_lock_byte, lib.vkgate_find_lock
_SET_LOCK, _DUPLICATE = lib.F_OFD_SETLK, lib.F_DUPFD_CLOEXEC
_READ_LOCK, _UNLOCKED = lib.F_RDLCK, lib.F_UNLCK
close: Callable[[int], object] = lib.close


def read_tag(fd: int) -> int:
    """0 if the description has none, or if that cannot be known."""
    global _kernel_has_answered
    found: int = _find_lock(fd, _UNLOCKED, _BASE, 0) if _asks_kernel else -1
    if found < 0:
        return next(iter(_tags_in_fdinfo(fd) or ()), 0)
    _kernel_has_answered = True
    return found - _BASE if found > _BASE else 0


def has_tag(fd: int, tag: int) -> bool | None:
    """None if that cannot be known. Two processes may have tagged one description at the same moment."""
    found: int = _find_lock(fd, _UNLOCKED, _BASE + tag, 1) if _asks_kernel else -1
    if found < 0:
        return None if (tags := _tags_in_fdinfo(fd)) is None else tag in tags
    return found > _BASE


def _tags_in_fdinfo(fd: int) -> list[int] | None:
    if not is_open(fd):
        return []
    try:
        # /proc/self has no descriptors once the main thread has exited.
        with open(f"/proc/thread-self/fdinfo/{fd}", "rb", buffering=0) as info:
            lines = info.read().splitlines()
    except OSError:
        return None
    ranges = [line.split()[-2:] for line in lines if line.startswith(b"lock:") and b"OFDLCK" in line]
    return [int(start) - _BASE for start, end in ranges if start == end and int(start) > _BASE]


def write_tag(fd: int, tag: int) -> int:
    """Returns the description's tag: 0 if the lock was refused or cannot be read."""
    if _lock_byte(fd, _SET_LOCK, _READ_LOCK, _BASE + tag):
        return 0
    return tag if _kernel_has_answered else read_tag(fd)


def write_bounded_tag(fd: int, tag: int, is_own: bool) -> int:
    """As `write_tag`, for an inode that other descriptions share. It changes the tag's top bits.

    Each close of any such description, in any process, goes through all the inode's locks. Taking a range
    that no other has bounds their number on the whole machine, whoever leaks the descriptors. Those that
    the layer did not see exported get a quarter of the ranges, since it cannot take their tags off again.
    """
    step, span = (tag >> 32 | 1) * _RANGE, TOP_BIT if is_own else TOP_BIT // 4
    for _ in range(_TRIES):
        tag = (tag + step) % span | TOP_BIT
        if (found := _find_lock(fd, lib.F_WRLCK, _BASE + tag - tag % _RANGE, _RANGE)) <= 0:
            return 0 if found else write_tag(fd, tag)
    return 0


def remove_tag(fd: int, tag: int) -> None:
    _lock_byte(fd, _SET_LOCK, _UNLOCKED, _BASE + tag)


def is_open(fd: int) -> bool:
    return bool(_fcntl(fd, lib.F_GETFD, 0) >= 0)


def open_numbers() -> list[int]:
    try:
        return list(map(int, posix.listdir("/proc/thread-self/fd")))
    except OSError:
        return []


class Placeholder:
    """A pipe with no writer, which can be neither mapped nor waited on for long. Its duplicates hold numbers."""

    def __init__(self) -> None:
        self._number = -1
        self._device = self._inode = 0

    def make(self, avoid: int) -> bool:
        try:
            reader, writer = posix.pipe()
        except OSError:
            return False
        close(writer)
        if (fd := files.out_of_the_way(reader)) == avoid or not (inode := files.inode_of(fd)):
            close(fd)
            return False
        self._device, self._inode = inode
        self._number = fd
        return True

    def exists(self) -> bool:
        found: int = _has_inode(self._number, self._device, self._inode)
        return found != 0

    def is_at(self, number: int) -> bool:
        found: int = _has_inode(number, self._device, self._inode)
        return found != 0

    def occupy(self, number: int) -> bool:
        """Unless somebody has taken the number."""
        got: int = _fcntl(self._number, _DUPLICATE, number)
        if got != number and got >= 0:
            close(got)
        return got == number


class PlaceholderWatch:
    """Tells with one system call whether another file has been put on one of some placeholders' numbers."""

    def __init__(self, size: int) -> None:
        self._array = ffi.new("struct pollfd[]", [(-1,)] * size)
        self._entries = list(self._array)
        self._size, self._count, self._used = size, 0, 0

    def add(self, number: int) -> None:
        """When it is full, in place of the oldest."""
        self._entries[self._count % self._size].fd = number
        self._count = count = self._count + 1
        if count <= self._size:
            self._used = count

    def clear(self) -> None:
        self._count = self._used = 0

    def is_disturbed(self) -> bool:
        """Asked for no event, a pipe with no writer answers, as a closed number does. Most files do not."""
        count = self._used
        answers: int = _poll(self._array, count, 0)
        return 0 <= answers < count
