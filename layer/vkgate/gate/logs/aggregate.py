"""Reduces any number of records to totals and one violation per rule and stack."""

import shlex
from collections import Counter, OrderedDict
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from vkgate.gate.logs import gate_records, history
from vkgate.gate.logs.coverage import ChecksTurnedOff, HandOvers, Unfinished, and_more
from vkgate.gate.logs.exporters import Exporters
from vkgate.gate.logs.handle_counts import HandleCounts
from vkgate.gate.logs.sharing import Participant, Sharing
from vkgate.gate.logs.strict_answers import StrictAnswers
from vkgate.gate.logs.violation import MOST_COMMAND_LINES, Violation
from vkgate.gate.source.frames import Frame, Stack
from vkgate.log.reader import LogError, Record
from vkgate.log.text import base_name

MOST_VIOLATIONS = 100_000
_MOST_OPEN_PROCESSES = 20_000
_MOST_FAULTS = _MOST_NOTICES = 20


@dataclass(slots=True)
class _Process:
    who: Participant
    program: str = ""
    command_line: str = ""
    has_started: bool = False  # the log has its start
    is_running: bool = False  # at the verdict
    counts: Record = field(default_factory=dict)  # its last running totals
    # (id, site): its violation, and how many occurrences its records stood for
    sites: dict[tuple[str, int | None], tuple[Violation, int]] = field(default_factory=dict)


