"""One resource's side of a payload's hand-overs. Any API can be a party: it calls `join` once, and then `play`."""

from __future__ import annotations

from time import time_ns
from typing import Any

from vkgate.runtime.objects import subresources
from vkgate.runtime.objects.image import Image
from vkgate.runtime.objects.resource import Resource
from vkgate.runtime.objects.use import LOAD, MAY_READ, MAY_WRITE, MENTION, READ, UNSEEN, WRITE, Use
from vkgate.runtime.payloads.hand_overs import findings, story
from vkgate.runtime.payloads.hand_overs.layouts import UNDEFINED
from vkgate.runtime.payloads.hand_overs.seats_file import Seat, new_token
from vkgate.runtime.payloads.hand_overs.state import (
    EMPTY,
    PERHAPS,
    SIBLING,
    TAKEN,
    THEY,
    UNKNOWN,
    UNTOUCHED,
    WE,
    Run,
    State,
    cut,
    joined,
)
from vkgate.runtime.payloads.hand_overs.story import Event
from vkgate.runtime.payloads.hand_overs.turn import Fault, Turns, is_held
from vkgate.runtime.reporting.audience import Audience
from vkgate.runtime.reporting.delivery import report_past
from vkgate.runtime.reporting.problem import findings as rules
from vkgate.runtime.reporting.violation import Violation
from vkgate.runtime.system import sandbox
from vkgate.runtime.system.locks import fork_safe_lock

_MAX_RUNS = 256
_REMEMBERED = 6  # events
_NOTHING_KNOWN = State(UNKNOWN, EMPTY)
_lock = fork_safe_lock()  # never held while a report is made


class Holder:
    """A party's memory object, as far as hand-overs go."""

    def __init__(self, audience: Audience, owner: int) -> None:
        self.audience = audience
        self.owner = owner  # a token of its instance or context, within which no transfer is needed
        self.token = new_token()
        self.origin: Event | None = None  # its import or first export; until then it is not shared
        self.payload = 0  # its id, if that is known
        self.has_peers = (
            False  # the other parties may be under vkgate, and can be told from those of other payloads
        )
        self.is_muted = False  # nothing that the parties say of the payload can be put in order

    @property
    def is_imported(self) -> bool:
        return self.origin is not None and self.origin[1] == story.IMPORT


