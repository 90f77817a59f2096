"""GL 2.1 refuses most questions. None of ours leaves an error there, and races are still found."""

import pytest

from harness import Gpu
from interop.apis import BYTES, COLOR_BIT, RGBA, TEXTURE_2D, Gl, words
from interop.cases import Cases
from interop.sharing import shared_image, start

LACKING = "ARB_framebuffer_object EXT_framebuffer_blit EXT_transform_feedback EXT_draw_buffers".split()
OLD = {
    "LIBGL_ALWAYS_SOFTWARE": "1",
    "MESA_GL_VERSION_OVERRIDE": "2.1",
    "MESA_EXTENSION_OVERRIDE": " ".join(f"-GL_{name}" for name in LACKING),
}
case = Cases(lambda: (Gpu("lavapipe"), Gl()), variables=OLD)


def sample(gl, texture):
    gl.framebuffer(gl.plain_texture()), gl.glBindTexture(TEXTURE_2D, texture)
    gl.use_program("texture2D(picture, vec2(0))", is_old=True), gl.draw()


USES = {
    "glClear": lambda gl, t: (gl.framebuffer(t), gl.glClear(COLOR_BIT)),
    "glReadPixels": lambda gl, t: (gl.framebuffer(t), gl.glReadPixels(0, 0, 1, 1, RGBA, BYTES, words(0))),
    "glTexSubImage2D": lambda gl, t: gl.glTexSubImage2D(TEXTURE_2D, 0, 0, 0, 1, 1, RGBA, BYTES, words(0)),
    "glDrawArrays": lambda gl, t: (gl.framebuffer(t), gl.use_program("vec4(1)", is_old=True), gl.draw()),
    "glDrawArrays_sampling": sample,
}


def declare(name, use):
    @case("VKGATE-race", f"in {name.partition('_')[0]} ", name)
    def gl_does_not_wait(gpu, gl):
        gl.new_context()
        image, offered = shared_image(gpu)
        texture = gl.texture(gl.memory(*offered), bound=True)
        start(gpu, image, "UNDEFINED GENERAL release")
        use(gl, texture), gl.glFinish(), gpu.wait_idle()
        assert not gl.error()


for title, act in USES.items():
    declare(title, act)


@pytest.mark.parametrize("name", case.names)
def test_old_version(name):
    case.judge(name)
