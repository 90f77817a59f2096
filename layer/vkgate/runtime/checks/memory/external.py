"""Importing and exporting memory by handle: whether the handle can be what it is said to be."""

from vkgate.generated import calls, vk
from vkgate.generated.calls import AllocateMemory
from vkgate.runtime.checks import handles
from vkgate.runtime.checks.declare import rule
from vkgate.runtime.checks.ownership import imports
from vkgate.runtime.objects.capabilities import exports_plain_resources, handle_memory_types
from vkgate.runtime.objects.memory import DMA_BUF, Memory
from vkgate.runtime.objects.transfer import Import
from vkgate.runtime.payloads.linux.fds import DESCRIPTORS
from vkgate.runtime.payloads.windows import win32
from vkgate.runtime.payloads.windows.nt_names import null_win32_handle
from vkgate.runtime.reporting.enumerants import indices, memory_types, name_of
from vkgate.runtime.reporting.problem import Problem
from vkgate.runtime.system.bridge import readable

FD, WIN32, WIN32_NV = (
    vk.VkImportMemoryFdInfoKHR,
    vk.VkImportMemoryWin32HandleInfoKHR,
    vk.VkImportMemoryWin32HandleInfoNV,
)
ZIRCON, METAL = vk.VkImportMemoryZirconHandleInfoFUCHSIA, vk.VkImportMemoryMetalHandleInfoEXT
_OPAQUE_FD = vk.VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT
_ZIRCON_VMO = vk.VK_EXTERNAL_MEMORY_HANDLE_TYPE_ZIRCON_VMO_BIT_FUCHSIA
_ONE_INSTANCE = "select one physical device with the deviceMask of a VkMemoryAllocateFlagsInfo"


def import_by(call: AllocateMemory, struct: object) -> Import | None:
    source = call.created.source
    return source if source is not None and source.struct == struct else None


def allowed_types(
    call: AllocateMemory, struct: object, extension: str, command: str, answer: object
) -> int | None:
    """Asks the driver which memory types the imported handle allows, unless its export is known."""
    source = import_by(call, struct)
    if source is None or source.defect or source.facts or extension not in call.device.extensions:
        return None
    return handle_memory_types(call.device, command, answer, source.handle_type, source.handle)


def unsuitable_type(call: AllocateMemory, command: str, allowed: int | None) -> Problem | None:
    index = call.created.type_index
    if not allowed or allowed >> index & 1 or index >= len(call.device.heap_sizes):
        return None
    text = f"is {index}, but the memory types that {command} gives for this handle are {indices(allowed)}"
    return Problem("memoryTypeIndex", f"{text}; pick one that both it and the resource allow")


@rule("VUID-VkMemoryAllocateInfo-None-06657", when=imports)
def one_import_at_most(call: AllocateMemory) -> Problem | None:
    """An allocation imports one payload at most."""
    if len(structs := call.created.import_structs) > 1:
        return Problem("pNext", f"imports through {' and '.join(structs)}; keep one")
    return None


@rule(
    "VUID-VkImportMemoryFdInfoKHR-handleType-00670",
    when=handles.imports_doubtful_fd,
    partial="Closed descriptors, kinds of file that are never memory, and exports of another type.",
)
def fd_is_memory(call: AllocateMemory) -> Problem | None:
    """The descriptor is open, and of the stated handle type."""
    source = import_by(call, FD)
    return (
        handles.bad_descriptor(source) if source and source.short_type in ("OPAQUE_FD", "DMA_BUF") else None
    )


@rule("VUID-VkMemoryAllocateInfo-None-12523", when=handles.imports_doubtful_fd)
def dma_buf_is_imported_once_in_a_group(call: AllocateMemory) -> Problem | None:
    """A dma-buf is imported as a single instance."""
    if call.chained(FD).handleType == DMA_BUF and (count := call.created.instances(call.device)) > 1:
        return Problem(
            "handleType", f"is a dma-buf's, but the memory would have {count} instances; {_ONE_INSTANCE}"
        )
    return None


@rule("VUID-VkMemoryGetFdInfoKHR-handleType-12524")
def exported_dma_buf_has_one_instance(call: calls.GetMemoryFdKHR) -> Problem | None:
    """Memory with several instances is not exported as a dma-buf."""
    if call.handleType == DMA_BUF and (count := call.memory.instances(call.device)) > 1:
        return Problem("memory", f"has {count} instances, and a dma-buf is one; {_ONE_INSTANCE}")
    return None


