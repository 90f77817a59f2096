"""What counts as GL's read or write of something that Vulkan is still writing. llvmpipe and lavapipe."""

import ctypes
import os

import pytest

from harness import Gpu, vk
from harness.names import OPAQUE_FD
from interop import apis
from interop.apis import BYTES, COLOR_0, COLOR_BIT, FRAMEBUFFER, RGBA, TEXTURE_0, TEXTURE_2D, Gl, words
from interop.cases import Cases
from interop.sharing import ROOM, shared_image, start, start_fill

case = Cases(lambda: (Gpu("lavapipe"), Gl()), variables={"LIBGL_ALWAYS_SOFTWARE": "1"})
RACE = "VKGATE-race"
DRAW = "UNDEFINED TRANSFER_DST_OPTIMAL", "clear", "TRANSFER_DST_OPTIMAL GENERAL release"
PIXELS = ctypes.create_string_buffer(64 * 64 * 4 * 6)
SAMPLE, RED = "texture(picture, vec2(0))", "vec4(1, 0, 0, 1)"
SCISSOR_TEST, DISCARD, DEPTH_TEST, COLOR, NEAREST = 0x0C11, 0x8C89, 0x0B71, 0x1800, 0x2600
COPY_READ, COPY_WRITE, R8, RED_BYTES = 0x8F36, 0x8F37, 0x8229, 0x1903


def draw(gl, texture):
    gl.framebuffer(texture), gl.use_program(RED), gl.draw()


def sample(gl, texture, color=SAMPLE, unit=3, named=3):
    gl.framebuffer(gl.plain_texture())
    gl.glUniform1i(gl.glGetUniformLocation(gl.use_program(color), b"picture"), named)
    (
        gl.glActiveTexture(TEXTURE_0 + unit),
        gl.glBindTexture(TEXTURE_2D, texture),
        gl.glActiveTexture(TEXTURE_0 + 1),
    )
    gl.draw()
    gl.glGetIntegerv(0x84E0, active := words(0))
    assert active[0] == TEXTURE_0 + 1


def blit(gl, source, destination, is_named=False):
    pair = [gl.framebuffer(texture or gl.plain_texture()) for texture in (source, destination)]
    corners = 0, 0, 64, 64
    if is_named:
        bound = gl.framebuffer(gl.plain_texture())
        gl.glBlitNamedFramebuffer(*pair, *corners, *corners, COLOR_BIT, NEAREST)
        for binding in 0x8CA6, 0x8CAA:
            gl.glGetIntegerv(binding, now := words(0))
            assert now[0] == bound
    else:
        gl.glBindFramebuffer(apis.READ_FRAMEBUFFER, pair[0])
        gl.glBlitFramebuffer(*corners, *corners, COLOR_BIT, NEAREST)


def copy(gl, source, destination):
    ends = [(texture or gl.plain_texture(), TEXTURE_2D, 0, 0, 0, 0) for texture in (source, destination)]
    gl.glCopyImageSubData(*ends[0], *ends[1], 8, 8, 1)


def clear_later(gl, texture):
    name = gl.framebuffer(texture)
    gl.framebuffer(gl.plain_texture()), gl.glClear(COLOR_BIT)
    gl.glBindFramebuffer(apis.DRAW_FRAMEBUFFER, name), gl.glClear(COLOR_BIT)


def second_draw_buffer(gl, texture, *buffers):
    gl.framebuffer(gl.plain_texture())
    gl.glFramebufferTexture(FRAMEBUFFER, COLOR_0 + 2, texture, 0)
    gl.glDrawBuffers(len(buffers), words(*buffers))


def upload(gl, target=TEXTURE_2D, level=0, size=8):
    gl.glTexSubImage2D(target, level, 0, 0, size, size, RGBA, BYTES, PIXELS)


def begin_elsewhere(gl, texture):
    gl.framebuffer(gl.plain_texture()), gl.glBindTexture(TEXTURE_2D, texture)
    gl.glBegin(apis.TRIANGLES), gl.glEnd()


def in_a_list(gl, texture):
    gl.framebuffer(texture), gl.glNewList(1, 0x1300), gl.glClear(COLOR_BIT), gl.glEndList()


def replaced(gl, texture):
    gl.framebuffer(texture)
    gl.glFramebufferTexture2D(FRAMEBUFFER, COLOR_0, TEXTURE_2D, gl.plain_texture(), 0)
    gl.glClear(COLOR_BIT)


def deleted(gl, texture):
    gl.delete("Textures", texture), gl.glBindTexture(TEXTURE_2D, texture)
    gl.glTexStorage2D(TEXTURE_2D, 1, apis.RGBA8, 64, 64), upload(gl)