class Party:
    def __init__(self, holder: Holder, resource: Resource, offset: int, size: int) -> None:
        """An image's parts are its subresources. A buffer's are the memory's bytes, so that any two agree."""
        self.holder, self._resource = holder, resource
        image = resource if isinstance(resource, Image) else None
        self.turns = Turns(image, holder.origin if holder.is_imported else None)
        self._shift, end = (0, subresources.count(image)) if image else (offset, offset + size)
        self._subject = (offset, image.mip_levels, image.array_layers, end) if image else ()
        first = State(UNTOUCHED, PERHAPS) if holder.is_imported else State(UNTOUCHED, EMPTY, UNDEFINED)
        self._runs: list[Run] = [(self._shift, end, first)]
        self._seat: Seat | None = None
        self._clock = 1
        self._events: list[Event] = []
        self._heard: list[Event] = []
        self._has_adopted = False
        self.known_events: list[Event] = []  # of the payload, from elsewhere than its parties

    def join(self) -> None:
        """Once the memory is shared, and again if it is muted. What was found before that is reported now."""
        with _lock:
            holder = self.holder
            if holder.has_peers and self._seat is None:
                self._seat = Seat(holder.payload, self._subject, new_token())
            for _, _, state in self._runs:
                if state.hold == UNTOUCHED:
                    state.layout = None
            if self._seat is not None and (self._events or holder.is_muted):
                self._listen(self._seat)
                self._post(self._seat)
        self._report()

    def starts_empty(self) -> None:
        """The exporter has such an image too, and will say so here when it first uses it."""
        for _, _, state in self._runs:
            if state.hold == UNTOUCHED:
                state.contents = EMPTY

    def doubt_layouts(self) -> None:
        """Another API can change a layout along with a semaphore, and a program may rely on that alone."""
        for _, _, state in self._runs:
            if state.hold == TAKEN:
                state.layout = None

    def play(self, uses: list[Use]) -> None:
        """The uses take effect in this order, after all that any party has played so far."""
        with _lock:
            if (seat := self._seat) is not None:
                self._listen(seat)
            self._clock = max(self._clock, time_ns())  # only a story's order depends on the time
            for use in uses:
                if use.kind not in (MENTION, MAY_READ, MAY_WRITE):
                    self._apply(use)
            del self._events[: -4 * _REMEMBERED]
            if seat is not None:
                self._post(seat)
        if self.turns.faults:
            self._report()

    def _apply(self, use: Use) -> None:
        self._clock += 1
        log = self.holder.audience.log
        event = story.event(log, self._clock, use.kind, use.command, use.site, use.layout, use.new_layout)
        if use.kind != UNSEEN and not (self._events and self._events[-1][1:] == event[1:]):
            self._events.append(event)
        start, end, state = self._runs[0]
        if len(self._runs) == 1 and use.spans == [(0, end - start)]:
            self._runs = [(start, end, self.turns.after(use, event, 0, state, False))]
        else:
            self._apply_to_parts(use, event)

    def _apply_to_parts(self, use: Use, event: Event) -> None:
        runs, shift, after = self._runs, self._shift, self.turns.after
        spans = [(start + shift, end + shift) for start, end in use.spans]
        some_held = any(is_held(state) for span in spans for _, _, state in cut(runs, *span)[1])
        if use.kind in (READ, WRITE, LOAD):  # each region of a copy is a use of its own
            some_held = some_held or any(is_held(state) and state.layout for _, _, state in runs)
        for span in spans:
            before, within, behind = cut(runs, *span)
            within = [(low, high, after(use, event, low, state, some_held)) for low, high, state in within]
            runs = before + within + behind
        self._runs = joined(runs)
        if len(self._runs) > _MAX_RUNS:
            self._runs = [
                (shift, runs[-1][1], after(Use(UNSEEN, use.resource, [], ""), event, 0, runs[0][2], False))
            ]

    def _listen(self, seat: Seat) -> None:
        """Each part takes the latest state that any party has given it."""
        others, self._heard = seat.others(), []
        if others or self._has_adopted:
            self._hear(others)

    def _hear(self, others: list[Any]) -> None:
        holder = self.holder
        if self._has_adopted:  # their seats may be gone, so only what they say now counts
            self._runs = [
                (low, high, state if state.by == WE else _NOTHING_KNOWN) for low, high, state in self._runs
            ]
        self._has_adopted = False
        for _, token, is_exporter, is_muted, clock, _, events in others:
            is_rival = (
                is_exporter and not holder.is_imported and token != holder.token
            )  # two payloads have one id
            holder.is_muted |= is_muted or is_rival
            self._clock = max(self._clock, clock)
            self._heard += events
        for owner, token, _, _, _, runs, _ in () if holder.is_muted else others:
            for start, end, clock, hold, contents, layout, old_layout, event in runs:
                if any(state.clock < clock for _, _, state in self._runs):
                    theirs = (
                        State(UNKNOWN, EMPTY)
                        if token == holder.token
                        else State(hold, contents, layout, event)
                    )
                    theirs.by = SIBLING if owner == holder.owner else THEY
                    theirs.clock, theirs.old_layout = clock, old_layout
                    self._adopt(start, end, theirs)

    def _adopt(self, start: int, end: int, theirs: State) -> None:
        before, within, behind = cut(self._runs, start, end)
        within = [(low, high, theirs if state.clock < theirs.clock else state) for low, high, state in within]
        self._runs, self._has_adopted = joined(before + within + behind), True

    def _post(self, seat: Seat) -> None:
        holder = self.holder
        runs: list[Any] = [
            (low, high, state.clock, state.hold, state.contents, state.layout, state.old_layout, state.event)
            for low, high, state in self._runs
            if state.by == WE and state.clock
        ]
        head = holder.owner, holder.token, not holder.is_imported, holder.is_muted, self._clock
        if seat.post((*head, runs, [holder.origin, *self._events[-_REMEMBERED:]])) or seat.post(
            (*head, runs, [])
        ):
            return
        if not seat.post((*head, [(*run[:-1], None) for run in runs], [])):
            seat.post(
                (*head, [(self._shift, self._runs[-1][1], self._clock, UNKNOWN, EMPTY, None, None, None)], [])
            )

    def _report(self) -> None:
        if (
            self.holder.origin is None
        ):  # only a wrong layout stays wrong, should the resource come to be shared
            self.turns.faults = [fault for fault in self.turns.faults if fault[0] is findings.layout_differs][
                :1
            ]
            return
        faults, self.turns.faults = self.turns.faults, []
        for fault in faults:
            if fault[4] not in self._heard or not sandbox.confines():
                self._report_one(fault)

    def _report_one(self, fault: Fault) -> None:
        describe, use, part, evidence, cause = fault
        problem, image = describe(use, evidence), self.turns.image
        which = subresources.in_words(image, part) if image else ""
        text = f"({which}) {problem.text}" if which else problem.text
        violation = Violation(rules[describe], use.command, problem.field, text, [self._resource])
        self.tell_story(violation, cause, use)
        report_past(self.holder.audience, violation, use.site)

    def tell_story(self, violation: Violation, cause: Event | None, last: Use | None = None) -> None:
        """Up to that use."""
        holder, events = self.holder, self._events
        if last is not None:
            ends = [n for n, told in enumerate(events) if (told[1], told[5]) == (last.kind, last.site.number)]
            events = events[: ends[-1] + 1] if ends else events
        origin = [holder.origin] if holder.origin else []
        told = [*self.known_events, *self._heard, *origin, *events]
        violation.extra["story"] = story.as_json(told, cause)
        if holder.payload:
            violation.extra["payload"] = f"{holder.payload:x}"
