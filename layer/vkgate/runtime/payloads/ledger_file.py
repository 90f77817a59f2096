"""One of the files in which processes tell each other what they have done.

No method raises. A file that cannot be used is a fault, since mistakes between processes then go unseen.
It is read and written with system calls, each of which takes less than a microsecond. A mapping would
save little more than that, and would raise SIGBUS in the host on a full disk or in a file that was cut.
"""

from __future__ import annotations

from _thread import allocate_lock
from time import monotonic

from vkgate.log.ledger_files import NEW_SIZE
from vkgate.runtime.reporting.faults import fault
from vkgate.runtime.reporting.notices import notice
from vkgate.runtime.system import files, process, sandbox

PATIENCE = 1.0  # seconds for which a lock is waited for
_MOST_ROUNDS = 10
_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.00002, 0.002
_RUN_FOLDER = process.variable("VKGATE_RUN")
_IS_MADE_BY_GATE = bool(_RUN_FOLDER and process.variable("VKGATE_RUN_LOG"))
_CUT = "it has been cut short"
_CONFINED = (
    "a seccomp filter or the setting `sandbox` keeps the layer from the ledger, so this process was not "
    "compared with others"
)

_never_released = allocate_lock()  # waiting for it is a sleep that no sandbox forbids
_never_released.acquire()
_all: list[LedgerFile] = []


class LedgerFile:
    """`size` bytes that read as zeros until they are written. It is opened at its first use."""

    def __init__(self, name: str, size: int) -> None:
        self.has_failed = False  # if so, what others did may be missing, and they may have missed ours
        self._size = size
        self._file = files.SharedFile(_RUN_FOLDER, name, may_create=not _IS_MADE_BY_GATE)
        self._is_ready = False
        self._holders: dict[int, Lock] = {}  # by offset: the system's locks do not tell threads apart
        self._stuck: set[int] = set()  # the offsets whose last wait was in vain
        process.after_fork(self._holders.clear)
        _all.append(self)

    def read(self, offset: int, size: int) -> bytes:
        """Always `size` bytes: zeros, if the file cannot be used."""
        try:
            if not self._is_ready:
                self._prepare()
            if len(data := self._file.read(offset, size)) == size:
                return data
            self._is_ready = False
            self._fail(_CUT)
        except OSError as error:
            self._fail(error.strerror)
        return bytes(size)

    def write(self, offset: int, data: bytes) -> bool:
        try:
            if not self._is_ready:
                self._prepare()
            self._file.write(offset, data)
        except OSError as error:
            self._fail(error.strerror)
            return False
        return True

    def locked(self, offset: int) -> Lock:
        """For `with file.locked(offset) as is_held`, which keeps out every thread and process that does the same.

        The offset only names the lock, which is not reentrant and ends with its process. `is_held` is false
        after PATIENCE, as when the holder is stopped, and from then on at once, until the lock is free again.
        It is also false in a sandbox, and if the file cannot be used.
        """
        return Lock(self, offset)

    def _acquire(self, offset: int, lock: Lock) -> bool:
        if sandbox.confines():
            notice(_CONFINED)
            return False
        try:
            if self._try(offset, lock) or (offset not in self._stuck and self._wait(offset, lock)):
                self._stuck.discard(offset)
                return True
            self._stuck.add(offset)
        except OSError as error:
            self._fail(error.strerror)
        return False

    def _try(self, offset: int, lock: Lock) -> bool:
        if self._holders.setdefault(offset, lock) is not lock:
            return False
        is_held = False
        try:
            is_held = self._file.try_lock(offset)
        finally:
            if not is_held:
                del self._holders[offset]
        return is_held

    def _wait(self, offset: int, lock: Lock) -> bool:
        """For longer while what lies at the offset changes, as the lock then only goes to others first."""
        for _ in range(_MOST_ROUNDS):
            before = self.read(offset, 8)
            if self._wait_once(offset, lock):
                return True
            if self.read(offset, 8) == before:
                break
        return False

    def _wait_once(self, offset: int, lock: Lock) -> bool:
        pause, deadline = _SHORTEST_PAUSE, monotonic() + PATIENCE
        while monotonic() < deadline:
            _never_released.acquire(timeout=pause)
            if self._try(offset, lock):
                return True
            pause = min(2 * pause, _LONGEST_PAUSE)
        return False

    def _release(self, offset: int) -> None:
        self._file.unlock(offset)
        self._holders.pop(offset, None)

    def _prepare(self) -> None:
        """A byte past the data gives the file its size, so that a shorter one has been cut."""
        if (size := self._file.size()) <= self._size:
            if size != NEW_SIZE and (size or _IS_MADE_BY_GATE):
                self._fail(_CUT)
            self._file.write(self._size, b"\0")
        self._is_ready = True

    def _fail(self, reason: str | None) -> None:
        self.has_failed = True
        if sandbox.confines() and not self._file.is_open():
            notice(_CONFINED)
        else:
            text = f"cannot use the ledger {self._file.path}: {reason}; mistakes between processes go unseen"
            fault(text, LedgerFile)  # once, as its files fail for one cause

    def _look_for_damage(self) -> None:
        if not self._is_ready or not self._file.is_open():
            return
        if self._file.size() <= self._size:
            self._fail(_CUT)
        # In a run, that is said by each process that comes too late to open it.
        elif not _RUN_FOLDER and self._file.is_deleted():
            self._fail("it has been deleted")


class Lock:
    __slots__ = ("_file", "_is_held", "_offset")

    def __init__(self, file: LedgerFile, offset: int) -> None:
        self._file, self._offset = file, offset

    def __enter__(self) -> bool:
        self._is_held = is_held = self._file._acquire(self._offset, self)
        return is_held

    def __exit__(self, kind: object, error: object, trace: object) -> None:
        if self._is_held:
            self._file._release(self._offset)


def look_for_damage() -> None:
    """At exit, for what neither a read nor a write shows."""
    for file in _all:
        file._look_for_damage()
