"""Lavapipe's memory in llvmpipe's GL."""

import os

import pytest

from harness import Gpu, vk
from interop import apis
from interop.apis import Gl
from interop.cases import Cases
from interop.sharing import ROOM, add_image, bare_offer, buffer_pool, offer, pool

case = Cases(lambda: (Gpu("lavapipe"), Gl()), variables={"LIBGL_ALWAYS_SOFTWARE": "1"})
DIFFERS, IMAGE_DIFFERS, BEYOND = (
    "VKGATE-import-differs",
    "VKGATE-shared-image-differs",
    "VKGATE-beyond-buffer",
)
USED = "VKGATE-fd-used-after-import"


def show(gl, offered, *size, **options):
    texture = gl.texture(memory := gl.memory(*offered), *size, **options)
    gl.delete("Textures", texture)
    gl.delete("MemoryObjectsEXT", memory)
    return gl.error()


@case()
def matching_textures(gpu, gl):
    for bound in False, True:
        assert not show(gl, offer(gpu), bound=bound)
        assert not show(gl, offer(gpu, 65536), offset=65536, bound=bound)
        assert not show(gl, offer(gpu, mipLevels=3), levels=3, bound=bound)
        assert not show(gl, offer(gpu, arrayLayers=2), 64, 64, 2, target=apis.TEXTURE_2D_ARRAY, bound=bound)
        cube = offer(gpu, arrayLayers=6, flags=vk.VK_IMAGE_CREATE_CUBE_COMPATIBLE_BIT)
        assert not show(gl, cube, target=apis.CUBE_MAP, bound=bound)
        volume = offer(gpu, imageType=vk.VK_IMAGE_TYPE_3D, extent=(64, 64, 2))
        assert not show(gl, volume, 64, 64, 2, target=apis.TEXTURE_3D, bound=bound)
        linear = offer(gpu, tiling=vk.VK_IMAGE_TILING_LINEAR)
        assert not show(gl, linear, tiling=apis.LINEAR_TILING, bound=bound)


@case()
def formats_that_programs_convert(gpu, gl):
    show(gl, offer(gpu, format=vk.VK_FORMAT_B8G8R8A8_UNORM))
    show(gl, offer(gpu), form=apis.SRGB8_ALPHA8)
    show(gl, offer(gpu, flags=vk.VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT), form=apis.R32F)


@case()
def a_texture_in_memory_with_no_image(gpu, gl):
    assert not show(gl, bare_offer(gpu))


@case()
def a_duplicate_is_imported_and_the_original_closed(gpu, gl):
    offered = offer(gpu)
    show(gl, offered._replace(fd=os.dup(offered.fd)))
    os.close(offered.fd)


@case()
def an_import_that_gl_refuses_leaves_the_descriptor(gpu, gl):
    fd, size, _ = bare_offer(gpu)
    gl.glImportMemoryFdEXT(4321, size, apis.OPAQUE_FD, fd)
    gl.glImportMemoryFdEXT(gl.new("glCreateMemoryObjectsEXT"), size, 0x1234, fd)
    gl.glImportSemaphoreFdEXT(1, apis.OPAQUE_FD, fd)  # llvmpipe has none
    gl.error()
    os.close(fd)


@case()
def errors_and_the_context_stay_as_they_were(gpu, gl):
    gl.glEnable(0x1234)
    get_error = gl.eglGetError
    gl.eglBindAPI(0x1234)
    assert show(gl, offer(gpu)) == 0x500  # GL_INVALID_ENUM
    assert (gl.error(), get_error() % 2**32) == (0, 0x300C)  # EGL_BAD_PARAMETER
    assert gl.eglGetCurrentContext() == gl.context


@case()
def contexts_that_share_nothing_use_the_same_names(gpu, gl):
    first, small = gl.new_context(), gl.memory(*offer(gpu, extent=(32, 32, 1)))
    gl.new_context(is_es=True)
    assert gl.memory(*offer(gpu)) == small
    gl.texture(small, bound=True)
    assert not gl.error()
    gl.use(first)
    gl.texture(small, 32, 32)
    gl.use(gl.context)


@case(IMAGE_DIFFERS, "32x32x1")
def a_context_that_shares_knows_the_memory(gpu, gl):
    memory = gl.memory(*offer(gpu))
    gl.new_context(shares_with=gl.context)
    gl.texture(memory, 32, 32)
    gl.use(gl.context)


@case(DIFFERS, "size is 16384; process")
def the_images_size_is_given_for_the_allocations(gpu, gl):
    show(gl, offer(gpu, 65536)._replace(size=16384), offset=65536)


@case(DIFFERS, "Set GL_DEDICATED_MEMORY_OBJECT_EXT")
def the_dedication_is_left_out(gpu, gl):
    show(gl, offer(gpu)._replace(dedicated=False))


