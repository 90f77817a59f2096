"""Creating, exporting and importing semaphores and fences: what holds whatever has been submitted."""

from vkgate.generated import calls, vk
from vkgate.runtime.checks import handles
from vkgate.runtime.checks.declare import rule
from vkgate.runtime.checks.sync.commands import FdImport, FenceExport, SemaphoreExport, Win32Import
from vkgate.runtime.objects.sync import SyncObject, subject_of
from vkgate.runtime.reporting.enumerants import bits, name_of
from vkgate.runtime.reporting.problem import Problem

_DXGI_READ_AND_WRITE = 0x80000001  # DXGI_SHARED_RESOURCE_READ and _WRITE
# The fence's bits have the same values.
_OPAQUE_FD = vk.VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_OPAQUE_FD_BIT
_KMT = vk.VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_OPAQUE_WIN32_KMT_BIT


def subject(call: object) -> SyncObject:
    """For rules, which run only once the implicit checks have found the object."""
    found = subject_of(call)
    assert found is not None
    return found


def _cannot_export(call: calls.CreateSemaphore | calls.CreateFence) -> Problem | None:
    created = call.created
    types, enum = created.declared_types, created.handle_enum
    what = "timeline semaphore" if created.timeline else created.kind
    for bit in bits(types):
        if (support := created.support(call.device, bit)) is None:
            continue
        if not support.exportable:
            text = f"has {name_of(enum, bit)}, which the driver cannot export from a {what}"
            return Problem("handleTypes", f"{text}; ask it first, and use a type that it can")
        if clash := types & ~support.compatible & ~bit:
            text = f"has {name_of(enum, bit)} and {name_of(enum, clash)}, which do not go together; keep one"
            return Problem("handleTypes", text)
    return None


@rule("VUID-VkExportSemaphoreCreateInfo-handleTypes-01124", when=vk.VkExportSemaphoreCreateInfo)
def semaphore_types_are_supported(call: calls.CreateSemaphore) -> Problem | None:
    """The driver can export each of the handle types, and all of them together."""
    return _cannot_export(call)


@rule("VUID-VkExportFenceCreateInfo-handleTypes-01446", when=vk.VkExportFenceCreateInfo)
def fence_types_are_supported(call: calls.CreateFence) -> Problem | None:
    """The driver can export each of the handle types, and all of them together."""
    return _cannot_export(call)


@rule(
    "VUID-VkExportSemaphoreWin32HandleInfoKHR-pAttributes-parameter",
    when=vk.VkExportSemaphoreWin32HandleInfoKHR,
)
def semaphore_attributes_have_their_length(call: calls.CreateSemaphore) -> Problem | None:
    """The security attributes state their own size."""
    info = call.chained(vk.VkExportSemaphoreWin32HandleInfoKHR)
    return handles.bad_attributes_length(info) if call.created.declared_types else None


@rule("VUID-VkExportFenceWin32HandleInfoKHR-pAttributes-parameter", when=vk.VkExportFenceWin32HandleInfoKHR)
def fence_attributes_have_their_length(call: calls.CreateFence) -> Problem | None:
    """The security attributes state their own size."""
    info = call.chained(vk.VkExportFenceWin32HandleInfoKHR)
    return handles.bad_attributes_length(info) if call.created.declared_types else None


def has_win32_attributes(call: calls.CreateSemaphore | calls.CreateFence) -> bool:
    return bool(call.created.win32_attributes)


@rule("VKGATE-sync-access-rights", when=has_win32_attributes, severity="warning")
def access_rights_suit_a_sync_object(call: calls.CreateSemaphore | calls.CreateFence) -> Problem | None:
    """A Win32 semaphore or fence is not exported with the access rights of a DXGI resource."""
    created = call.created
    access = call.chain[f"VkExport{created.kind.title()}Win32HandleInfoKHR"].dwAccess
    has_rights = created.declared_types & ~(_KMT | created.sync_fd | _OPAQUE_FD)
    if not (has_rights and access) or access & ~_DXGI_READ_AND_WRITE:
        return None
    text = f"is {access:#x}, as for a DXGI resource, which may not let a {created.kind} be signalled"
    return Problem("dwAccess", f"{text}; use GENERIC_ALL")


@rule(
    "VUID-VkSemaphoreGetFdInfoKHR-semaphore-01133",
    "VUID-VkSemaphoreGetWin32HandleInfoKHR-semaphore-01128",
    "VUID-VkFenceGetFdInfoKHR-fence-01455",
    "VUID-VkFenceGetWin32HandleInfoKHR-fence-01450",
)
def imported_payload_can_be_exported(call: SemaphoreExport | FenceExport) -> Problem | None:
    """An imported payload is exported again only as the driver's exportFromImportedHandleTypes allows."""
    exporter = subject(call)
    if (source := exporter.origin()) is None:
        return None
    support = exporter.support(call.device, call.handleType)
    if support is None or support.exports_imported & source.handle_type:
        return None
    text = f"has a payload imported from {source.type_name}, which the driver cannot export as"
    return Problem(
        exporter.kind, f"{text} {name_of(exporter.handle_enum, call.handleType)}; pass the original on"
    )


@rule("VUID-VkSemaphoreGetFdInfoKHR-handleType-03253")
def sync_fd_comes_from_a_binary_semaphore(call: calls.GetSemaphoreFdKHR) -> Problem | None:
    """A timeline semaphore is not exported as a sync descriptor."""
    if call.handleType == call.semaphore.sync_fd and call.semaphore.timeline:
        return Problem("semaphore", "is a timeline; export a sync descriptor from a binary semaphore")
    return None


@rule("VUID-VkImportSemaphoreFdInfoKHR-handleType-07307", "VUID-VkImportFenceFdInfoKHR-handleType-07306")
def sync_fd_is_imported_temporarily(call: FdImport) -> Problem | None:
    """A sync descriptor is imported temporarily."""
    if call.operation.short_type == "SYNC_FD" and not call.operation.temporary:
        return Problem(
            "flags", f"lacks {subject(call).temporary_flag}, which a sync descriptor needs; add it"
        )
    return None


@rule(
    "VUID-VkImportSemaphoreWin32HandleInfoKHR-handle-01469",
    "VUID-VkImportFenceWin32HandleInfoKHR-handle-01462",
)
def handle_or_name(call: Win32Import) -> Problem | None:
    """A payload is imported by handle or by name, not by both."""
    return handles.handle_and_name(call.info.handle, call.info.name)


@rule(
    "VUID-VkImportSemaphoreWin32HandleInfoKHR-handleType-01468",
    "VUID-VkImportFenceWin32HandleInfoKHR-handleType-01461",
    partial="NULL, exports of another type, and on Windows closed handles and objects of other kinds.",
)
def handle_is_valid(call: Win32Import) -> Problem | None:
    """Without a name, the handle is open and of the stated handle type."""
    return handles.bad_win32_handle(call.operation)


@rule(
    "VUID-VkImportSemaphoreWin32HandleInfoKHR-handleType-01467",
    "VUID-VkImportFenceWin32HandleInfoKHR-handleType-01460",
    partial="Empty names, exports of another type, and on Windows unknown names that the driver refuses.",
)
def name_is_valid(call: Win32Import) -> Problem | None:
    """Without a handle, the name is that of an object of the stated handle type."""
    return None if call.operation.name is None else handles.bad_win32_name(call.operation)
