"""The calls that read or write the imported textures of a framebuffer."""

from __future__ import annotations

from collections.abc import Iterator

from vkgate.runtime.hand_overs.actions import READ, WRITE
from vkgate.runtime.hand_overs.events import Box
from vkgate.runtime.interop.calls import signed, unsigned
from vkgate.runtime.interop.gl import CUBE_FACES, FRAMEBUFFER
from vkgate.runtime.interop.gl_work.queues import WorkCall
from vkgate.runtime.interop.gl_work.touching import Touching, box_at, common
from vkgate.runtime.interop.records import GlTexture
from vkgate.runtime.objects.resource import Resource
from vkgate.runtime.objects.subresources import COLOR, DEPTH, STENCIL, depth_and_stencil
from vkgate.runtime.system.bridge import ffi

FOR_READING, FOR_DRAWING, _FOR_BOTH = 0x8CA8, 0x8CA9, 0x8D40
_BINDINGS = {FOR_READING: 0x8CAA, FOR_DRAWING: 0x8CA6}
_COLOR_0, DEPTH_POINT, _STENCIL_POINT, _DEPTH_STENCIL_POINT = 0x8CE0, 0x8D00, 0x8D20, 0x821A
_ASPECTS = {DEPTH_POINT: DEPTH, _STENCIL_POINT: STENCIL}
_TYPE, _NAME, _LEVEL, _FACE, _LAYER, _IS_LAYERED = 0x8CD0, 0x8CD1, 0x8CD2, 0x8CD3, 0x8CD4, 0x8DA7
_TEXTURE, _READ_BUFFER, _MAX_DRAW_BUFFERS, _DRAW_BUFFER_0 = 0x1702, 0x0C02, 0x8824, 0x8825
_SCISSOR_TEST, _SCISSOR_BOX, _RASTERIZER_DISCARD = 0x0C11, 0x0C10, 0x8C89
_COLOR_WRITEMASK, DEPTH_WRITEMASK, _STENCIL_WRITEMASK = 0x0C23, 0x0B72, 0x0B98
_COLOR_BIT, _DEPTH_BIT, _STENCIL_BIT = 0x4000, 0x100, 0x400
_BITS_OF_BUFFERS = {
    0x1800: _COLOR_BIT,
    0x1801: _DEPTH_BIT,
    0x1802: _STENCIL_BIT,
    0x84F9: _DEPTH_BIT | _STENCIL_BIT,
}
_BITS_OF_FORMATS = {0x1901: _STENCIL_BIT, 0x1902: _DEPTH_BIT, 0x84F9: _DEPTH_BIT | _STENCIL_BIT}
_NONE = 99  # no version will do: Mesa may be told to claim one, and then goes by its extensions
_EVERYWHERE = 0, 0, 0, 1 << 31, 1 << 31, 1


def _has_two_targets(call: WorkCall) -> bool:
    return call.is_at_least(30, 30, "GL_ARB_framebuffer_object")


def _bound_to(call: WorkCall, target: int) -> int:
    return call.state(_BINDINGS[target if _has_two_targets(call) else FOR_DRAWING])


class Attach(WorkCall):
    """Only what a framebuffer is seen to get counts, since a deleted texture stays attached under its old name."""

    def read(self) -> bool:
        first, point = map(unsigned, self.args[:2])
        texture = self.context.find(GlTexture, unsigned(self.args[3 if "D" in self.command else 2]))
        if texture is None or (queue := self.find_queue()) is None:
            return False
        bound = {target: _bound_to(self, target) for target in _BINDINGS}
        if name := first if "Named" in self.command else bound.get(first, bound[FOR_DRAWING]):
            if name not in queue.framebuffers:
                self.native.mark(FRAMEBUFFER, queue.screen.id, name, 1)
            points = _ASPECTS if point == _DEPTH_STENCIL_POINT else [point]
            queue.framebuffers.setdefault(name, {}).update(dict.fromkeys(points, texture))
            queue.screen.reads_from_import |= name == bound[FOR_READING]
            queue.screen.draws_to_import |= name == bound[FOR_DRAWING]
            queue.screen.is_stale = True
        return False


