"""Importing host pointers, and asking for their properties."""

import ctypes
import mmap

import pytest

from harness import vk
from harness.memory import host_pages
from harness.names import HOST_ALLOCATION, HOST_FOREIGN, OPAQUE_FD, SIZE
from runtime.checks.support import make, nv_dedicated_resource

IMPORT, QUERY = "VkImportMemoryHostPointerInfoEXT", "vkGetMemoryHostPointerPropertiesEXT"
UNMAPPED = 0x1000  # below the lowest address that Linux maps


def properties(gpu, pointer, handle_type=HOST_ALLOCATION):
    return gpu.get(QUERY, handle_type, pointer, result=vk.VkMemoryHostPointerPropertiesEXT)


def test_type_is_that_of_a_pointer(gpu):
    pages = host_pages()
    gpu.import_pointer(pages)
    properties(gpu, pages)
    with gpu.reports(f"{IMPORT}-handleType-01748"):
        gpu.import_pointer(pages, OPAQUE_FD)
    with gpu.reports(f"{QUERY}-handleType-01752"):
        properties(gpu, pages, OPAQUE_FD)


def test_pointer_is_aligned(gpu):
    pages = host_pages(2 * SIZE)
    with gpu.reports(f"{IMPORT}-pHostPointer-01749"):
        gpu.import_pointer(ctypes.addressof(pages) + 64)
    with gpu.reports(f"{QUERY}-pHostPointer-01753"):
        properties(gpu, ctypes.addressof(pages) + 64)


def test_size_is_aligned(gpu):
    gpu.import_pointer(size=mmap.PAGESIZE)
    with gpu.reports("VkMemoryAllocateInfo-allocationSize-01745"):
        gpu.import_pointer(size=mmap.PAGESIZE + 64)


def test_alignment_is_the_driver_s(make_gpu):
    gpu = make_gpu(host_pointer_alignment=64)
    gpu.kept.append(pages := host_pages())
    assert gpu.import_pointer(ctypes.addressof(pages) + 64, size=192)


@pytest.mark.parametrize(
    ("handle_type", "on_import", "on_query"),
    [(HOST_ALLOCATION, "01750", "01754"), (HOST_FOREIGN, "01751", "01755")],
)
def test_pointer_is_mapped(fake, handle_type, on_import, on_query):
    fake.import_pointer(host_pages(), handle_type)
    properties(fake, host_pages(), handle_type)
    with fake.reports(f"{IMPORT}-handleType-{on_import}"):
        fake.import_pointer(UNMAPPED, handle_type)
    with fake.reports(f"{QUERY}-handleType-{on_query}"):
        properties(fake, UNMAPPED, handle_type)


@pytest.mark.parametrize("hole", [1, 15])
def test_the_whole_range_is_mapped(gpu, hole):
    libc = ctypes.CDLL(None)
    libc.mmap.restype = ctypes.c_void_p
    start = libc.mmap(None, 16 * mmap.PAGESIZE, 3, mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS, -1, 0)
    gpu.free(gpu.import_pointer(start, size=16 * mmap.PAGESIZE))
    libc.munmap(ctypes.c_void_p(start + hole * mmap.PAGESIZE), mmap.PAGESIZE)
    gpu.import_pointer(start, size=hole * mmap.PAGESIZE)
    with gpu.reports(f"{IMPORT}-handleType-01750"):
        gpu.import_pointer(start, size=16 * mmap.PAGESIZE)


def test_pointer_allows_the_memory_type(make_gpu):
    gpu = make_gpu(pointer_types=0b01)
    gpu.import_pointer(type_index=0)
    with gpu.reports("VkMemoryAllocateInfo-memoryTypeIndex-01744"):
        gpu.import_pointer(type_index=1)


def test_a_pointer_that_the_driver_rejects_allows_no_memory_type(make_gpu):
    gpu = make_gpu(refuses_pointers=True)
    with gpu.reports("VkMemoryAllocateInfo-memoryTypeIndex-01744"):
        gpu.import_pointer()
    with gpu.reports(f"{IMPORT}-handleType-01750"):
        gpu.import_pointer(mmap.PAGESIZE)
    gpu.driver.fail_next("vkGetMemoryHostPointerPropertiesEXT")  # out of memory says nothing of the pointer
    gpu.import_pointer()


@pytest.mark.parametrize("kind", ["buffer", "image"])
def test_pointer_is_not_dedicated(fake, kind):
    core, nv = vk.VkMemoryDedicatedAllocateInfo, vk.VkDedicatedAllocationMemoryAllocateInfoNV
    fake.import_pointer(None, HOST_ALLOCATION, core(), nv())
    with fake.reports("VkMemoryAllocateInfo-pNext-02806"):
        fake.import_pointer(dedicated=make(fake, kind, external=HOST_ALLOCATION))
    resource = nv_dedicated_resource(fake, kind, external=HOST_ALLOCATION)
    with fake.reports("VkMemoryAllocateInfo-pNext-02805"):
        fake.import_pointer(None, HOST_ALLOCATION, nv(**{kind: resource}), size=4096)


def test_pointer_has_no_capture_address(fake):
    address = vk.VkMemoryOpaqueCaptureAddressAllocateInfo()
    replay = vk.VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT
    fake.import_pointer(None, HOST_ALLOCATION, address, flags=replay)
    address.opaqueCaptureAddress = SIZE
    with fake.reports("VkMemoryAllocateInfo-pNext-03332"):
        fake.import_pointer(None, HOST_ALLOCATION, address, flags=replay)


@pytest.mark.parametrize("kind", ["buffer", "image"])
def test_lavapipe_binds_host_memory(make_gpu, kind):
    gpu = make_gpu("lavapipe")
    assert gpu.bind(make(gpu, kind, external=HOST_ALLOCATION), gpu.import_pointer()) == vk.VK_SUCCESS


def test_an_enormous_range_is_refused(make_gpu):
    gpu = make_gpu(heaps=[(2**64 - 1, 1)], memory_types=[(7, 0)])
    for size in (2**46, 2**64 - 4096):
        with gpu.reports(f"{IMPORT}-handleType-01750"):
            gpu.import_pointer(size=size)