@rule(
    "VUID-vkGetMemoryFdPropertiesKHR-fd-00673",
    partial="Closed descriptors, and kinds of file that are never memory.",
)
def queried_fd_is_memory(call: calls.GetMemoryFdPropertiesKHR) -> Problem | None:
    """The descriptor is open, and is memory."""
    if defect := DESCRIPTORS.defect_as(call.fd, Memory.spell(call.handleType)[2]):
        return Problem("fd", f"is {call.fd}, which is {defect}; pass an open memory descriptor of that type")
    return None


@rule("VUID-VkImportMemoryWin32HandleInfoKHR-handle-01441", when=WIN32)
def handle_or_name(call: AllocateMemory) -> Problem | None:
    """Memory is imported by handle or by name, not by both."""
    return handles.handle_and_name(call.chained(WIN32).handle, call.chained(WIN32).name)


@rule(
    "VUID-VkImportMemoryWin32HandleInfoKHR-handleType-00661",
    when=WIN32,
    partial="NULL, exports of another type, and on Windows closed handles and objects that are never memory.",
)
def handle_is_memory(call: AllocateMemory) -> Problem | None:
    """The handle is open, and of the stated handle type."""
    source = import_by(call, WIN32)
    return handles.bad_win32_handle(source) if source else None


@rule(
    "VUID-VkImportMemoryWin32HandleInfoKHR-handleType-01440",
    when=WIN32,
    partial="Empty names, exports of another type, and on Windows unknown names that the driver refuses.",
)
def name_is_memory(call: AllocateMemory) -> Problem | None:
    """Without a handle, the name is that of memory of the stated handle type."""
    source = import_by(call, WIN32)
    return handles.bad_win32_name(source) if source and source.name is not None else None


def _may_be_from_vulkan(call: AllocateMemory, handle_type: int) -> bool:
    """Its exporter would be this driver, with a resource like the dedicated one."""
    if resource := call.created.dedicated:
        support = resource.support(call.device, handle_type)
        if support is None or support.exportable:
            return True
    return exports_plain_resources(call.device, handle_type)


@rule(
    "VUID-VkMemoryAllocateInfo-memoryTypeIndex-00645",
    when=WIN32,
    partial="Imports by handle, of a Direct3D type that the driver cannot export. Others may come from Vulkan.",
)
def direct3d_handle_has_a_suitable_type(call: AllocateMemory) -> Problem | None:
    """A handle from Direct3D gets a memory type that vkGetMemoryWin32HandlePropertiesKHR gives for it."""
    source = import_by(call, WIN32)
    if source is None or not source.short_type.startswith("D3D") or null_win32_handle(source.handle):
        return None
    if source.handle_type.bit_count() != 1 or _may_be_from_vulkan(call, source.handle_type):
        return None
    command, answer = "vkGetMemoryWin32HandlePropertiesKHR", vk.VkMemoryWin32HandlePropertiesKHR
    return unsuitable_type(
        call, command, allowed_types(call, WIN32, "VK_KHR_external_memory_win32", command, answer)
    )


@rule(
    "VUID-vkGetMemoryWin32HandlePropertiesKHR-handle-00665",
    partial="NULL, and on Windows closed handles and objects that are never memory.",
)
def queried_handle_is_memory(call: calls.GetMemoryWin32HandlePropertiesKHR) -> Problem | None:
    """The handle is open, and is memory."""
    transport = win32.transport_for(memory_types(call.handleType))
    if defect := null_win32_handle(call.handle) or transport.defect(call.handle, "memory"):
        return Problem("handle", f"is {defect}; pass an open memory handle")
    return None


@rule("VUID-VkImportMemoryWin32HandleInfoNV-handleType-01327", when=WIN32_NV)
def nv_import_has_one_type(call: AllocateMemory) -> Problem | None:
    """An NV import states one handle type."""
    if (types := call.chained(WIN32_NV).handleType).bit_count() > 1:
        return Problem(
            "handleType", f"is {name_of('VkExternalMemoryHandleTypeFlagBitsNV', types)}; keep one bit"
        )
    return None


@rule(
    "VUID-VkImportMemoryWin32HandleInfoNV-handle-01328",
    when=WIN32_NV,
    partial="NULL, exports of another type, and on Windows closed handles and objects that are never memory.",
)
def nv_handle_is_memory(call: AllocateMemory) -> Problem | None:
    """The handle is open, and of the stated handle type."""
    source = import_by(call, WIN32_NV)
    return handles.bad_win32_handle(source) if source and source.handle_type.bit_count() == 1 else None


