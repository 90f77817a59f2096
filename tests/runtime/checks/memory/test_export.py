"""Declaring handle types at allocation, and exporting them."""

import pytest

from harness import VulkanError, vk
from harness.names import (
    D3D11_TEXTURE,
    D3D11_TEXTURE_KMT,
    D3D12_HEAP,
    D3D12_RESOURCE,
    DMA_BUF,
    MTLBUFFER,
    MTLHEAP,
    MTLTEXTURE,
    NV_WIN32,
    NV_WIN32_KMT,
    OPAQUE_FD,
    OPAQUE_WIN32,
    OPAQUE_WIN32_KMT,
    RDMA_ADDRESS,
    UNREADABLE,
    ZIRCON_VMO,
)

NT_TYPES = [OPAQUE_WIN32, D3D11_TEXTURE, D3D12_HEAP, D3D12_RESOURCE]
KMT_TYPES = [OPAQUE_WIN32_KMT, D3D11_TEXTURE_KMT]
# The end of a command's name: its struct, the types that it exports, and its two rules
EXPORTS = {
    "FdKHR": ("VkMemoryGetFdInfoKHR", [OPAQUE_FD, DMA_BUF], "00671", "00672"),
    "Win32HandleKHR": ("VkMemoryGetWin32HandleInfoKHR", NT_TYPES + KMT_TYPES, "00662", "00664"),
    "ZirconHandleFUCHSIA": ("VkMemoryGetZirconHandleInfoFUCHSIA", [ZIRCON_VMO], "04776", "04775"),
    "MetalHandleEXT": ("VkMemoryGetMetalHandleInfoEXT", [MTLBUFFER, MTLTEXTURE, MTLHEAP], "10414", "10415"),
    "RemoteAddressNV": ("VkMemoryGetRemoteAddressInfoNV", [RDMA_ADDRESS], "04966", None),
}
EVERY_TYPE = [handle_type for _, types, *_ in EXPORTS.values() for handle_type in types]


def export(gpu, command, memory, handle_type):
    handle = gpu.get(
        f"vkGetMemory{command}", vk.ctype(EXPORTS[command][0])(memory=memory, handleType=handle_type)
    )
    if command == "FdKHR":
        gpu.close(handle)


def nv_export(types):
    return vk.VkExportMemoryAllocateInfoNV(handleTypes=types)


def test_export_needs_a_declared_type(gpu):
    gpu.close(gpu.export_fd(gpu.allocate(export=OPAQUE_FD)))
    with gpu.reports("VkMemoryGetFdInfoKHR-handleType-00671"):
        gpu.export_fd(gpu.allocate())


@pytest.mark.parametrize("command", EXPORTS)
def test_each_type_must_be_declared(fake, command):
    struct, types, declared, _ = EXPORTS[command]
    for handle_type in types:
        export(fake, command, fake.allocate(export=handle_type), handle_type)
        with fake.reports(f"{struct}-handleType-{declared}"):
            export(fake, command, fake.allocate(export=sum(EVERY_TYPE) - handle_type), handle_type)


@pytest.mark.parametrize("command", [command for command in EXPORTS if EXPORTS[command][3]])
def test_each_command_exports_only_its_own_types(fake, command):
    struct, types, _, own = EXPORTS[command]
    for handle_type in set(EVERY_TYPE) - set(types):
        with fake.reports(f"{struct}-handleType-{own}"):
            export(fake, command, fake.allocate(export=handle_type), handle_type)


def test_a_recycled_handle_forgets_what_was_declared(fake):
    memory = fake.allocate(export=OPAQUE_FD)
    fake.free(memory)
    assert fake.allocate() == memory
    with fake.reports("VkMemoryGetFdInfoKHR-handleType-00671"):
        fake.export_fd(memory)


def test_metal_export_needs_exportable_memory(fake):
    struct = "VkMemoryGetMetalHandleInfoEXT"
    with fake.reports(f"{struct}-memory-10413", f"{struct}-handleType-10414"):
        export(fake, "MetalHandleEXT", fake.allocate(), MTLBUFFER)


def test_a_descriptor_may_be_exported_many_times(gpu):
    memory = gpu.allocate(export=OPAQUE_FD)
    fds = [gpu.export_fd(memory) for _ in range(3)]
    gpu.import_fd(fds.pop())
    gpu.close(*fds)
    assert not gpu.records("violation")


@pytest.mark.parametrize("handle_type", NT_TYPES)
def test_an_nt_handle_is_exported_once(fake, handle_type):
    memory = fake.allocate(export=sum(NT_TYPES))
    for each in NT_TYPES:
        fake.export_win32(memory, each)
    with fake.reports("VkMemoryGetWin32HandleInfoKHR-handleType-00663"):
        fake.export_win32(memory, handle_type)


