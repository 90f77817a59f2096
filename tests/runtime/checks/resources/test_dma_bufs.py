"""What is put into an imported dma-buf fits it, and lies in it as the exporter's image does."""

import os

import pytest

from harness import Gpu, run_child, vk
from harness.memory import device_mask
from harness.names import DMA_BUF, SIZE
from runtime.checks.support import (
    DISJOINT,
    DRM_TILING,
    TWO_PLANES,
    bind_images,
    dma_buf,
    modifier_list,
    plane,
)

BEYOND, DIFFERS = "VKGATE-beyond-buffer", "VKGATE-shared-image-differs"
ROW, ROWS = 128, 32  # of the harness's image
LINEAR, TILED, TWO_PLANE_TILED = 0, 2, 1
MEMORY_PLANES = vk.VK_IMAGE_ASPECT_MEMORY_PLANE_0_BIT_EXT, vk.VK_IMAGE_ASPECT_MEMORY_PLANE_1_BIT_EXT
each_way = pytest.mark.parametrize("way", ["dedicated", "", "2"], ids=["dedicated", "bind", "bind2"])


@pytest.fixture
def gpu(make_gpu):
    return make_gpu(modifiers={LINEAR: 1, TILED: 1, TWO_PLANE_TILED: 2}, forward=True)


@pytest.fixture
def video(make_gpu):
    return make_gpu(modifiers={LINEAR: 2}, forward=True)


def frame(gpu, *planes, modifier=LINEAR, external=DMA_BUF, **members):
    """Each plane is an offset and a pitch."""
    layouts = [vk.VkSubresourceLayout(offset=offset, rowPitch=pitch) for offset, pitch in planes]
    info = vk.VkImageDrmFormatModifierExplicitCreateInfoEXT(drmFormatModifier=modifier, pPlaneLayouts=layouts)
    return gpu.image(info, tiling=DRM_TILING, external=external, **members)


def offer(gpu, image, way="dedicated", offset=0):
    memory = gpu.allocate(export=DMA_BUF, size=SIZE, dedicated=image if way == "dedicated" else None)
    gpu.bind(image, memory, offset, form=way.removeprefix("dedicated"))
    return gpu.export_fd(memory, DMA_BUF)


def show(gpu, fd, image, way="dedicated", offset=0):
    size = os.fstat(fd).st_size
    memory = gpu.import_fd(fd, DMA_BUF, size=size, dedicated=image if way == "dedicated" else None)
    gpu.bind(image, memory, offset, form=way.removeprefix("dedicated"))


def test_an_allocation_fits_its_dma_buf(gpu):
    fd = dma_buf(gpu)
    with gpu.reports(BEYOND) as said:
        gpu.import_fd(fd, DMA_BUF, size=SIZE + 1)
    assert f"pAllocateInfo->allocationSize is {SIZE + 1}, but the dma-buf has {SIZE}" in said[0].text
    gpu.import_fd(dma_buf(gpu), DMA_BUF, size=SIZE)


@each_way
@pytest.mark.parametrize(("offset", "pitch"), [(0, 2 * ROW), (4096, ROW), (512, 3 * ROW)])
def test_the_last_row_ends_within_the_dma_buf(gpu, way, offset, pitch):
    end = offset + pitch * (ROWS - 1) + ROW
    show(gpu, dma_buf(gpu, end), frame(gpu, (offset, pitch)), way)
    with gpu.reports(BEYOND) as said:
        show(gpu, dma_buf(gpu, end - 1), frame(gpu, (offset, pitch)), way)
    assert f"at least {end} bytes, but the dma-buf has {end - 1}" in said[0].text


@each_way
def test_an_image_too_large_for_the_dma_buf_is_one_mistake(gpu, way):
    with gpu.reports(BEYOND):
        show(gpu, dma_buf(gpu, 2048), frame(gpu, (0, ROW)), way)


