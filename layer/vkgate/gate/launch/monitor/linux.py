"""A run's processes, as /proc shows them."""

import os
import sys
from collections.abc import Iterator

from vkgate.deploy.manifest import IMPLICIT_SWITCH
from vkgate.gate.launch.monitor.image import ProcessImage

assert sys.platform != "win32"

# Fields of /proc/PID/stat, counted from the one after the name.
_PARENT, _FLAGS, _START_TIME, _SIZE, _START_OF_STACK = 1, 6, 19, 20, 25
_FORKED_WITHOUT_EXEC = 0x40
_DELETED = " (deleted)"


def _read(pid: int, name: str, size: int = -1) -> bytes:
    """Empty if the process is gone, or is not ours to look at."""
    try:
        with open(f"/proc/{pid}/{name}", "rb", buffering=0) as file:
            return file.read(size)
    except OSError:
        return b""


def _stat(pid: int) -> list[bytes]:
    return _read(pid, "stat", 4096).rpartition(b")")[2].split()


def _status(pid: int, field: bytes) -> tuple[int, ...]:
    return tuple(map(int, _read(pid, "status").partition(b"\n%s:" % field)[2].partition(b"\n")[0].split()))


def _all_pids() -> set[int]:
    try:
        return {int(name) for name in os.listdir("/proc") if name.isdigit()}
    except OSError:
        return set()


def _image(pid: int) -> tuple[ProcessImage, bytes] | None:
    """Also gives the size of its address space."""
    try:
        fields = _stat(pid)
        program = os.readlink(f"/proc/{pid}/exe").removesuffix(_DELETED)
        is_fork = bool(int(fields[_FLAGS]) & _FORKED_WITHOUT_EXEC)
        birth = f"{int(fields[_START_TIME])} {int(fields[_START_OF_STACK])} {is_fork}"
    except (OSError, IndexError, ValueError):
        return None
    return ProcessImage(pid, program, birth, is_fork), fields[_SIZE]


class Tree:
    def __init__(self, root: int, with_root: bool, variables: dict[str, str]) -> None:
        self._root, self._variables = root, variables
        self._seen = _all_pids()
        self._members = {root} if with_root else set()
        self._last: dict[int, tuple[ProcessImage, bytes]] = {}

    def images(self) -> Iterator[tuple[ProcessImage, bool]]:
        """Each process, and whether it may have loaded something since the last call."""
        self._find_members()
        before, self._last = self._last, {}
        for pid in self._members:
            if now := _image(pid):
                self._last[pid] = now
                yield now[0], now != before.get(pid)

    def _find_members(self) -> None:
        alive = _all_pids()
        parents = {pid: int(fields[_PARENT]) for pid in alive - self._seen if (fields := _stat(pid))}
        while new := [
            pid for pid, parent in parents.items() if parent == self._root or parent in self._members
        ]:
            self._members.update(new)
            parents = {pid: parent for pid, parent in parents.items() if pid not in self._members}
        self._seen = alive
        self._members &= alive

    def is_current(self, image: ProcessImage) -> bool:
        now = _image(image.pid)
        return now is not None and now[0] == image

    def modules(self, image: ProcessImage) -> list[str]:
        rows = (line.split(None, 5) for line in _read(image.pid, "maps").split(b"\n") if b"xp " in line[:40])
        return [os.fsdecode(row[5]).removesuffix(_DELETED) for row in rows if row[5:] and row[5][:1] == b"/"]

    def file_of(self, image: ProcessImage, module: str) -> str:
        """It may be in a container."""
        return module if os.path.exists(module) else f"/proc/{image.pid}/root{module}"

    def with_inner_pids(self, image: ProcessImage) -> ProcessImage:
        return image._replace(inner_pids=_status(image.pid, b"NSpid"))

    def lacks_variables(self, image: ProcessImage) -> bool:
        if image.is_fork or image.pid == self._root:  # the file shows only what was set at an exec
            return False
        given = b"\0" + _read(image.pid, "environ")
        lacks = not all(b"\0%s=" % name.encode() in given for name in (IMPLICIT_SWITCH, "VKGATE_LOG"))
        return lacks and self.is_current(image)

    def cause(self, image: ProcessImage, has_layer: bool) -> str:
        """Why it is not validated, if that shows."""
        if _read(image.pid, "exe", 5) == b"\x7fELF\1":
            return "it is a 32-bit program"
        if self.lacks_variables(image):
            return "its environment lacks vkgate's variables"
        needed = self._variables["VKGATE_LOG" if has_layer else "VKGATE_LIBRARY"].split(":")[0]
        if os.path.exists(needed) and not os.path.exists(f"/proc/{image.pid}/root{needed}"):
            return f"a sandbox hides {needed} from it"
        if _status(image.pid, b"Uid")[1:2] not in ((), (os.geteuid(),)):
            return f"it runs as another user, who may have no access to {needed}"
        return ""
