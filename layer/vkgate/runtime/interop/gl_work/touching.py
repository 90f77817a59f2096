"""What the calls that read and write have in common."""

from __future__ import annotations

from typing import ClassVar

from vkgate.runtime.hand_overs.events import Box, Command
from vkgate.runtime.interop.calls import signed, unsigned
from vkgate.runtime.interop.gl_work.queues import Touch, WorkCall, hide_all_ends
from vkgate.runtime.interop.records import GlTexture
from vkgate.runtime.objects import subresources

_PIXEL_PACK_BUFFER_BINDING = 0x88ED
_COLOR_OR_DEPTH = subresources.COLOR | subresources.DEPTH


def box_at(offsets: list[int], sizes: list[int]) -> Box:
    """Of a call's arguments, in up to three dimensions."""
    x, y, z = [*map(signed, offsets), 0, 0][:3]
    width, height, depth = [*map(signed, sizes), 1, 1][:3]
    return x, y, z, x + width, y + height, z + depth


def common(one: Box, other: Box) -> Box:
    x, y, z = map(max, one[:3], other[:3])
    right, bottom, back = map(min, one[3:], other[3:])
    return x, y, z, right, bottom, back


class Touching(WorkCall):
    reads_back: ClassVar[bool] = False  # into the host's memory, so it may wait for all earlier work
    can_pack: ClassVar[bool] = True  # into a buffer instead

    touches: list[Touch]

    def find_touches(self) -> None:
        raise NotImplementedError

    def read(self) -> bool:
        if (queue := self.find_queue()) is None:
            if self.reads_back:
                hide_all_ends()
            return False
        self.touches = []
        if not queue.screen.is_compiling:
            self.find_touches()
        queue.touch(self, self.touches)
        if self.reads_back and not self._packs():
            if self.touches:
                queue.finish_after(self)
            else:
                queue.hide_end()
        return False

    def _packs(self) -> bool:
        return self.can_pack and self.is_at_least(21, 30) and bool(self.state(_PIXEL_PACK_BUFFER_BINDING))

    def texture_named(self, name: int) -> GlTexture | None:
        found: GlTexture | None = self.context.find(GlTexture, unsigned(name))
        return found

    def touch_texture(
        self,
        action: str,
        texture: GlTexture,
        field: str,
        level: int,
        box: Box | None,
        aspect: int = _COLOR_OR_DEPTH,
    ) -> None:
        """The box's third dimension counts the layers, if the texture has any. None is all of the level."""
        if not 0 <= (level := signed(level)) < texture.mip_levels:
            return
        width, height, depth = (max(1, size >> level) for size in texture.extent)
        layers, whole = texture.array_layers, (0, 0, 0, width, height, depth)
        x, y, z, right, bottom, back = common(
            box or (0, 0, 0, width, height, depth * layers), (*whole[:5], depth * layers)
        )
        if x >= right or y >= bottom or z >= back:
            return
        first, count = (z, back - z) if layers > 1 else (0, 1)
        texels = (x, y, 0, right, bottom, 1) if layers > 1 else (x, y, z, right, bottom, back)
        if spans := subresources.spans(texture, aspect, level, 1, first, count):
            command = Command(action, spans, 0, field, box=None if texels == whole else texels, extent=whole)
            self.touches.append((texture, command))
