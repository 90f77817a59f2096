"""Mistakes that pass on a software driver, each after its valid neighbour. The other functions run in a child."""

import pytest

from harness import Gpu, vk
from harness.names import DEDICATED_ONLY, DMA_BUF, OPAQUE_FD
from kernel.drivers import questions
from kernel.drivers.shim import DRIVERS, run_on
from kernel.frames import INVALID_MODIFIER, MODIFIER_TILING

pytestmark = pytest.mark.runs_in("chroot")
RGBA, SOURCE = vk.VK_FORMAT_R8G8B8A8_UNORM, vk.VK_IMAGE_USAGE_TRANSFER_SRC_BIT
EXPLICIT = "VkImageDrmFormatModifierExplicitCreateInfoEXT"


def wrong_memory_type(gpu):
    for make, name in (
        (gpu.buffer, "vkBindBufferMemory-memory-01035"),
        (gpu.image, "vkBindImageMemory-memory-01047"),
    ):
        allowed = questions.needs_of(gpu, make()).types
        other = min(set(questions.memory_types(gpu)) - set(allowed))
        gpu.bind(make(), gpu.allocate(type_index=allowed[-1]))
        with gpu.reports(name):
            gpu.bind(make(), gpu.allocate(type_index=other))


def misaligned(gpu):
    memory, alignment = gpu.allocate(), gpu.requirements(gpu.image()).alignment
    gpu.bind(gpu.image(), memory, alignment)
    with gpu.reports("vkBindImageMemory-None-10735"):
        gpu.bind(gpu.image(), memory, alignment // 2)


def size_worked_out_from_the_texels(gpu):
    needed = gpu.requirements(image := gpu.image(extent=(100, 100, 1))).size
    with gpu.reports("vkBindImageMemory-None-10737"):
        gpu.bind(image, gpu.allocate(size=100 * 100 * 4))
    gpu.bind(image, gpu.allocate(size=needed))


def optimal_image_as_a_dma_buf(gpu):
    gpu.image(external=OPAQUE_FD)
    with gpu.reports("VkImageCreateInfo-pNext-00990"):
        gpu.image(external=DMA_BUF)


def dedicated_only_without_dedication(gpu):
    _, sharing = questions.image_support(gpu, OPAQUE_FD, None, format=RGBA, usage=SOURCE)
    assert sharing.externalMemoryFeatures & DEDICATED_ONLY
    image = gpu.image(external=OPAQUE_FD)
    with gpu.reports("vkBindImageMemory-image-01445"):
        gpu.bind(image, gpu.allocate(export=OPAQUE_FD))
    gpu.bind(image, gpu.allocate(export=OPAQUE_FD, dedicated=image))


def _with_modifiers(gpu, *modifiers):
    listed = vk.VkImageDrmFormatModifierListCreateInfoEXT(pDrmFormatModifiers=modifiers)
    return gpu.image(listed, tiling=MODIFIER_TILING, external=DMA_BUF)


def tiled_image_without_dedication(gpu):
    image = _with_modifiers(
        gpu, next(each.modifier for each in questions.tilings(gpu, RGBA) if each.modifier)
    )
    with gpu.reports("vkBindImageMemory-image-01445"):
        gpu.bind(image, gpu.allocate(export=DMA_BUF, size=gpu.requirements(image).size))
    gpu.bind(image, gpu.allocate(export=DMA_BUF, dedicated=image))


def modifier_of_another_gpu(gpu):
    own = [each.modifier for each in questions.tilings(gpu, RGBA) if each.modifier is not None]
    _with_modifiers(gpu, *own)
    for foreign in (1 << 56 | 1, INVALID_MODIFIER):  # the first is Intel's X tiling
        with gpu.reports("VkImageDrmFormatModifierListCreateInfoEXT-pDrmFormatModifiers-02263"):
            _with_modifiers(gpu, *own, foreign)


def compression_plane_left_out(gpu):
    tiling = next(each for each in questions.tilings(gpu, RGBA) if each.memory_planes > 1)
    layout = vk.ctype(EXPLICIT)(
        drmFormatModifier=tiling.modifier, pPlaneLayouts=[vk.VkSubresourceLayout(rowPitch=512)]
    )
    with gpu.reports(f"{EXPLICIT}-drmFormatModifierPlaneCount-02265"):
        gpu.image(layout, tiling=MODIFIER_TILING, external=DMA_BUF)


def make(mistake):
    with Gpu(None) as gpu:
        globals()[mistake](gpu)


def check(driver, mistake):
    """The child's own `reports` blocks demand the ids."""
    assert run_on(driver, make, mistake.__name__).records("violation")


@pytest.mark.parametrize("mistake", [misaligned, size_worked_out_from_the_texels, optimal_image_as_a_dma_buf])
@pytest.mark.parametrize("driver", DRIVERS)
def test_on_each_driver(driver, mistake):
    check(driver, mistake)


@pytest.mark.parametrize(
    "mistake",
    [
        wrong_memory_type,
        dedicated_only_without_dedication,
        tiled_image_without_dedication,
        modifier_of_another_gpu,
        compression_plane_left_out,
    ],
)
def test_on_radv(mistake):
    check("radv", mistake)


@pytest.mark.runs_in("chroot", "backports")
@pytest.mark.parametrize("mistake", [tiled_image_without_dedication, modifier_of_another_gpu])
def test_on_nvk(mistake):
    """Over Mesa 25's shim it has no modifiers."""
    check("nvk", mistake)
