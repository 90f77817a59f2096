"""The files that the layer keeps open inside a host that may close or replace any descriptor."""

from __future__ import annotations

import errno
import posix
import sys
from _thread import allocate_lock

from vkgate.runtime.system.bridge import ffi, lib
from vkgate.runtime.system.linux import marks, process, sandbox

assert sys.platform == "linux"

_fcntl, _write_all, _lock_byte = lib.fcntl, lib.vkgate_write, lib.vkgate_lock_byte
_write_in_place, _has_inode = lib.vkgate_write_in_place, lib.vkgate_has_inode
_SET_LOCK, _WRITE_LOCK, _UNLOCKED = lib.F_SETLK, lib.F_WRLCK, lib.F_UNLCK


def out_of_the_way(fd: int) -> int:
    """Moves a descriptor of ours up, so that the host gets the numbers that it would have got."""
    moved: int = -1 if sandbox.confines() else lib.fcntl(fd, lib.F_DUPFD_CLOEXEC, sandbox.FIRST_NUMBER)
    if moved < 0:
        return fd
    posix.close(fd)
    return moved


def _failure(error: int) -> OSError:
    return OSError(error, posix.strerror(error))


def say(line: str) -> None:
    # If the host has closed stderr, a driver's memory or device may have its number. Those are close-on-exec.
    if inode_of(2) == _FIRST_STDERR if sandbox.confines() else not lib.fcntl(2, lib.F_GETFD, 0):
        data = line.encode("utf-8", "backslashreplace") + b"\n"
        _write_all(2, data, len(data), -1)


def absolute(path: str) -> str:
    try:
        return path if path.startswith("/") else f"{posix.getcwd()}/{path}"
    except OSError:
        return path


def is_gone(path: str) -> bool:
    """False where it may not be asked."""
    try:
        return not (sandbox.confines() or posix.stat(path))
    except OSError:
        return True


def has_process_ended(pid: int) -> bool:
    """The link goes before the process's sockets close, whereas its folder stays until it is reaped."""
    try:
        return not (sandbox.confines() or posix.stat(f"/proc/{pid}/exe"))
    except OSError as error:
        return not isinstance(error, PermissionError)


def settings_files() -> list[str]:
    data = process.variable("XDG_DATA_HOME") or f"{process.variable('HOME')}/.local/share"
    return ["vk_layer_settings.txt", f"{data}/vulkan/settings.d/vk_layer_settings.txt"]


def inode_of(fd: int) -> tuple[int, int] | None:
    try:
        status = posix.fstat(fd)
    except OSError:
        return None
    return status.st_dev, status.st_ino


_FIRST_STDERR = inode_of(2)


class _KeptFile:
    def __init__(self, path: str) -> None:
        self.path = path
        self._number = -1
        self._inode = 0, 0
        self._is_marked = False

    def _open(self) -> int:
        raise NotImplementedError

    def _fd(self) -> int:
        """Checked before each use, so that nothing is ever written to a file of the host's."""
        fd = self._number
        return fd if self._is_held(fd) else self._reopen()

    def _is_held(self, fd: int) -> bool:
        # Asking for the inode makes the next write dearer, but far less so than a look at the sandbox.
        if self._is_marked and sandbox.is_known_to_allow():
            mark: int = _fcntl(fd, marks.READ, 0)
            return mark == marks.KEPT_FILE
        return bool(_has_inode(fd, *self._inode))

    def _reopen(self) -> int:
        with _opening:  # closing a second descriptor of a file would end the process's locks on it
            if self._is_held(self._number):  # another thread was faster
                return self._number
            fd = out_of_the_way(self._open())
            # All kept files have one mark, and once the host has closed them they may swap numbers.
            if (former := _keepers.get(fd)) is not None and former._number == fd:
                former._number = -1
            _keepers[fd] = self
            inode, is_marked = inode_of(fd) or (0, 0), not sandbox.confines() and marks.put(fd)
            self._number, self._inode, self._is_marked = fd, inode, is_marked
            return fd


