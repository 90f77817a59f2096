"""What one side's commands do to the owner, the layout and the contents of each part of a resource."""

from __future__ import annotations

from vkgate.runtime.hand_overs import events, parts
from vkgate.runtime.hand_overs.actions import (
    ACQUIRE,
    LOAD,
    MAY_READ,
    MAY_WRITE,
    READ,
    RELEASE,
    TRANSITION,
    UNSEEN,
    WRITE,
)
from vkgate.runtime.hand_overs.events import ALIASED, IMPORTED, UNSEEN_WRITES, Box, Command, Subject
from vkgate.runtime.hand_overs.findings import Discarded, Finding, NotAcquired, NotReleased, WrongLayout
from vkgate.runtime.hand_overs.layouts import NOT_FREELY_WRITTEN, READ_ONLY, UNDEFINED, differ
from vkgate.runtime.hand_overs.records import (
    ACQUIRED,
    EMPTY,
    MAYBE_WRITTEN,
    NOT_WRITTEN,
    PERHAPS,
    RELEASED,
    TAKEN,
    UNKNOWN,
    UNUSED,
    WRITTEN,
    WRITTEN_AND_READ,
    WRITTEN_LAST,
    Loss,
    Moment,
    Part,
    Resource,
)

_HELD = (TAKEN, ACQUIRED)
_MAX_READERS = 16  # of one part; past this it is not known who holds it


def contains(outer: Box, inner: Box) -> bool:
    return all(outer[axis] <= inner[axis] and inner[axis + 3] <= outer[axis + 3] for axis in range(3))


def _around(one: Box, other: Box) -> Box:
    x, y, z = map(min, one[:3], other[:3])
    right, bottom, back = map(max, one[3:], other[3:])
    return x, y, z, right, bottom, back


