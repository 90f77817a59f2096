"""SwiftShader's images and semaphores in zink, whose own Vulkan calls the layer sees too."""

import os

import pytest

from harness import Gpu
from harness.names import OPAQUE_FD
from interop import apis
from interop.apis import Gl
from interop.cases import ZINK, Cases
from interop.sharing import offer, shared_image, submit

case = Cases(lambda: (Gpu("swiftshader"), Gl()), driver="swiftshader", variables=ZINK)
DRAW = "UNDEFINED TRANSFER_DST_OPTIMAL", "clear"
RELEASE = "TRANSFER_DST_OPTIMAL GENERAL release"


class Shared:
    """An image, with a semaphore for each direction."""

    def __init__(self, gpu, gl):
        self.gpu, self.gl = gpu, gl
        self.image, offered = shared_image(gpu)
        self.texture = gl.texture(gl.memory(*offered))
        self.to_gl, self.to_vulkan = (gpu.semaphore(export=OPAQUE_FD) for _ in range(2))
        self.ready, self.done = (gl.semaphore(gpu.export_sync_fd(s)) for s in (self.to_gl, self.to_vulkan))

    def send(self, *steps, layout=apis.GENERAL):
        submit(self.gpu, self.image, *steps, signal=[self.to_gl])
        self.gl.hand_over("Wait", self.ready, self.texture, layout)

    def give_back(self, layout, *steps):
        self.gl.hand_over("Signal", self.done, self.texture, layout)
        self.gl.glFinish()
        submit(self.gpu, self.image, *steps)


@case()
def frames_go_back_and_forth(gpu, gl):
    shared = Shared(gpu, gl)
    shared.send(*DRAW, RELEASE)
    for _ in range(3):
        shared.give_back(apis.TRANSFER_SRC, "TRANSFER_SRC_OPTIMAL TRANSFER_DST_OPTIMAL acquire", "clear")
        shared.send(RELEASE)
    assert not gl.error()


@case()
def gl_draws_first_and_names_no_layout(gpu, gl):
    Shared(gpu, gl).give_back(0, "GENERAL TRANSFER_SRC_OPTIMAL acquire")


@case("VKGATE-layout-differs", "glWaitSemaphoreEXT: textures[0] is acquired from VK_IMAGE_LAYOUT_SHADER_READ")
def gl_waits_with_another_layout(gpu, gl):
    Shared(gpu, gl).send(*DRAW, RELEASE, layout=apis.SHADER_READ_ONLY)


@case("VKGATE-layout-differs", "in glSignalSemaphoreEXT")
def vulkan_acquires_from_another_layout(gpu, gl):
    (shared := Shared(gpu, gl)).send(*DRAW, RELEASE)
    shared.give_back(apis.SHADER_READ_ONLY, "GENERAL TRANSFER_SRC_OPTIMAL acquire")


@case("VKGATE-not-released", "before it is acquired by this process in glWaitSemaphoreEXT")
def vulkan_does_not_release(gpu, gl):
    Shared(gpu, gl).send(*DRAW, layout=apis.TRANSFER_DST)


@case("VKGATE-not-released", "naming the texture in glSignalSemaphoreEXT")
def gl_does_not_release(gpu, gl):
    (shared := Shared(gpu, gl)).send(*DRAW, RELEASE)
    submit(gpu, shared.image, "GENERAL TRANSFER_SRC_OPTIMAL acquire")


@case("VKGATE-contents-discarded")
def vulkan_discards_what_gl_drew(gpu, gl):
    Shared(gpu, gl).give_back(apis.GENERAL, "UNDEFINED TRANSFER_SRC_OPTIMAL acquire", "read")


@case("VKGATE-shared-image-differs", "glTextureStorageMem2DEXT")
def a_wrong_texture_gives_one_report(gpu, gl):
    gl.texture(gl.memory(*offer(gpu)), 32, 32)


@case("VUID-VkMemoryAllocateInfo-allocationSize-01742 VKGATE-shared-image-differs", "the offset 65536")
def a_texture_at_another_offset_is_acquired(gpu, gl):
    """The first report is zink's own: it imports only as much as the texture takes."""
    texture, ready = gl.texture(gl.memory(*offer(gpu, 65536)), 32, 32), gpu.semaphore(export=OPAQUE_FD)
    gpu.submit(signal=[ready])
    gl.hand_over("Wait", gl.semaphore(gpu.export_sync_fd(ready)), texture, apis.GENERAL)
    gl.glFinish()


@case("VKGATE-import-differs", "glImportMemoryFdEXT")
def a_wrong_import_gives_one_report(gpu, gl):
    gl.texture(gl.memory(*offer(gpu, 0)._replace(size=16384)))


@case("VKGATE-import-differs", "from memory")
def memory_is_imported_as_a_semaphore(gpu, gl):
    gl.delete("SemaphoresEXT", gl.semaphore(offer(gpu).fd))


@case("VKGATE-fd-used-after-import", "glImportSemaphoreFdEXT")
def a_semaphores_descriptor_is_closed(gpu, gl):
    semaphore = gl.semaphore(fd := gpu.export_sync_fd(gpu.semaphore(export=OPAQUE_FD)))
    os.close(fd)
    gl.delete("SemaphoresEXT", semaphore)


@pytest.mark.parametrize("name", case.names)
def test_zink(name):
    case.judge(name)
