"""Compares a batch's reads and writes of one resource with those of other sides that may still be running."""

from __future__ import annotations

from vkgate.runtime.hand_overs import progress
from vkgate.runtime.hand_overs.actions import LOAD, READ, WRITE
from vkgate.runtime.hand_overs.clocks import UNKNOWN_SIGNAL, Clock
from vkgate.runtime.hand_overs.events import Box, Command, Work
from vkgate.runtime.hand_overs.findings import END_NOT_WATCHED, JUDGED, SIGNAL_NOT_WATCHED, Race
from vkgate.runtime.hand_overs.records import Access, Moment, Queue, Resource
from vkgate.runtime.hand_overs.store import Store

MAX_ACCESSES = 64  # that are not known to be over; the oldest are forgotten
_OF_CONTENTS = (READ, LOAD, WRITE)  # the others change the layout


def _meet(one: Box | None, other: Box | None) -> bool:
    if one is None or other is None:
        return True
    return all(one[axis] < other[axis + 3] and other[axis] < one[axis + 3] for axis in range(3))


def _stands_for(later: Access, earlier: Access) -> bool:
    """Whatever races with the earlier races with the later too, and no less would be said of that."""
    return (
        later.queue == earlier.queue
        and later.start <= earlier.start
        and earlier.end <= later.end
        and later.is_write >= earlier.is_write
        and later.is_inferred <= earlier.is_inferred
        and later.box in (None, earlier.box)
        and (later.moment.action in _OF_CONTENTS or earlier.moment.action not in _OF_CONTENTS)
    )


class Races:
    """For one batch and one resource. Of all pairs that race, `found` is the one that says most."""

    def __init__(self, store: Store, resource: Resource, work: Work, clock: Clock) -> None:
        self._store, self._resource, self._work = store, resource, work
        self.found: Race | None = None
        self.outcome = JUDGED
        self._rank = -1
        # Not ordered before this batch; and why that is unsure.
        self._rivals: list[tuple[Access, Queue, int]] = []
        running = []
        for access in resource.accesses:
            if (queue := progress.unfinished(store, access.queue, access.number)) is None:
                continue
            if access.side != work.side and access.number > clock.get(access.queue, 0):
                if access.moment.time < clock.get(UNKNOWN_SIGNAL, 0):
                    self._rivals.append((access, queue, SIGNAL_NOT_WATCHED))
                    continue  # whatever follows this batch may follow that one too
                is_hidden = progress.is_out_of_sight(store, queue, access.number)
                self._rivals.append((access, queue, END_NOT_WATCHED if is_hidden else JUDGED))
            running.append(access)
        resource.accesses = running

    def add(self, command: Command, moment: Moment, is_write: bool, is_empty: bool) -> None:
        """`is_empty`: nothing has been written there yet."""
        work, resource = self._work, self._resource
        box = command.box if command.action in _OF_CONTENTS else None
        for start, end in command.spans:
            ours = Access(
                work.side, work.queue, work.number, start, end, box, is_write, command.is_inferred, moment
            )
            for theirs, queue, doubt in self._rivals:
                if (
                    (is_write or theirs.is_write)
                    and start < theirs.end
                    and theirs.start < end
                    and _meet(box, theirs.box)
                ):
                    if doubt != JUDGED:
                        self.outcome = doubt
                    else:
                        self._note(command, ours, theirs, queue, is_empty)
            kept = [access for access in resource.accesses if not _stands_for(ours, access)]
            resource.accesses = [*kept[1 - MAX_ACCESSES :], ours]

    def _note(self, command: Command, ours: Access, theirs: Access, queue: Queue, is_empty: bool) -> None:
        of_contents = (ours.moment.action in _OF_CONTENTS) + (theirs.moment.action in _OF_CONTENTS)
        if is_empty and not of_contents:
            return  # both sides give a new image its first layout
        is_inferred = ours.is_inferred or theirs.is_inferred
        if (rank := 3 * (not is_inferred) + of_contents) > self._rank:
            race = self.found = Race(theirs.moment, is_inferred)
            race.command, race.moment, race.part = command, ours.moment, max(ours.start, theirs.start)
            race.signal = progress.signal_after(queue, theirs.number)
            race.blames_cause = race.signal is None  # it gave the other side nothing to wait for
            self._rank = rank