def restored(gl, texture):
    gl.plain_texture(), gl.glPushAttrib(0x40000), gl.glBindTexture(TEXTURE_2D, texture), gl.glPopAttrib()
    upload(gl)


# By the command that is reported, and a word to tell its cases apart.
TEXTURE_USES = {
    "glTexSubImage2D": lambda gl, t: upload(gl),
    "glTexSubImage2D rebound": lambda gl, t: (
        gl.plain_texture(),
        gl.glBindTexture(TEXTURE_2D, t),
        upload(gl),
    ),
    "glTexSubImage2D by_unit": lambda gl, t: (gl.plain_texture(), gl.glBindTextureUnit(0, t), upload(gl)),
    "glTexSubImage2D by_list": lambda gl, t: (
        gl.plain_texture(),
        gl.glBindTextures(0, 1, words(t)),
        upload(gl),
    ),
    "glTextureSubImage2D": lambda gl, t: gl.glTextureSubImage2D(t, 0, 4, 4, 8, 8, RGBA, BYTES, PIXELS),
    "glClearTexImage": lambda gl, t: gl.glClearTexImage(t, 0, RGBA, BYTES, 0),
    "glClearTexSubImage": lambda gl, t: gl.glClearTexSubImage(t, 0, 0, 0, 0, 8, 8, 1, RGBA, BYTES, 0),
    "glGetTexImage": lambda gl, t: gl.glGetTexImage(TEXTURE_2D, 0, RGBA, BYTES, PIXELS),
    "glGetTextureSubImage": lambda gl, t: gl.glGetTextureSubImage(
        t, 0, 0, 0, 0, 8, 8, 1, RGBA, BYTES, 256, PIXELS
    ),
    "glCopyImageSubData from": lambda gl, t: copy(gl, t, 0),
    "glCopyImageSubData to": lambda gl, t: copy(gl, 0, t),
    "glCopyTexSubImage2D from": lambda gl, t: (
        gl.framebuffer(t),
        gl.plain_texture(),
        gl.glCopyTexSubImage2D(TEXTURE_2D, 0, 0, 0, 0, 0, 8, 8),
    ),
    "glCopyTextureSubImage2D to": lambda gl, t: (
        gl.framebuffer(gl.plain_texture()),
        gl.glCopyTextureSubImage2D(t, 0, 0, 0, 0, 0, 8, 8),
    ),
    "glReadPixels": lambda gl, t: (gl.framebuffer(t), gl.glReadPixels(0, 0, 1, 1, RGBA, BYTES, PIXELS)),
    "glClear": clear_later,
    "glClearBufferfv": lambda gl, t: (
        second_draw_buffer(gl, t, COLOR_0, COLOR_0 + 2),
        gl.glClearBufferfv(COLOR, 1, PIXELS),
    ),
    "glClearNamedFramebufferfv": lambda gl, t: (
        name := gl.framebuffer(t),
        gl.glBindFramebuffer(FRAMEBUFFER, 0),
        gl.glClearNamedFramebufferfv(name, COLOR, 0, PIXELS),
    ),
    "glBlitFramebuffer from": lambda gl, t: blit(gl, t, 0),
    "glBlitFramebuffer to": lambda gl, t: blit(gl, 0, t),
    "glBlitNamedFramebuffer from": lambda gl, t: blit(gl, t, 0, is_named=True),
    "glBlitNamedFramebuffer to": lambda gl, t: blit(gl, 0, t, is_named=True),
    "glDrawArrays": draw,
    "glDrawArrays sampling": sample,
    "glBegin": lambda gl, t: (gl.framebuffer(t), gl.glBegin(apis.TRIANGLES), gl.glEnd()),
}
TEXTURE_USES["glBegin sampling"] = lambda gl, t: (gl.glEnable(TEXTURE_2D), begin_elsewhere(gl, t))
NO_USES = {
    "texturing_is_off": begin_elsewhere,
    "only_bound": lambda gl, t: (gl.framebuffer(t), gl.glFlush()),
    "another_texture": lambda gl, t: (gl.plain_texture(), upload(gl)),
    "another_unit": lambda gl, t: (gl.glActiveTexture(TEXTURE_0 + 1), gl.plain_texture(), upload(gl)),
    "an_empty_upload": lambda gl, t: upload(gl, size=0),
    "an_empty_draw": lambda gl, t: (gl.framebuffer(t), gl.use_program(RED), gl.draw(0)),
    "a_masked_draw": lambda gl, t: (gl.glColorMask(0, 0, 0, 0), draw(gl, t)),
    "a_discarded_draw": lambda gl, t: (gl.glEnable(DISCARD), draw(gl, t), gl.glClear(COLOR_BIT)),
    "an_empty_scissor": lambda gl, t: (
        gl.glEnable(SCISSOR_TEST),
        gl.glScissor(0, 0, 0, 0),
        clear_later(gl, t),
    ),
    "a_clear_of_depth": lambda gl, t: (gl.framebuffer(t), gl.glClear(apis.DEPTH_BIT)),
    "no_draw_buffer": lambda gl, t: (second_draw_buffer(gl, t, COLOR_0), gl.glClear(COLOR_BIT)),
    "another_draw_buffer": lambda gl, t: (
        second_draw_buffer(gl, t, COLOR_0, COLOR_0 + 2),
        gl.glClearBufferfv(COLOR, 0, PIXELS),
    ),
    "an_unused_sampler": lambda gl, t: sample(gl, t, color=RED),
    "a_sampler_of_another_unit": lambda gl, t: sample(gl, t, named=2),
    "a_display_list": in_a_list,
    "a_replaced_attachment": replaced,
    "a_deleted_textures_name": deleted,
    "a_binding_that_is_restored": restored,
}


