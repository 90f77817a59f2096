"""Boils any number of records down to totals and one sighting per rule and stack."""

from collections import OrderedDict
from dataclasses import dataclass, field

from vkgate.gate.frames import Frame
from vkgate.gate.sharing import Participant, Sharing
from vkgate.gate.stacks import Stack
from vkgate.log.reader import LogError, Record
from vkgate.text import base_name

MOST_SIGHTINGS = 100_000
_MOST_OPEN_PROCESSES = 20_000
_MOST_FAULTS = 20


@dataclass(eq=False, slots=True)
class Sighting:
    """Violations of one rule from one program and stack, with the words of the first."""

    id: str
    severity: str
    command: str
    program: str
    stack: Stack
    spec_url: str
    message: str = ""
    objects: list[str] = field(default_factory=list)
    process: str = ""
    count: int = 0


@dataclass(slots=True)
class _Process:
    who: Participant
    program: str = ""
    # (id, site): its sighting, and how many violations its records stood for
    sites: dict[tuple[str, int | None], tuple[Sighting, int]] = field(default_factory=dict)


class Tally:
    def __init__(self, sharing: Sharing | None = None) -> None:
        self.sharing = sharing
        self.processes = self.summaries = self.devices = self.calls = 0
        self.faults: list[str] = []
        self._sightings: dict[tuple[object, ...], Sighting] = {}
        self._frames: dict[Frame, Frame] = {}
        self._open: OrderedDict[int, _Process] = OrderedDict()
        self._log = ""

    @property
    def sightings(self) -> list[Sighting]:
        return list(self._sightings.values())

    def begin_log(self, name: str) -> None:
        """Process ids mean nothing from one shard to the next."""
        self._log = name
        self._open.clear()

    def add(self, record: Record) -> Sighting | None:
        kind, pid = record["type"], record["pid"]
        process = self._open.get(pid)
        if process is None or kind == "start":
            process = self._begin_process(record)
        if kind == "violation":
            return self._add_violation(record, process)
        if kind == "start":
            self.processes += 1
        elif kind == "handle" and self.sharing:
            self.sharing.add_handle(record, process.who)
        elif kind == "fault" and len(self.faults) < _MOST_FAULTS:
            self.faults.append(f"the layer failed in {process.who}: {record.get('message') or 'no reason'}")
        elif kind == "summary":
            self._add_summary(record, self._open.pop(pid))
        return None

    def _begin_process(self, record: Record) -> _Process:
        start = record if record["type"] == "start" else {}
        program = start.get("program") or ""
        name = start.get("process") or base_name(program)
        who = Participant(name or "process", record["pid"], self._log, self.processes)
        process = self._open[who.pid] = _Process(who, program or name)
        if len(self._open) > _MOST_OPEN_PROCESSES:
            self._open.popitem(last=False)
        return process

    def _add_violation(self, record: Record, process: _Process) -> Sighting:
        # Plain tuples are equal to Frames, and several times quicker to make. A frame outside any
        # module, as in JIT code, is dropped: its address changes with each run.
        stack = tuple(
            ("", 0, frame["file"], max(frame.get("line") or 0, 0), frame.get("function") or "")
            if frame.get("file")
            else (frame["module"], frame.get("offset") or 0, "", 0, "")
            for frame in record.get("stack") or ()
            if frame.get("module") or frame.get("file")
        )
        key = (record["id"], record["severity"], record.get("function") or "", process.program, stack)
        sighting = self._sightings.get(key) or self._first_sighting(
            record, process.program, tuple(map(Frame._make, stack))
        )
        count = record.get("count") or 1
        sighting.count += count
        site = (sighting.id, record.get("site"))
        process.sites[site] = (sighting, count + (process.sites[site][1] if site in process.sites else 0))
        if self.sharing and record.get("payload"):
            self.sharing.add_violation(record, process.who, sighting)
        return sighting

    def _first_sighting(self, record: Record, program: str, stack: Stack) -> Sighting:
        if len(self._sightings) >= MOST_SIGHTINGS:
            raise LogError(
                f"the logs have violations from more than {MOST_SIGHTINGS:,} different stacks; "
                "judge fewer logs at a time, or set message_id_filter"
            )
        url = record.get("spec_url") or ""
        sighting = Sighting(
            id=record["id"],
            severity=record["severity"],
            command=record.get("function") or "",
            program=program,
            stack=tuple(self._frames.setdefault(frame, frame) for frame in stack),
            spec_url=url if url.startswith("https://") else "",
        )
        self._sightings[sighting.id, sighting.severity, sighting.command, program, sighting.stack] = sighting
        self.reword(sighting, record)
        return sighting

    def reword(self, sighting: Sighting, record: Record) -> None:
        """Gives a sighting the words of the record that was just added."""
        words = (sighting.command and f"{sighting.command}():", record.get("location"), record.get("message"))
        sighting.message = " ".join(filter(None, words)) or sighting.id
        sighting.objects = [_describe(logged) for logged in record.get("objects") or ()]
        sighting.process = str(self._open[record["pid"]].who)

    def _add_summary(self, record: Record, process: _Process) -> None:
        self.summaries += 1
        self.devices += record.get("devices") or 0
        self.calls += record.get("calls") or 0
        for repeat in record.get("repeats") or ():
            if seen := process.sites.get((repeat.get("id"), repeat.get("site"))):
                sighting, logged = seen
                sighting.count += max((repeat.get("count") or 0) - logged, 0)


def _describe(logged: Record) -> str:
    name = logged.get("name")
    return " ".join(filter(None, (logged.get("type"), logged.get("handle"), name and f'"{name}"')))
