"""Draws who exported each payload and who imported it: exporters, payloads and importers in columns."""

import re
from collections import defaultdict
from collections.abc import Mapping
from statistics import mean

from vkgate.gate.judging.findings import Finding
from vkgate.gate.logs.sharing import Edge, Flow, Participant
from vkgate.gate.logs.violation import Violation
from vkgate.gate.reports.markup import Markup, shorten, tag

_WIDTH, _TOP, _BOX, _GAP, _LANE = 1100, 30, 46, 12, 22
_PROCESS_WIDTH, _PAYLOAD_WIDTH, _BEND = 160, 250, 70
_PAYLOAD_X = 400
_IMPORTER_X = _WIDTH - _PROCESS_WIDTH - 1
_TONES = ("error", "warning", "accepted", "clean")  # the worst first


class Picture:
    def __init__(self, findings: list[Finding]) -> None:
        self._findings: Mapping[Violation, tuple[int, Finding]] = {
            violation: (number, finding)
            for number, finding in enumerate(findings)
            for violation in finding.violations
        }

    def rank(self, flow: Flow) -> int:
        """Lower for flows that matter more."""
        worst = min((_TONES.index(self._tone(edge)) for edge in flow.edges), default=len(_TONES))
        return 2 * worst + (not flow.importers)

    def draw(self, flows: list[tuple[Flow, int]]) -> Markup:
        flows = sorted(flows, key=lambda item: [edge.process.serial for edge in item[0].edges])
        shapes = [
            tag("text", title, x=x, y=14, class_="column")
            for title, x in (("Exported by", 1), ("Payload", _PAYLOAD_X), ("Imported by", _IMPORTER_X))
        ]
        exports: list[tuple[Edge, float]] = []
        imports: list[tuple[Edge, float]] = []
        top = _TOP
        for flow, count in flows:
            height = max(_BOX, _LANE * len(flow.importers))
            shapes.append(_payload(flow, count, top, height))
            exports += [(flow.exporter, top + height / 2)] if flow.exporter else []
            lane = height / max(len(flow.importers), 1)
            imports += [(edge, top + lane * (index + 0.5)) for index, edge in enumerate(flow.importers)]
            top += height + _GAP

        bottom: float = top
        for x, edges in (1, exports), (_IMPORTER_X, imports):
            middles = _arrange(edges)
            shapes += [_process(who, x, middle) for who, middle in middles.items()]
            for edge, y in edges:
                ends = [other for joined, other in edges if joined.process == edge.process]
                # Edges keep their order where they meet a process, so that arrowheads do not pile up.
                port = middles[edge.process] + _BOX * ((ends.index(y) + 1) / (len(ends) + 1) - 0.5)
                shapes.append(self._edge(edge, y, port, importing=x == _IMPORTER_X))
            bottom = max([bottom, *(middle + _BOX / 2 + _GAP for middle in middles.values())])
        description = "Processes that exported and imported each payload"
        return tag("svg", *shapes, viewBox=f"0 0 {_WIDTH} {bottom:g}", aria_label=description)

    def _edge(self, edge: Edge, y: float, port: float, importing: bool) -> Markup:
        if importing:
            start, end, tip = _PAYLOAD_X + _PAYLOAD_WIDTH, _IMPORTER_X, port
            bend = end - 8 - _BEND
            path = f"M{start} {y:g}H{bend}c{_BEND / 2} 0 {_BEND / 2} {port - y:g} {_BEND} {port - y:g}"
            label_x = start + 10
        else:
            start, end, tip = _PROCESS_WIDTH + 1, _PAYLOAD_X, y
            path = f"M{start} {port:g}c{_BEND / 2} 0 {_BEND / 2} {y - port:g} {_BEND} {y - port:g}H{end - 8}"
            label_x = start + _BEND
        parts = [
            tag("path", d=path, class_="line" if edge.succeeded else "line refused"),
            tag("path", d=f"M{end} {tip:g}l-9 -4.5v9z", class_="arrow"),
        ]
        if blamed := self._blamed(edge):
            rules = list(dict.fromkeys(finding.id for _, finding in blamed))
            label = "\u2715 " + shorten(", ".join(map(_short_id, rules)), 28 if importing else 20)
            text = tag("text", label, x=label_x, y=f"{y - 6:g}")
            parts.append(tag("a", tag("title", ", ".join(rules)), text, href=f"#finding-{blamed[0][0]}"))
        return tag("g", *parts, class_=f"edge {self._tone(edge)}")

    def _blamed(self, edge: Edge) -> list[tuple[int, Finding]]:
        return sorted({self._findings[violation] for violation in edge.violations}, key=lambda item: item[0])

    def _tone(self, edge: Edge) -> str:
        tones = [f.severity if f.state == "new" else "accepted" for _, f in self._blamed(edge)]
        return min(tones, key=_TONES.index, default="clean")


def _arrange(edges: list[tuple[Edge, float]]) -> dict[Participant, float]:
    """Puts each process level with its payloads, or as near as there is room."""
    levels: defaultdict[Participant, list[float]] = defaultdict(list)
    for edge, y in edges:
        levels[edge.process].append(y)
    middles = {}
    free = _TOP + _BOX / 2
    for level, who in sorted((mean(ys), who) for who, ys in levels.items()):
        middles[who] = max(level, free)
        free = middles[who] + _BOX + _GAP
    return middles


def _process(who: Participant, x: int, middle: float) -> Markup:
    detail = ", ".join(filter(None, (f"pid {who.pid}", who.log)))
    return _box("process", who.name, detail, x, middle - _BOX / 2, _PROCESS_WIDTH, _BOX)


def _payload(flow: Flow, count: int, top: int, height: int) -> Markup:
    name = f"\u201c{flow.name}\u201d" if flow.name else flow.kind or "payload"
    handle_type = re.sub(r"^VK_EXTERNAL_\w+?_HANDLE_TYPE_|_BIT(_[A-Z]+)?$", "", flow.handle_type)
    facts = (flow.name and flow.kind, handle_type, "" if flow.exporter else "export not seen")
    heading = f"{count:,} \u00d7 {name}" if count > 1 else name
    return _box("payload", heading, ", ".join(filter(None, facts)), _PAYLOAD_X, top, _PAYLOAD_WIDTH, height)


def _box(kind: str, heading: str, detail: str, x: int, y: float, width: int, height: int) -> Markup:
    # An svg within an svg clips its text, however wide the letters turn out.
    texts = tag(
        "svg",
        tag("text", shorten(heading, width // 9), y=f"{height / 2 - 3:g}", class_="heading"),
        tag("text", shorten(detail, width // 7), y=f"{height / 2 + 14:g}", class_="detail"),
        x=x + 12,
        y=f"{y:g}",
        width=width - 16,
        height=height,
    )
    frame = tag("rect", x=x, y=f"{y:g}", width=width, height=height, rx=6 if kind == "process" else 14)
    return tag("g", tag("title", f"{heading}: {detail}"), frame, texts, class_=kind)


def _short_id(rule: str) -> str:
    return rule[-5:] if rule[-5:].isdigit() else re.sub(r"^VKGATE-|^VUID-\w+-", "", rule)