def test_the_driver_may_ask_for_padding_that_the_dma_buf_lacks(make_gpu):
    gpu = make_gpu(alignment=8192)
    assert gpu.import_fd(dma_buf(gpu, ROW * ROWS), DMA_BUF, dedicated=frame(gpu, (0, ROW)))


def test_the_offset_of_the_bind_counts(gpu):
    show(gpu, dma_buf(gpu, 12288), frame(gpu, (0, 2 * ROW)), "", 4096)
    with gpu.reports(BEYOND):
        show(gpu, dma_buf(gpu, 12288), frame(gpu, (0, 2 * ROW)), "", 8192)


def test_of_a_tiled_plane_only_the_offset_is_known(gpu):
    show(gpu, dma_buf(gpu), frame(gpu, (0, SIZE), (SIZE - 64, 1), modifier=TWO_PLANE_TILED))
    with gpu.reports(BEYOND):
        show(gpu, dma_buf(gpu), frame(gpu, (0, ROW), (SIZE, ROW), modifier=TWO_PLANE_TILED))


@pytest.mark.parametrize(
    ("format_", "row"),
    [
        (vk.VK_FORMAT_R8G8B8A8_UNORM, 128),
        (vk.VK_FORMAT_G8B8G8R8_422_UNORM, 64),
        (vk.VK_FORMAT_BC1_RGB_UNORM_BLOCK, 64),
    ],
)
def test_a_pitch_holds_a_row(gpu, format_, row):
    frame(gpu, (0, row), format=format_)
    frame(gpu, (0, 0), format=format_, extent=(32, 1, 1))
    with gpu.reports(BEYOND):
        frame(gpu, (0, row - 1), format=format_)


def test_a_chroma_plane_has_half_the_rows(video):
    show(video, dma_buf(video), frame(video, (0, 32), (SIZE - 512, 32), format=TWO_PLANES))
    with video.reports(BEYOND):
        show(video, dma_buf(video), frame(video, (0, 32), (SIZE - 511, 32), format=TWO_PLANES))
    with video.reports(BEYOND):
        frame(video, (0, 32), (1024, 16), format=TWO_PLANES)


def test_a_disjoint_plane_fits_its_own_dma_buf(video):
    def bind_with(chroma_offset):
        image = frame(video, (8192, 32), (chroma_offset, 32), format=TWO_PLANES, flags=DISJOINT)
        memories = [video.import_fd(dma_buf(video, size), DMA_BUF, size=size) for size in (SIZE, 4096)]
        bind_images(video, *((image, m, 0, plane(a)) for m, a in zip(memories, MEMORY_PLANES, strict=True)))

    bind_with(4096 - 512)
    with video.reports(BEYOND):
        bind_with(4096 - 511)


@each_way
@pytest.mark.parametrize(
    ("layout", "modifier", "ours", "theirs"),
    [
        ((256, ROW), LINEAR, "the stride 128", "the stride 256"),
        ((0, 2 * ROW), LINEAR, "the offset 0", "the offset 256"),
        ((256, 2 * ROW), TILED, "the modifier 0x2", "a linear layout"),
    ],
)
def test_another_layout_shows_both_sides(gpu, way, layout, modifier, ours, theirs):
    show(gpu, offer(gpu, frame(gpu, (256, 2 * ROW)), way), frame(gpu, (256, 2 * ROW)), way)
    with gpu.reports(DIFFERS) as said:
        show(gpu, offer(gpu, frame(gpu, (256, 2 * ROW)), way), frame(gpu, layout, modifier=modifier), way)
    assert f"has {ours}; process {os.getpid()}" in said[0].text and f"an image with {theirs}" in said[0].text