@pytest.mark.parametrize("count", [1, 2, 6])
def test_the_advice_for_a_pooled_block_names_what_lies_in_it(fake, count):
    handle_type, step = NT_TYPES[0], 1 << 16
    memory = fake.allocate(export=handle_type, size=count * step)
    buffers = [fake.buffer(external=handle_type) for _ in range(count)]
    for index, buffer in enumerate(buffers):
        fake.bind(buffer, memory, index * step)
    fake.export_win32(memory, handle_type)
    with fake.reports("VkMemoryGetWin32HandleInfoKHR-handleType-00663"):
        fake.export_win32(memory, handle_type)
    message = fake.records("violation")[-1]["message"]
    assert ("DuplicateHandle" in message, "dedicated allocation" in message) == (count == 1, count > 1)
    assert (message.count("VkBuffer 0x"), "and 2 more" in message) == ({1: 0, 2: 2, 6: 4}[count], count == 6)
    assert count == 1 or f"at offset {step}" in message


@pytest.mark.parametrize("handle_type", KMT_TYPES)
def test_a_kmt_handle_may_be_exported_again(fake, handle_type):
    memory = fake.allocate(export=handle_type)
    assert fake.export_win32(memory, handle_type) == fake.export_win32(memory, handle_type)


def test_a_failed_export_is_not_the_one(fake):
    memory = fake.allocate(export=OPAQUE_WIN32)
    fake.driver.fail_next("vkGetMemoryWin32HandleKHR")
    with pytest.raises(VulkanError):
        fake.export_win32(memory)
    assert fake.export_win32(memory)


def test_a_recycled_handle_was_not_yet_exported(fake):
    memory = fake.allocate(export=OPAQUE_WIN32)
    fake.export_win32(memory)
    fake.free(memory)
    assert fake.allocate(export=OPAQUE_WIN32) == memory
    assert fake.export_win32(memory)


@pytest.mark.parametrize("types", [0, OPAQUE_FD, *KMT_TYPES, *NT_TYPES[1:]])
def test_win32_options_need_opaque_win32(fake, types):
    fake.allocate(vk.VkExportMemoryWin32HandleInfoKHR(), export=types | OPAQUE_WIN32)
    with fake.reports("VkExportMemoryWin32HandleInfoKHR-handleTypes-00657") as messages:
        fake.allocate(vk.VkExportMemoryWin32HandleInfoKHR(), export=types)
    # The specification once allowed the Direct3D NT types, and the message says so.
    assert ("2019" in messages[0].text) == (types in NT_TYPES)


def test_win32_options_may_come_first(fake):
    declared = vk.VkExportMemoryAllocateInfo(handleTypes=OPAQUE_WIN32)
    assert fake.allocate(vk.VkExportMemoryWin32HandleInfoKHR(name="fränk 😀"), declared)


def test_win32_options_alone_are_ignored(fake):
    with fake.reports("VKGATE-ignored-struct") as messages:
        fake.allocate(vk.VkExportMemoryWin32HandleInfoKHR())
    assert [message.severity for message in messages] == ["warning"]


@pytest.mark.parametrize("types", [None, 0, NV_WIN32_KMT])
def test_nv_options_without_their_bit_are_ignored(fake, types):
    fake.allocate(vk.VkExportMemoryWin32HandleInfoNV(), nv_export(NV_WIN32))
    with fake.reports("VKGATE-ignored-struct"):
        fake.allocate(vk.VkExportMemoryWin32HandleInfoNV(), None if types is None else nv_export(types))


def test_core_and_nv_exports_do_not_mix(fake):
    for chain in ([nv_export(NV_WIN32)], [nv_export(NV_WIN32), vk.VkExportMemoryWin32HandleInfoNV()]):
        with fake.reports("VkMemoryAllocateInfo-pNext-00640"):
            fake.allocate(*chain, export=OPAQUE_WIN32)
    with fake.reports("VkMemoryAllocateInfo-pNext-00640", "VKGATE-ignored-struct"):
        fake.allocate(vk.VkExportMemoryWin32HandleInfoNV(), export=OPAQUE_WIN32)


def test_nv_export_needs_a_declared_nv_type(fake):
    fake.get("vkGetMemoryWin32HandleNV", fake.allocate(nv_export(NV_WIN32 | NV_WIN32_KMT)), NV_WIN32)
    # OPAQUE_FD has the value of NV_WIN32.
    for memory in (fake.allocate(), fake.allocate(nv_export(NV_WIN32_KMT)), fake.allocate(export=OPAQUE_FD)):
        with fake.reports("vkGetMemoryWin32HandleNV-handleType-01326"):
            fake.get("vkGetMemoryWin32HandleNV", memory, NV_WIN32)


def test_an_nv_type_does_not_declare_a_core_type(fake):
    with fake.reports("VkMemoryGetFdInfoKHR-handleType-00671"):
        fake.export_fd(fake.allocate(nv_export(NV_WIN32)))


def test_security_attributes_know_their_length(fake):
    options = vk.VkExportMemoryWin32HandleInfoKHR(pAttributes=vk.SECURITY_ATTRIBUTES(nLength=0))
    with fake.reports("VkExportMemoryWin32HandleInfoKHR-pAttributes-parameter"):
        fake.allocate(options, export=OPAQUE_WIN32)


def test_an_unreadable_name_breaks_no_rule_and_is_not_read(fake):
    options = vk.VkExportMemoryWin32HandleInfoKHR(name=UNREADABLE)
    assert fake.export_win32(fake.allocate(options, export=OPAQUE_WIN32))