class FramebufferCall(Touching):
    @staticmethod
    def has_depth(texture: Resource) -> bool:
        return isinstance(texture, GlTexture) and bool(depth_and_stencil(texture))

    def _of_attachment(self, target: int, point: int, what: int) -> int:
        target = target if _has_two_targets(self) else _FOR_BOTH
        return self.integer("glGetFramebufferAttachmentParameteriv", target, point, what)

    def _selected(self, buffer: int) -> int:
        """The attachment point of the read buffer or of a draw buffer. ES 2 cannot choose."""
        return self.state(buffer) if self.is_at_least(20, 30) else _COLOR_0

    def discards(self) -> bool:
        can = self.is_at_least(_NONE, 30, "GL_EXT_transform_feedback", "GL_ARB_transform_feedback2")
        return can and self.is_true("glIsEnabled", _RASTERIZER_DISCARD)

    def attached(self, target: int) -> dict[int, GlTexture]:
        """The imported textures of the bound framebuffer, by their attachment points."""
        queue = self.queue
        name = _bound_to(self, target) if queue.framebuffers else 0
        textures = queue.framebuffers.get(name, {})
        for point, texture in list(textures.items()):
            is_texture = self._of_attachment(target, point, _TYPE) == _TEXTURE
            if not is_texture or self.texture_named(self._of_attachment(target, point, _NAME)) is not texture:
                del textures[point]
        if not textures:
            if queue.framebuffers.pop(name, None) is not None:
                self.native.mark(FRAMEBUFFER, queue.screen.id, name, -1)
            setattr(queue.screen, "draws_to_import" if target == FOR_DRAWING else "reads_from_import", False)
        return textures

    def as_bound(self, target: int, name: int) -> Iterator[None]:
        """Loops at most once, with the framebuffer that the call names: GL tells little of an unbound one."""
        if "Named" not in self.command:
            yield
        elif (name := unsigned(name)) in self.queue.framebuffers and self.is_true("glIsFramebuffer", name):
            before = self.state(_BINDINGS[target])
            self.ask("glBindFramebuffer", target, name)
            try:
                yield
            finally:
                self.ask("glBindFramebuffer", target, before)

    def touch_attachment(self, action: str, target: int, point: int, texture: GlTexture, area: Box) -> None:
        level = self._of_attachment(target, point, _LEVEL) if texture.mip_levels > 1 else 0
        layer = 0
        if texture.array_layers * texture.extent[2] > 1:
            if not _has_two_targets(self):
                return  # it cannot be asked for the layer
            can_be_layered = self.is_at_least(32, 32, "GL_EXT_geometry_shader")
            if can_be_layered and self._of_attachment(target, point, _IS_LAYERED):
                return  # a shader picks the layer
            face = self._of_attachment(target, point, _FACE)
            layer = (
                CUBE_FACES.index(face) if face in CUBE_FACES else self._of_attachment(target, point, _LAYER)
            )
        name = {DEPTH_POINT: "DEPTH_ATTACHMENT", _STENCIL_POINT: "STENCIL_ATTACHMENT"}.get(point)
        field = f"the texture of GL_{name or f'COLOR_ATTACHMENT{point - _COLOR_0}'}"
        box = area[0], area[1], layer, area[3], area[4], layer + 1
        self.touch_texture(action, texture, field, level, box, _ASPECTS.get(point, COLOR))

    def rectangle(self, name: int) -> Box:
        self.ask("glGetIntegerv", name, answer := ffi.new("int32_t[4]"))
        return box_at([answer[0], answer[1]], [answer[2], answer[3]])

    def scissored(self, area: Box) -> Box:
        return (
            common(area, self.rectangle(_SCISSOR_BOX)) if self.is_true("glIsEnabled", _SCISSOR_TEST) else area
        )

    def _takes_color(self, index: int) -> bool:
        answer = ffi.new("uint8_t[4]")
        if index and self.is_at_least(_NONE, 32, "GL_EXT_draw_buffers2"):
            self.ask("glGetBooleani_v", _COLOR_WRITEMASK, index, answer)
        else:
            self.ask("glGetBooleanv", _COLOR_WRITEMASK, answer)
        return any(answer)

    def write_colors(
        self, textures: dict[int, GlTexture], area: Box, only: int = -1, is_masked: bool = True
    ) -> None:
        """`only` is the index of a draw buffer."""
        left = textures.keys() - _ASPECTS.keys()
        for index in range(self.state(_MAX_DRAW_BUFFERS) if left and self.is_at_least(20, 30) else 1):
            if left and only in (-1, index) and (point := self._selected(_DRAW_BUFFER_0 + index)) in left:
                left.remove(point)
                if not is_masked or self._takes_color(index):
                    self.touch_attachment(WRITE, FOR_DRAWING, point, textures[point], area)

    def touch_others(
        self, action: str, target: int, textures: dict[int, GlTexture], bits: int, area: Box
    ) -> None:
        for bit, point in (_DEPTH_BIT, DEPTH_POINT), (_STENCIL_BIT, _STENCIL_POINT):
            if bits & bit and point in textures:
                self.touch_attachment(action, target, point, textures[point], area)

    def read_buffers(self, bits: int, area: Box) -> None:
        textures = self.attached(FOR_READING)
        if textures and bits & _COLOR_BIT and (point := self._selected(_READ_BUFFER)) in textures:
            self.touch_attachment(READ, FOR_READING, point, textures[point], area)
        self.touch_others(READ, FOR_READING, textures, bits, area)

    def read_color(self, area: Box) -> None:
        self.read_buffers(_COLOR_BIT, area)


