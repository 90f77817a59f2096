"""Notices a seccomp filter that the host installs, by reading a status file that was opened beforehand.

A filter may kill the process for any call that the host itself does not make. From then on the layer is
*confined*: it keeps to the calls that docs/architecture.md lists for that case.
"""

import errno
import posix
import sys
from _thread import get_ident, get_native_id

from vkgate.runtime.system.bridge import ffi, lib

assert sys.platform == "linux"

FIRST_NUMBER = 48  # above what a small program uses, and within the kernel's first descriptor table
_MAX_THREAD_FILES = 12
_HEADING = b"\nSeccomp:"
_is_new_call, _is_known_call = lib.vkgate_is_new_call, lib.vkgate_is_known_call
_file_holds = lib.vkgate_file_holds


def _open(path: str) -> int:
    try:
        fd = posix.open(path, posix.O_RDONLY)
    except OSError:
        return -1
    moved: int = lib.fcntl(fd, lib.F_DUPFD_CLOEXEC, FIRST_NUMBER)
    posix.close(fd)
    return moved


def _read(fd: int) -> bytes:
    """Empty unless the descriptor is still a status file: the host may have closed or replaced it."""
    try:
        status = posix.pread(fd, 8192, 0)
    except OSError as error:
        return _HEADING[:1] if error.errno == errno.ESRCH else b""
    return status if _HEADING in status else b""


def _filter_lines(status: bytes) -> bytes:
    """The mode and, from Linux 5.9, the number of filters."""
    return b"".join(line for line in status.splitlines(keepends=True) if line.startswith(b"Seccomp"))


def _filters_outside() -> bytes:
    """What `vkgate run` itself is under, such as a container's filter. Empty without the gate."""
    count = lib.secure_getenv(b"VKGATE_SECCOMP_FILTERS")
    return b"Seccomp_filters:\t%b\n" % ffi.string(count) if count and count[0] != b"\0" else b""


class _Sandbox:
    def __init__(self) -> None:
        self.is_confined = False
        self._expected = b""  # empty while nothing is watched
        self._process_file = -1
        self._thread_files: dict[int, int] = {}  # a filter may be one thread's alone
        posix.register_at_fork(after_in_child=self._begin_child)

    def configure(self, mode: str) -> None:
        """With each instance's `sandbox` setting, before the layer opens a file for it."""
        if mode == "on":
            self.is_confined = True
        elif mode == "auto" and not (self._expected or self.is_confined):
            self._process_file = _open("/proc/self/status")
            self._expected = lines = _filter_lines(_read(self._process_file))
            self.is_confined = b"Seccomp_filters" in lines and _filters_outside() not in lines
            self._look()

    def confines(self) -> bool:
        """Ask before any system call that a filter may forbid. It looks once in each of the host's calls."""
        if _is_new_call():
            self._look()
        return self.is_confined

    def is_known_to_allow(self) -> bool:
        """Whether this call has already looked, and found no filter. For a choice that is not worth a look."""
        return _is_known_call() != 0 and not self.is_confined

    def _look(self) -> None:
        if self.is_confined or not self._expected:
            return
        thread = get_ident()
        if not (
            _file_holds(self._thread_files.get(thread, -1), self._expected) or self._is_as_before(thread)
        ):
            self.is_confined = True

    def _is_as_before(self, thread: int) -> bool:
        """Opens a file only once those that are open have shown no new filter."""
        if _HEADING in (status := _read(self._thread_files.get(thread, -1))):
            return self._expected in status
        self._forget(thread)
        if not (status := _read(self._process_file)):
            self._process_file = _open("/proc/self/status")
            status = _read(self._process_file)
        if self._expected not in status:
            return False
        if (
            fd := self._process_file
            if get_native_id() == posix.getpid()
            else _open("/proc/thread-self/status")
        ) < 0:
            return True
        status, self._thread_files[thread] = _read(fd), fd  # read first, as another thread may then close it
        if len(self._thread_files) > _MAX_THREAD_FILES:
            self._forget(next(iter(list(self._thread_files))))
        return not status or self._expected in status

    def _forget(self, thread: int) -> None:
        if (fd := self._thread_files.pop(thread, -1)) != self._process_file and _read(fd):
            posix.close(fd)

    def _begin_child(self) -> None:
        """The inherited files describe the parent, whose filters the child has so far."""
        if not self._expected or self.is_confined:
            return
        inherited = {self._process_file, *self._thread_files.values()}
        statuses = {fd: status for fd in inherited if (status := _read(fd))}
        self.is_confined = any(
            _HEADING in status and self._expected not in status for status in statuses.values()
        )
        for fd in statuses:
            posix.close(fd)
        self._thread_files = {}
        self._process_file = -1 if self.is_confined else _open("/proc/self/status")


_sandbox = _Sandbox()
configure, confines, is_known_to_allow = _sandbox.configure, _sandbox.confines, _sandbox.is_known_to_allow
