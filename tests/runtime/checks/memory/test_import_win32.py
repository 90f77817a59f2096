"""Importing Win32 handles, as far as that can be judged without Windows."""

import pytest

from harness import vk
from harness.memory import FOREIGN_HANDLE
from harness.names import (
    D3D11_TEXTURE,
    D3D11_TEXTURE_KMT,
    D3D12_HEAP,
    D3D12_RESOURCE,
    NV_WIN32,
    NV_WIN32_KMT,
    OPAQUE_FD,
    OPAQUE_WIN32,
    OPAQUE_WIN32_KMT,
    UNREADABLE,
)

IMPORT, QUERY = "VkImportMemoryWin32HandleInfoKHR", "vkGetMemoryWin32HandlePropertiesKHR"
D3D_TYPES = [D3D11_TEXTURE, D3D11_TEXTURE_KMT, D3D12_HEAP, D3D12_RESOURCE]


def nv_import(handle_type, handle=FOREIGN_HANDLE):
    return vk.VkImportMemoryWin32HandleInfoNV(handleType=handle_type, handle=handle)


def properties(gpu, handle_type, handle=FOREIGN_HANDLE):
    return gpu.get(QUERY, handle_type, handle, result=vk.VkMemoryWin32HandlePropertiesKHR)


def test_type_is_that_of_a_win32_handle(fake):
    for handle_type in (OPAQUE_WIN32, OPAQUE_WIN32_KMT, *D3D_TYPES):
        fake.import_win32(FOREIGN_HANDLE, handle_type)
    with fake.reports(f"{IMPORT}-handleType-00660"):
        fake.import_win32(FOREIGN_HANDLE, OPAQUE_FD)


@pytest.mark.parametrize("unnamed", [OPAQUE_WIN32_KMT, D3D11_TEXTURE_KMT, 0])
def test_only_nt_handles_have_names(fake, unnamed):
    for handle_type in (OPAQUE_WIN32, D3D11_TEXTURE, D3D12_HEAP, D3D12_RESOURCE):
        fake.import_win32(None, handle_type, name="frame")
    with fake.reports(f"{IMPORT}-handleType-01439"):
        fake.import_win32(None, unnamed, name="frame")


def test_not_both_handle_and_name(fake):
    with fake.reports(f"{IMPORT}-handle-01441"):
        fake.import_win32(FOREIGN_HANDLE, name="frame")


def test_handle_or_name_is_given(fake):
    with fake.reports(f"{IMPORT}-handleType-00661"):
        fake.import_win32(None)
    with fake.reports(f"{IMPORT}-handleType-01440"):
        fake.import_win32(None, name="")


@pytest.mark.parametrize("handle_type", D3D_TYPES)
def test_handle_allows_the_memory_type(make_gpu, handle_type):
    make_gpu(handle_types=0b10).import_win32(FOREIGN_HANDLE, handle_type)  # Vulkan may have exported it
    gpu = make_gpu(
        handle_types=0b10, memory_features={handle_type: vk.VK_EXTERNAL_MEMORY_FEATURE_IMPORTABLE_BIT}
    )
    gpu.import_win32(FOREIGN_HANDLE, handle_type, type_index=1)
    with gpu.reports("VkMemoryAllocateInfo-memoryTypeIndex-00645"):
        gpu.import_win32(FOREIGN_HANDLE, handle_type, type_index=0)


@pytest.mark.parametrize("handle_type", [OPAQUE_WIN32, OPAQUE_WIN32_KMT])
def test_an_unseen_opaque_handle_is_not_known_to_be_foreign(make_gpu, handle_type):
    assert make_gpu(handle_types=0b10).import_win32(FOREIGN_HANDLE, handle_type, type_index=0)


@pytest.mark.parametrize("form", ["", "2"])
@pytest.mark.parametrize("is_dedicated", [False, True])
@pytest.mark.parametrize("handle_type", [D3D11_TEXTURE, D3D11_TEXTURE_KMT, D3D12_RESOURCE])
def test_a_direct3d_resource_brings_its_own_size(fake, handle_type, is_dedicated, form):
    image = fake.image(external=handle_type)
    memory = fake.import_win32(FOREIGN_HANDLE, handle_type, size=0, dedicated=image if is_dedicated else None)
    assert fake.bind(image, memory, form=form) == vk.VK_SUCCESS


def test_core_and_nv_imports_do_not_mix(fake):
    with fake.reports("VkMemoryAllocateInfo-pNext-00641"):
        fake.import_win32(FOREIGN_HANDLE, OPAQUE_WIN32, nv_import(0, None))


def test_nv_import_has_one_type(fake):
    fake.allocate(nv_import(NV_WIN32_KMT))
    with fake.reports("VkImportMemoryWin32HandleInfoNV-handleType-01327"):
        fake.allocate(nv_import(NV_WIN32 | NV_WIN32_KMT))


def test_nv_import_has_a_handle(fake):
    with fake.reports("VkImportMemoryWin32HandleInfoNV-handle-01328"):
        fake.allocate(nv_import(NV_WIN32, None))


@pytest.mark.parametrize("opaque", [OPAQUE_WIN32, OPAQUE_WIN32_KMT, OPAQUE_FD])
def test_opaque_handles_have_no_properties(fake, opaque):
    for handle_type in D3D_TYPES:
        properties(fake, handle_type)
    with fake.reports(f"{QUERY}-handleType-00666"):
        properties(fake, opaque)


def test_properties_need_a_handle(fake):
    with fake.reports(f"{QUERY}-handle-00665"):
        properties(fake, D3D11_TEXTURE, None)


def test_an_unreadable_name_names_nothing(fake):
    with fake.reports(f"{IMPORT}-handleType-01440"):
        fake.import_win32(None, name=UNREADABLE)


def test_a_handle_from_vulkan_is_not_held_to_its_properties(make_gpu):
    gpu = make_gpu(handle_types=0b10)
    handle = gpu.export_win32(gpu.allocate(export=D3D11_TEXTURE_KMT), D3D11_TEXTURE_KMT)
    assert gpu.import_win32(handle, D3D11_TEXTURE_KMT, type_index=0)


def test_a_direct3d_heap_has_the_size_that_is_given(fake):
    image = fake.image(external=D3D12_HEAP)
    with fake.reports("vkBindImageMemory-None-10737"):
        fake.bind(image, fake.import_win32(FOREIGN_HANDLE, D3D12_HEAP, size=256))


def test_nv_memory_is_shared_and_bound(fake):
    def image():
        return fake.image(vk.VkExternalMemoryImageCreateInfoNV(handleTypes=NV_WIN32))

    fake.bind(image(), memory := fake.allocate(vk.VkExportMemoryAllocateInfoNV(handleTypes=NV_WIN32)))
    handle = fake.get("vkGetMemoryWin32HandleNV", memory, NV_WIN32)
    assert fake.bind(image(), fake.allocate(nv_import(NV_WIN32, handle))) == vk.VK_SUCCESS
