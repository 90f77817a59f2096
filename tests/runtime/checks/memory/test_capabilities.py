"""Handle types must be supported for the very resource: the dedicated one, or else the one that is bound."""

import pytest

from harness import VulkanError, paths, vk
from harness.descriptors import closing
from harness.instance import EXTENSIONS
from harness.memory import FOREIGN_HANDLE
from harness.names import (
    D3D11_TEXTURE,
    DEDICATED_ONLY,
    DMA_BUF,
    EXPORTABLE,
    HOST_ALLOCATION,
    IMPORTABLE,
    MTLBUFFER,
    OPAQUE_FD,
    PROTECTED_TYPE,
)
from runtime.checks import support
from runtime.checks.support import DRM_TILING, dma_buf, make

EXPORT = "VkExportMemoryAllocateInfo-handleTypes-09860"
MUTABLE = vk.VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT
RGBA, BGRA = vk.VK_FORMAT_R8G8B8A8_UNORM, vk.VK_FORMAT_B8G8R8A8_UNORM

V1_0, V1_3 = vk.version(1, 0), vk.version(1, 3)
OLD = {
    "old-program": {"api": V1_0},
    "old-driver": {"api": V1_3, "api_version": V1_0},
    "both-old": {"api_version": V1_0},
    "new-loader": {"api": V1_0, "loader": paths.CHROMIUM_LOADER},
}

kinds = pytest.mark.parametrize("kind", ["buffer", "image"])
forms = pytest.mark.parametrize("form", ["", "2"])


def import_dma_buf(gpu, **options):
    fd = dma_buf(gpu)
    try:
        return gpu.import_fd(fd, DMA_BUF, **options)
    except VulkanError:
        gpu.close(fd)
        raise


IMPORTS = {
    "VkImportMemoryFdInfoKHR-handleType-09862": (DMA_BUF, import_dma_buf),
    "VkImportMemoryWin32HandleInfoKHR-handleType-09861": (
        D3D11_TEXTURE,
        lambda gpu, **options: gpu.import_win32(FOREIGN_HANDLE, D3D11_TEXTURE, **options),
    ),
    "VkImportMemoryMetalHandleInfoEXT-handleType-10408": (
        MTLBUFFER,
        lambda gpu, **options: support.import_metal(gpu, support.metal_object(gpu), MTLBUFFER, **options),
    ),
    "VkImportMemoryHostPointerInfoEXT-handleType-01747": (HOST_ALLOCATION, lambda gpu: gpu.import_pointer()),
}


def format_list():
    return vk.VkImageFormatListCreateInfo(pViewFormats=[RGBA, BGRA])


@kinds
@forms
@pytest.mark.parametrize("vuid", IMPORTS)
def test_type_is_importable_for_the_bound_resource(make_gpu, vuid, kind, form):
    handle_type, do_import = IMPORTS[vuid]
    able = make_gpu(memory_features={handle_type: IMPORTABLE})
    able.bind(make(able, kind, external=handle_type), do_import(able), form=form)
    gpu = make_gpu(memory_features={handle_type: EXPORTABLE})
    resource, memory = make(gpu, kind, external=handle_type), do_import(gpu)
    with gpu.reports(vuid):
        gpu.bind(resource, memory, form=form)


@kinds
@pytest.mark.parametrize("vuid", list(IMPORTS)[:3])  # a host pointer is never dedicated
def test_type_is_importable_for_the_dedicated_resource(make_gpu, vuid, kind):
    handle_type, do_import = IMPORTS[vuid]
    able = make_gpu(memory_features={handle_type: IMPORTABLE})
    do_import(able, dedicated=make(able, kind, external=handle_type))
    gpu = make_gpu(memory_features={handle_type: EXPORTABLE})
    resource = make(gpu, kind, external=handle_type)
    with gpu.reports(vuid):
        do_import(gpu, dedicated=resource)


@kinds
@pytest.mark.parametrize(
    "capabilities",
    [
        {"memory_features": {DMA_BUF: IMPORTABLE}},
        {"memory_compatible": {OPAQUE_FD: OPAQUE_FD, DMA_BUF: DMA_BUF}},
    ],
    ids=["not-exportable", "incompatible"],
)
def test_types_are_exportable_together(make_gpu, capabilities, kind):
    gpu = make_gpu(**capabilities)
    types = DMA_BUF if "memory_features" in capabilities else OPAQUE_FD | DMA_BUF
    gpu.bind(make(gpu, kind, external=OPAQUE_FD), gpu.allocate(export=OPAQUE_FD))
    resource, memory = make(gpu, kind, external=DMA_BUF), gpu.allocate(export=types)
    with gpu.reports(EXPORT):
        gpu.allocate(export=types, dedicated=resource)
    with gpu.reports(EXPORT):
        gpu.bind(resource, memory)


