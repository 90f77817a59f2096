"""Tests of an imported handle that memory, semaphores and fences have in common."""

from vkgate.generated import vk
from vkgate.generated.calls import AllocateMemory
from vkgate.runtime.objects.calls import DeviceCall
from vkgate.runtime.objects.export_facts import Facts
from vkgate.runtime.objects.transfer import Import
from vkgate.runtime.payloads.linux.fd_kinds import is_dma_buf
from vkgate.runtime.payloads.windows.nt_names import null_win32_handle
from vkgate.runtime.reporting.problem import Problem
from vkgate.runtime.system.bridge import SECURITY_ATTRIBUTES, security_attributes, sizeof


def field_of(operation: Import) -> str:
    """The member by which the payload is given."""
    if operation.is_fd:
        return "fd"
    return "name" if operation.name and not operation.handle else "handle"


def opaque_origin(operation: Import, *types: str) -> Facts | None:
    """The export, if the import is of one of these types and agrees with it on what the handle is."""
    facts = operation.facts
    if facts is None or operation.short_type not in types:
        return None
    return facts if operation.agrees or not wrong_kind(operation, "") else None


def imports_doubtful_fd(call: AllocateMemory) -> bool:
    """Whether it imports a descriptor that is anything but an opaque one, just as that was exported."""
    if vk.VkImportMemoryFdInfoKHR not in call.chain:
        return False
    if (source := call.created.source) is None or source.struct != "VkImportMemoryFdInfoKHR":
        return True
    return not source.agrees or source.short_type != "OPAQUE_FD"


def wrong_kind(operation: Import, field: str) -> Problem | None:
    facts, wanted = operation.facts, operation.short_type
    if facts is None or operation.agrees:
        return None
    exported = facts.handle_types.split()
    if wanted in exported and (facts.kind == operation.kind or wanted == "SYNC_FD"):
        return None
    if operation.kind == "memory" and operation.is_fd and is_dma_buf(operation.handle):
        return (
            None  # some drivers' opaque descriptors are dma-bufs, and a process without the layer may convert
        )
    theirs = f"{facts} exported it{facts.where} from {facts.kind} as {' and '.join(exported)}"
    return Problem(
        field, f"is imported into {operation.kind} as {wanted}; {theirs}. Use the same on both sides"
    )


def bad_descriptor(operation: Import) -> Problem | None:
    if operation.defect:
        advice = f"pass an open descriptor of type {operation.type_name}"
        return Problem("fd", f"is {operation.handle}, which is {operation.defect}; {advice}")
    return wrong_kind(operation, "fd")


def bad_win32_handle(operation: Import) -> Problem | None:
    """For an import that gives no name."""
    if operation.name is not None or operation.stale:
        return None
    if defect := null_win32_handle(operation.handle) or operation.defect:
        return Problem("handle", f"is {defect}; pass a handle of type {operation.type_name}")
    return wrong_kind(operation, "handle")


def bad_win32_name(operation: Import) -> Problem | None:
    """For an import that gives no handle."""
    if operation.handle:
        return None
    if not operation.name:
        state = "NULL" if operation.name is None else "empty or unreadable"
        return Problem("name", f"is {state}, and handle is NULL; give one of them")
    return wrong_kind(operation, "name")


def handle_and_name(handle: int, name: int) -> Problem | None:
    return Problem("name", "is set, and so is handle; make one of them NULL") if handle and name else None


def other_device(call: DeviceCall, facts: Facts | None) -> Problem | None:
    ours = call.device.physical.uuids()[0]
    if facts is None or not ours or facts.device_uuid in ("", ours) or len(call.device.group) > 1:
        return None
    theirs = f"{facts} exported it{facts.where} from device {facts.device_uuid}"
    return Problem(
        field_of(call.operation), f"is imported on device {ours}; {theirs}. Pick the same deviceUUID"
    )


def other_device_or_driver(call: DeviceCall, facts: Facts | None) -> Problem | None:
    ours = call.device.physical.uuids()[1]
    if facts is None or not ours or facts.driver_uuid in ("", ours):
        return other_device(call, facts)
    theirs = f"{facts} exported it{facts.where} from driver {facts.driver_uuid}"
    return Problem(
        field_of(call.operation), f"is imported on driver {ours}; {theirs}. Pick the same driverUUID"
    )


def bad_attributes_length(
    info: "vk.VkExportMemoryWin32HandleInfoKHR | vk.VkExportMemoryWin32HandleInfoNV "
    "| vk.VkExportSemaphoreWin32HandleInfoKHR | vk.VkExportFenceWin32HandleInfoKHR",
) -> Problem | None:
    """The implicit check has reported attributes that cannot be read."""
    security, size = security_attributes(info.pAttributes), sizeof(SECURITY_ATTRIBUTES)
    if security is None or security.nLength == size:
        return None
    text = f"is {security.nLength}; set it to sizeof(SECURITY_ATTRIBUTES), {size}"
    return Problem("pAttributes->nLength", text)
