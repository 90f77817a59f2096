"""A payload's last hand-overs before a finding, from every process that had a part in them."""

from collections.abc import Callable
from dataclasses import dataclass, field

from vkgate.gate.source.frames import Frame, Stack
from vkgate.log.reader import Record

_LONGEST = 20
_VERBS = {"export": "exported", "import": "imported", "acquire": "acquired", "release": "released"}
_VERBS |= {"transition": "moved", "read": "read", "load": "loaded", "write": "wrote"}
_VERBS |= {"signal": "signalled", "wait": "waited"}


@dataclass(slots=True)
class Moment:
    who: str
    verb: str
    command: str
    layouts: str
    place: str  # as the layer named it, until the stack has been read
    stack: Stack
    is_named: bool  # by the finding's message
    pid: int = 0
    queue: str = ""  # empty for the host
    is_racing: bool = False
    link: str = ""  # the same for a signal and the waits that it ends
    # Once the stack has been read:
    site: Frame = field(default_factory=Frame)
    in_checkout: bool = False
    code: str = ""

    @property
    def is_signal(self) -> bool:
        return self.verb == _VERBS["signal"]

    @property
    def action(self) -> str:
        return " ".join(filter(None, (self.verb, self.layouts and f"({self.layouts})")))

    @property
    def lane(self) -> str:
        return f"{self.who}, {self.queue}" if self.queue else self.who

    def __str__(self) -> str:
        queue, place = self.queue and f" on {self.queue}", self.place and f" at {self.place}"
        return f"{self.who} {self.action}{queue} in {self.command}{place}"


def read(violation: Record, stack_of: Callable[[int, int], Stack]) -> list[Moment]:
    """`stack_of` takes a process's id and the number of one of its sites."""
    return [
        Moment(
            who=f"{logged.get('process') or 'process'} (pid {logged.get('pid')})",
            verb=_VERBS.get(action := logged.get("action") or "", action),
            command=logged.get("function") or "",
            layouts=" to ".join(
                name.removeprefix("VK_IMAGE_LAYOUT_") for name in logged.get("layouts") or ()
            ),
            place=logged.get("place") or "",
            stack=stack_of(logged.get("pid") or 0, logged.get("site") or 0),
            is_named=bool(logged.get("named")),
            pid=logged.get("pid") or 0,
            queue=logged.get("queue") or "",
            is_racing=bool(logged.get("racing")),
            link=logged.get("link") or "",
        )
        for logged in _shortened(violation.get("story") or [])
    ]


def _shortened(moments: list[Record]) -> list[Record]:
    """Those that the finding is about, and the latest of the rest."""

    def importance(index: int) -> tuple[bool, bool, int]:
        return bool(moments[index].get("racing")), bool(moments[index].get("named")), index

    return [moments[index] for index in sorted(sorted(range(len(moments)), key=importance)[-_LONGEST:])]
