"""What one command does to one followed resource. Nothing here assumes that the command is Vulkan's."""

from __future__ import annotations

from vkgate.runtime.hand_overs.actions import (
    ACQUIRE,
    LOAD,
    MAY_READ,
    MAY_WRITE,
    MENTION,
    READ,
    RELEASE,
    TRANSITION,
    UNSEEN,
    WRITE,
)
from vkgate.runtime.hand_overs.events import Box, Command, Span
from vkgate.runtime.objects.resource import Resource
from vkgate.runtime.reporting.stacks import Site

__all__ = [
    "ACQUIRE",
    "LOAD",
    "MAY_READ",
    "MAY_WRITE",
    "MENTION",
    "READ",
    "RELEASE",
    "TRANSITION",
    "UNSEEN",
    "WRITE",
    "Box",
    "Span",
    "Use",
]


class Use:
    box: Box | None = None  # the texels that it touches, unless that is all of them
    is_repeatable = False  # half of a transfer between two queue families, so both halves name its layouts
    is_inferred = False  # from a descriptor or a bound buffer: which part of `spans` it touches is unknown
    told: Command | None = None  # the model's form of it, kept because most uses come again with each frame
    command = ""
    site: Site

    def __init__(
        self,
        kind: str,
        resource: Resource,
        spans: list[Span],
        field: str,
        layout: int | None = None,
        new_layout: int | None = None,
    ) -> None:
        self.kind, self.resource, self.spans = kind, resource, spans
        self.field = field  # the path to the resource from the command's parameters
        self.layout = layout  # that the resource is said to be in
        self.new_layout = new_layout  # None keeps the one that it has
