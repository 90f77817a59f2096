"""What orders GL's work before Vulkan's, and after it. zink and SwiftShader, which share semaphores."""

import ctypes

import pytest

from harness import Gpu
from harness.names import OPAQUE_FD
from interop import apis
from interop.apis import BYTES, COLOR_BIT, RGBA, Gl, words
from interop.cases import ZINK, Cases
from interop.sharing import shared_image, start

case = Cases(lambda: (Gpu("swiftshader"), Gl()), driver="swiftshader", variables=ZINK)
RACE = "VKGATE-race"
FIRST_FRAME = "UNDEFINED TRANSFER_DST_OPTIMAL", "clear", "TRANSFER_DST_OPTIMAL GENERAL release"
NEXT_FRAME = "GENERAL TRANSFER_DST_OPTIMAL acquire", *FIRST_FRAME[1:]
FOREVER, FLUSH, EGL_FENCE, PACK_BUFFER = 2**63, 1, 0x30F9, 0x88EB
PIXEL = ctypes.create_string_buffer(16)


class Shared:
    """An image that is attached to the framebuffer of a new context, with a semaphore for each direction."""

    def __init__(self, gpu, gl):
        self.gpu, self.gl, self.context = gpu, gl, gl.new_context()
        self.image, offered = shared_image(gpu)
        self.texture = gl.texture(gl.memory(*offered))
        self.to_gl, self.to_vulkan = (gpu.semaphore(export=OPAQUE_FD) for _ in range(2))
        self.ready, self.done = (gl.semaphore(gpu.export_sync_fd(s)) for s in (self.to_gl, self.to_vulkan))
        gl.framebuffer(self.texture)
        self.steps = FIRST_FRAME

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.gl.glFinish(), self.gpu.wait_idle()
        assert not self.gl.error()

    def vulkan_draws(self, waits=False, signals=False):
        self.gpu.submit(wait=[self.to_vulkan] * waits)
        start(self.gpu, self.image, *self.steps)
        self.gpu.submit(signal=[self.to_gl] * signals)
        self.steps = NEXT_FRAME

    def gl_draws(self, waits=False, signals=False):
        if waits:
            self.gl.hand_over("Wait", self.ready, self.texture, apis.GENERAL)
        self.gl.glClear(COLOR_BIT)
        if signals:
            self.gl.hand_over("Signal", self.done, self.texture, apis.GENERAL)

    def another_context(self):
        self.gl.new_context(shares_with=self.context)
        self.gl.framebuffer(self.texture)


def frames(gpu, gl, count):
    """No host waits for any of them."""
    shared = Shared(gpu, gl)
    for frame in range(count):
        shared.vulkan_draws(waits=frame > 0, signals=True)
        shared.gl_draws(waits=True, signals=True)
    return shared


@case()
def semaphores_order_each_frame(gpu, gl):
    with frames(gpu, gl, 5):
        pass


@case(RACE, "glClear: the texture of GL_COLOR_ATTACHMENT0 is written, and nothing orders that after")
def gl_does_not_wait(gpu, gl):
    with frames(gpu, gl, 2) as shared:
        shared.vulkan_draws(waits=True, signals=True)
        shared.gl_draws()


@case(RACE, "Wait first for the signal of this process in glSignalSemaphoreEXT")
def vulkan_does_not_wait(gpu, gl):
    with frames(gpu, gl, 2) as shared:
        shared.vulkan_draws()


@case(RACE, "glClear: ")
def gl_draws_after_its_signal(gpu, gl):
    with frames(gpu, gl, 1) as shared:
        shared.gl_draws()
        shared.vulkan_draws(waits=True)


def hand_to_another_context(gpu, gl, fence, wait):
    with Shared(gpu, gl) as shared:
        shared.vulkan_draws(signals=True)
        gl.hand_over("Wait", shared.ready, shared.texture, apis.GENERAL)
        made = fence()
        gl.glFlush()
        shared.another_context()
        wait(made)
        shared.gl_draws()


@case()
def a_context_waits_for_the_one_that_waited(gpu, gl):
    hand_to_another_context(gpu, gl, gl.fence_sync, lambda fence: gl.glWaitSync(fence, 0, -1))
    hand_to_another_context(
        gpu, gl, lambda: egl_fence(gl), lambda fence: gl.eglWaitSync(gl.display, fence, 0)
    )
    hand_to_another_context(gpu, gl, gl.glFinish, lambda _: None)


@case(RACE, "glClear: ")
def only_another_context_has_waited(gpu, gl):
    hand_to_another_context(gpu, gl, gl.fence_sync, lambda _: None)


def egl_fence(gl):
    return gl.eglCreateSync(gl.display, EGL_FENCE, 0)


def poll(gl, ask, signalled):
    gl.glFlush()
    while ask(answer := words(0, 0)) is None or answer[0] != signalled:
        pass