def declare(name, act, command, prepare, is_es=False):
    """`prepare` starts Vulkan's write. With a command, the act races with that, unless the host waits first."""

    def play(gpu, gl, waits):
        gl.new_context(is_es=is_es)
        shared = prepare(gpu, gl)
        if waits:
            gpu.wait_idle()
        act(gl, shared)
        gl.glFinish(), gpu.wait_idle()
        assert not gl.error()

    name = name.replace(" ", "_")
    case(RACE if command else "", command, name)(lambda gpu, gl: play(gpu, gl, waits=False))
    if command:
        case(name=f"{name}_after_a_wait")(lambda gpu, gl: play(gpu, gl, waits=True))


def texture_in_writing(*size, members=None, part=None, **options):
    def prepare(gpu, gl):
        image, offered = shared_image(gpu, **members or {})
        texture = gl.texture(gl.memory(*offered), *size, bound=True, **options)
        start(gpu, image, *DRAW, **part or {})
        return texture

    return prepare


for title, use in TEXTURE_USES.items():
    declare(title, use, f"in {title.split()[0]} ", texture_in_writing())
for title, use in NO_USES.items():
    declare(title, use, "", texture_in_writing())
for title in "glTexSubImage2D", "glReadPixels", "glClear", "glBlitFramebuffer to", "glDrawArrays sampling":
    declare(
        f"{title} in_es", TEXTURE_USES[title], f"in {title.split()[0]} ", texture_in_writing(), is_es=True
    )


def clear_layer(gl, texture, layer):
    (
        gl.framebuffer(0),
        gl.glFramebufferTextureLayer(FRAMEBUFFER, COLOR_0, texture, 0, layer),
        gl.glClear(COLOR_BIT),
    )


# Vulkan writes only the second level, layer or face.
LEVELS = texture_in_writing(members={"mipLevels": 3}, part={"baseMipLevel": 1}, levels=3)
SECOND = {"baseArrayLayer": 1}
LAYERS = texture_in_writing(64, 64, 3, members={"arrayLayers": 3}, part=SECOND, target=apis.TEXTURE_2D_ARRAY)
CUBE = {"arrayLayers": 6, "flags": vk.VK_IMAGE_CREATE_CUBE_COMPATIBLE_BIT}
FACES = texture_in_writing(members=CUBE, part=SECOND, target=apis.CUBE_MAP)
PARTS = {
    "level": (LEVELS, lambda gl, t, n: upload(gl, level=n)),
    "attached_level": (LEVELS, lambda gl, t, n: (gl.framebuffer(t, level=n), gl.glClear(COLOR_BIT))),
    "layer": (LAYERS, lambda gl, t, n: gl.glTextureSubImage3D(t, 0, 0, 0, n, 8, 8, 1, RGBA, BYTES, PIXELS)),
    "attached_layer": (LAYERS, clear_layer),
    "face": (FACES, lambda gl, t, n: upload(gl, 0x8515 + n)),
    "attached_face": (FACES, clear_layer),
}
for title, (prepare, use) in PARTS.items():
    for index in range(3):
        expected = "level 1" if "level" in title else "layer 1"
        declare(
            f"{title}_{index}",
            lambda gl, t, use=use, n=index: use(gl, t, n),
            expected * (index == 1),
            prepare,
        )