@kinds
def test_compatible_types_may_be_exported_together(fake, kind):
    resource = make(fake, kind, external=OPAQUE_FD | DMA_BUF)
    assert fake.bind(resource, fake.allocate(export=OPAQUE_FD | DMA_BUF, dedicated=resource)) == vk.VK_SUCCESS


@kinds
def test_one_missing_dedication_is_one_error(make_gpu, kind):
    gpu = make_gpu(memory_features={OPAQUE_FD: EXPORTABLE | DEDICATED_ONLY}, requires_dedicated=True)
    with gpu.reports(f"vkBind{kind.title()}Memory-{kind}-{'01445' if kind == 'image' else '01444'}"):
        gpu.bind(make(gpu, kind, external=OPAQUE_FD), gpu.allocate(export=OPAQUE_FD))


@kinds
@forms
def test_a_dedicated_only_type_is_dedicated(make_gpu, kind, form):
    gpu = make_gpu(memory_features={OPAQUE_FD: EXPORTABLE | IMPORTABLE | DEDICATED_ONLY})
    resource = make(gpu, kind, external=OPAQUE_FD)
    for chain in ([], [vk.VkMemoryDedicatedAllocateInfo()]):
        memory = gpu.allocate(*chain, export=OPAQUE_FD)
        with gpu.reports("VkMemoryAllocateInfo-pNext-00639"):
            gpu.bind(resource, memory, form=form)
    gpu.bind(resource, gpu.allocate(export=OPAQUE_FD, dedicated=resource), form=form)
    gpu.bind(make(gpu, kind, external=DMA_BUF), gpu.allocate(export=DMA_BUF), form=form)


@kinds
def test_an_nv_dedicated_allocation_counts_as_dedicated(make_gpu, kind):
    gpu = make_gpu(memory_features={OPAQUE_FD: EXPORTABLE | DEDICATED_ONLY})
    resource = support.nv_dedicated_resource(gpu, kind, external=OPAQUE_FD)
    dedicated = vk.VkDedicatedAllocationMemoryAllocateInfoNV(**{kind: resource})
    assert gpu.bind(resource, gpu.allocate(dedicated, export=OPAQUE_FD, size=4096)) == vk.VK_SUCCESS


def test_support_depends_on_the_format(make_gpu):
    gpu = make_gpu(unshared_formats=[BGRA])
    gpu.allocate(export=OPAQUE_FD, dedicated=gpu.image(format=RGBA))
    with gpu.reports(EXPORT):
        gpu.allocate(export=OPAQUE_FD, dedicated=gpu.image(format=BGRA))
    with closing(dma_buf(gpu)) as fd, gpu.reports("VkImportMemoryFdInfoKHR-handleType-09862"):
        gpu.import_fd(fd, DMA_BUF, dedicated=gpu.image(format=BGRA))


@kinds
def test_support_depends_on_the_usage(make_gpu, kind):
    gpu = make_gpu(external_usage=0b01)
    gpu.allocate(export=OPAQUE_FD, dedicated=make(gpu, kind, usage=0b01))
    with gpu.reports(EXPORT):
        gpu.allocate(export=OPAQUE_FD, dedicated=make(gpu, kind, usage=0b11))


def test_a_buffer_s_wide_usage_replaces_its_narrow_one(make_gpu):
    gpu = make_gpu(external_usage=0b01)
    for ignored in (0, 0b11):
        buffer = gpu.buffer(vk.VkBufferUsageFlags2CreateInfo(usage=0b01), usage=ignored, external=OPAQUE_FD)
        gpu.bind(buffer, gpu.allocate(export=OPAQUE_FD))
    buffer = gpu.buffer(vk.VkBufferUsageFlags2CreateInfo(usage=0b11), usage=0b01)
    with gpu.reports(EXPORT):
        gpu.allocate(export=OPAQUE_FD, dedicated=buffer)