@case(DIFFERS, "Do not set")
def a_dedication_is_made_up(gpu, gl):
    show(gl, offer(gpu, 0)._replace(dedicated=True))


@case(DIFFERS, "Pick the same deviceUUID")
def another_device(gpu, gl):
    with Gpu("swiftshader") as other:
        gl.delete("MemoryObjectsEXT", gl.memory(*bare_offer(other)))


@case(DIFFERS, "from semaphore")
def a_semaphore_is_imported_as_memory(gpu, gl):
    with Gpu() as other:
        gl.delete("MemoryObjectsEXT", gl.memory(other.export_sync_fd(other.semaphore(export=1)), ROOM))


@case(USED, "later closed")
def the_descriptor_is_closed(gpu, gl):
    memory = gl.memory(*(offered := offer(gpu)))
    os.close(offered.fd)
    gl.delete("MemoryObjectsEXT", memory)


@case(USED, "an earlier import")
def the_descriptor_is_imported_twice(gpu, gl):
    offered = bare_offer(gpu)
    gl.delete("MemoryObjectsEXT", gl.memory(*offered), gl.memory(*offered))


@case(IMAGE_DIFFERS, "the format VK_FORMAT_R32_SFLOAT")
def another_format(gpu, gl):
    show(gl, offer(gpu), form=apis.R32F)


@case(IMAGE_DIFFERS, "the extent 64x32x1")
def another_extent_before_the_bind(gpu, gl):
    show(gl, offer(gpu, binds=False), 64, 32, bound=True)


@case(IMAGE_DIFFERS, "the mipLevels 3")
def other_levels(gpu, gl):
    show(gl, offer(gpu, mipLevels=3))


@case(IMAGE_DIFFERS, "VK_IMAGE_TILING_LINEAR")
def the_tiling_is_left_out(gpu, gl):
    show(gl, offer(gpu, tiling=vk.VK_IMAGE_TILING_LINEAR))


@case(IMAGE_DIFFERS, "the offset 65536")
def the_offset_is_left_out(gpu, gl):
    show(gl, offer(gpu, 65536))


@case()
def gl_is_the_first_to_place_an_image_in_a_heap(gpu, gl):
    heap, export = pool(gpu, 0)
    texture = gl.texture(memory := gl.memory(*export()), offset=65536)
    gl.delete("MemoryObjectsEXT", memory)
    add_image(gpu, heap, 65536)
    gl.delete("Textures", texture)


@case()
def gl_keeps_a_texture_of_its_own_in_a_heap(gpu, gl):
    memory = gl.memory(*pool(gpu, 0)[1]())
    gl.delete("Textures", gl.texture(memory, offset=65536), gl.texture(memory))
    show(gl, offer(gpu, 0), 32, 32, offset=65536)


@case(IMAGE_DIFFERS, "whose resource at offset 65536 is never imported")
def two_images_of_a_pool_are_imported_at_its_start(gpu, gl):
    _, export = pool(gpu, 0, 65536)
    gl.delete("Textures", *(gl.texture(gl.memory(*export())) for _ in range(2)))


@case()
def each_image_of_a_pool_is_imported_twice(gpu, gl):
    _, export = pool(gpu, 0, 65536)
    gl.delete("Textures", *(gl.texture(gl.memory(*export()), offset=at) for at in (0, 0, 65536, 65536)))


@case()
def one_image_of_a_pool_is_imported_again_and_again(gpu, gl):
    _, export = pool(gpu, 0, 65536)
    for _ in range(3):
        show(gl, export())


@case(BEYOND, f"the memory has {ROOM}")
def a_texture_past_the_end(gpu, gl):
    show(gl, offer(gpu, 0), offset=ROOM - 4096)


def fill_buffer(gl, offered, size, offset):
    gl.glNamedBufferStorageMemEXT(name := gl.new("glCreateBuffers"), size, gl.memory(*offered), offset)
    return name


@case(DIFFERS, "offset is 0, so this lies over")
def two_buffers_of_a_pool_are_imported_at_its_start(gpu, gl):
    for offsets in (0, 8192), (0, 0):
        _, export = buffer_pool(gpu, 0, 8192)
        gl.delete("Buffers", *(fill_buffer(gl, export(), 4096, offset) for offset in offsets))


@case()
def a_buffer_up_to_the_end(gpu, gl):
    fill_buffer(gl, bare_offer(gpu), ROOM - 4096, 4096)


@case(BEYOND, "offset is 4096")
def a_buffer_past_the_end(gpu, gl):
    fill_buffer(gl, bare_offer(gpu), ROOM, 4096)


@pytest.mark.parametrize("name", case.names)
def test_gl(name):
    case.judge(name)
