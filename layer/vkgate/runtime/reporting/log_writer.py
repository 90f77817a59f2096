"""Appends records to the log, and makes sure that a log with records missing cannot pass the gate."""

from __future__ import annotations

import _thread
import sys
from collections.abc import Callable
from time import time

from vkgate import __version__
from vkgate.log import SCHEMA
from vkgate.log.command_line import shortened
from vkgate.log.text import base_name, inert
from vkgate.runtime.reporting.handle_records import NO_LIMIT, HandleRecords
from vkgate.runtime.reporting.json_text import BLANK, Encoded, encode, members
from vkgate.runtime.system import files, process, program

PROGRAM = process.program()
PROCESS_NAME = base_name(PROGRAM)
_NEVER = 1 << 62
_HANDLES_IN_A_TEMPORARY_LOG = 1000


def _record(kind: str, when: str, body: str, pid: int = 0) -> str:
    return f'{{"schema":{SCHEMA},"type":"{kind}","time":{when},"pid":{pid or process.pid()},{body}}}\n'


def _line(kind: str, body: str, pid: int = 0) -> bytes:
    return _record(kind, f"{time():.6f}", body, pid).encode()


def template_of(kind: str, body: str) -> bytes:
    """A line to be filled in with %: first the digits before and after its time's point, then the blanks of `body`."""
    return _record(kind, f"{BLANK}s.{BLANK}s", body).replace("%", "%%").replace(BLANK, "%").encode()


