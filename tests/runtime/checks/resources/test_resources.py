"""Creating external buffers and images, and asking what they support."""

import pytest

from harness import vk
from harness.names import D3D11_TEXTURE, DMA_BUF, NV_WIN32, NV_WIN32_KMT, OPAQUE_FD
from runtime.checks.support import make

COMPATIBLE = {"buffer": "VkBufferCreateInfo-pNext-00920", "image": "VkImageCreateInfo-pNext-00990"}
FILLED = {"initialLayout": vk.VK_IMAGE_LAYOUT_PREINITIALIZED, "tiling": vk.VK_IMAGE_TILING_LINEAR}


def nv_external(types):
    return vk.VkExternalMemoryImageCreateInfoNV(handleTypes=types)


@pytest.mark.parametrize("kind", COMPATIBLE)
def test_types_are_compatible(make_gpu, kind):
    pair = OPAQUE_FD | DMA_BUF
    gpu = make_gpu(memory_compatible={OPAQUE_FD: pair, DMA_BUF: pair, D3D11_TEXTURE: D3D11_TEXTURE})
    for types in (0, pair, D3D11_TEXTURE):
        make(gpu, kind, external=types)
    with gpu.reports(COMPATIBLE[kind]):
        make(gpu, kind, external=OPAQUE_FD | D3D11_TEXTURE)


def test_image_type_is_supported_at_all(make_gpu):
    gpu = make_gpu(memory_features={DMA_BUF: 0})
    gpu.image(external=OPAQUE_FD)
    with gpu.reports(COMPATIBLE["image"]):
        gpu.image(external=DMA_BUF)


def test_buffer_type_that_a_real_driver_calls_incompatible(swiftshader):
    swiftshader.buffer(external=OPAQUE_FD)
    with swiftshader.reports(COMPATIBLE["buffer"]):
        swiftshader.buffer(external=vk.VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT)


@pytest.mark.parametrize(
    "compatible", [{NV_WIN32: NV_WIN32, NV_WIN32_KMT: NV_WIN32_KMT}, {NV_WIN32: 1, NV_WIN32_KMT: 0}]
)
def test_nv_types_are_compatible(make_gpu, compatible):
    gpu = make_gpu(nv_compatible=compatible)
    gpu.image(nv_external(NV_WIN32))
    with gpu.reports("VkImageCreateInfo-pNext-00991"):
        gpu.image(nv_external(NV_WIN32 | NV_WIN32_KMT))


def test_core_and_nv_types_do_not_mix(fake):
    with fake.reports("VkImageCreateInfo-pNext-00988"):
        fake.image(nv_external(NV_WIN32), external=OPAQUE_FD)


def test_external_image_starts_undefined(gpu):
    gpu.image(**FILLED)
    gpu.image(external=0, **FILLED)
    with gpu.reports("VkImageCreateInfo-pNext-01443"):
        gpu.image(external=OPAQUE_FD, **FILLED)


def test_nv_external_image_starts_undefined(fake):
    fake.image(nv_external(0), **FILLED)
    with fake.reports("VkImageCreateInfo-pNext-01443"):
        fake.image(nv_external(NV_WIN32), **FILLED)


def test_external_image_has_no_alignment_control(fake):
    fake.image(vk.VkImageAlignmentControlCreateInfoMESA())
    with fake.reports("VkImageCreateInfo-pNext-09654"):
        fake.image(vk.VkImageAlignmentControlCreateInfoMESA(), external=OPAQUE_FD)


@pytest.mark.parametrize("sparse", ["BINDING", "RESIDENCY", "ALIASED"])
def test_nv_dedicated_image_is_not_sparse(fake, sparse):
    flags = vk.VK_IMAGE_CREATE_SPARSE_BINDING_BIT | getattr(vk, f"VK_IMAGE_CREATE_SPARSE_{sparse}_BIT")
    fake.image(vk.VkDedicatedAllocationImageCreateInfoNV(dedicatedAllocation=False), flags=flags)
    with fake.reports("VkDedicatedAllocationImageCreateInfoNV-dedicatedAllocation-00994"):
        fake.image(vk.VkDedicatedAllocationImageCreateInfoNV(dedicatedAllocation=True), flags=flags)


@pytest.mark.parametrize(("usage", "number"), [(1 << 30 | 1 << 31, "09499"), (0, "09500")])
def test_buffer_query_has_a_usage(make_gpu, usage, number):
    def query(gpu, *chain, usage):
        info = vk.VkPhysicalDeviceExternalBufferInfo(*chain, usage=usage, handleType=OPAQUE_FD)
        gpu.call("vkGetPhysicalDeviceExternalBufferProperties", info, vk.VkExternalBufferProperties())

    query(make_gpu(), vk.VkBufferUsageFlags2CreateInfo(usage=1), usage=usage)
    real = make_gpu("lavapipe")
    query(real, usage=1)
    with real.reports(f"VkPhysicalDeviceExternalBufferInfo-None-{number}"):
        query(real, usage=usage)


@pytest.mark.parametrize("kind", COMPATIBLE)
@pytest.mark.parametrize("narrow", [OPAQUE_FD, DMA_BUF])
def test_one_type_that_is_compatible_with_the_rest_is_enough(make_gpu, kind, narrow):
    assert make(make_gpu(memory_compatible={narrow: narrow}), kind, external=OPAQUE_FD | DMA_BUF)
