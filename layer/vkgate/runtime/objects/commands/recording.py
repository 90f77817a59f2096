"""What Python keeps of a command buffer that names a followed resource."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from vkgate.runtime.objects.commands.descriptor_sets import DescriptorSet
from vkgate.runtime.objects.commands.render_pass import PassInProgress
from vkgate.runtime.objects.commands.use import MAY_WRITE, WRITE, Use
from vkgate.runtime.objects.commands.views import BufferRange
from vkgate.runtime.objects.resource import Resource

# Of one buffer between two barriers. Further reads are left out, as the model's cost grows with their number.
MOST_RANGES = 64


class BoundBuffer:
    """A vertex or index buffer."""

    __slots__ = ("range", "stride")

    def __init__(self, bound: BufferRange, stride: int | None) -> None:
        self.range = bound
        self.stride = stride  # or the size of an index; None if the pipeline gives it


class Recording:
    pool = 0
    index_buffer: BoundBuffer | None = None
    render_pass: PassInProgress | None = None

    def __init__(self, note: Any) -> None:
        self.note = note  # C's record of what is bound; see layer/native/recording/notes.h
        self.uses: list[Use] = []
        self.vertex_buffers: dict[int, BoundBuffer] = {}
        self.dynamic_offsets: dict[tuple[int, int], list[int]] = {}  # by bind point and set index
        self.pushed: dict[int, DescriptorSet] = {}  # by the number that the note has for it
        self.pushed_numbers: dict[object, int] = {}  # by contents
        self._inferred: dict[Resource, set[object]] = {}  # the effects since each one's last other use

    def forget_draws(self) -> None:
        """The next draw enters Python, even if one with the same state has done so."""
        self.note.epoch += 1

    def add(self, uses: Iterable[Any]) -> None:
        inferred = self._inferred
        for use in uses:
            if use.is_inferred:
                if use.effect in (effects := inferred.setdefault(use.resource, set())):
                    continue
                if (
                    len(effects) >= MOST_RANGES
                    and use.kind not in (WRITE, MAY_WRITE)
                    and use.resource.kind == "buffer"
                ):
                    continue
                effects.add(use.effect)
            elif use.resource in inferred:
                del inferred[use.resource]
                self.forget_draws()
            self.uses.append(use)
