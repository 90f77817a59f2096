"""The test driver and the stand-in libcuda. No real CUDA driver has run these."""

import os

import pytest

from harness import Gpu, vk
from harness.drivers import TEST_DRIVER
from harness.names import DMA_BUF, OPAQUE_FD, SIZE
from interop.apis import Cuda
from interop.cases import Cases
from interop.sharing import ROOM, bare_offer, buffer_pool, libcuda, offer, pool

case = Cases(lambda: (Gpu(forward=True), Cuda(libcuda())), driver=TEST_DRIVER)
DIFFERS, IMAGE_DIFFERS, BEYOND = (
    "VKGATE-import-differs",
    "VKGATE-shared-image-differs",
    "VKGATE-beyond-buffer",
)
USED = "VKGATE-fd-used-after-import"
FLOAT, LAYERED, CUDA_DMA_BUF = 0x20, 1, 9


def semaphore_fd(gpu, timeline):
    return gpu.export_sync_fd(gpu.semaphore(export=OPAQUE_FD, timeline=timeline))


@case()
def matching_imports(gpu, cuda):
    memory = cuda.memory(*bare_offer(gpu))
    assert cuda.buffer(memory, 4096, ROOM - 4096)
    cuda.cuDestroyExternalMemory(memory)
    assert cuda.array(cuda.memory(*offer(gpu)))
    assert cuda.array(cuda.memory(*offer(gpu, 65536, mipLevels=2)), offset=65536, levels=2)
    assert cuda.array(cuda.memory(*offer(gpu, arrayLayers=3)), (64, 64, 3), flags=LAYERED)
    assert cuda.array(cuda.memory(*offer(gpu)), form=FLOAT, channels=1)
    for timeline in False, True:
        cuda.cuDestroyExternalSemaphore(cuda.semaphore(semaphore_fd(gpu, timeline), timeline))


@case()
def a_failed_import_leaves_the_descriptor(gpu, cuda):
    fd = os.memfd_create("stranger")
    assert not cuda.memory(fd, 0)
    os.close(fd)
    assert cuda.cuImportExternalMemory(0, 0) % 2**32


@case()
def a_dma_bufs_descriptor_may_be_closed(gpu, cuda):
    memory = cuda.memory(fd := gpu.export_fd(gpu.allocate(export=DMA_BUF), DMA_BUF), SIZE, kind=CUDA_DMA_BUF)
    os.close(fd)
    cuda.cuDestroyExternalMemory(memory)


@case(DIFFERS, "memHandleDesc->size is 4096")
def another_size(gpu, cuda):
    cuda.memory(*bare_offer(gpu)._replace(size=4096))


@case(DIFFERS, "CUDA_EXTERNAL_MEMORY_DEDICATED")
def the_dedication_is_left_out(gpu, cuda):
    cuda.memory(*offer(gpu)._replace(dedicated=False))


@case(DIFFERS, "on CUDA's device")
def another_gpu(gpu, cuda):
    cuda.library.stand_in_use_device(1)
    cuda.memory(*bare_offer(gpu))
    cuda.library.stand_in_use_device(0)


@case(DIFFERS, "as DMA_BUF")
def a_dma_buf_is_imported_as_opaque(gpu, cuda):
    cuda.memory(gpu.export_fd(gpu.allocate(export=DMA_BUF), DMA_BUF), SIZE)


@case(DIFFERS, "exported a timeline one")
def a_timeline_is_imported_as_binary(gpu, cuda):
    cuda.semaphore(semaphore_fd(gpu, timeline=True))


@case(USED, "cuImportExternalMemory")
def the_descriptor_is_closed(gpu, cuda):
    memory = cuda.memory(*(offered := bare_offer(gpu)))
    os.close(offered.fd)
    cuda.cuDestroyExternalMemory(memory)


@case(USED, "cuImportExternalSemaphore")
def a_semaphores_descriptor_is_closed(gpu, cuda):
    semaphore = cuda.semaphore(fd := semaphore_fd(gpu, timeline=False))
    os.close(fd)
    cuda.cuDestroyExternalSemaphore(semaphore)


@case(BEYOND, "bufferDesc->offset")
def a_buffer_past_the_end(gpu, cuda):
    cuda.buffer(cuda.memory(*bare_offer(gpu)), 4096, ROOM)


@case(IMAGE_DIFFERS, "VK_FORMAT_R8_UINT")
def another_texel(gpu, cuda):
    cuda.array(cuda.memory(*offer(gpu)), channels=1)


@case(IMAGE_DIFFERS, "VK_IMAGE_TILING_LINEAR")
def an_array_over_a_linear_image(gpu, cuda):
    cuda.array(cuda.memory(*offer(gpu, tiling=vk.VK_IMAGE_TILING_LINEAR)))


@case(IMAGE_DIFFERS, "the mipLevels 2")
def other_levels(gpu, cuda):
    cuda.array(cuda.memory(*offer(gpu, mipLevels=2)))


def map_pool(gpu, cuda, place, *offsets, make=pool):
    _, export = make(gpu, 0, 65536)
    imports = [cuda.memory(*export()) for _ in offsets]
    assert all(place(memory, offset) for memory, offset in zip(imports, offsets, strict=True))
    for memory in imports:
        cuda.cuDestroyExternalMemory(memory)


@case(IMAGE_DIFFERS, "mipmapDesc->offset is 0, so this lies over")
def two_arrays_at_the_start_of_a_pool(gpu, cuda):
    map_pool(gpu, cuda, lambda memory, offset: cuda.array(memory, offset=offset), 0, 0)


@case(DIFFERS, "whose resource at offset 65536 is never imported")
def two_buffers_at_the_start_of_a_pool(gpu, cuda):
    map_pool(gpu, cuda, lambda memory, offset: cuda.buffer(memory, offset, 4096), 0, 0)


@case(DIFFERS, "whose resource at offset 65536 is never imported")
def two_buffers_at_the_start_of_a_pool_of_buffers(gpu, cuda):
    for offsets in (0, 65536), (0, 0):
        map_pool(gpu, cuda, lambda memory, at: cuda.buffer(memory, at, 4096), *offsets, make=buffer_pool)


@case()
def a_pool_is_mapped_by_its_offsets_or_whole(gpu, cuda):
    map_pool(gpu, cuda, lambda memory, offset: cuda.array(memory, offset=offset), 0, 65536)
    map_pool(gpu, cuda, lambda memory, offset: cuda.buffer(memory, offset, ROOM), 0, 0)


@case()
def cudas_memory_in_vulkan(gpu, cuda):
    gpu.free(gpu.import_fd(cuda.export(SIZE), size=SIZE, type_index=1))
    gpu.free(gpu.import_fd(cuda.export(2 * SIZE), dedicated=gpu.buffer(external=OPAQUE_FD)))


@case(DIFFERS, f"exported {SIZE} bytes")
def vulkan_imports_more_than_cuda_made(gpu, cuda):
    with gpu.reports(DIFFERS):
        gpu.import_fd(cuda.export(SIZE), size=2 * SIZE)


@case(DIFFERS, "Pick the same deviceUUID")
def vulkan_imports_on_another_gpu(gpu, cuda):
    with gpu.reports(DIFFERS):
        gpu.import_fd(cuda.export(SIZE, device=1))


@pytest.mark.parametrize("name", case.names)
def test_cuda(name):
    case.judge(name)