_keepers: dict[int, _KeptFile] = {}  # by number
_opening = allocate_lock()
process.after_fork(_opening._at_fork_reinit)  # type: ignore[attr-defined]


class AppendFile(_KeptFile):
    """A file that many processes append to, each append whole."""

    def _open(self) -> int:
        # Not blocking, in case it is a FIFO with no reader.
        fd = posix.open(self.path, posix.O_WRONLY | posix.O_APPEND | posix.O_CREAT | posix.O_NONBLOCK, 0o666)
        if not sandbox.confines():
            posix.set_blocking(fd, True)
        return fd

    def append(self, data: bytes) -> None:
        if error := _write_all(self._fd(), data, len(data), -1):
            raise _failure(error)

    def replace(self, old: bytes, new: bytes) -> None:
        """Overwrites the first `old` in the file's last 16 MiB, which needs no free space."""
        fd = posix.open(self.path, posix.O_RDWR | posix.O_NONBLOCK)
        try:
            size = posix.fstat(fd).st_size
            start = max(0, size - (16 << 20))
            found = posix.pread(fd, size - start, start).find(old)
            if found >= 0 and (error := _write_all(fd, new, len(new), start + found)):
                raise _failure(error)
        finally:
            posix.close(fd)

    def close(self) -> None:
        if self._number >= 0:
            posix.close(self._fd())
            self._number = -1


class SharedFile(_KeptFile):
    """A file that only this user's processes can have written, read and written in place."""

    def __init__(self, folder: str | None, name: str, may_create: bool) -> None:
        base = process.variable("XDG_RUNTIME_DIR") or process.variable("TMPDIR") or "/tmp"
        self._folder, self._name = folder or f"{base}/vkgate-{posix.geteuid()}", name
        self._creates_folder = not folder
        self._flags = posix.O_RDWR | posix.O_NOFOLLOW | posix.O_NONBLOCK | posix.O_CREAT * may_create
        super().__init__(f"{self._folder}/{name}")

    def _open(self) -> int:
        if sandbox.confines():
            raise _failure(errno.EPERM)
        if self._creates_folder:
            try:
                posix.mkdir(self._folder, 0o700)
            except FileExistsError:
                pass
        folder = _ours(posix.open(self._folder, posix.O_RDONLY | posix.O_DIRECTORY | posix.O_NOFOLLOW))
        try:
            return _ours(posix.open(self._name, self._flags, 0o600, dir_fd=folder))
        finally:
            posix.close(folder)

    def is_open(self) -> bool:
        return self._is_held(self._number)

    def size(self) -> int:
        return posix.fstat(self._fd()).st_size

    def is_deleted(self) -> bool:
        return not posix.fstat(self._fd()).st_nlink

    def read(self, offset: int, size: int) -> bytes:
        return posix.pread(self._fd(), size, offset)

    def write(self, offset: int, data: bytes) -> None:
        if error := _write_in_place(self._fd(), data, len(data), offset):
            raise _failure(error)

    def try_lock(self, offset: int) -> bool:
        """The lock is the process's, and not the description's, which a forked child would keep alive."""
        if not _lock_byte(self._fd(), _SET_LOCK, _WRITE_LOCK, offset):
            return True
        if ffi.errno in (errno.EAGAIN, errno.EACCES):
            return False
        raise _failure(ffi.errno)

    def unlock(self, offset: int) -> None:
        if self._is_held(fd := self._number):  # closing it has ended the lock
            _lock_byte(fd, _SET_LOCK, _UNLOCKED, offset)


def _ours(fd: int) -> int:
    status = posix.fstat(fd)
    if status.st_uid != posix.geteuid() or status.st_mode & 0o077:
        posix.close(fd)
        raise PermissionError(errno.EPERM, "it is not private to this user")
    return fd