def poll_gl(gl):
    fence = gl.fence_sync()
    poll(gl, lambda answer: gl.glGetSynciv(fence, 0x9114, 1, 0, answer), 0x9119)


def poll_egl(gl):
    fence = egl_fence(gl)
    poll(gl, lambda answer: gl.eglGetSyncAttrib(gl.display, fence, 0x30F1, answer), 0x30F2)


def wait_elsewhere(gl):
    fence = gl.fence_sync()
    gl.glFlush(), gl.new_context(shares_with=gl.eglGetCurrentContext())
    gl.glClientWaitSync(fence, 0, FOREVER)


def finish_elsewhere(gl, waits=True):
    fence = gl.fence_sync()
    gl.glFlush(), gl.new_context(shares_with=gl.eglGetCurrentContext())
    if waits:
        gl.glWaitSync(fence, 0, -1)
    gl.glFinish()


def pack_buffer(gl):
    gl.glBindBuffer(PACK_BUFFER, gl.new("glGenBuffers")), gl.glBufferData(PACK_BUFFER, 16, 0, 0x88E1)
    gl.glReadPixels(0, 0, 1, 1, RGBA, BYTES, 0)


def query(gl):
    gl.glBeginQuery(0x8914, name := gl.new("glGenQueries")), gl.glEndQuery(0x8914)
    gl.glGetQueryObjectuiv(name, 0x8866, PIXEL)


def swap(gl):
    gl.eglSwapBuffers(gl.display, 0)


def destroy(gl):
    context = gl.eglGetCurrentContext()
    gl.new_context(), gl.eglDestroyContext(gl.display, context)


def fence_too_early(gl):
    fence = gl.fence_sync()
    gl.glClear(COLOR_BIT), gl.glClientWaitSync(fence, FLUSH, FOREVER)


TELL_THE_HOST = {
    "glFinish": lambda gl: gl.glFinish(),
    "eglWaitClient": lambda gl: gl.eglWaitClient(),
    "glClientWaitSync": lambda gl: gl.glClientWaitSync(gl.fence_sync(), FLUSH, FOREVER),
    "eglClientWaitSync": lambda gl: gl.eglClientWaitSync(gl.display, egl_fence(gl), FLUSH, FOREVER),
    "glGetSynciv": poll_gl,
    "eglGetSyncAttrib": poll_egl,
    "a_wait_in_another_context": wait_elsewhere,
    "the_end_of_a_context_that_waits": finish_elsewhere,
    "a_read_of_the_texture": lambda gl: gl.glReadPixels(0, 0, 1, 1, RGBA, BYTES, PIXEL),
    "a_read_of_another": lambda gl: (
        gl.framebuffer(gl.plain_texture()),
        gl.glReadPixels(0, 0, 1, 1, RGBA, BYTES, PIXEL),
    ),
    "a_map": lambda gl: (pack_buffer(gl), gl.glMapBufferRange(PACK_BUFFER, 0, 4, 1)),
    "a_read_of_a_buffer": lambda gl: (pack_buffer(gl), gl.glGetBufferSubData(PACK_BUFFER, 0, 4, PIXEL)),
    "a_query": query,
    "a_swap": swap,
    "the_contexts_destruction": destroy,
}
TELL_NOTHING = {
    "glFlush": lambda gl: gl.glFlush(),
    "a_fence_that_nobody_waits_for": lambda gl: gl.glDeleteSync(gl.fence_sync()),
    "a_wait_in_the_same_context": lambda gl: gl.glWaitSync(gl.fence_sync(), 0, -1),
    "a_fence_before_the_write": fence_too_early,
    "glFinish_before_the_write": lambda gl: (gl.glFinish(), gl.glClear(COLOR_BIT)),
    "a_swap_before_the_write": lambda gl: (swap(gl), gl.glClear(COLOR_BIT)),
    "the_end_of_another_context": lambda gl: finish_elsewhere(gl, waits=False),
    "a_read_into_a_buffer": pack_buffer,
    "an_unsynchronized_map": lambda gl: (pack_buffer(gl), gl.glMapBufferRange(PACK_BUFFER, 0, 4, 0x22)),
}


def declare(name, between, expected):
    @case(expected, "no wait and no shared signal follows that work" * bool(expected), name)
    def gl_draws_and_then_vulkan(gpu, gl):
        with Shared(gpu, gl) as shared:
            shared.gl_draws()
            between(gl)
            shared.vulkan_draws()


for title, act in (TELL_THE_HOST | TELL_NOTHING).items():
    declare(title, act, RACE * (title in TELL_NOTHING))


@case()
def a_semaphore_has_an_importer_that_is_not_watched(gpu, gl):
    with frames(gpu, gl, 1) as shared:
        gpu.close(gpu.export_sync_fd(shared.to_vulkan))
        shared.vulkan_draws()


@pytest.mark.parametrize("name", case.names)
def test_order(name):
    case.judge(name)
