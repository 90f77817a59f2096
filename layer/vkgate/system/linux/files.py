"""The files that the layer keeps open inside a host that may close or replace any descriptor."""

from __future__ import annotations

import errno
import posix
import sys

from vkgate.native import ffi, lib
from vkgate.system.linux import process

assert sys.platform == "linux"

_FIRST_NUMBER = 48  # above what a small program uses, and within the kernel's first descriptor table

_STATX, _THIS_FILE, _INODE_ONLY = ffi.typeof("struct statx *"), lib.AT_EMPTY_PATH, lib.STATX_INO


def out_of_the_way(fd: int) -> int:
    """Moves a descriptor of ours up, so that the host gets the numbers that it would have got."""
    moved: int = lib.fcntl(fd, lib.F_DUPFD_CLOEXEC, _FIRST_NUMBER)
    if moved < 0:
        return fd
    posix.close(fd)
    return moved


def _write(fd: int, data: bytes, offset: int = -1) -> None:
    if error := lib.vkgate_write(fd, data, len(data), offset):
        raise OSError(error, posix.strerror(error))


def say(line: str) -> None:
    # If the host has closed stderr, a driver's memory or device may have its number. Those are close-on-exec.
    if lib.fcntl(2, lib.F_GETFD, 0):
        return
    try:
        _write(2, line.encode("utf-8", "backslashreplace") + b"\n")
    except OSError:
        pass


def absolute(path: str) -> str:
    try:
        return path if path.startswith("/") else f"{posix.getcwd()}/{path}"
    except OSError:
        return path


def settings_files() -> list[str]:
    data = process.variable("XDG_DATA_HOME") or f"{process.variable('HOME')}/.local/share"
    return ["vk_layer_settings.txt", f"{data}/vulkan/settings.d/vk_layer_settings.txt"]


def _identity(fd: int) -> tuple[int, int, int] | None:
    """Asks for no times: after an fstat, the next write to the file must update them, which doubles its cost."""
    status = ffi.new(_STATX)
    if lib.statx(fd, b"", _THIS_FILE, _INODE_ONLY, status) == 0:
        return status.stx_ino, status.stx_dev_major, status.stx_dev_minor
    try:
        old = posix.fstat(fd)  # a sandbox may refuse statx
    except OSError:
        return None
    return old.st_ino, posix.major(old.st_dev), posix.minor(old.st_dev)


class _KeptFile:
    def __init__(self, path: str) -> None:
        self.path = path
        self._held: tuple[int, object] = (-1, None)  # the descriptor, and its file's identity

    def _open(self) -> int:
        raise NotImplementedError

    def _fd(self) -> int:
        """Checked before each use, so that nothing is ever written to a file of the host's."""
        held = fd, identity = self._held
        if fd >= 0 and _identity(fd) == identity:
            return fd
        fd = out_of_the_way(self._open())
        identity = _identity(fd)
        if self._held is not held:  # another thread was faster
            posix.close(fd)
        else:
            self._held = fd, identity
        return self._held[0]


class AppendFile(_KeptFile):
    """A file that many processes append to, each append whole."""

    def _open(self) -> int:
        # Not blocking, in case it is a FIFO with no reader.
        fd = posix.open(self.path, posix.O_WRONLY | posix.O_APPEND | posix.O_CREAT | posix.O_NONBLOCK, 0o666)
        posix.set_blocking(fd, True)
        return fd

    def append(self, data: bytes) -> None:
        _write(self._fd(), data)

    def replace(self, old: bytes, new: bytes) -> None:
        """Overwrites the first `old` in the file's last 16 MiB, which needs no free space."""
        fd = posix.open(self.path, posix.O_RDWR | posix.O_NONBLOCK)
        try:
            size = posix.fstat(fd).st_size
            start = max(0, size - (16 << 20))
            if (found := posix.pread(fd, size - start, start).find(old)) >= 0:
                _write(fd, new, start + found)
        finally:
            posix.close(fd)

    def close(self) -> None:
        if self._held[0] >= 0:
            posix.close(self._fd())
            self._held = (-1, None)


class PrivateFile(_KeptFile):
    """A file that only this user's processes can have written, read and written in place."""

    def __init__(self, folder: str | None, name: str) -> None:
        base = process.variable("XDG_RUNTIME_DIR") or process.variable("TMPDIR") or "/tmp"
        self._folder = folder or f"{base}/vkgate-{posix.geteuid()}"
        self._creates_folder = not folder
        super().__init__(name)

    def _open(self) -> int:
        if self._creates_folder:
            try:
                posix.mkdir(self._folder, 0o700)
            except FileExistsError:
                pass
        folder = _ours(posix.open(self._folder, posix.O_RDONLY | posix.O_DIRECTORY | posix.O_NOFOLLOW))
        try:
            flags = posix.O_RDWR | posix.O_CREAT | posix.O_NOFOLLOW | posix.O_NONBLOCK
            return _ours(posix.open(self.path, flags, 0o600, dir_fd=folder))
        finally:
            posix.close(folder)

    def read(self, offset: int, size: int) -> bytes:
        return posix.pread(self._fd(), size, offset)

    def write(self, offset: int, data: bytes) -> None:
        _write(self._fd(), data, offset)


def _ours(fd: int) -> int:
    status = posix.fstat(fd)
    if status.st_uid != posix.geteuid() or status.st_mode & 0o077:
        posix.close(fd)
        raise PermissionError(errno.EPERM, "it is not private to this user")
    return fd