class Log:
    """One log file, as this process sees it. Without a path it only counts."""

    count_calls: Callable[[], int] = int  # the entry's counter, once the layer has started

    def __init__(self, path: str) -> None:
        self.path = path
        self._file = files.AppendFile(path) if path else None
        self._run = process.variable("VKGATE_RUN")
        self._faults_file = process.variable("VKGATE_FAULTS")
        runs_log = process.variable("VKGATE_RUN_LOG")
        self._is_the_runs = path == files.absolute(runs_log) if runs_log else None  # None outside a gate
        self._is_temporary = bool(path) and path == process.variable("VKGATE_TEMPORARY_LOG")
        self.handle_limit = NO_LIMIT
        self._command: list[str] = []
        self.begin_process()

    def begin_process(self) -> None:
        self.instances = self.devices = 0
        self.judged = 0  # hand-overs
        self.unjudged: dict[str, int] = {}  # by reason
        self.handles = HandleRecords()
        self._disclosed: set[str] = set()
        self._events, self._next_counts = 0, 1
        self.repeats: dict[tuple[str, int], list[int]] = {}  # (id, site) -> [seen, logged]
        self._start = b""
        self._is_without_vulkan = False
        self._starting = _thread.allocate_lock()

    def start(self, with_command: bool = False, without_vulkan: bool = False) -> None:
        """A forked child's start has the command line if its parent's had."""
        with self._starting:
            if not self._start:
                if with_command:
                    self._command = shortened(program.ARGUMENTS)
                if self._is_the_runs is False:
                    self._tell_gate(f"its VKGATE_LOG is {self.path or 'unset'}, and not the run's log")
                python = "{}.{}.{}".format(*sys.version_info)
                fields: dict[str, object] = {
                    "version": __version__,
                    "program": PROGRAM,
                    "process": PROCESS_NAME,
                    "python": python,
                    **({"command": self._command} if self._command else {}),
                    **({"without_vulkan": True} if without_vulkan else {}),
                }
                self._append(line := _line("start", members(fields)))
                self._start, self._is_without_vulkan = line, without_vulkan

    def limit_handles(self, limit: int) -> None:
        """With each instance's setting. A new instance is worth a fresh allowance of writes, too."""
        self.handle_limit = limit or (_HANDLES_IN_A_TEMPORARY_LOG if self._is_temporary else NO_LIMIT)
        self.handles.due = 0

    def note_vulkan(self) -> None:
        """A start for GL or CUDA does not show that the Vulkan loader has the layer."""
        if self._is_without_vulkan:
            self._is_without_vulkan = False
            self.write("vulkan_start", members({"program": PROGRAM}))

    def write(self, kind: str, body: str, pid: int = 0) -> None:
        """`pid`: of another process of this log, whose record it is."""
        if self._file is not None:
            self.append(_line(kind, body, pid))

    def is_summarised_later(self) -> bool:
        """Whether a gate is still there to print what this log holds."""
        marker = process.variable("VKGATE_QUIET")
        return bool(marker and self._is_the_runs and self._file is not None and not files.is_gone(marker))

    def disclose(self, setting: str, message: str) -> None:
        """That the user has turned a check off. Once for each process."""
        if message not in self._disclosed:
            self._disclosed.add(message)
            self.write("notice", members({"message": message, "turned_off": setting}))

    def write_handles(self) -> None:
        if self.handles.waiting and (lines := self.handles.take_lines()):
            if not (self._start or self._file is None):
                self.start()
            self._append(b"".join(lines))
            self.note_progress(len(lines))

    def catch_up(self) -> None:
        """For a gate that judges before the process exits, as pytest's does."""
        self.write_handles()
        if self.judged or self.handles.left_out:
            self.write_counts()

    def note_progress(self, count: int = 1) -> None:
        """Logs the running totals whenever the events have grown by an eighth: 100 times in a million."""
        self._events = events = self._events + count
        if events >= self._next_counts:
            self._next_counts = events + (events >> 3) + 1
            self.write_counts()

    def write_counts(self) -> None:
        """What the gate has of a process that is killed before its summary."""
        if self._file is not None and self._next_counts != _NEVER:
            self.start()
            self._append(_line("counts", members(self._counts(Log.count_calls()))))

    def _counts(self, calls: int) -> dict[str, object]:
        reasons = ",".join([f"{encode(reason)}:{count}" for reason, count in self.unjudged.copy().items()])
        hand_overs = {"judged": self.judged, "unjudged": Encoded(f"{{{reasons}}}")}
        return {
            "instances": self.instances,
            "devices": self.devices,
            "calls": calls,
            "hand_overs": hand_overs,
            **({"handles_left_out": self.handles.counts()} if self.handles.left_out else {}),
        }

    def fault(self, message: str) -> None:
        if self._file is None:
            self._leave_marker(message)
        self.write("fault", members({"message": message}))

    def notice(self, message: str) -> None:
        """Something that the user should know of this process, and that is no fault."""
        self.write("notice", members({"message": message}))

    def summarise(self, calls: int, screened: int = 0) -> None:
        if self._start or calls:
            repeats = [
                {"id": vuid, "site": site, "count": seen, "logged": logged}
                for (vuid, site), (seen, logged) in list(self.repeats.items())
            ]
            self._next_counts = _NEVER
            self.handles.stop_batching()
            self.write("summary", members(self._counts(calls) | {"screened": screened, "repeats": repeats}))

    def append(self, line: bytes, is_start: bool = False) -> None:
        if not (self._start or is_start or self._file is None):
            self.start()
        self.write_handles()
        self._append(line)
        self.note_progress()

    def _append(self, line: bytes) -> None:
        if (file := self._file) is not None:
            try:
                file.append(line)
            except OSError as error:
                self._lose(file, error)

    def _lose(self, file: files.AppendFile, error: OSError) -> None:
        if self._file is None:
            return
        self._file = None
        message = f"cannot write the log {self.path}: {error.strerror}"
        files.say(f"vkgate: fault: {inert(message)}")
        if self._leave_marker(message) or not self._start:
            return
        try:
            notice = _line("fault", '"message":"the log could not be written to its end"')[:-1]
            if len(notice) < len(self._start):
                file.replace(self._start, notice.ljust(len(self._start) - 1) + b"\n")
        except OSError:
            pass

    def _leave_marker(self, message: str) -> bool:
        """Tells `vkgate run`. Even on a full disk an empty file can usually be made."""
        line = message.encode("utf-8", "backslashreplace") + b"\n"
        is_left = self._run and _append_once(f"{self._run}/fault-{process.pid()}", line)
        return bool(is_left) or self._tell_gate(f"it failed: {message}")

    def _tell_gate(self, reason: str) -> bool:
        """Says why this process is missing from the run's log, in a file that even another user can write."""
        line = _line("fault", members({"message": reason, "program": PROGRAM}))
        return bool(self._faults_file and _append_once(self._faults_file, line))


def _append_once(path: str, line: bytes) -> bool:
    file = files.AppendFile(path)
    try:
        file.append(line)
        file.close()
    except OSError:
        return False
    return True


logs: dict[str, Log] = {}


def log_at(path: str) -> Log:
    path = files.absolute(path) if path else ""
    return logs.get(path) or logs.setdefault(path, Log(path))


def _begin_child() -> None:
    for log in logs.values():
        log.begin_process()


process.after_fork(_begin_child)