class Clear(FramebufferCall):
    def find_touches(self) -> None:
        buffer, index = self.args[1:3] if "Named" in self.command else self.args[:2]
        bits, only = (
            (buffer, -1)
            if self.command == "glClear"
            else (_BITS_OF_BUFFERS.get(unsigned(buffer), 0), signed(index))
        )
        for _ in self.as_bound(FOR_DRAWING, self.args[0]):
            if (textures := self.attached(FOR_DRAWING)) and not self.discards():
                area = self.scissored(_EVERYWHERE)
                if bits & _COLOR_BIT:
                    self.write_colors(textures, area, only)
                for bit, mask in (_DEPTH_BIT, DEPTH_WRITEMASK), (_STENCIL_BIT, _STENCIL_WRITEMASK):
                    if bits & bit and self.state(mask) & 0xFF:
                        self.touch_others(WRITE, FOR_DRAWING, textures, bit, area)


def _between(corners: list[int]) -> Box:
    x0, y0, x1, y1 = map(signed, corners)
    return min(x0, x1), min(y0, y1), 0, max(x0, x1), max(y0, y1), 1


class Blit(FramebufferCall):
    def find_touches(self) -> None:
        given = self.args[2:] if "Named" in self.command else self.args
        source, destination, bits = _between(given[:4]), _between(given[4:8]), given[8]
        for _ in self.as_bound(FOR_READING, self.args[0]):
            self.read_buffers(bits, source)
        for _ in self.as_bound(FOR_DRAWING, self.args[1]):
            if textures := self.attached(FOR_DRAWING):
                area = self.scissored(destination)
                if bits & _COLOR_BIT:
                    self.write_colors(textures, area, is_masked=False)
                self.touch_others(WRITE, FOR_DRAWING, textures, bits, area)


class ReadPixels(FramebufferCall):
    reads_back = True

    def find_touches(self) -> None:
        bits = _BITS_OF_FORMATS.get(unsigned(self.args[4]), _COLOR_BIT)
        self.read_buffers(bits, box_at(self.args[:2], self.args[2:4]))
