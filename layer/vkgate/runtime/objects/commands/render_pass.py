"""What a render pass does to an attachment, and what is still to come while one is recorded."""

from __future__ import annotations

from vkgate.runtime.objects.commands.use import Box, Use
from vkgate.runtime.objects.commands.views import ImageView

_MOST_PIECES = 64


class Framebuffer:
    def __init__(self, views: list[ImageView | None], layers: int, usages: list[int]) -> None:
        self.views = views  # None for one that is not followed; empty if it is imageless
        self.layers = layers
        self.usages = usages  # if it is imageless, those that its views are to have


class Aspect:
    """An attachment's colour or depth, or its stencil."""

    def __init__(self, load_op: int, store_op: int, initial_layout: int, final_layout: int) -> None:
        self.load_op, self.store_op = load_op, store_op
        self.initial_layout, self.final_layout = initial_layout, final_layout
        self.layouts: dict[int, int] = {}  # by subpass, in those that use it
        self.is_writable = False  # in some subpass
        self.is_resolved = False  # into; when it is first used, so that nothing of what it held is seen


class Attachment:
    def __init__(self, main: Aspect, stencil: Aspect) -> None:
        self.main, self.stencil = main, stencil
        self.usage = 0  # that the subpasses need of it; 0 if the layer sees none use it
        self.is_depth_resolve = False


class Subpass:
    """The attachments that vkCmdClearAttachments can name in it."""

    def __init__(self, colors: list[int], depth: int | None) -> None:
        self.colors, self.depth = colors, depth


class RenderPass:
    def __init__(self, attachments: list[Attachment]) -> None:
        self.attachments = attachments
        self.subpasses: list[Subpass] = []
        self.view_mask = 0  # of all subpasses together


class Load:
    """A load that may yet be cleared over, in which case it has read nothing that counts."""

    def __init__(self, use: Use, cleared: Use, area: Box) -> None:
        self.use = use
        self.cleared = cleared  # what it then amounts to
        self.left = [area]  # with layers for the third axis

    def clear(self, box: Box) -> bool:
        """Returns whether nothing is known to be left."""
        self.left = [piece for area in self.left for piece in _without(area, box)]
        return not 0 < len(self.left) <= _MOST_PIECES


def _without(area: Box, hole: Box) -> list[Box]:
    if any(hole[axis] >= area[axis + 3] or hole[axis + 3] <= area[axis] for axis in range(3)):
        return [area]
    pieces, rest = [], area
    for axis in range(3):
        if rest[axis] < hole[axis]:
            pieces.append(_with(rest, axis + 3, hole[axis]))
            rest = _with(rest, axis, hole[axis])
        if rest[axis + 3] > hole[axis + 3]:
            pieces.append(_with(rest, axis, hole[axis + 3]))
            rest = _with(rest, axis + 3, hole[axis + 3])
    return pieces


def _with(box: Box, position: int, value: int) -> Box:
    left, top, front, right, bottom, back = (value if at == position else box[at] for at in range(6))
    return left, top, front, right, bottom, back


class PassInProgress:
    def __init__(self, subpasses: list[Subpass]) -> None:
        self.subpasses = subpasses
        self.subpass = 0
        # The transitions into each subpass, and after the last the final ones.
        self.moves: dict[int, list[Use]] = {}
        self.loads: dict[tuple[int, int], Load] = {}  # by attachment and aspect
        self.is_suspending = False