def depth_in_writing(gpu, gl):
    usage = vk.VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT
    image, offered = shared_image(gpu, format=vk.VK_FORMAT_D32_SFLOAT, usage=usage)
    texture = gl.texture(gl.memory(*offered), form=0x8CAC)
    start(gpu, image, "UNDEFINED GENERAL release", aspect=vk.VK_IMAGE_ASPECT_DEPTH_BIT)
    gl.framebuffer(gl.plain_texture()), gl.use_program(RED)
    gl.glFramebufferTexture2D(FRAMEBUFFER, apis.DEPTH, TEXTURE_2D, texture, 0)


declare("depth_test", lambda gl, _: (gl.glEnable(DEPTH_TEST), gl.draw()), "in glDrawArrays", depth_in_writing)
declare("depth_clear", lambda gl, _: gl.glClear(apis.DEPTH_BIT), "in glClear", depth_in_writing)
declare("no_depth_test", lambda gl, _: gl.draw(), "", depth_in_writing)
declare(
    "masked_depth_clear", lambda gl, _: (gl.glDepthMask(0), gl.glClear(apis.DEPTH_BIT)), "", depth_in_writing
)


def buffer_in_writing(gpu, gl):
    """Both lie at 4096. Vulkan writes the bytes from 256 up to 512."""
    buffer = gpu.buffer(external=OPAQUE_FD, size=1024, usage=vk.VK_BUFFER_USAGE_TRANSFER_DST_BIT)
    gpu.bind(buffer, memory := gpu.allocate(export=OPAQUE_FD, size=ROOM), 4096)
    gl.glBindBuffer(COPY_WRITE, gl.new("glGenBuffers")), gl.glBufferData(COPY_WRITE, 1024, 0, 0x88E4)
    gl.glBindBuffer(COPY_READ, name := gl.new("glGenBuffers"))
    gl.glBufferStorageMemEXT(COPY_READ, 1024, gl.memory(gpu.export_fd(memory), ROOM), 4096)
    start_fill(gpu, buffer, 256, 256)
    return name


BUFFER_USES = {
    "glGetBufferSubData": lambda gl, b, at: gl.glGetBufferSubData(COPY_READ, at, 4, PIXELS),
    "glGetNamedBufferSubData": lambda gl, b, at: gl.glGetNamedBufferSubData(b, at, 4, PIXELS),
    "glCopyBufferSubData from": lambda gl, b, at: gl.glCopyBufferSubData(COPY_READ, COPY_WRITE, at, 300, 4),
    "glCopyBufferSubData to": lambda gl, b, at: gl.glCopyBufferSubData(COPY_WRITE, COPY_READ, 300, at, 4),
    "glClearBufferSubData": lambda gl, b, at: (
        gl.glBindBuffer(apis.ARRAY_BUFFER, 0),
        gl.glBindBuffer(apis.ARRAY_BUFFER, b),
        gl.glClearBufferSubData(apis.ARRAY_BUFFER, R8, at, 4, RED_BYTES, BYTES, 0),
    ),
}
for title, use in BUFFER_USES.items():
    declare(title, lambda gl, b, use=use: use(gl, b, 508), f"in {title.split()[0]} ", buffer_in_writing)
    declare(
        f"{title} beside", lambda gl, b, use=use: (use(gl, b, 252), use(gl, b, 512)), "", buffer_in_writing
    )
declare(
    "whole_buffer",
    lambda gl, b: gl.glClearNamedBufferData(b, R8, RED_BYTES, BYTES, 0),
    "in glClear",
    buffer_in_writing,
)
declare("another_buffer", lambda gl, b: gl.glBufferSubData(COPY_WRITE, 256, 4, PIXELS), "", buffer_in_writing)


def two_groups(gpu, gl, column):
    """Contexts that share nothing, and so are two sides."""
    offered = shared_image(gpu)[1]
    for fd, start_at in (os.dup(offered.fd), 0), (offered.fd, column):
        gl.new_context()
        gl.framebuffer(gl.texture(gl.memory(*offered._replace(fd=fd))))
        gl.glEnable(SCISSOR_TEST), gl.glScissor(start_at, 0, 32, 64), gl.glClear(COLOR_BIT)


case(RACE, "in glClear", "two_groups_clear_one_column")(lambda gpu, gl: two_groups(gpu, gl, 31))
case(name="two_groups_clear_a_half_each")(lambda gpu, gl: two_groups(gpu, gl, 32))


@pytest.mark.parametrize("name", case.names)
def test_access(name):
    case.judge(name)


def test_only_a_sampler_makes_it_a_warning():
    for name, severity in ("glDrawArrays_sampling", "warning"), ("glDrawArrays", "error"):
        assert [report["severity"] for report in case.reports(name)] == [severity]
