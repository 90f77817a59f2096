"""Follows payloads from the process that exported them to those that imported them, in bounded memory."""

from collections import Counter, OrderedDict
from dataclasses import dataclass, field
from typing import NamedTuple

from vkgate.gate.logs.violation import Violation
from vkgate.log.reader import Record

_MOST_OPEN_PAYLOADS = 20_000
_MOST_FLOWS = 2_000  # of each sort: with violations, and without
_MOST_IMPORTERS = 12
_OTHER_APIS = {"gl": "GL", "egl": "EGL", "cu": "CUDA"}
_EXPORTING = ("vkGet", "eglExport", "eglDup", "cuMemExport")
_IMPORTING = ("vkAllocateMemory", "vkImport", "glImport", "eglCreate", "cuImport")


class Participant(NamedTuple):
    name: str
    pid: int
    log: str
    serial: int  # tells apart processes that had the same pid

    def __str__(self) -> str:
        return f"{self.name} (pid {self.pid})"


def _in_its_api(who: Participant, command: str) -> Participant:
    """A process's GL or CUDA is a party of its own."""
    api = next((api for start, api in _OTHER_APIS.items() if command.startswith(start)), "")
    return who._replace(name=f"{api} in {who.name}") if api else who


class Edge(NamedTuple):
    process: Participant
    succeeded: bool
    violations: frozenset[Violation]


class Flow(NamedTuple):
    """What happened to a payload. Payloads with the same history share one flow."""

    kind: str
    handle_type: str
    name: str
    exporter: Edge | None
    importers: tuple[Edge, ...]

    @property
    def edges(self) -> tuple[Edge, ...]:
        return (self.exporter, *self.importers) if self.exporter else self.importers


@dataclass(slots=True)
class _Payload:
    kind: str = ""
    handle_type: str = ""
    name: str = ""
    exporter: Participant | None = None
    importers: dict[Participant, bool] = field(default_factory=dict)  # whether an import succeeded
    violations: set[tuple[Participant, Violation]] = field(default_factory=set)

    def add_importer(self, who: Participant, succeeded: bool) -> None:
        if who in self.importers or len(self.importers) < _MOST_IMPORTERS:
            self.importers[who] = succeeded or self.importers.get(who, False)

    def flow(self) -> Flow:
        blame = {(who, violation, self._is_importers(who, violation)) for who, violation in self.violations}

        def edge(who: Participant, succeeded: bool, importing: bool) -> Edge:
            return Edge(who, succeeded, frozenset(s for w, s, side in blame if (w, side) == (who, importing)))

        importers = {who: False for who, _, importing in blame if importing} | self.importers
        return Flow(
            self.kind,
            self.handle_type,
            self.name,
            edge(self.exporter, True, False) if self.exporter else None,
            tuple(edge(who, succeeded, True) for who, succeeded in sorted(importers.items())),
        )

    def _is_importers(self, who: Participant, violation: Violation) -> bool:
        """A process may import its own export; then the command tells which side is at fault."""
        if who != self.exporter or violation.command.startswith(_IMPORTING):
            return True
        return who in self.importers and not violation.command.startswith(_EXPORTING)


class Sharing:
    def __init__(self) -> None:
        self.left_out = 0
        self._open: OrderedDict[object, _Payload] = OrderedDict()
        self._clean: Counter[Flow] = Counter()
        self._faulty: Counter[Flow] = Counter()

    def add_handle(self, record: Record, who: Participant) -> None:
        payload = self._payload(record.get("payload") or object())
        who = _in_its_api(who, record.get("function") or "")
        is_first_export = record.get("operation") == "export" and payload.exporter is None
        if is_first_export or not payload.kind:
            payload.kind = record.get("kind") or ""
            payload.handle_type = record.get("handle_type") or ""
        if name := (record.get("object") or {}).get("name"):
            payload.name = str(name)[:200] if is_first_export or not payload.name else payload.name
        if is_first_export:
            payload.exporter = who
        elif record.get("operation") == "import":
            payload.add_importer(who, succeeded=True)

    def add_violation(self, record: Record, who: Participant, violation: Violation) -> None:
        violations = self._payload(record["payload"]).violations
        if len(violations) < 2 * _MOST_IMPORTERS:
            violations.add((_in_its_api(who, violation.command), violation))

    def flows(self) -> Counter[Flow]:
        """Each flow, with its number of payloads. Call it after the last record."""
        while self._open:
            self._close_oldest()
        return self._faulty + self._clean

    def _payload(self, identity: object) -> _Payload:
        if identity in self._open:
            self._open.move_to_end(identity)
        else:
            if len(self._open) >= _MOST_OPEN_PAYLOADS:
                self._close_oldest()
            self._open[identity] = _Payload()
        return self._open[identity]

    def _close_oldest(self) -> None:
        payload = self._open.popitem(last=False)[1]
        flow = payload.flow()
        flows = self._faulty if payload.violations else self._clean
        if flow in flows or len(flows) < _MOST_FLOWS:
            flows[flow] += 1
        else:
            self.left_out += 1
