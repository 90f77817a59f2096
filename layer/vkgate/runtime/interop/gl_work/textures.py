"""The calls that read or write a texture which they name, or which is bound to a target that they name."""

from __future__ import annotations

from vkgate.runtime.hand_overs.actions import READ, WRITE
from vkgate.runtime.hand_overs.events import Box
from vkgate.runtime.interop.calls import signed, unsigned
from vkgate.runtime.interop.gl import CUBE_FACES, CUBE_MAP, TARGETS
from vkgate.runtime.interop.gl_work.framebuffers import FramebufferCall
from vkgate.runtime.interop.gl_work.touching import Touching, box_at

_RENDERBUFFER = 0x8D41
_ALL = (1 << 31) - 1


class TextureCall(Touching):
    def dimensions(self) -> int:
        return int(self.command[-2])

    def touch_first(self, action: str, box: Box | None) -> None:
        """The first two arguments are a texture or a target, and a level."""
        first, level = unsigned(self.args[0]), self.args[1]
        if "Texture" in self.command or self.command.startswith("glClear"):
            texture, field = self.texture_named(first), "texture"
        else:
            if first in CUBE_FACES:
                x, y, _, right, bottom, _ = box or (0, 0, 0, _ALL, _ALL, 0)
                face = CUBE_FACES.index(first)
                first, box = CUBE_MAP, (x, y, face, right, bottom, face + 1)
            if first not in TARGETS:
                return
            texture, field = self.texture_named(self.state(TARGETS[first][0])), "the texture of target"
            if texture is None:
                self.queue.screen.units &= ~(1 << self.active_unit())
        if texture is not None:
            self.touch_texture(action, texture, field, level, box)


class WriteTexture(TextureCall):
    def find_touches(self) -> None:
        count, rest = self.dimensions(), self.args[2:]
        self.touch_first(WRITE, box_at(rest[:count], rest[count : 2 * count]))


class ClearTexture(TextureCall):
    def find_touches(self) -> None:
        self.touch_first(WRITE, box_at(self.args[2:5], self.args[5:8]) if "Sub" in self.command else None)


class ReadTexture(TextureCall):
    reads_back = True

    def find_touches(self) -> None:
        self.touch_first(READ, box_at(self.args[2:5], self.args[5:8]) if "Sub" in self.command else None)


class CopyIntoTexture(TextureCall, FramebufferCall):
    def find_touches(self) -> None:
        count, rest = self.dimensions(), self.args[2:]
        source, sizes = rest[count : count + 2], rest[count + 2 : count + 4]
        before = len(self.touches)
        self.touch_first(WRITE, box_at(rest[:count], sizes))
        # What is read follows from the destination's format, which is known only of an imported one.
        if len(self.touches) == before or not self.has_depth(self.touches[-1][0]):
            self.read_color(box_at(source, sizes))


class CopyImage(Touching):
    def find_touches(self) -> None:
        for action, field, given in (READ, "srcName", self.args[:6]), (WRITE, "dstName", self.args[6:12]):
            name, target, level, *offsets = given
            if unsigned(target) != _RENDERBUFFER and (texture := self.texture_named(name)):
                self.touch_texture(action, texture, field, signed(level), box_at(offsets, self.args[12:15]))
