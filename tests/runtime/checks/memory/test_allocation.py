"""Sizes, memory types, flags and limits of an allocation."""

import math

import pytest

from harness import VulkanError, vk
from harness.descriptors import closing
from harness.memory import device_mask
from harness.names import AMD_COHERENT_TYPE, DMA_BUF, OPAQUE_FD, PROTECTED_TYPE, SIZE, TILE_TYPE
from runtime.checks.support import dma_buf

ADDRESS = vk.VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT
REPLAY = vk.VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT
ZEROED = vk.VK_MEMORY_ALLOCATE_ZERO_INITIALIZE_BIT_EXT


def capture_address(address):
    return vk.VkMemoryOpaqueCaptureAddressAllocateInfo(opaqueCaptureAddress=address)


@pytest.mark.parametrize(("export", "number"), [(None, "07897"), (OPAQUE_FD, "07899")])
def test_size_is_not_zero(gpu, export, number):
    gpu.allocate(size=1, export=export)
    with gpu.reports(f"VkMemoryAllocateInfo-allocationSize-{number}"):
        gpu.allocate(size=0, export=export)


def test_no_handle_types_is_no_export(fake):
    with fake.reports("VkMemoryAllocateInfo-allocationSize-07897"):
        fake.allocate(size=0, export=0)


def test_size_fits_a_real_heap(gpu):
    with gpu.reports("vkAllocateMemory-pAllocateInfo-01713"):
        gpu.allocate(size=2**64 - 1)


def test_size_fits_the_heap_of_its_own_type(make_gpu):
    gpu = make_gpu(heaps=[(4 * SIZE, 1), (SIZE, 0)], memory_types=[(1, 0), (6, 1)])
    gpu.allocate(size=4 * SIZE, type_index=0)
    gpu.allocate(size=SIZE, type_index=1)
    with gpu.reports("vkAllocateMemory-pAllocateInfo-01713"):
        gpu.allocate(size=SIZE + 1, type_index=1)


@pytest.mark.parametrize("beyond", [0, 31, 2**32 - 2])
def test_memory_type_exists(gpu, beyond):
    memory = gpu.get("vkGetPhysicalDeviceMemoryProperties", result=vk.VkPhysicalDeviceMemoryProperties)
    gpu.allocate(type_index=memory.memoryTypeCount - 1)
    with gpu.reports("vkAllocateMemory-pAllocateInfo-01714"):
        gpu.allocate(type_index=memory.memoryTypeCount + beyond)


def test_only_live_allocations_of_this_device_count(make_gpu):
    gpu = make_gpu(max_allocations=2)
    gpu.sibling().allocate()
    first = gpu.allocate()
    gpu.driver.fail_next("vkAllocateMemory")
    with pytest.raises(VulkanError):
        gpu.allocate()
    gpu.allocate()
    with gpu.reports("vkAllocateMemory-maxMemoryAllocationCount-04101"):
        gpu.allocate()
    gpu.free(first)
    gpu.allocate()


@pytest.mark.parametrize(
    ("feature", "options", "vuid"),
    [
        ("protectedMemory", {"type_index": PROTECTED_TYPE}, "VkMemoryAllocateInfo-memoryTypeIndex-01872"),
        (
            "deviceCoherentMemory",
            {"type_index": AMD_COHERENT_TYPE},
            "vkAllocateMemory-deviceCoherentMemory-02790",
        ),
        ("tileMemoryHeap", {"type_index": TILE_TYPE}, "vkAllocateMemory-tileMemoryHeap-10976"),
        ("bufferDeviceAddressCaptureReplay", {"flags": ADDRESS | REPLAY}, "VkMemoryAllocateInfo-flags-03330"),
        ("bufferDeviceAddress", {"flags": ADDRESS}, "VkMemoryAllocateInfo-flags-03331"),
    ],
)
def test_feature_is_enabled(fake, feature, options, vuid):
    fake.allocate(**options)
    lacking = fake.sibling(without=[feature])
    lacking.allocate()
    with fake.reports(vuid):
        lacking.allocate(**options)


def test_features_of_a_core_version_count(make_gpu):
    features = [
        vk.VkPhysicalDeviceVulkan11Features(protectedMemory=True),
        vk.VkPhysicalDeviceVulkan12Features(bufferDeviceAddress=True, bufferDeviceAddressCaptureReplay=True),
    ]
    gpu = make_gpu(extensions=[], without=["VkPhysicalDeviceProtectedMemoryFeatures"], device_chain=features)
    assert gpu.allocate(type_index=PROTECTED_TYPE, flags=ADDRESS | REPLAY)


