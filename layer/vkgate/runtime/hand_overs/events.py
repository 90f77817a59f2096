"""What an API tells the model. An `origin` is a number that stands for a call and its stack."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

from vkgate.runtime.hand_overs.clocks import Clock

Span: TypeAlias = tuple[int, int]  # from and up to: the memory's bytes, or an image's numbered subresources
Box: TypeAlias = tuple[int, int, int, int, int, int]  # the least x, y and z, and those just beyond

# A subject's traits.
IMPORTED = 1
PRIVATE = 2  # neither imported nor exported yet
STARTS_EMPTY = 4  # of an import: its exporter has the same image, and can write it only through commands
UNSEEN_READS = 8
UNSEEN_WRITES = 16  # by shaders or the host, so only in the layouts that allow those
ALIASED = 32  # may be written at any time, through another resource or by calls that are not seen
UNDEFINED_KEEPS_CONTENTS = 64  # in an acquire
PLANAR = 128
WITHOUT_TRANSFERS = 256  # its API may read and write with no acquire and no release
NEW = 512  # this is the first batch that uses the image
RECREATED = 1024  # likewise, and its side has destroyed an identical image in the same place

# The kinds of semaphore.
BINARY, TIMELINE, FENCE, SYNC_FD, KEYED_MUTEX, FREE_KEYED_MUTEX = range(6)  # the last is key 0


class Subject:
    """A buffer or an image, as one side sees it."""

    __slots__ = ("key", "layers", "levels", "memory", "size", "traits")

    def __init__(self, key: int, memory: int, size: int, levels: int, layers: int, traits: int) -> None:
        self.key = key  # the same for all buffers in a payload, and for all images of one shape and offset
        self.memory = memory  # its payload
        self.size = size  # the number of subresources, or more bytes than any memory has
        self.levels, self.layers = levels, layers  # 0 for a buffer
        self.traits = traits


class Command:
    """What one recorded command does to a subject."""

    __slots__ = (
        *("action", "spans", "origin", "field", "layout", "new_layout"),
        *("box", "extent", "is_inferred", "is_repeatable"),
    )

    def __init__(
        self,
        action: str,
        spans: Sequence[Span],
        origin: int,
        field: str = "",
        layout: int | None = None,
        new_layout: int | None = None,
        box: Box | None = None,
        extent: Box | None = None,
        is_inferred: bool = False,
        is_repeatable: bool = False,
    ) -> None:
        self.action, self.spans, self.origin = action, spans, origin
        self.field = field  # the path to the resource from the command's parameters
        self.layout = layout  # that the image is said to be in
        self.new_layout = new_layout
        self.box = box  # the texels that it touches, unless that is all of them
        self.extent = extent  # with a box: all the texels
        self.is_inferred = is_inferred  # from a descriptor: somewhere in `spans`, but which part is unknown
        self.is_repeatable = is_repeatable  # half of a transfer within one side; both halves name its layouts


class Uses:
    __slots__ = ("commands", "subject")

    def __init__(self, subject: Subject, commands: list[Command]) -> None:
        self.subject, self.commands = subject, commands


class Operation:
    """A signal or a wait on a semaphore, a fence or a keyed mutex that is shared."""

    __slots__ = ("key", "kind", "payload", "value")

    def __init__(self, kind: int, key: int, payload: int, value: int = 0) -> None:
        self.kind = kind
        self.key = key  # the same in every process
        self.payload = payload  # whose holders can signal it: its own, or the memory that has the keyed mutex
        self.value = value  # of a timeline. The model numbers the signals and waits of the other kinds itself


class Work:
    """One batch of a queue or a GL context. Only those that touch something shared need be told."""

    __slots__ = (
        "after",
        "has_unknown_wait",
        "lane",
        "number",
        "origin",
        "queue",
        "side",
        "signals",
        "uses",
        "waits",
    )

    def __init__(self, side: int, queue: int, number: int, lane: str, origin: int) -> None:
        self.side, self.queue = side, queue
        self.number = number  # rises along the queue
        self.lane = lane  # the queue's name
        self.origin = origin  # of the submit, if it waits or signals
        self.after: Clock = {}  # the batches of its side's other queues that it waits for
        self.waits: list[Operation] = []
        self.has_unknown_wait = False  # for a signal that has been submitted, by whom is unknown
        self.uses: list[Uses] = []
        self.signals: list[Operation] = []