class Aggregate:
    def __init__(self, sharing: Sharing | None = None) -> None:
        self.sharing = sharing
        self.processes = self.summaries = self.devices = self.calls = 0
        self.faults: list[str] = []
        self.handles = HandleCounts()
        self.hand_overs = HandOvers()
        self.turned_off = ChecksTurnedOff()
        self.strict = StrictAnswers()
        self.programs: set[str] = set()  # every name that one went by
        self.symbols: dict[Frame, list[Frame]] = {}  # as the gate that ran the program found them
        self.last_start = 0.0
        self._notices: dict[tuple[str, str], Participant] = {}  # by program and message: the first to say it
        self._notice_counts: Counter[tuple[str, str]] = Counter()
        self._notices_left_out = 0
        self._unfinished = Unfinished()
        self._exporters = Exporters()
        self._violations: dict[tuple[object, ...], Violation] = {}
        self._frames: dict[Frame, Frame] = {}
        self._open: OrderedDict[int, _Process] = OrderedDict()
        self._log = ""

    @property
    def violations(self) -> list[Violation]:
        return list(self._violations.values())

    @property
    def notices(self) -> list[str]:
        notices = [
            f"{who}{and_more(self._notice_counts[key])}: {key[1]}" for key, who in self._notices.items()
        ]
        return notices + [f"the log has {self._notices_left_out:,} more"] * bool(self._notices_left_out)

    def mark_running(self, pids: Collection[int]) -> list[int]:
        """Returns those of them that are validated processes with no summary yet."""
        running = [pid for pid in self._open if pid in pids]
        for pid in running:
            self._open[pid].is_running = True
        return running

    def unfinished(self, but: int = -1) -> list[str]:
        """After the last record: notes on the processes that left no summary, but for the one of that pid."""
        self._open.pop(but, None)
        while self._open:
            self._forget(self._open.popitem(last=False)[1])
        return self._unfinished.notes

    def _forget(self, process: _Process | None) -> None:
        if process and process.has_started:
            self._unfinished.add(process.who, process.is_running)

    def begin_log(self, name: str) -> None:
        """Process ids mean nothing from one shard to the next."""
        self._log = name
        self.unfinished()
        self._exporters = Exporters()

    def add(self, record: Record) -> Violation | None:
        kind, pid = record["type"], record["pid"]
        if kind == "symbols":
            self.symbols |= gate_records.read_symbols(record)
            return None
        if kind in ("run", "outcome"):
            return None
        process = self._open.get(pid)
        if process is None or kind == "start":
            process = self._begin_process(record)
        if kind == "violation":
            return self._add_violation(record, process)
        if kind == "start":
            self._add_start(record, process)
        elif kind == "handle":
            self._add_handle(record, process)
        elif kind == "site":
            self._exporters.add_site(pid, record.get("site") or 0, _stack_of(record))
        elif kind == "counts":
            self._add_counts(record, process)
        elif kind == "notice":
            self._add_notice(record, process)
        elif kind == "fault" and len(self.faults) < _MOST_FAULTS:
            self.faults.append(f"the layer failed in {process.who}: {record.get('message') or 'no reason'}")
        elif kind == "summary":
            self._add_summary(record, self._open.pop(pid))
        return None

    def _begin_process(self, record: Record) -> _Process:
        start = record if record["type"] == "start" else {}
        program = record.get("program") or ""  # the interposer's notices have one, and no start
        name = start.get("process") or base_name(program)
        who = Participant(name or "process", record["pid"], self._log, self.processes)
        self._forget(self._open.pop(who.pid, None))
        process = self._open[who.pid] = _Process(
            who, program or name, shlex.join(start.get("command") or ())[:1000], has_started=bool(start)
        )
        if len(self._open) > _MOST_OPEN_PROCESSES:
            self._forget(self._open.popitem(last=False)[1])
        return process

    def _add_start(self, record: Record, process: _Process) -> None:
        self.processes += 1
        first, *arguments = record.get("command") or [""]
        script = [word for word in arguments if not word.startswith("-")][:1]
        self.programs.update(
            (process.program, first), script if process.who.name.startswith("python") else ()
        )
        if type(moment := record.get("time")) is float:
            self.last_start = max(self.last_start, moment)

    def _add_handle(self, record: Record, process: _Process) -> None:
        payload, known = record.get("payload"), record.get("known")
        self.handles.add(record, self._exporters.knows(payload) if known is None else known)
        if record.get("operation") == "export":
            self._exporters.add_export(record["pid"], payload, _stack_of(record))
        else:
            self._exporters.add_stack(record["pid"], _stack_of(record))
        if self.sharing:
            self.sharing.add_handle(record, process.who)

    def _add_notice(self, record: Record, process: _Process) -> None:
        if self.turned_off.take(record, process.who.name) or self.strict.take(record, process.who.name):
            return
        key = process.who.name, record.get("message") or ""
        if key in self._notices or len(self._notices) < _MOST_NOTICES:
            self._notices.setdefault(key, process.who)
            self._notice_counts[key] += 1
        else:
            self._notices_left_out += 1

    def _add_violation(self, record: Record, process: _Process) -> Violation:
        stack = _stack_of(record)
        key = (record["id"], record["severity"], record.get("function") or "", process.program, stack)
        violation = self._violations.get(key) or self._first_violation(
            record, process.program, tuple(map(Frame._make, stack))
        )
        count = record.get("count") or 1
        violation.count += count
        lines = violation.command_lines
        if process.command_line and len(lines) <= MOST_COMMAND_LINES and process.command_line not in lines:
            lines.append(process.command_line)
        site = (violation.id, record.get("site"))
        process.sites[site] = (violation, count + (process.sites[site][1] if site in process.sites else 0))
        if self.sharing and record.get("payload"):
            self.sharing.add_violation(record, process.who, violation)
        return violation

    def _first_violation(self, record: Record, program: str, stack: Stack) -> Violation:
        if len(self._violations) >= MOST_VIOLATIONS:
            raise LogError(
                f"the logs have violations from more than {MOST_VIOLATIONS:,} different stacks; "
                "judge fewer logs at a time, or set message_id_filter"
            )
        url = record.get("spec_url") or ""
        violation = Violation(
            id=record["id"],
            severity=record["severity"],
            command=record.get("function") or "",
            program=program,
            stack=tuple(self._frames.setdefault(frame, frame) for frame in stack),
            spec_url=url if url.startswith("https://") else "",
        )
        self._violations[violation.id, violation.severity, violation.command, program, violation.stack] = (
            violation
        )
        self.reword(violation, record)
        return violation

    def reword(self, violation: Violation, record: Record) -> None:
        """Gives a violation the words of the record that was just added."""
        words = (
            violation.command and f"{violation.command}():",
            record.get("location"),
            record.get("message"),
        )
        violation.message = " ".join(filter(None, words)) or violation.id
        violation.objects = [_describe(logged) for logged in record.get("objects") or ()]
        process = self._open[record["pid"]]
        violation.process = str(process.who)
        violation.command_lines = [process.command_line] if process.command_line else []
        violation.places = self._exporters.named_in(violation.message, record["pid"], record.get("payload"))
        violation.history = history.read(record, self._exporters.site)
        violation.places |= {
            told.place: told.stack for told in violation.history if told.is_named and told.stack
        }

    def _add_counts(self, record: Record, process: _Process) -> None:
        earlier, process.counts = process.counts, record
        self.devices += (record.get("devices") or 0) - (earlier.get("devices") or 0)
        self.calls += (record.get("calls") or 0) - (earlier.get("calls") or 0)
        self.handles.add_left_out(record.get("handles_left_out") or [], earlier.get("handles_left_out") or [])
        if record.get("hand_overs"):
            self.hand_overs.add(record["hand_overs"], earlier.get("hand_overs") or {})

    def _add_summary(self, record: Record, process: _Process) -> None:
        self.summaries += 1
        self._add_counts(record, process)
        for repeat in record.get("repeats") or ():
            if seen := process.sites.get((repeat.get("id"), repeat.get("site"))):
                violation, logged = seen
                violation.count += max((repeat.get("count") or 0) - logged, 0)


def _stack_of(record: Record) -> Stack:
    """As plain tuples, which are equal to Frames and several times quicker to make.

    A frame outside any module, as in JIT code, is dropped: its address changes with each run.
    """
    stack: list[Any] = []
    builds: dict[str, str] = {}  # only a module's first frame has it
    for frame in record.get("stack") or ():
        if frame.get("file"):
            stack.append(
                ("", 0, frame["file"], max(frame.get("line") or 0, 0), frame.get("function") or "", "")
            )
        elif module := frame.get("module"):
            build = builds.setdefault(module, frame.get("build_id") or "")
            stack.append((module, frame.get("offset") or 0, "", 0, "", build))
    return tuple(stack)


def _describe(logged: Record) -> str:
    name = logged.get("name")
    return " ".join(filter(None, (logged.get("type"), logged.get("handle"), name and f'"{name}"')))