def test_capture_address_needs_its_flag(fake):
    fake.allocate(capture_address(0))
    fake.allocate(capture_address(SIZE), flags=ADDRESS | REPLAY)
    for flags in (None, ADDRESS):
        with fake.reports("VkMemoryAllocateInfo-opaqueCaptureAddress-03329"):
            fake.allocate(capture_address(SIZE), flags=flags)


def test_an_import_has_no_capture_address(fake):
    fake.import_fd(dma_buf(fake), DMA_BUF, capture_address(0), flags=ADDRESS | REPLAY)
    with closing(dma_buf(fake)) as fd, fake.reports("VkMemoryAllocateInfo-opaqueCaptureAddress-03333"):
        fake.import_fd(fd, DMA_BUF, capture_address(SIZE), flags=ADDRESS | REPLAY)


@pytest.mark.parametrize(("mask", "number"), [(0b10, "00675"), (0, "00676")])
def test_device_mask_of_one_device(gpu, mask, number):
    gpu.allocate(device_mask(1))
    gpu.allocate(device_mask(mask, flags=0))
    with gpu.reports(f"VkMemoryAllocateFlagsInfo-deviceMask-{number}"):
        gpu.allocate(device_mask(mask))


def test_device_mask_of_a_group(make_gpu):
    gpu = make_gpu(group=True)
    gpu.allocate(device_mask(0b10))
    gpu.allocate(device_mask(0b11))
    with gpu.reports("VkMemoryAllocateFlagsInfo-deviceMask-00675"):
        gpu.allocate(device_mask(0b101))


def test_imported_memory_is_not_zeroed(fake):
    fake.allocate(flags=ZEROED)
    with closing(dma_buf(fake)) as fd, fake.reports("VkMemoryAllocateFlagsInfo-flags-10760"):
        fake.import_fd(fd, DMA_BUF, flags=ZEROED)


def test_protected_memory_is_not_zeroed(fake):
    fake.allocate(type_index=PROTECTED_TYPE, flags=0)
    with fake.reports("VkMemoryAllocateFlagsInfo-flags-10761"):
        fake.allocate(type_index=PROTECTED_TYPE, flags=ZEROED)


@pytest.mark.parametrize(("good", "bad"), [(0.0, -0.01), (1.0, 1.01), (0.5, math.nan)])
def test_priority_is_from_0_to_1(fake, good, bad):
    fake.allocate(vk.VkMemoryPriorityAllocateInfoEXT(priority=good))
    with fake.reports("VkMemoryPriorityAllocateInfoEXT-priority-02602"):
        fake.allocate(vk.VkMemoryPriorityAllocateInfoEXT(priority=bad))


def test_memory_exports_only_a_metal_buffer(fake):
    def exported(kind):
        bit = getattr(vk, f"VK_EXPORT_METAL_OBJECT_TYPE_METAL_{kind}_BIT_EXT")
        return vk.VkExportMetalObjectCreateInfoEXT(exportObjectType=bit)

    fake.allocate(exported("BUFFER"), exported("BUFFER"))  # this struct may be repeated
    for kinds in (["TEXTURE"], ["BUFFER", "TEXTURE"], ["TEXTURE", "BUFFER"]):
        with fake.reports("VkMemoryAllocateInfo-pNext-06780"):
            fake.allocate(*map(exported, kinds))


def test_an_address_alignment_needs_the_flag_and_no_capture_address(make_gpu):
    gpu = make_gpu(
        extensions=["VK_KHR_buffer_device_address", "VK_VALVE_buffer_device_address_allocation_alignment"]
    )
    aligned, captured = (
        vk.VkBufferDeviceAddressAlignmentAllocateInfoVALVE,
        vk.VkMemoryOpaqueCaptureAddressAllocateInfo,
    )
    flags = vk.VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT | vk.VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT
    gpu.allocate(aligned())
    gpu.allocate(aligned(alignment=4096), captured(), flags=flags)
    gpu.allocate(aligned(), captured(opaqueCaptureAddress=4096), flags=flags)
    with gpu.reports("VkMemoryAllocateInfo-flags-12510"):
        gpu.allocate(aligned(alignment=4096))
    with gpu.reports("VkMemoryAllocateInfo-alignment-12511"):
        gpu.allocate(aligned(alignment=4096), captured(opaqueCaptureAddress=4096), flags=flags)
