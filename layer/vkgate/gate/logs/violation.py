"""What a log's violation records are reduced to."""

from dataclasses import dataclass, field

from vkgate.gate.logs.history import Moment
from vkgate.gate.source.frames import Stack

MOST_COMMAND_LINES = 3  # that a finding shows


@dataclass(eq=False, slots=True)
class Violation:
    """One rule broken from one program and stack, any number of times, with the words of the first."""

    id: str
    severity: str
    command: str
    program: str
    stack: Stack
    spec_url: str
    message: str = ""
    objects: list[str] = field(default_factory=list)
    process: str = ""
    count: int = 0
    command_lines: list[str] = field(default_factory=list)  # one more than is shown, at most
    places: dict[str, Stack] = field(default_factory=dict)  # those that the message names by offset
    history: list[Moment] = field(default_factory=list)
