"""Cases that need a process each: GL in another one, and what makes its order unknown for good."""

import ctypes
import os

import pytest

from harness import Gpu, run_child
from interop import apis
from interop.apis import BYTES, COLOR_BIT, FRAMEBUFFER, RGBA, TEXTURE_2D, Cuda, Egl, Gl
from interop.cases import watched
from interop.sharing import libcuda, libegl, shared_image, start

SOFTWARE = {"LIBGL_ALWAYS_SOFTWARE": "1"}
WRITE = "UNDEFINED TRANSFER_DST_OPTIMAL", "clear", "TRANSFER_DST_OPTIMAL GENERAL release"


def export_native_fence(gl):
    """Mesa has none without a GPU, so the stand-in makes the fence."""
    egl = Egl(libegl())
    os.close(egl.fence_fd(egl.fence()))


def finish_with_no_known_context(gl):
    """The stand-in's success leaves Mesa's context current."""
    Egl(libegl()).eglReleaseThread(), gl.glFinish()


BETWEEN = {
    "nothing": lambda gl: None,
    "a_native_fence": lambda gl: Egl(libegl()).fence(),
    "its_export": export_native_fence,
    "a_dma_buf": lambda gl: (egl := Egl(libegl()), os.close(egl.export(1)[0]), gl.glClear(COLOR_BIT)),
    "cuda_maps_a_gl_object": lambda gl: Cuda(libcuda()).cuGraphicsMapResources(),
    "a_vendors_fence": lambda gl: gl.glSetFenceNV(1, 0),
    "a_vendors_semaphore": lambda gl: (gl.glWaitVkSemaphoreNV(1), gl.glClear(COLOR_BIT)),
    "an_unknown_semaphore": lambda gl: (gl.glWaitSemaphoreEXT(7, 0, 0, 0, 0, 0), gl.glClear(COLOR_BIT)),
    "an_unknown_context": finish_with_no_known_context,
    "a_fence_in_an_unknown_context": lambda gl: (
        Egl(libegl()).eglReleaseThread(),
        gl.eglCreateSync(gl.display, 0x30F9, 0),
    ),
}


def set_up():
    gpu, gl = Gpu("lavapipe"), Gl()
    image, offered = shared_image(gpu)
    return gpu, gl, image, gl.texture(gl.memory(*offered))


def gl_and_then_vulkan(name):
    gpu, gl, image, texture = set_up()
    gl.framebuffer(texture), gl.glClear(COLOR_BIT)
    BETWEEN[name](gl)
    start(gpu, image, *WRITE), gpu.wait_idle()


def run(function, *arguments):
    """Returns the ids of the reports, and the summary. Only --gl is on."""
    variables = watched("gl") | SOFTWARE
    done = run_child(function, *arguments, variables=variables, timeout=300)
    return [record["id"] for record in done.records("violation")], done.records("summary")[-1]


@pytest.mark.parametrize("name", BETWEEN)
def test_a_race_is_reported_only_if_the_end_is_watched(name):
    found, summary = run(gl_and_then_vulkan, name)
    is_watched = name in ("nothing", "a_native_fence")
    assert found == ["VKGATE-race"] * is_watched
    counts = summary["hand_overs"]
    assert (counts["judged"], sum(counts["unjudged"].values())) == (is_watched, not is_watched)


def ordinary_work(rounds):
    _, gl, _, texture = set_up()
    gl.framebuffer(texture), gl.glClear(COLOR_BIT), gl.glFinish()
    plain, pixel = gl.plain_texture(), ctypes.create_string_buffer(4)
    target, buffer = gl.framebuffer(gl.plain_texture()), gl.new("glGenBuffers")
    program = gl.use_program("texture(picture, vec2(0))")
    gl.glBindBuffer(apis.ARRAY_BUFFER, buffer), gl.glBufferData(apis.ARRAY_BUFFER, 4, 0, 0x88E4)
    for _ in range(int(rounds)):
        gl.glBindFramebuffer(FRAMEBUFFER, target), gl.glClear(COLOR_BIT)
        gl.glBindTexture(TEXTURE_2D, plain), gl.glTexSubImage2D(TEXTURE_2D, 0, 0, 0, 1, 1, RGBA, BYTES, pixel)
        gl.glBindBuffer(apis.ARRAY_BUFFER, buffer), gl.glBufferSubData(apis.ARRAY_BUFFER, 0, 4, pixel)
        gl.glUseProgram(program), gl.draw(), gl.glReadPixels(0, 0, 1, 1, RGBA, BYTES, pixel)
        gl.glClientWaitSync(fence := gl.fence_sync(), 1, 2**63), gl.glDeleteSync(fence), gl.glFinish()
    assert not gl.error()


def many_draws(count):
    _, gl, _, texture = set_up()
    gl.framebuffer(gl.plain_texture()), gl.glBindTexture(TEXTURE_2D, texture)
    program = gl.use_program("texture(picture, vec2(0))")
    for _ in range(int(count)):
        gl.glBindTexture(TEXTURE_2D, texture), gl.glUseProgram(program), gl.draw()


@pytest.mark.parametrize(("work", "few"), [(ordinary_work, 0), (many_draws, 20)])
def test_the_calls_that_reach_python_do_not_grow_with_the_work(work, few):
    assert run(work, few)[1]["calls"] == run(work, 100)[1]["calls"] > 0


def read_in_gl(*offered):
    gl = Gl()
    gl.framebuffer(gl.texture(gl.memory(*offered)))
    gl.glReadPixels(0, 0, 1, 1, RGBA, BYTES, apis.words(0))


@pytest.mark.parametrize("waits", [False, True])
def test_gl_reads_what_another_process_writes(waits):
    with Gpu("lavapipe") as gpu:
        image, offered = shared_image(gpu)
        start(gpu, image, *WRITE)
        if waits:
            gpu.wait_idle()
        done = run_child(read_in_gl, *offered, variables=watched("gl") | SOFTWARE, pass_fds=[offered.fd])
        gpu.close(offered.fd), gpu.wait_idle()
    if waits:
        done.reports()
    else:
        [race] = done.reports("VKGATE-race")
        assert {"GL context 1", "queue 0"} <= {moment.get("queue") for moment in race["story"]}