@each_way
def test_the_driver_is_asked_for_a_layout_that_it_chose(gpu, way):
    def chosen():
        return gpu.image(modifier_list(LINEAR, TILED), tiling=DRM_TILING, external=DMA_BUF)

    def plain(tiling):
        return gpu.image(tiling=tiling, external=DMA_BUF)

    linear, optimal = vk.VK_IMAGE_TILING_LINEAR, vk.VK_IMAGE_TILING_OPTIMAL
    for exporter, right, wrong in [
        (chosen(), frame(gpu, (0, ROW), modifier=TILED), frame(gpu, (0, ROW))),
        (plain(linear), frame(gpu, (0, ROW)), frame(gpu, (0, 2 * ROW))),
        (plain(optimal), plain(optimal), frame(gpu, (0, ROW))),
        (frame(gpu, (0, 2 * ROW)), frame(gpu, (0, 2 * ROW)), plain(linear)),
    ]:
        fd = offer(gpu, exporter, way)
        show(gpu, os.dup(fd), right, way)
        with gpu.reports(DIFFERS):
            show(gpu, fd, wrong, way)


def test_an_offset_may_move_between_the_bind_and_the_layout(gpu):
    fd = offer(gpu, frame(gpu, (0, ROW)), "", 1024)
    show(gpu, os.dup(fd), frame(gpu, (1024, ROW)))
    with gpu.reports(DIFFERS):
        show(gpu, fd, frame(gpu, (0, ROW)))


def test_a_plane_may_be_imported_as_an_image_of_its_own(make_gpu, video):
    fd = offer(video, frame(video, (0, 64), (2048, 64), format=TWO_PLANES))
    gpu, chroma = make_gpu(forward=True), {"format": vk.VK_FORMAT_R8G8_UNORM, "extent": (16, 16, 1)}
    show(gpu, os.dup(fd), frame(gpu, (2048, 64), **chroma))
    with gpu.reports(DIFFERS):
        show(gpu, fd, frame(gpu, (2048, 32), **chroma))


def test_only_images_that_were_there_at_the_export_are_compared(gpu):
    memory, gone = gpu.allocate(export=DMA_BUF), frame(gpu, (0, ROW))
    gpu.bind(gone, memory, 32768)
    gpu.bind(frame(gpu, (0, ROW)), memory)
    gpu.bind(frame(gpu, (0, 2 * ROW)), memory)
    gpu.free(gone)
    for pitch, offset in ((ROW, 0), (2 * ROW, 0), (3 * ROW, 32768)):
        show(gpu, gpu.export_fd(memory, DMA_BUF), frame(gpu, (0, pitch)), "", offset)
    with gpu.reports(DIFFERS):
        show(gpu, gpu.export_fd(memory, DMA_BUF), frame(gpu, (0, 3 * ROW)), "")


def show_with_pitch(fd, pitch):
    with Gpu(forward=True) as gpu, gpu.reports(*[DIFFERS] * (int(pitch) != 2 * ROW)):
        show(gpu, int(fd), frame(gpu, (0, int(pitch))))


@pytest.mark.parametrize("pitch", [ROW, 2 * ROW])
def test_the_exporter_s_layout_reaches_another_process(gpu, pitch):
    fd = offer(gpu, frame(gpu, (0, 2 * ROW)))
    finished = run_child(show_with_pitch, fd, pitch, pass_fds=[fd])
    gpu.close(fd)
    assert len(finished.records("violation")) == (pitch == ROW)


@pytest.mark.parametrize(
    ("heap_flags", "mask", "several"), [(1, None, False), (3, None, True), (3, 2, False), (3, 3, True)]
)
def test_a_dma_buf_is_one_instance(make_gpu, heap_flags, mask, several):
    heaps = [1 << 30, heap_flags, 1 << 20, 9]
    single = make_gpu(heaps=heaps)
    group = make_gpu(group=True, heaps=heaps, forward=True)

    def chain():
        return [device_mask(mask)] if mask else []

    with group.reports(*["VkMemoryGetFdInfoKHR-handleType-12524"] * several):
        group.close(group.export_fd(group.allocate(*chain(), export=DMA_BUF), DMA_BUF))
    with group.reports(*["VkMemoryAllocateInfo-None-12523"] * several):
        group.import_fd(dma_buf(single), DMA_BUF, *chain())
