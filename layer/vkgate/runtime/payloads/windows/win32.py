"""Win32 handles: their attributes, and a transport for each type. A KMT value is its own identity."""

from __future__ import annotations

import sys
from typing import Any

from vkgate.runtime.objects.transfer import Export, Import, Transfer, Transport, watchers
from vkgate.runtime.payloads.windows.held_payloads import Win32Transport, holders_file, was_refused
from vkgate.runtime.reporting.call import Call
from vkgate.runtime.reporting.delivery import report
from vkgate.runtime.reporting.problem import Problem, Rule
from vkgate.runtime.system.bridge import security_attributes, text

if sys.platform == "win32":
    from vkgate.runtime.payloads.windows.nt_handles import KernelObjects as NtHandles
else:
    from vkgate.runtime.payloads.windows.nt_names import Names as NtHandles

_HANDLE_RULES = {
    "memory": "VUID-VkImportMemoryWin32HandleInfoKHR-handleType-00661",
    "VkImportMemoryWin32HandleInfoNV": "VUID-VkImportMemoryWin32HandleInfoNV-handle-01328",
    "semaphore": "VUID-VkImportSemaphoreWin32HandleInfoKHR-handleType-01468",
    "fence": "VUID-VkImportFenceWin32HandleInfoKHR-handleType-01461",
}


def stale_handle(operation: Import) -> Problem:
    text = f"is {operation.handle:#x}, a non-NT handle whose {operation.kind} is gone, and such a handle"
    return Problem("handle", f"{text} keeps nothing alive; keep the exporter until the import is done")


def _key(transfer: Transfer) -> str:
    return f"{transfer.kind} {transfer.handle}"


class GlobalShareHandles(Win32Transport):
    """Such a handle lasts while any object, in any process, holds its payload."""

    def exported(self, export: Export) -> None:
        super().exported(export)
        self._payloads.publish(_key(export), export)

    def identify(self, operation: Import) -> None:
        key = _key(operation)
        operation.payload, operation.facts = self._payloads.find(key)
        entry = self._payloads.get(key)
        if (
            entry
            and entry.was_exported_here
            and entry.facts
            and not entry.holders
            and not holders_file.payloads(key)
        ):
            operation.stale = operation.short_type in entry.facts.handle_types.split()
        if sys.platform == "win32" and not operation.payload and NT.is_exported(operation.handle):
            operation.defect = f"{operation.handle:#x}, which was exported as an NT handle"

    def imported(self, call: Call, operation: Import, succeeded: bool) -> None:
        if succeeded and (owner := operation.owner) is not None and operation.payload:
            self._payloads.hold(_key(operation), operation.payload, operation.facts, operation.device, owner)
        if sys.platform == "win32" and not succeeded and was_refused(call):
            if operation.stale:
                report(call, Rule("VKGATE-stale-handle", "error", operation.struct), stale_handle(operation))
            elif not (operation.payload or operation.defect) and NT.is_open(operation.handle):
                vuid = _HANDLE_RULES.get(operation.struct) or _HANDLE_RULES[operation.kind]
                text = f"is {operation.handle:#x}, an NT handle; pass a handle of type {operation.type_name}"
                report(call, Rule(vuid, "error", operation.struct), Problem("handle", text))


_GLOBAL_SHARE, NT = GlobalShareHandles(), NtHandles()
watchers.extend((_GLOBAL_SHARE, NT))


def transport_for(type_name: str) -> Transport:
    return _GLOBAL_SHARE if "_KMT_" in type_name else NT


def attributes_of(info: Any) -> dict[str, object]:
    """From one of the VkExport...Win32HandleInfo structs."""
    security, name = security_attributes(info.pAttributes), getattr(info, "name", 0)
    inherit = bool(security and security.bInheritHandle)
    return {"name": text(name, wide=True) if name else None, "access": info.dwAccess, "inherit": inherit}
