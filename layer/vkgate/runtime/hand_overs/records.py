"""What the model remembers. All processes share these records, through a store."""

from __future__ import annotations

from vkgate.runtime.hand_overs.clocks import Clock
from vkgate.runtime.hand_overs.events import Box

# How a part is held. TAKEN is by using it, with no acquire.
UNKNOWN, UNUSED, TAKEN, ACQUIRED, RELEASED = range(5)
# What it has in it: nothing that a device wrote, perhaps something, or something.
EMPTY, PERHAPS, WRITTEN = range(3)
# What its owner has done to that since it became the owner.
NOT_WRITTEN, MAYBE_WRITTEN, WRITTEN_AND_READ, WRITTEN_LAST = range(4)

NOBODY_WATCHES = 0  # in place of a payload: a way out of sight that no import can account for


class Moment:
    """One step of a history."""

    __slots__ = ("action", "lane", "layout", "link", "new_layout", "origin", "time")

    def __init__(
        self,
        time: int,
        action: str,
        origin: int,
        lane: str = "",
        layout: int | None = None,
        new_layout: int | None = None,
        link: str = "",
    ) -> None:
        self.time, self.action, self.origin = time, action, origin
        self.lane = lane  # empty for the host
        self.layout, self.new_layout = layout, new_layout
        self.link = link  # the same on a signal and on the waits that it ends


class Holders:
    """Who has a payload."""

    __slots__ = (
        *("exports", "imports", "unanswered_export", "has_stranger"),
        *("is_mixed", "is_used", "moments", "same_as"),
    )

    def __init__(self, is_lost: bool = False) -> None:
        self.exports = 1  # the first goes without saying, so that most exports need no record
        self.imports = 0  # by sides that tell the model all they do
        self.unanswered_export = 0  # the time of the last export, until such an import comes after it
        self.has_stranger = is_lost  # a holder is known not to
        self.is_mixed = False  # several payloads have its id
        self.is_used = is_lost  # some resource in it is
        self.same_as = 0  # the id under which the payload was known first
        self.moments: list[Moment] = []  # the last exports and imports

    @property
    def are_watched(self) -> bool:
        return self.imports >= self.exports and not (self.has_stranger or self.unanswered_export)


class Exposure:
    """A queue's work, up to a batch, is followed by a signal that the holders of some payload can see."""

    __slots__ = ("number", "signal")

    def __init__(self, number: int, signal: Moment | None) -> None:
        self.number, self.signal = number, signal


class Queue:
    __slots__ = ("clocks", "early", "exposures", "finished", "held", "moments", "waiters")

    def __init__(self) -> None:
        self.finished = 0  # some host knows that this batch is over
        self.clocks: dict[int, Clock] = {}  # of other queues, by the first batch that has that clock
        self.exposures: dict[int, Exposure] = {}  # by payload
        self.held: list[int] = []  # the batches that wait for a signal which has not been submitted
        self.early = 0  # the last batch that was judged although it may still wait
        self.waiters: list[int] = []  # the queues that are held until this one goes on
        self.moments: list[Moment] = []  # its last signals and waits

    def holds(self, number: int) -> bool:
        return bool(self.held) and self.held[0] <= number


class Signal:
    __slots__ = ("after", "value")

    def __init__(self, value: int, after: Clock) -> None:
        self.value = value
        self.after = after  # the batches that it follows directly


class Semaphore:
    """A binary one is a timeline whose nth wait is for its nth signal."""

    __slots__ = ("is_unreliable", "reached", "signal_count", "signals", "wait_count", "waiters")

    def __init__(self, is_lost: bool = False) -> None:
        self.reached = 0  # no wait for this value, or a lower one, has anything left to wait for
        self.signals: list[Signal] = []  # beyond that, by value
        self.signal_count = self.wait_count = 0
        self.waiters: list[int] = []  # the queues that are held until it has another signal
        self.is_unreliable = is_lost  # some of its signals or waits are missing here


class Access:
    """A read or a write that may still be running."""

    __slots__ = ("box", "end", "is_inferred", "is_write", "moment", "number", "queue", "side", "start")

    def __init__(
        self,
        side: int,
        queue: int,
        number: int,
        start: int,
        end: int,
        box: Box | None,
        is_write: bool,
        is_inferred: bool,
        moment: Moment,
    ) -> None:
        self.side, self.queue, self.number = side, queue, number
        self.start, self.end, self.box = start, end, box
        self.is_write, self.is_inferred, self.moment = is_write, is_inferred, moment


class Loss:
    """Why a part's contents are undefined. That is no mistake until they are read."""

    __slots__ = ("discard", "is_own", "redone", "side", "unacquired", "unreleased", "was_writable", "writer")

    def __init__(self, side: int, writer: int) -> None:
        self.side = side  # that lost them
        self.writer = writer  # the side that had written them; 0 if there only may have been any
        self.is_own = False  # the owner dropped what it had just written, which only others can miss
        self.discard: Moment | None = None  # the move out of VK_IMAGE_LAYOUT_UNDEFINED
        self.unacquired: Moment | None = None  # they were taken with no acquire after this
        self.unreleased: Moment | None = None  # their writer's last use, which no release followed
        self.redone: Box | None = None  # bounds what has been written since
        self.was_writable = False  # it has since been in a layout in which a shader or the host can write

    def copy(self) -> Loss:
        twin = Loss(self.side, self.writer)
        twin.is_own, twin.discard, twin.unacquired = self.is_own, self.discard, self.unacquired
        twin.unreleased, twin.redone, twin.was_writable = self.unreleased, self.redone, self.was_writable
        return twin


class Part:
    """Neighbouring subresources or bytes that are in one state."""

    __slots__ = (
        *("start", "end", "hold", "side", "moment", "is_disputed", "readers"),
        *("layout", "old_layout", "contents", "writer", "writing", "loss"),
    )

    def __init__(self, start: int, end: int, hold: int) -> None:
        self.start, self.end = start, end
        self.reset(hold)

    def reset(self, hold: int = UNKNOWN) -> None:
        self.hold = hold
        self.side = 0  # that holds it, or has released it
        self.moment: Moment | None = None  # that left it so
        self.is_disputed = False  # it was taken by a mistake that has been reported
        # Other sides that have acquired these contents, and not released them.
        self.readers: tuple[int, ...] = ()
        self.layout: int | None = None
        self.old_layout: int | None = None  # that its last release started from
        self.contents = EMPTY
        self.writer = 0  # the side, if it is WRITTEN
        self.writing = NOT_WRITTEN
        self.loss: Loss | None = None

    def copy(self) -> Part:
        twin = Part(self.start, self.end, self.hold)
        twin.side, twin.moment, twin.is_disputed = self.side, self.moment, self.is_disputed
        twin.layout, twin.old_layout, twin.contents = self.layout, self.old_layout, self.contents
        twin.readers = self.readers
        twin.writer, twin.writing, twin.loss = self.writer, self.writing, self.loss and self.loss.copy()
        return twin


class Resource:
    """All that has a subject's key."""

    __slots__ = (
        "accesses",
        "history",
        "is_lost",
        "last_queue",
        "last_side",
        "parts",
        "undated",
        "unordered",
    )

    def __init__(self, is_lost: bool = False) -> None:
        self.is_lost = is_lost  # it was used before, and how is forgotten
        self.parts: list[Part] = []
        self.accesses: list[Access] = []
        self.undated: Clock = {}  # by queue: the last batch that uses it and is held, or was judged early
        # Until these batches have been judged, uses may be judged in an order that is not theirs.
        self.unordered: Clock = {}
        self.last_side = self.last_queue = 0
        self.history: list[Moment] = []
