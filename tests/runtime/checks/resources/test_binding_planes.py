"""Binding the planes of a disjoint image, and the other rules that only images have."""

import pytest

from harness import vk
from harness.names import SIZE, TILE_TYPE
from runtime.checks.support import DISJOINT, DRM_TILING, TWO_PLANES, bind_images, modifier_list, plane

INFO, BATCH = "VkBindImageMemoryInfo", "vkBindImageMemory2-pBindInfos"
PLANES = [getattr(vk, f"VK_IMAGE_ASPECT_PLANE_{n}_BIT") for n in range(3)]
MEMORY_PLANES = [getattr(vk, f"VK_IMAGE_ASPECT_MEMORY_PLANE_{n}_BIT_EXT") for n in range(3)]


def disjoint(gpu, *chain, **members):
    return gpu.image(*chain, **{"format": TWO_PLANES, "flags": DISJOINT} | members)


def bind_planes(gpu, image, aspects, form="2"):
    bind_images(gpu, *((image, gpu.allocate(), 0, plane(aspect)) for aspect in aspects), form=form)


def test_a_disjoint_image_is_not_bound_whole(fake):
    fake.bind(fake.image(format=TWO_PLANES), fake.allocate())
    with fake.reports("vkBindImageMemory-image-01608"):
        fake.bind(disjoint(fake), fake.allocate())
    with fake.reports(f"{INFO}-image-07736"):
        fake.bind(disjoint(fake), fake.allocate(), form="2")


def test_only_a_disjoint_image_is_bound_by_plane(fake):
    with fake.reports(f"{INFO}-pNext-01618"):
        bind_planes(fake, fake.image(format=TWO_PLANES), PLANES[:1])
    with fake.reports(f"{INFO}-pNext-01618"):
        bind_planes(fake, fake.image(), PLANES[1:2])


def test_a_disjoint_alias_of_one_plane_is_bound_as_plane_0(fake):
    image = fake.image(flags=DISJOINT | vk.VK_IMAGE_CREATE_ALIAS_BIT)
    with fake.reports("VkBindImagePlaneMemoryInfo-planeAspect-02283"):
        bind_planes(fake, image, PLANES[1:2])
    with fake.reports(f"{INFO}-pNext-01621"):
        bind_images(fake, (image, fake.allocate(size=256), 0, plane(PLANES[0])))
    bind_planes(fake, image, PLANES[:1])


@pytest.mark.parametrize(
    ("types", "offset", "number"), [(1, 0, "01619"), (0x1F, 16, "01620"), (0x1F, SIZE - 256, "01621")]
)
def test_a_plane_in_tile_memory_has_the_usual_requirements(make_gpu, types, offset, number):
    gpu = make_gpu(resource_types=types)
    image, tile = disjoint(gpu), gpu.allocate(type_index=TILE_TYPE)
    with gpu.reports(f"{INFO}-pNext-{number}"):
        bind_images(
            gpu, (image, gpu.allocate(), 0, plane(PLANES[0])), (image, tile, offset, plane(PLANES[1]))
        )


@pytest.mark.parametrize("form", ["2", "2KHR"])
@pytest.mark.parametrize(("format_", "count"), [(TWO_PLANES, 2), (vk.VK_FORMAT_G8_B8_R8_3PLANE_420_UNORM, 3)])
def test_all_planes_are_bound_together(fake, format_, count, form):
    image = disjoint(fake, format=format_)
    with fake.reports(f"{BATCH}-02858"):
        bind_planes(fake, image, PLANES[: count - 1], form)
    bind_planes(fake, image, reversed(PLANES[:count]), form)
    with fake.reports(f"{INFO}-image-07460"):
        bind_planes(fake, image, PLANES[:count], form)


def test_a_plane_is_named_once(fake):
    with fake.reports(f"{BATCH}-04006"):
        bind_planes(fake, disjoint(fake), [PLANES[0], PLANES[0]])


def test_an_image_is_named_once(gpu):
    first, second, memory = gpu.image(), gpu.image(), gpu.allocate()
    with gpu.reports(f"{BATCH}-04006"):
        bind_images(gpu, (first, memory, 0), (second, memory, 0), (first, memory, 0))
    bind_images(gpu, (first, memory, 0), (second, memory, 0))


@pytest.mark.parametrize("extra", [PLANES[2], MEMORY_PLANES[0], vk.VK_IMAGE_ASPECT_COLOR_BIT])
def test_the_format_has_the_plane(fake, extra):
    with fake.reports("VkBindImagePlaneMemoryInfo-planeAspect-02283"):
        bind_planes(fake, disjoint(fake), [PLANES[0], extra])


@pytest.mark.parametrize("extra", [MEMORY_PLANES[2], PLANES[0]])
def test_the_chosen_modifier_has_the_memory_plane(fake, extra):
    image = disjoint(fake, modifier_list(0, 1), tiling=DRM_TILING)  # the driver takes the last
    with fake.reports("VkBindImagePlaneMemoryInfo-planeAspect-02284"):
        bind_planes(fake, image, [MEMORY_PLANES[0], extra])
    bind_planes(fake, image, MEMORY_PLANES[:2])


def test_the_modifier_decides_how_many_planes_there_are(make_gpu):
    gpu = make_gpu(modifiers={5: 3})
    image = disjoint(gpu, modifier_list(5), tiling=DRM_TILING)
    with gpu.reports(f"{BATCH}-02858"):
        bind_planes(gpu, image, MEMORY_PLANES[:2])
    bind_planes(gpu, image, MEMORY_PLANES)


@pytest.mark.parametrize(
    ("type_index", "offset", "number"), [(0, 0, "01619"), (1, 128, "01620"), (1, SIZE - 1792, "01621")]
)
def test_each_plane_has_its_own_requirements(make_gpu, type_index, offset, number):
    gpu = make_gpu(plane_types={PLANES[0]: 0b01, PLANES[1]: 0b10})
    image = disjoint(gpu)  # its planes have 4096 and 2048 bytes
    first = (image, gpu.allocate(), 0, plane(PLANES[0]))
    with gpu.reports(f"{INFO}-pNext-{number}"):
        bind_images(gpu, first, (image, gpu.allocate(type_index=type_index), offset, plane(PLANES[1])))
    bind_images(gpu, first, (image, gpu.allocate(type_index=1), SIZE - 2048, plane(PLANES[1])))


@pytest.mark.parametrize("memory", [0, 0xBAD0])
def test_an_image_outside_a_swapchain_needs_memory(gpu, memory):
    with gpu.reports(f"{INFO}-pNext-01632"):
        gpu.bind(gpu.image(), memory, form="2")