@rule("VUID-VkExportMemoryWin32HandleInfoKHR-pAttributes-parameter", when=vk.VkExportMemoryWin32HandleInfoKHR)
def attributes_have_their_length(call: AllocateMemory) -> Problem | None:
    """The security attributes state their own size."""
    info = call.chained(vk.VkExportMemoryWin32HandleInfoKHR)
    return handles.bad_attributes_length(info) if call.created.export_types else None


@rule("VUID-VkExportMemoryWin32HandleInfoNV-pAttributes-parameter", when=vk.VkExportMemoryWin32HandleInfoNV)
def nv_attributes_have_their_length(call: AllocateMemory) -> Problem | None:
    """The security attributes state their own size."""
    info = call.chained(vk.VkExportMemoryWin32HandleInfoNV)
    return handles.bad_attributes_length(info) if call.created.export_types_nv else None


def _invalid_vmo(field: str, handle: int) -> Problem | None:
    return None if handle else Problem(field, "is ZX_HANDLE_INVALID; pass the handle of a VMO")


@rule(
    "VUID-VkImportMemoryZirconHandleInfoFUCHSIA-handle-04772", when=ZIRCON, partial="Only ZX_HANDLE_INVALID."
)
def zircon_handle_is_a_vmo(call: AllocateMemory) -> Problem | None:
    """The handle is a VMO's."""
    source = import_by(call, ZIRCON)
    return _invalid_vmo("handle", source.handle) if source else None


@rule("VUID-vkGetMemoryZirconHandlePropertiesFUCHSIA-zirconHandle-04774", partial="Only ZX_HANDLE_INVALID.")
def queried_zircon_handle_is_a_vmo(call: calls.GetMemoryZirconHandlePropertiesFUCHSIA) -> Problem | None:
    """The handle is a VMO's."""
    return _invalid_vmo("zirconHandle", call.zirconHandle)


@rule("VUID-VkMemoryAllocateInfo-allocationSize-07902", when=ZIRCON)
def zircon_import_has_a_size(call: AllocateMemory) -> Problem | None:
    """A VMO is imported with a size."""
    if call.chained(ZIRCON).handleType == _ZIRCON_VMO and not call.created.size:
        return Problem("allocationSize", "is 0; give the number of the VMO's bytes to import")
    return None


@rule("VUID-VkMemoryAllocateInfo-None-04749", when=ZIRCON)
def zircon_import_has_a_suitable_type(call: AllocateMemory) -> Problem | None:
    """A VMO gets a memory type that vkGetMemoryZirconHandlePropertiesFUCHSIA gives for it."""
    info = call.chained(ZIRCON)
    if info.handleType != _ZIRCON_VMO or not info.handle:
        return None
    command, answer = "vkGetMemoryZirconHandlePropertiesFUCHSIA", vk.VkMemoryZirconHandlePropertiesFUCHSIA
    return unsuitable_type(
        call, command, allowed_types(call, ZIRCON, "VK_FUCHSIA_external_memory", command, answer)
    )


@rule("VUID-VkImportMemoryMetalHandleInfoEXT-handleType-10411", when=METAL, partial="Only NULL.")
def metal_handle_is_given(call: AllocateMemory) -> Problem | None:
    """The handle is a Metal object of the stated type."""
    if (source := import_by(call, METAL)) and not source.handle:
        return Problem("handle", f"is NULL; pass an object of type {source.type_name}")
    return None


@rule("VUID-vkGetMemoryMetalHandlePropertiesEXT-handle-10416", partial="Only pointers that cannot be read.")
def queried_metal_handle_is_an_object(call: calls.GetMemoryMetalHandlePropertiesEXT) -> Problem | None:
    """The handle is a Metal object."""
    if not readable(call.pHandle, 1):
        return Problem("pHandle", f"is {call.pHandle:#x}, where nothing is mapped; pass a Metal object")
    return None


@rule("VUID-VkMemoryGetMetalHandleInfoEXT-memory-10413")
def metal_export_was_declared(call: calls.GetMemoryMetalHandleEXT) -> Problem | None:
    """The memory was allocated to be exported."""
    if not call.memory.export_types:
        return Problem("memory", "is not exportable; allocate it with a VkExportMemoryAllocateInfo")
    return None
