"""A payload's last hand-overs before a finding, from every process that had a part in them."""

from collections.abc import Callable
from dataclasses import dataclass

from vkgate.gate.source.frames import Stack
from vkgate.log.reader import Record

_LONGEST = 20
_VERBS = {"export": "exported", "import": "imported", "acquire": "acquired", "release": "released"}
_VERBS |= {"transition": "moved", "read": "read", "load": "loaded", "write": "wrote"}


@dataclass(slots=True)
class Moment:
    who: str
    verb: str
    command: str
    layouts: str
    place: str  # as the layer named it, until the stack has been read
    stack: Stack
    is_named: bool  # by the finding's message

    @property
    def action(self) -> str:
        return " ".join(filter(None, (self.verb, self.layouts and f"({self.layouts})")))

    def __str__(self) -> str:
        return f"{self.who} {self.action} in {self.command}" + (f" at {self.place}" if self.place else "")


def read(violation: Record, stack_of: Callable[[int, int], Stack]) -> list[Moment]:
    """`stack_of` takes a process's id and the number of one of its sites."""
    return [
        Moment(
            who=f"{told.get('process') or 'process'} (pid {told.get('pid')})",
            verb=_VERBS.get(action := told.get("action") or "", action),
            command=told.get("function") or "",
            layouts=" to ".join(name.removeprefix("VK_IMAGE_LAYOUT_") for name in told.get("layouts") or ()),
            place=told.get("place") or "",
            stack=stack_of(told.get("pid") or 0, told.get("site") or 0),
            is_named=bool(told.get("named")),
        )
        for told in (violation.get("story") or [])[-_LONGEST:]
    ]
