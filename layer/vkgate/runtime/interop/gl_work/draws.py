"""A draw writes its framebuffer. It, or a dispatch, reads the textures that its program's samplers name."""

from __future__ import annotations

from vkgate.runtime.hand_overs.actions import READ, WRITE
from vkgate.runtime.interop.calls import signed
from vkgate.runtime.interop.gl import TARGETS, TEXTURE_0
from vkgate.runtime.interop.gl_work.framebuffers import (
    DEPTH_POINT,
    DEPTH_WRITEMASK,
    FOR_DRAWING,
    FramebufferCall,
)
from vkgate.runtime.interop.gl_work.queues import Sampler
from vkgate.runtime.objects import subresources
from vkgate.runtime.system.bridge import ffi

_VIEWPORT, _DEPTH_TEST, _TEXTURE_2D = 0x0BA2, 0x0B71, 0x0DE1
_CURRENT_PROGRAM, _LINK_STATUS, _ACTIVE_UNIFORMS = 0x8B8D, 0x8B82, 0x8B86
_MOST_UNIFORMS, _LONGEST_NAME = 1024, 256
# By a sampler's type: its target. Those with layers are left out, as a shader may keep to one of them.
_SAMPLED_TARGETS = {
    **dict.fromkeys((0x8B5D, 0x8B61, 0x8DC9, 0x8DD1), 0x0DE0),  # 1D: float, shadow, int and unsigned
    **dict.fromkeys((0x8B5E, 0x8B62, 0x8DCA, 0x8DD2), 0x0DE1),  # 2D
    **dict.fromkeys((0x8B5F, 0x8DCB, 0x8DD3), 0x806F),  # 3D
    **dict.fromkeys((0x8B63, 0x8B64, 0x8DCD, 0x8DD5), 0x84F5),  # RECTANGLE
    **dict.fromkeys((0x9108, 0x9109, 0x910A), 0x9100),  # 2D_MULTISAMPLE
}


class Draw(FramebufferCall):
    def find_touches(self) -> None:
        screen, is_dispatch = self.queue.screen, self.command.startswith("glDispatch")
        screen.is_stale, screen.looks_left = is_dispatch, max(screen.looks_left - 1, 0)
        if not is_dispatch and self.discards():
            return
        if screen.units and self.is_at_least(20, 20) and not self.native.has_handles:
            if program := self.state(_CURRENT_PROGRAM):
                for sampler in self._samplers_of(program):
                    unit = self.integer("glGetUniformiv", program, sampler.location)
                    self._sample(unit, sampler.target, f"the texture of the sampler {sampler.name}")
            elif self.command == "glBegin":
                self._sample(0, _TEXTURE_2D, "the texture of unit 0", must_be_enabled=True)
        if screen.draws_to_import and not is_dispatch and (textures := self.attached(FOR_DRAWING)):
            area = self.scissored(self.rectangle(_VIEWPORT))
            self.write_colors(textures, area)
            if DEPTH_POINT in textures and self.is_true("glIsEnabled", _DEPTH_TEST):
                action = WRITE if self.state(DEPTH_WRITEMASK) else READ
                self.touch_attachment(action, FOR_DRAWING, DEPTH_POINT, textures[DEPTH_POINT], area)

    def _samplers_of(self, program: int) -> list[Sampler]:
        queue = self.queue
        if queue.links != self.native.links:
            queue.links, queue.samplers = self.native.links, {}
        if program not in queue.samplers:
            is_linked = self.is_true("glIsProgram", program) and self.integer(
                "glGetProgramiv", program, _LINK_STATUS
            )
            count = self.integer("glGetProgramiv", program, _ACTIVE_UNIFORMS) if is_linked else 0
            found = [self._uniform(program, index) for index in range(min(count, _MOST_UNIFORMS))]
            queue.samplers[program] = [sampler for sampler in found if sampler]
        return queue.samplers[program]

    def _uniform(self, program: int, index: int) -> Sampler | None:
        """An array is left out, as a shader may keep to one element."""
        size, kind, name = ffi.new("int32_t *"), ffi.new("uint32_t *"), ffi.new("char[]", _LONGEST_NAME)
        self.ask("glGetActiveUniform", program, index, _LONGEST_NAME, 0, size, kind, name)
        if size[0] != 1 or kind[0] not in _SAMPLED_TARGETS:
            return None
        location = self.ask("glGetUniformLocation", program, name)
        if location is None or signed(location) < 0:
            return None
        return Sampler(ffi.string(name).decode("latin-1"), signed(location), _SAMPLED_TARGETS[kind[0]])

    def _sample(self, unit: int, target: int, field: str, must_be_enabled: bool = False) -> None:
        if unit < 0 or not self.queue.screen.units >> unit & 1:
            return
        if (active := self.active_unit()) != unit:
            self.ask("glActiveTexture", TEXTURE_0 + unit)
        is_off = must_be_enabled and not self.is_true("glIsEnabled", target)
        texture = None if is_off else self.texture_named(self.state(TARGETS[target][0]))
        if active != unit:
            self.ask("glActiveTexture", TEXTURE_0 + active)
        # Of several levels, or of depth and stencil, a shader may keep to one.
        if (
            texture
            and texture.mip_levels == 1
            and not subresources.depth_and_stencil(texture) & subresources.STENCIL
        ):
            self.touch_texture(READ, texture, field, 0, None)
            for _, command in self.touches:  # the attachments come later
                command.is_inferred = True
