"""The ways in which two sides come by their images. Each yields both images for one frame after another."""

import itertools
import os

from harness import vk
from harness.commands import USUAL, exported_image, imported_image
from harness.names import DMA_BUF, OPAQUE_FD, OPAQUE_WIN32_KMT, SIZE


def placed(gpu, memory, offset=0, handle_type=OPAQUE_FD, **members):
    gpu.bind(image := gpu.image(external=handle_type, **{"usage": USUAL} | members), memory, offset)
    return image


def shared_heap(one, other):
    return (memory := one.allocate(export=OPAQUE_FD)), other.import_fd(one.export_fd(memory))


def imported_once(one, other, handle_type=OPAQUE_FD, **members):
    theirs, fd = exported_image(one, handle_type, **members)
    return itertools.repeat((theirs, imported_image(other, fd, handle_type, **members)))


def a_dma_buf(one, other):
    return imported_once(one, other, DMA_BUF, tiling=vk.VK_IMAGE_TILING_LINEAR)


def concurrent_images(one, other):
    return imported_once(one, other, sharingMode=vk.VK_SHARING_MODE_CONCURRENT, pQueueFamilyIndices=[0, 1])


def a_ring_of_three(one, other):
    return itertools.cycle([next(imported_once(one, other)) for _ in range(3)])


def _imported_each_frame(one, other, take, handle_type=OPAQUE_FD):
    theirs = placed(one, memory := one.allocate(export=handle_type), 0, handle_type)
    while True:
        yield theirs, (ours := placed(other, imported := take(memory), 0, handle_type))
        other.wait_idle()
        other.free(ours, imported)


def exported_and_imported_each_frame(one, other):
    return _imported_each_frame(one, other, lambda memory: other.import_fd(one.export_fd(memory)))


def a_win32_handle_imported_each_frame(one, other):
    def take(memory):
        return other.import_win32(one.export_win32(memory, OPAQUE_WIN32_KMT), OPAQUE_WIN32_KMT)

    return _imported_each_frame(one, other, take, OPAQUE_WIN32_KMT)


def new_memory_each_frame(one, other, share=shared_heap, handle_type=OPAQUE_FD):
    """The driver gives each the descriptor number of the last."""
    while True:
        sides = list(zip((one, other), share(one, other), strict=True))
        yield (images := [placed(gpu, memory, 0, handle_type) for gpu, memory in sides])
        for (gpu, memory), image in zip(sides, images, strict=True):
            gpu.wait_idle()
            gpu.free(image, memory)


def a_new_win32_handle_each_frame(one, other):
    def share(one, other):
        memory = one.allocate(export=OPAQUE_WIN32_KMT)
        return memory, other.import_win32(one.export_win32(memory, OPAQUE_WIN32_KMT), OPAQUE_WIN32_KMT)

    return new_memory_each_frame(one, other, share, OPAQUE_WIN32_KMT)


def new_images_in_reused_ranges(one, other):
    memories = shared_heap(one, other)
    for offset, width in zip(itertools.cycle([0, 0, 256, SIZE // 2]), itertools.cycle([32, 64, 48])):
        sides = list(zip((one, other), memories, strict=True))
        yield (images := [placed(gpu, memory, offset, extent=(width, 32, 1)) for gpu, memory in sides])
        for gpu, image in zip((one, other), images, strict=True):
            gpu.wait_idle()
            gpu.free(image)


def allocated_by_the_consumer(one, other):
    return (images[::-1] for images in imported_once(other, one))


def allocated_by_a_device_that_is_gone(one, other):
    allocator = one.sibling()
    memory = allocator.allocate(export=OPAQUE_FD)
    images = [placed(gpu, gpu.import_fd(allocator.export_fd(memory))) for gpu in (one, other)]
    allocator.destroy()
    return itertools.repeat(images)


def exported_again_by_a_third_device(one, other):
    middle = other.sibling()
    theirs = placed(one, memory := one.allocate(export=OPAQUE_FD))
    between = middle.import_fd(one.export_fd(memory), export=OPAQUE_FD)
    ours = placed(other, other.import_fd(middle.export_fd(between)))
    middle.destroy()
    return itertools.repeat((theirs, ours))


def one_descriptor_imported_twice(one, other):
    theirs, fd = exported_image(one)
    return itertools.cycle([(theirs, imported_image(other, it)) for it in (os.dup(fd), fd)])


ALL = [
    a_dma_buf,
    concurrent_images,
    a_ring_of_three,
    exported_and_imported_each_frame,
    a_win32_handle_imported_each_frame,
    new_memory_each_frame,
    a_new_win32_handle_each_frame,
    new_images_in_reused_ranges,
    allocated_by_the_consumer,
    allocated_by_a_device_that_is_gone,
    exported_again_by_a_third_device,
    one_descriptor_imported_twice,
]
