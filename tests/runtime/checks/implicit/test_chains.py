"""pNext chains that are odd, hostile, or newer than vkgate."""

import ctypes
import itertools
import mmap

import pytest

from harness import Gpu, run_child, vk
from harness.descriptors import closing
from harness.memory import FOREIGN_HANDLE, host_pages
from harness.names import DMA_BUF, HOST_ALLOCATION, OPAQUE_FD, OPAQUE_WIN32, UNREADABLE
from runtime.checks.support import dma_buf

BAD_LINK, REPEATED = "VkMemoryAllocateInfo-pNext-pNext", "VkMemoryAllocateInfo-sType-unique"
# The warning comes once per value and process, so each test takes a value of its own.
_future_types = itertools.count(1999_123_000)


def link(stype):
    return vk.VkBaseInStructure(sType=stype)


def test_a_struct_from_the_future_gets_one_warning(fake):
    future = next(_future_types)
    with fake.reports("VKGATE-unknown-struct") as messages:
        fake.allocate(link(future))
        fake.allocate(link(future))
    assert [message.severity for message in messages] == ["warning"]


@pytest.mark.parametrize(
    ("stype", "words"),
    [
        (1000001002, "Mesa's private struct wsi_image_create_info"),
        (1000001003, "Mesa's private struct wsi_memory_allocate_info"),
        (1000001004, "Mesa's private struct, sType"),
        (0x7EADBEEF, "see that it is set"),
        (1000999123, "update vkgate"),
        (200, "update vkgate"),
    ],
)
@pytest.mark.cold
def test_only_a_value_that_could_be_new_asks_for_an_update(fake, stype, words):
    with fake.reports("VKGATE-unknown-struct") as messages:
        fake.allocate(link(stype))
    assert words in messages[0].text and ("update" in messages[0].text) == ("update" in words)


def test_what_follows_an_unknown_struct_still_counts(fake):
    with fake.reports("VKGATE-unknown-struct"):
        memory = fake.allocate(
            link(next(_future_types)), vk.VkExportMemoryAllocateInfo(handleTypes=OPAQUE_FD)
        )
    fake.close(fake.export_fd(memory))


@pytest.mark.parametrize("owner", ["INSTANCE", "DEVICE"])
def test_the_loader_s_own_structs_pass_in_silence(fake, owner):
    assert fake.allocate(link(getattr(vk, f"VK_STRUCTURE_TYPE_LOADER_{owner}_CREATE_INFO")))


def test_a_wrong_type_on_a_chained_struct_is_the_parent_s_fault(gpu):
    with gpu.reports(BAD_LINK):
        gpu.allocate(
            vk.VkExportMemoryAllocateInfo(sType=vk.VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_IMAGE_CREATE_INFO)
        )


def test_an_import_with_the_export_struct_s_type_imports_nothing(fake):
    mistyped = vk.VkImportMemoryWin32HandleInfoKHR(handleType=OPAQUE_WIN32, handle=FOREIGN_HANDLE)
    mistyped.sType = vk.VK_STRUCTURE_TYPE_EXPORT_MEMORY_WIN32_HANDLE_INFO_KHR
    # Its handleType lies where pAttributes would be, but an ignored struct is not read.
    with fake.reports("VKGATE-ignored-struct"):
        fake.allocate(mistyped)


@pytest.mark.parametrize("length", [1, 2])
def test_a_cycle(gpu, length):
    chain = [vk.VkMemoryAllocateFlagsInfo(), vk.VkMemoryDedicatedAllocateInfo()][:length]
    chain[-1].pNext = chain[0]
    with gpu.reports(REPEATED):
        gpu.allocate(*chain)


def test_a_cycle_through_a_struct_that_may_repeat(fake):
    repeatable = vk.VkExportMetalObjectCreateInfoEXT(
        exportObjectType=vk.VK_EXPORT_METAL_OBJECT_TYPE_METAL_BUFFER_BIT_EXT
    )
    repeatable.pNext = repeatable
    with fake.reports(REPEATED):
        fake.allocate(repeatable)


def test_a_very_long_chain(fake):
    def chain(length):
        bit = vk.VK_EXPORT_METAL_OBJECT_TYPE_METAL_BUFFER_BIT_EXT
        return [vk.VkExportMetalObjectCreateInfoEXT(exportObjectType=bit) for _ in range(length)]

    fake.allocate(*chain(256))
    with fake.reports("VKGATE-chain-too-long"):
        memory = fake.allocate(*chain(257), vk.VkExportMemoryAllocateInfo(handleTypes=OPAQUE_FD))
    fake.close(fake.export_fd(memory))  # what the layer did not read, it cannot know


