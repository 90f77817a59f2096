"""What the model can find wrong, and why it may not judge. The words for both are the caller's."""

from __future__ import annotations

from vkgate.runtime.hand_overs.events import Command, Subject
from vkgate.runtime.hand_overs.records import Moment

# What came of a hand-over: a side's first use of a resource after another side had it, or may have.
JUDGED, SIDE_NOT_WATCHED, END_NOT_WATCHED, SIGNAL_NOT_WATCHED, ORDER_UNKNOWN, RECORD_LOST = range(6)


class Finding:
    subject: Subject
    command: Command  # at which it showed
    moment: Moment  # of that command
    part: int  # the first subresource or byte concerned
    history: list[Moment]

    def __init__(self, cause: Moment | None) -> None:
        self.cause = cause  # the earlier moment that it conflicts with
        self.blames_cause = False  # the side that erred is that one's


class Race(Finding):
    cause: Moment

    def __init__(self, first: Moment, is_inferred: bool) -> None:
        super().__init__(first)
        self.is_inferred = is_inferred  # one of the two is known only from a descriptor
        self.signal: Moment | None = None  # that follows the first, and that the second could have waited for


class NotAcquired(Finding):
    """`cause` is the release, the other side's last use, or the import."""


class NotReleased(Finding):
    """`cause` is the owner's last use."""

    cause: Moment


class Discarded(Finding):
    cause: Moment

    def __init__(self, discard: Moment, is_unacquired: bool) -> None:
        super().__init__(discard)
        self.is_unacquired = is_unacquired


class WrongLayout(Finding):
    """With no cause, nothing has given the image a layout."""

    def __init__(self, cause: Moment | None, layout: int | None) -> None:
        super().__init__(cause)
        self.layout = layout  # that it is in