# The test driver fails these tests if a query leaves out what the image was created with.
SHAPES = {
    "format-list": lambda: ([format_list()], {"flags": MUTABLE}),
    "modifier-list": lambda: ([support.modifier_list(0, 1)], {"tiling": DRM_TILING}),
    "explicit-modifier": lambda: ([support.explicit_modifier()], {"tiling": DRM_TILING}),
    "both": lambda: ([format_list(), support.modifier_list(1)], {"tiling": DRM_TILING, "flags": MUTABLE}),
    "concurrent": lambda: (
        [support.modifier_list(0)],
        {"tiling": DRM_TILING, "sharingMode": vk.VK_SHARING_MODE_CONCURRENT, "pQueueFamilyIndices": [0, 1]},
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_queries_carry_what_the_image_was_created_with(make_gpu, shape):
    gpu = make_gpu(needs_format_list=True)
    before = gpu.driver.calls("vkGetPhysicalDeviceImageFormatProperties2")
    chain, members = SHAPES[shape]()
    exported, imported = (gpu.image(*chain, external=DMA_BUF, **members) for _ in range(2))
    del chain, members
    gpu.bind(exported, gpu.allocate(export=DMA_BUF))
    gpu.bind(imported, import_dma_buf(gpu, dedicated=imported))
    assert gpu.driver.calls("vkGetPhysicalDeviceImageFormatProperties2") > before


def test_answers_are_cached(fake):
    def queries_after_a_share():
        for kind in ("buffer", "image"):
            fake.bind(make(fake, kind, external=OPAQUE_FD), fake.allocate(export=OPAQUE_FD))
        names = ("ImageFormatProperties2", "ExternalBufferProperties")
        return [fake.driver.calls(f"vkGetPhysicalDevice{name}") for name in names]

    assert queries_after_a_share() == queries_after_a_share()


def test_nothing_is_concluded_from_a_query_that_ran_out_of_memory(make_gpu):
    gpu = make_gpu(fail="vkGetPhysicalDeviceImageFormatProperties2")
    image = gpu.image(support.modifier_list(0), tiling=DRM_TILING, external=DMA_BUF)
    assert gpu.bind(image, gpu.allocate(export=DMA_BUF)) == vk.VK_SUCCESS


@kinds
@pytest.mark.parametrize("old", OLD.values(), ids=OLD)
def test_vulkan_1_0_is_asked_through_its_extensions(make_gpu, kind, old):
    gpu = make_gpu(memory_features={DMA_BUF: IMPORTABLE}, **old)
    gpu.bind(make(gpu, kind, external=OPAQUE_FD), gpu.allocate(export=OPAQUE_FD), form="2KHR")
    with gpu.reports(EXPORT):
        gpu.allocate(export=DMA_BUF, dedicated=make(gpu, kind, external=DMA_BUF))


@kinds
def test_plain_vulkan_1_0_is_asked_nothing_newer(make_gpu, kind):
    off = [name for name in EXTENSIONS if name != "VK_EXT_debug_utils"]
    gpu = make_gpu(api=vk.version(1, 0), without=off, extensions=[], lax_proc_addr=True)
    assert gpu.bind(make(gpu, kind), gpu.allocate()) == vk.VK_SUCCESS


def test_an_image_s_wide_usage_and_flags_replace_its_narrow_ones(fake):
    usage = vk.VkImageUsageFlags2CreateInfoKHR(usage=vk.VK_IMAGE_USAGE_TRANSFER_SRC_BIT)
    protected = vk.VkImageCreateFlags2CreateInfoKHR(flags=vk.VK_IMAGE_CREATE_PROTECTED_BIT)
    image = fake.image(usage, protected, usage=0, external=OPAQUE_FD)
    assert fake.bind(image, fake.allocate(export=OPAQUE_FD, type_index=PROTECTED_TYPE)) == vk.VK_SUCCESS


def test_only_the_chosen_modifier_need_be_shareable(make_gpu):
    gpu = make_gpu(unshared_modifiers=[0])
    gpu.allocate(export=DMA_BUF, dedicated=gpu.image(support.modifier_list(0, 1), tiling=DRM_TILING))
    with gpu.reports(EXPORT):  # the driver takes the last of a list
        gpu.allocate(export=DMA_BUF, dedicated=gpu.image(support.modifier_list(0), tiling=DRM_TILING))


@kinds
def test_vulkan_1_0_shares_without_the_dedicated_extensions(make_gpu, kind):
    sharing = ["VK_KHR_external_memory", "VK_KHR_external_memory_fd"]
    gpu = make_gpu(api=V1_0, extensions=sharing, lax_proc_addr=True)
    memory = gpu.import_fd(gpu.export_fd(gpu.allocate(export=OPAQUE_FD)))
    assert gpu.bind(make(gpu, kind, external=OPAQUE_FD), memory) == vk.VK_SUCCESS


@pytest.mark.cold
def test_nv_support_is_not_asked_without_its_extension(make_gpu):
    first = make_gpu(without=["VK_NV_external_memory_capabilities"], extensions=[], forward=True)
    with first.reports("vkCreateDevice-ppEnabledExtensionNames-01387"):
        gpu = first.sibling()
    assert gpu.image(vk.VkExternalMemoryImageCreateInfoNV(handleTypes=0b11))


def test_each_physical_device_answers_for_itself(make_gpu):
    able, gpu = make_gpu(), make_gpu(memory_features={OPAQUE_FD: IMPORTABLE})
    able.allocate(export=OPAQUE_FD, dedicated=able.image())
    with gpu.reports(EXPORT):
        gpu.allocate(export=OPAQUE_FD, dedicated=gpu.image())
