"""Allocations, their imports and their exports."""

from vkgate.generated import calls, vk
from vkgate.runtime.checks.declare import commit, finish, prepare
from vkgate.runtime.checks.lifetimes import adopt, as_descriptor, forget_unmodelled, win32_import
from vkgate.runtime.checks.resources.image_layout import describe
from vkgate.runtime.checks.use.host_memory import check_still_mapped
from vkgate.runtime.objects.image import Image
from vkgate.runtime.objects.memory import DMA_BUF, Memory
from vkgate.runtime.objects.resource import PLATFORM_BUFFER_TYPES, Resource
from vkgate.runtime.objects.transfer import UNIDENTIFIED, Import
from vkgate.runtime.payloads import exchange
from vkgate.runtime.payloads.hand_overs import holders
from vkgate.runtime.payloads.linux.fds import DESCRIPTORS
from vkgate.runtime.payloads.windows import win32
from vkgate.runtime.reporting.call import BLIND
from vkgate.runtime.reporting.enumerants import memory_types

# Imports whose handles cannot be identified: the struct, and its member that holds the handle.
_PLAIN_IMPORTS = {
    "VkImportMemoryHostPointerInfoEXT": "pHostPointer",
    "VkImportMemoryMetalHandleInfoEXT": "handle",
    "VkImportMemoryZirconHandleInfoFUCHSIA": "handle",
}
# Imports that are out of scope: the struct, and its member that must be set for it to import anything.
_FOREIGN_IMPORTS = {
    "VkImportAndroidHardwareBufferInfoANDROID": "buffer",
    "VkImportScreenBufferInfoQNX": "buffer",
    "VkImportNativeBufferInfoOHOS": "buffer",
    "VkImportMemoryBufferCollectionFUCHSIA": "collection",
}
_SIZED_BY_PAYLOAD = (
    vk.VK_EXTERNAL_MEMORY_HANDLE_TYPE_D3D11_TEXTURE_BIT
    | vk.VK_EXTERNAL_MEMORY_HANDLE_TYPE_D3D11_TEXTURE_KMT_BIT
    | vk.VK_EXTERNAL_MEMORY_HANDLE_TYPE_D3D12_RESOURCE_BIT
    | vk.VK_EXTERNAL_MEMORY_HANDLE_TYPE_MTLTEXTURE_BIT_EXT
)
NV_IMPORT = "VkImportMemoryWin32HandleInfoNV"


def _from_nv(handle_type: int) -> int:
    """VK_NV_external_memory's four handle types are the KHR ones, each one bit lower."""
    return (handle_type & 0xF) << 1


@prepare
def describe_allocation(call: calls.AllocateMemory) -> None:
    call.created = memory = Memory()
    if call.verdict & BLIND and not hasattr(call, "info"):
        return
    info = call.info
    memory.size = info.allocationSize
    memory.type_index = info.memoryTypeIndex
    if call.chain:
        _read_chain(call, memory)


def _read_chain(call: calls.AllocateMemory, memory: Memory) -> None:
    # These are read often, and CPython is slow to find a class's defaults.
    memory.source = memory.dedicated = memory.dedicated_nv = memory.given_mask = memory.name = None
    memory.shared_by, memory.size_is_ignored = (), False
    for struct, link in call.chain.items():
        if struct == "VkExportMemoryAllocateInfo":
            memory.export_types = link.handleTypes
            if not memory.size and memory.export_types & PLATFORM_BUFFER_TYPES:
                memory.size_is_ignored = True
        elif struct == "VkImportMemoryFdInfoKHR":
            if handle_type := link.handleType:
                _add_import(
                    memory,
                    struct,
                    Import(call.command, call.device, DESCRIPTORS, Memory, handle_type, link.fd),
                )
        elif struct == "VkMemoryDedicatedAllocateInfo":
            memory.dedicated = _dedicated_resource(call, link.image, link.buffer)
        elif struct == "VkDedicatedAllocationMemoryAllocateInfoNV":
            memory.dedicated_nv = _dedicated_resource(call, link.image, link.buffer)
        elif struct == "VkMemoryAllocateFlagsInfo":
            memory.flags = link.flags
            if link.flags & vk.VK_MEMORY_ALLOCATE_DEVICE_MASK_BIT:
                memory.given_mask = link.deviceMask
        elif struct == "VkExportMemoryAllocateInfoNV":
            memory.export_types_nv = link.handleTypes
        elif struct in ("VkExportMemoryWin32HandleInfoKHR", "VkExportMemoryWin32HandleInfoNV"):
            memory.win32_attributes = win32.attributes_of(link)
        elif struct in ("VkImportMemoryWin32HandleInfoKHR", NV_IMPORT):
            if link.handleType:
                handle_type = _from_nv(link.handleType) if struct == NV_IMPORT else link.handleType
                _add_import(memory, struct, win32_import(call, Memory, handle_type, link))
        elif struct in _PLAIN_IMPORTS:
            if link.handleType:
                handle = getattr(link, _PLAIN_IMPORTS[struct])
                _add_import(
                    memory,
                    struct,
                    Import(call.command, call.device, UNIDENTIFIED, Memory, link.handleType, handle),
                )
        elif struct in _FOREIGN_IMPORTS:
            if getattr(link, _FOREIGN_IMPORTS[struct]):
                memory.import_structs += (struct,)
                memory.size_is_ignored = True
        elif struct == "VkImportMetalBufferInfoEXT" or (isinstance(struct, int) and not memory.size):
            memory.size_is_ignored = True  # a struct newer than the layer may well be an import
    if memory.source is not None:
        exchange.identify(call, memory.source, memory)


