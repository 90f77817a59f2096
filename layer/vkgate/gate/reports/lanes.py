"""Draws a finding's history: a lane for each process and queue, time running down, and signals as arrows."""

from itertools import accumulate

from vkgate.gate.logs.history import Moment
from vkgate.gate.reports.markup import Markup, shorten, tag

_WIDEST_CARD, _NARROWEST_CARD, _PAGE = 340, 190, 970
_GUTTER, _HEAD, _GAP, _LINE, _PADDING = 36, 44, 8, 16, 16
_TRACKS = (0.5, 0.32, 0.68)  # across a gutter, so that lines side by side stay apart
_LETTER_WIDTHS = {"heading": 8, "detail": 6.3, "place": 6.7}

_Lane = tuple[str, str]  # the process and its queue


def draw(history: list[Moment]) -> Markup:
    return _Lanes(history).svg()


def _signals(history: list[Moment]) -> list[tuple[int, int]]:
    """The row of each signal, with that of a wait that it ends. A wait may come before its signal."""
    pairs = []
    for row, wait in enumerate(history):
        rows = [n for n, other in enumerate(history) if other.is_signal and other.link == wait.link]
        if wait.link and not wait.is_signal and rows:
            pairs.append((max((n for n in rows if n < row), default=rows[0]), row))
    return pairs


def _words(number: int, moment: Moment, letters: int) -> list[tuple[str, str]]:
    """The lines of its card, each with its class."""
    mark = "\u2715 " * moment.is_racing
    site, _, caller = moment.place.partition(", from ")
    lines = [
        (f"{number}. {mark}{moment.verb}", "heading"),
        (moment.layouts.replace("_OPTIMAL", ""), "detail"),
        (moment.command, "detail"),
        (_fitted(site, letters), "place"),
        (caller and _fitted(f"from {caller}", letters), "place"),
    ]
    return [line for line in lines if line[0]]


def _fitted(place: str, letters: int) -> str:
    """The function is the first to go."""
    return place if len(place) <= letters else place.rpartition(" in ")[0] or place


class _Lanes:
    def __init__(self, history: list[Moment]) -> None:
        self._history = history
        processes = list(dict.fromkeys(moment.who for moment in history))
        lanes = {(moment.who, moment.queue) for moment in history}
        self._lanes = sorted(lanes, key=lambda lane: (processes.index(lane[0]), lane[1]))
        self._card = min(max(_PAGE // len(lanes) - _GUTTER, _NARROWEST_CARD), _WIDEST_CARD)
        letters = int((self._card - _PADDING) / _LETTER_WIDTHS["place"])
        self._words = [_words(number, moment, letters) for number, moment in enumerate(history, 1)]
        self._heights = [_GAP + _LINE * len(lines) for lines in self._words]
        *self._tops, self._height = accumulate((height + _GAP for height in self._heights), initial=_HEAD)

    def svg(self) -> Markup:
        lines = [self._line(*rows, n, "signal") for n, rows in enumerate(_signals(self._history), 1)]
        racing = [row for row, moment in enumerate(self._history) if moment.is_racing]
        lines += [self._line(racing[0], racing[-1], 0, "race")] if len(racing) > 1 else []
        width = (self._card + _GUTTER) * len(self._lanes)
        return tag(
            "svg",
            *map(self._lane, self._lanes),
            *lines,
            *(self._moment(row, moment) for row, moment in enumerate(self._history)),
            class_="lanes",
            width=width,
            height=self._height,
            viewBox=f"0 0 {width} {self._height}",
            role="img",
            aria_label="The history, with a lane for each process and queue. The list below says the same.",
        )

    def _left(self, lane: _Lane) -> int:
        return 2 + (self._card + _GUTTER) * self._lanes.index(lane)

    def _corner(self, row: int) -> tuple[int, int]:
        moment = self._history[row]
        return self._left((moment.who, moment.queue)), self._tops[row]

    def _lane(self, lane: _Lane) -> Markup:
        left = self._left(lane)
        has_queues = any(queue for _, queue in self._lanes)  # older logs name none
        queue = lane[1] or "host" * has_queues
        return tag(
            "g",
            tag("title", ", ".join(filter(None, (lane[0], queue)))),
            tag("rect", x=left, y=0, width=self._card, height=self._height, rx=6),
            self._texts(left, 2, _HEAD, (lane[0], "heading"), (queue, "detail")),
            class_="lane",
        )

    def _moment(self, row: int, moment: Moment) -> Markup:
        left, top = self._corner(row)
        kind = "racing" if moment.is_racing else "named" if moment.is_named else ""
        return tag(
            "g",
            tag("title", str(moment)),
            tag("rect", x=left, y=top, width=self._card, height=self._heights[row], rx=6),
            self._texts(left, top, self._heights[row], *self._words[row]),
            class_=f"moment {kind}".rstrip(),
        )

    def _texts(self, left: int, top: int, height: int, *lines: tuple[str, str]) -> Markup:
        """An svg within an svg clips its text. Of a place, the end says the most."""
        width = self._card - _PADDING
        texts = [
            tag(
                "text",
                shorten(text, int(width / _LETTER_WIDTHS[kind]), kind == "place"),
                y=_LINE * n + 1,
                class_=kind,
            )
            for n, (text, kind) in enumerate(lines, 1)
        ]
        return tag("svg", *texts, x=left + 8, y=top, width=width, height=height)

    def _line(self, start: int, end: int, number: int, kind: str) -> Markup:
        """Along the first card's row, which is otherwise empty, and then through the gutter beside the second."""
        (x1, y1), (x2, y2) = self._corner(start), self._corner(end)
        lift = 12 * (kind == "race")
        y1, y2 = y1 + self._heights[start] // 2 - lift, y2 + self._heights[end] // 2 - lift
        way = 1 if x1 < x2 else -1  # in which it arrives
        x1, x2 = x1 + self._card * (x1 <= x2), x2 + self._card * (way < 0)
        track = x2 - way * round(_GUTTER * _TRACKS[number % len(_TRACKS)])
        parts = [tag("path", d=f"M{x1} {y1}H{track}V{y2}H{x2}", class_="line")]
        if kind == "signal":
            parts.append(tag("path", d=f"M{x2} {y2}l{-9 * way} -4.5v9z", class_="arrow"))
        title = f"{start + 1} {'signals' if kind == 'signal' else 'races with'} {end + 1}"
        return tag("g", tag("title", title), *parts, class_=kind)
