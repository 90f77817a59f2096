"""What one command does to one followed resource. Nothing here assumes that the command is Vulkan's."""

from __future__ import annotations

from typing import TypeAlias

from vkgate.runtime.objects.resource import Resource
from vkgate.runtime.reporting.stacks import Site

Span: TypeAlias = tuple[int, int]  # from and up to: a buffer's bytes, or an image's numbered subresources
Box: TypeAlias = tuple[int, int, int, int, int, int]  # the least x, y and z, and those just beyond

ACQUIRE, RELEASE, TRANSITION = "acquire", "release", "transition"
READ, WRITE = "read", "write"
LOAD = "load"  # reads an attachment, if only to draw over it
# A shader or a command can reach it, and the layer cannot tell whether it does. These only make facts unknown.
MAY_READ, MAY_WRITE = "may read", "may write"
UNSEEN = "unseen"  # may do anything to the contents and the layout
MENTION = "mention"  # only keeps the resource in use


class Use:
    box: Box | None = None  # the texels that it touches, unless that is all of them
    is_repeatable = False  # half of a transfer between two queue families, so both halves name its layouts
    is_inferred = (
        False  # from a descriptor or a bound buffer: somewhere in `spans`, but which part is unknown
    )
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