def _dedicated_resource(call: calls.AllocateMemory, image: int, buffer: int) -> Resource | None:
    return call.device.images.get(image) or call.device.buffers.get(buffer)


def _add_import(memory: Memory, struct: str, operation: Import) -> None:
    operation.struct = struct
    memory.source = memory.source or operation
    if struct != NV_IMPORT:  # the specification does not count it as an import operation
        memory.import_structs += (struct,)
    if operation.handle_type & _SIZED_BY_PAYLOAD:
        memory.size_is_ignored = True


@commit
def begin_allocation(call: calls.AllocateMemory) -> None:
    if (source := call.created.source) is not None:
        source.transport.importing(source)


@finish
def end_allocation(call: calls.AllocateMemory, result: int, handle: int) -> None:
    memory = call.created
    followed = result == 0 and adopt(call, memory, handle)
    if memory.source is not None:
        if not followed:
            memory.source.owner = None
        exchange.imported(call, memory.source, result == 0)
        memory.holding = holders.imported(memory.source) if followed else None
    elif memory.win32_attributes and followed:
        exchange.named(call, memory, memory.export_types)
    if memory.export_types & DMA_BUF and followed and isinstance(image := memory.dedicated, Image):
        if description := describe(call.device, image, 0, 0):  # for an export that comes before the bind
            memory.place(image, description)


@commit
def free(call: calls.FreeMemory) -> None:
    if (memory := call.memory) is None:
        forget_unmodelled(call, Memory.type_name)
        return
    call.device.memories.pop(memory.handle, None)
    if memory.source is not None and not memory.source.payload:
        check_still_mapped(call, memory)
    memory.bindings = None  # whose resources refer back to it
    if memory.shared_by:
        exchange.released(call, memory)
        memory.source = None  # which refers back to it, and would wait for the collector


@commit
def begin_fd_export(call: calls.GetMemoryFdKHR) -> None:
    DESCRIPTORS.exporting()


@finish
def end_fd_export(call: calls.GetMemoryFdKHR, result: int, output: int) -> None:
    if result == 0 and (memory := getattr(call, "memory", None)):
        exchange.exported(call, memory, DESCRIPTORS, call.handleType, as_descriptor(output))
    DESCRIPTORS.export_ended(call)


@finish
def end_win32_export(
    call: calls.GetMemoryWin32HandleKHR | calls.GetMemoryWin32HandleNV, result: int, handle: int
) -> None:
    if result == 0 and (memory := getattr(call, "memory", None)):
        is_nv = isinstance(call, calls.GetMemoryWin32HandleNV)
        handle_type = _from_nv(call.handleType) if is_nv else call.handleType
        exchange.exported(call, memory, win32.transport_for(memory_types(handle_type)), handle_type, handle)


@finish
def end_other_export(
    call: calls.GetMemoryZirconHandleFUCHSIA | calls.GetMemoryMetalHandleEXT | calls.GetMemoryRemoteAddressNV,
    result: int,
    handle: int,
) -> None:
    if result == 0 and (memory := getattr(call, "memory", None)):
        exchange.exported(call, memory, UNIDENTIFIED, call.handleType, handle)