class Ownership:
    """For one batch and one resource. `apply` takes its commands in order."""

    is_watched = False  # every side that has the memory tells the model what it does
    is_memory_new = False  # no side has used anything in it yet
    unknown_signal = 0  # when this queue last waited for one
    imported: Moment | None = None

    def __init__(self, resource: Resource, subject: Subject, side: int) -> None:
        self._resource, self._side, self._traits = resource, side, subject.traits
        self._is_image = subject.levels > 0
        self.findings: list[Finding] = []
        self.takes_back = False  # a command has used a part that was not this side's
        # Of the last command:
        self.changes_layout = self.was_empty = False
        self._command: Command
        self._moment: Moment
        self._is_rewritten = False
        self._found: list[Finding] = []

    def apply(self, command: Command, moment: Moment, is_rewritten: bool) -> None:
        """`is_rewritten`: the same shader also writes it, and may do that first."""
        self._command, self._moment, self._is_rewritten = command, moment, is_rewritten
        action, old, new = command.action, command.layout, command.new_layout
        self.changes_layout = action != ACQUIRE and differ(old, new)
        self.was_empty = True
        used = parts.within(self._resource.parts, command.spans)
        doubtful = 0
        for part in used:
            found = len(self._found)
            self.was_empty &= part.contents == EMPTY
            is_in_use = part.contents != EMPTY or bool(part.layout)
            if part.readers and self._side in part.readers:
                self._resume_reading(part)
            _STEPS[action](self, part)
            doubtful += is_in_use and found == len(self._found)
        if self._found:
            if not (command.is_inferred and doubtful):  # a shader may keep to the parts that are right
                self.findings += {type(finding): finding for finding in reversed(self._found)}.values()
            self._found = []

    def _find(self, part: Part, finding: Finding, blames_cause: bool = False) -> None:
        finding.command, finding.moment, finding.part = self._command, self._moment, part.start
        finding.blames_cause = blames_cause
        self._found.append(finding)

    def _holds(self, part: Part) -> bool:
        return part.side == self._side and part.hold in _HELD

    def _is_rivals(self, part: Part) -> bool:
        """Another side holds it, and is known not to have let it go."""
        return self.is_watched and part.hold in _HELD and part.side != self._side and not part.is_disputed

    def _allows_unseen_writes(self, layout: int | None) -> bool:
        return bool(
            self._traits & ALIASED or (self._traits & UNSEEN_WRITES and layout not in NOT_FREELY_WRITTEN)
        )

    # Getting hold of a part

    def _take_as_reader(self, part: Part) -> None:
        """Several sides may acquire the same contents. Each holds them until it releases them, or they change."""
        if part.hold == ACQUIRED and part.side != self._side and part.writing < WRITTEN_AND_READ:
            part.readers += (part.side,)
        part.hold, part.side, part.writing = ACQUIRED, self._side, NOT_WRITTEN

    def _resume_reading(self, part: Part) -> None:
        part.readers = tuple([side for side in part.readers if side != self._side])
        if self._command.action != ACQUIRE:
            self._take_as_reader(part)

    def _doubt_contents(self, part: Part) -> None:
        """Of a part that comes from outside."""
        if part.hold == UNUSED:
            is_known = not self._traits & IMPORTED or (self.is_watched and self._traits & events.STARTS_EMPTY)
        elif part.hold == RELEASED and part.side == self._side:
            # Another side may have written the same bytes through a buffer, or through an image of one plane.
            has_twin = self._traits & events.STARTS_EMPTY or not self._traits & IMPORTED
            is_known, part.loss = self.is_watched and has_twin, None
        else:
            is_known = part.hold != UNKNOWN and self.is_watched
        if not is_known and part.contents == EMPTY:
            part.contents = PERHAPS
        if not self.is_watched:
            part.loss = part.layout = None

    def _use(self, part: Part) -> None:
        """Before any command but an acquire. Taking a part without one is valid if nothing is read that was there."""
        if not self._holds(part):
            self._take(part)
            return
        if (
            part.hold == TAKEN
            and not self.is_watched
            and part.moment
            and part.moment.time < self.unknown_signal
        ):
            part.layout = (
                None  # GL can change it along with a semaphore, and a program may rely on that alone
            )
        command = self._command
        if command.layout and differ(command.layout, part.layout):
            if not (command.is_repeatable and not differ(command.new_layout, part.layout)):
                self._find(part, WrongLayout(part.moment, part.layout))
                part.layout = None  # which of the two is meant from here on cannot be told

    def _take(self, part: Part) -> None:
        if part.is_disputed or self._traits & events.WITHOUT_TRANSFERS:
            part.reset()
        self.takes_back |= part.hold == RELEASED
        if self._command.layout and not self._command.is_repeatable:
            self._compare_with_last_layout(part)
        if part.hold != UNKNOWN and (part.hold != UNUSED or self._traits & IMPORTED):
            is_unreleased = self._is_rivals(part) and part.writing >= WRITTEN_AND_READ
            self._doubt_contents(part)
            if part.contents == WRITTEN or (part.contents == PERHAPS and self._is_image):
                part.loss = loss = Loss(self._side, part.writer)
                loss.unacquired = part.moment or self.imported or self._moment
                loss.unreleased = part.moment if is_unreleased else None
        part.hold, part.side, part.moment = TAKEN, self._side, self._moment
        part.writing, part.old_layout = NOT_WRITTEN, None

    def _compare_with_last_layout(self, part: Part) -> None:
        command, is_imported = self._command, self._traits & IMPORTED
        if part.hold == UNUSED:
            is_known = self.is_watched and (self._traits & events.STARTS_EMPTY or not is_imported)
            others = [other for other in self._resource.parts if other.layout]
            if (is_known and (self.is_memory_new or others)) or any(map(self._holds, others)):
                self._find(part, WrongLayout(None, None))
        elif self.is_watched and differ(command.layout, part.layout) and not self._repeats_release(part):
            # An importer that only sets the image up does not mean to change the exporter's layout.
            if is_imported or part.hold != TAKEN or part.contents != EMPTY:
                self._find(part, WrongLayout(part.moment, part.layout))
        if differ(command.layout, part.layout):
            part.layout = None

    def _repeats_release(self, part: Part) -> bool:
        command = self._command
        if part.old_layout is None or command.new_layout is None or differ(command.layout, part.old_layout):
            return False
        return not differ(command.new_layout, part.layout)

    def _acquire(self, part: Part) -> None:
        command, was_ours = self._command, self._holds(part)
        self.takes_back = True
        self.changes_layout |= differ(command.layout, command.new_layout) and not self._repeats_release(part)
        is_disputed = False
        if command.layout == UNDEFINED:
            pass  # nothing is relied on
        elif part.hold == RELEASED and part.side != self._side and self.is_watched:
            if differ(command.layout, part.layout) and differ(command.layout, part.old_layout):
                self._find(part, WrongLayout(part.moment, part.layout))
        elif part.moment is not None and self._needed_a_release(part):
            self._find(part, NotReleased(part.moment), blames_cause=not was_ours)
            is_disputed = not was_ours
        self._doubt_contents(part)
        if part.loss is not None and not (part.loss.discard and part.loss.writer and not is_disputed):
            part.loss = None
        if differ(command.new_layout, part.layout):
            part.old_layout = None  # no later acquire can repeat that release
        self._take_as_reader(part)
        if len(part.readers) > _MAX_READERS:
            part.readers, is_disputed = (), True
        part.moment, part.is_disputed = self._moment, is_disputed
        if command.layout == UNDEFINED and not self._traits & events.UNDEFINED_KEEPS_CONTENTS:
            self._discard(part)
        self._enter_layout(part)

    def _needed_a_release(self, part: Part) -> bool:
        """A side that only reads need not give a part back, unless the side that wrote it asks for it."""
        is_imported = self._traits & IMPORTED
        if self._holds(part):
            if part.hold == TAKEN and is_imported:
                return False  # it was set up, or cleared, before the other side's first turn
            return part.writing >= (WRITTEN_LAST if is_imported else WRITTEN_AND_READ)
        if not self._is_rivals(part):
            return False
        if part.writing >= (MAYBE_WRITTEN if self._is_image else WRITTEN_AND_READ):
            return True
        return part.hold == ACQUIRED and part.contents == WRITTEN and part.writer == self._side

    def _release(self, part: Part) -> None:
        command = self._command
        self._use(part)
        if command.layout == UNDEFINED:
            self._discard(part)
        if not self._is_image and self._traits & UNSEEN_WRITES:
            part.contents, part.writer = WRITTEN, self._side
        elif self._traits & events.WITHOUT_TRANSFERS:  # it may have written with no acquire
            part.contents = max(part.contents, PERHAPS)
        if (loss := part.loss) is not None:
            is_rewritten = (
                loss.redone or self._traits & ALIASED or (loss.was_writable and self._traits & UNSEEN_WRITES)
            )
            if is_rewritten or not (loss.discard and loss.writer):
                part.loss = None
        if differ(command.layout, command.new_layout):
            part.old_layout = command.layout
        elif part.writing or part.old_layout is None or differ(part.layout, command.new_layout):
            part.old_layout = command.new_layout
        part.hold, part.layout, part.moment = RELEASED, command.new_layout, self._moment
        part.writing, part.is_disputed = NOT_WRITTEN, False

    # Layouts

    def _transition(self, part: Part) -> None:
        command = self._command
        if command.layout in (None, command.new_layout):
            if command.layout is not None:
                self._use(part if self._holds(part) else part.copy())
            return
        is_set_up_again = self._sets_up_a_second_image(part)
        self._use(part)
        if command.layout == UNDEFINED:
            self._discard(part)
        part.moment, part.old_layout = self._moment, None
        self._enter_layout(part)
        if is_set_up_again:
            part.layout = None

    def _sets_up_a_second_image(self, part: Part) -> bool:
        """An import's first layout is not meant to change that of an empty image which this side already has."""
        command, is_new = self._command, self._traits & events.NEW and self._traits & IMPORTED
        if not (is_new and command.layout == UNDEFINED and self._holds(part) and part.contents == EMPTY):
            return False
        return differ(part.layout, command.new_layout)

    def _discard(self, part: Part) -> None:
        if part.loss is None and part.contents != EMPTY:
            part.loss = Loss(self._side, part.writer)
            part.loss.is_own = part.writing != NOT_WRITTEN
        if (loss := part.loss) is not None:
            if loss.side != self._side:
                loss.side, loss.is_own, loss.unacquired = self._side, False, None
            loss.discard, loss.unreleased, loss.redone, loss.was_writable = self._moment, None, None, False
            if self._traits & events.RECREATED and part.writing == NOT_WRITTEN:
                loss.writer = 0  # they may be the old image's, so only this side's own reads can miss them
        part.contents, part.writer, part.writing, part.readers = EMPTY, 0, NOT_WRITTEN, ()

    def _enter_layout(self, part: Part) -> None:
        part.layout = layout = self._command.new_layout
        if not self._is_image:
            return
        if part.loss is not None and layout not in NOT_FREELY_WRITTEN:
            part.loss.was_writable = True
        if self._allows_unseen_writes(layout):
            part.loss = None
            if layout not in READ_ONLY:
                self._may_have_written(part)
        elif self._traits & events.UNSEEN_READS and layout in READ_ONLY:
            self._check_likely_read(part)

    # Contents

    def _read(self, part: Part) -> None:
        if not self._holds(part):
            if not self._is_image and part.contents != WRITTEN:
                return  # what only the host writes needs no transfer
            part = part.copy()  # a read takes nothing from its owner
        self._use(part)
        self._check_read(part)
        if part.writing == WRITTEN_LAST:
            part.writing = WRITTEN_AND_READ

    def _may_read(self, part: Part) -> None:
        if self._holds(part):
            if part.layout in READ_ONLY and not differ(self._command.layout, part.layout):
                self._check_likely_read(part)
            if part.writing == WRITTEN_LAST:
                part.writing = WRITTEN_AND_READ

    def _check_likely_read(self, part: Part) -> None:
        """Reads cannot be seen, but this side has moved what another wrote into a layout that is only for reading."""
        if (loss := part.loss) is not None and loss.writer not in (0, self._side) and loss.redone is None:
            self._check_read(part)

    def _check_read(self, part: Part) -> None:
        command, loss = self._command, part.loss
        if loss is None or (loss.is_own and loss.side == self._side):
            return
        if loss.redone is not None:
            if (
                command.action != READ
                or command.is_inferred
                or (command.box and contains(loss.redone, command.box))
            ):
                return
        if loss.writer in (0, self._side):  # nothing of another side's is known to be lost
            is_own_target = (
                command.action == LOAD and loss.discard and loss.unacquired and not self._traits & IMPORTED
            )
            if is_own_target or self._is_rewritten:
                return
        part.loss = None
        if self._allows_unseen_writes(command.layout if command.action in (READ, LOAD) else part.layout):
            return
        if loss.was_writable and self._traits & UNSEEN_WRITES:
            return  # the memory has been mapped since
        if loss.discard is not None:
            self._find(part, Discarded(loss.discard, loss.unacquired is not None), loss.side != self._side)
            return
        self._find(part, NotAcquired(loss.unacquired))
        if loss.unreleased is not None:
            self._find(part, NotReleased(loss.unreleased), blames_cause=True)
        part.is_disputed = True  # so that one mistake is not blamed on the other side as well

    def _write(self, part: Part) -> None:
        command = self._command
        if self._traits & events.WITHOUT_TRANSFERS and not self._holds(part):
            part.reset()
            return
        self._use(part)
        part.contents, part.writer, part.writing, part.readers = WRITTEN, self._side, WRITTEN_LAST, ()
        part.moment = part.moment if part.layout else self._moment
        if (loss := part.loss) is None:
            return
        box = command.box and (_around(command.box, loss.redone) if loss.redone else command.box)
        if (
            box is None
            or loss.writer == self._side
            or command.extent is None
            or contains(box, command.extent)
        ):
            part.loss = None
        else:
            loss.redone = box

    def _may_write(self, part: Part) -> None:
        if differ(self._command.layout, part.layout) and (self.is_watched or self._holds(part)):
            return  # no valid shader reaches it in that layout
        if self._holds(part):
            part.loss = None
            self._may_have_written(part)
        else:
            part.reset()

    def _may_have_written(self, part: Part) -> None:
        part.contents, part.writing = max(part.contents, PERHAPS), max(part.writing, MAYBE_WRITTEN)

    def _forget(self, part: Part) -> None:
        part.reset()


_STEPS = {
    ACQUIRE: Ownership._acquire,
    RELEASE: Ownership._release,
    TRANSITION: Ownership._transition,
    READ: Ownership._read,
    LOAD: Ownership._read,
    WRITE: Ownership._write,
    MAY_READ: Ownership._may_read,
    MAY_WRITE: Ownership._may_write,
    UNSEEN: Ownership._forget,
}