@pytest.mark.parametrize("address", [UNREADABLE, 2**64 - 8, 2**63])
def test_an_unreadable_link_deep_in_the_chain(gpu, address):
    with gpu.reports(BAD_LINK):
        gpu.allocate(vk.VkMemoryAllocateFlagsInfo(), vk.VkMemoryDedicatedAllocateInfo(pNext=address))


def test_a_struct_at_the_edge_of_readable_memory(gpu):
    gpu.kept.append(pages := host_pages(2 * mmap.PAGESIZE))
    edge = ctypes.addressof(pages) + mmap.PAGESIZE
    assert ctypes.CDLL(None).mprotect(ctypes.c_void_p(edge), mmap.PAGESIZE, 0) == 0

    def allocate_with_readable(size):
        ctypes.memmove(edge - size, bytes(vk.VkMemoryDedicatedAllocateInfo()), size)
        gpu.allocate(vk.VkMemoryAllocateFlagsInfo(pNext=edge - size))

    allocate_with_readable(ctypes.sizeof(vk.VkMemoryDedicatedAllocateInfo))
    with gpu.reports(BAD_LINK):
        allocate_with_readable(ctypes.sizeof(vk.VkBaseInStructure))


def test_a_struct_needs_its_extension(fake):
    fake.allocate(vk.VkMemoryPriorityAllocateInfoEXT())
    with fake.reports(BAD_LINK):
        fake.sibling(without=["VK_EXT_memory_priority"]).allocate(vk.VkMemoryPriorityAllocateInfoEXT())


def test_a_bit_needs_its_extension(fake):
    fake.allocate(export=DMA_BUF)
    with fake.reports("VkExportMemoryAllocateInfo-handleTypes-parameter"):
        fake.sibling(without=["VK_EXT_external_memory_dma_buf"]).allocate(export=DMA_BUF)


def test_a_promoted_struct_needs_its_extension_or_its_version(make_gpu):
    make_gpu(api=vk.version(1, 1), extensions=[]).allocate(export=OPAQUE_FD)
    old = make_gpu(api=vk.version(1, 0), extensions=["VK_KHR_external_memory"])
    old.allocate(export=OPAQUE_FD)
    with old.reports(BAD_LINK):
        old.sibling(extensions=[]).allocate(export=OPAQUE_FD)


def test_an_implicit_fault_stops_the_explicit_rules(gpu):
    with gpu.reports("VkExportMemoryAllocateInfo-handleTypes-parameter"):
        gpu.allocate(export=1 << 30, size=0, type_index=99)


def test_another_device_s_handle_without_a_parent_rule(gpu):
    memory = gpu.sibling().allocate(export=OPAQUE_FD)
    with gpu.reports("VkMemoryGetFdInfoKHR-memory-parameter"):
        gpu.export_fd(memory)


@pytest.mark.parametrize(
    "struct", ["FdInfoKHR", "Win32HandleInfoKHR", "Win32HandleInfoNV", "MetalHandleInfoEXT"]
)
def test_an_import_of_type_0_is_no_import(fake, struct):
    empty = vk.ctype(f"VkImportMemory{struct}")
    fake.bind(fake.image(), fake.allocate(empty(), flags=vk.VK_MEMORY_ALLOCATE_ZERO_INITIALIZE_BIT_EXT))
    fake.import_pointer(None, HOST_ALLOCATION, empty())
    with fake.reports("VkMemoryAllocateInfo-allocationSize-07897"):
        fake.allocate(empty(), size=0)


@pytest.mark.parametrize(
    "second",
    [
        lambda: vk.VkImportMemoryWin32HandleInfoKHR(handleType=OPAQUE_WIN32, handle=FOREIGN_HANDLE),
        lambda: vk.VkImportMemoryHostPointerInfoEXT(handleType=HOST_ALLOCATION, pHostPointer=host_pages()),
        lambda: vk.VkImportAndroidHardwareBufferInfoANDROID(buffer=host_pages()),
    ],
    ids=["win32", "host", "android"],
)
def test_one_import_at_most(fake, second):
    with closing(dma_buf(fake)) as fd, fake.reports("VkMemoryAllocateInfo-None-06657"):
        fake.import_fd(fd, DMA_BUF, second())


def forward_hostile_chains():
    cycle = vk.VkMemoryAllocateFlagsInfo()
    cycle.pNext = cycle
    with Gpu(forward=True) as gpu, gpu.reports(REPEATED, BAD_LINK):
        gpu.bind(gpu.buffer(), gpu.allocate(cycle))
        gpu.bind(gpu.image(), gpu.allocate(vk.VkMemoryAllocateFlagsInfo(pNext=UNREADABLE)))


def test_memory_from_a_forwarded_bad_call_is_still_known():
    run_child(forward_hostile_chains).reports(REPEATED, BAD_LINK)
