"""What every export and import goes through, whatever the object and the handle."""

from __future__ import annotations

from _thread import get_native_id

from vkgate.intercept.call import DeviceCall
from vkgate.intercept.stacks import site_of
from vkgate.log.encode import members
from vkgate.log.writer import PROCESS_NAME
from vkgate.native import readable, sizeof, text, view
from vkgate.sharing import win32
from vkgate.sharing.facts import Facts, label
from vkgate.sharing.transport import Export, Import, Shareable, Transfer, Transport
from vkgate.system import process
from vkgate.wording import bits

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from vkgate.state.device import Device

_PROCESS_LABEL = label(PROCESS_NAME)
_SECURITY_ATTRIBUTES: Any = "VkgateSecurityAttributes"


def _facts(device: Device, owner: Shareable, export: Export) -> Facts | None:
    if (origin := owner.origin()) is not None:
        if export.short_type.startswith("OPAQUE") and not origin.short_type.startswith("OPAQUE"):
            return None  # this driver's own wrapping of the payload, which the first export says nothing of
        return origin.facts and origin.facts.with_type(export.short_type)
    facts = Facts()
    owner.serial = owner.serial or process.random_bytes(6).hex()
    facts.kind, facts.handle_types, facts.exporter = owner.kind, export.short_type, owner.serial
    facts.pid, facts.process, facts.site = process.pid(), _PROCESS_LABEL, export.site.label
    facts.device_uuid, facts.driver_uuid, facts.group = device.identity or device.identify()
    owner.describe(device, facts)
    return facts


def exported(call: DeviceCall, owner: Shareable, transport: Transport, handle_type: int, handle: int) -> None:
    export = Export(transport, owner, handle_type, handle)
    export.site = site_of(call.frame, may_wait=False)
    export.facts = _facts(call.device, owner, export)
    owner.exported |= handle_type
    owner.note_shared(transport)
    transport.exported(call, export, owner)
    attributes = (owner.win32_attributes or {"defaults": True}) if _is_win32(export) else None
    _log(call, "export", export, owner, attributes)


def named(call: DeviceCall, owner: Shareable, handle_types: int) -> None:
    """A new object with Win32 attributes: if they have a name, it is on offer under that from now on."""
    for bit in bits(handle_types) if (owner.win32_attributes or {}).get("name") else ():
        export = Export(win32.NT, owner, bit, 0)
        if _is_win32(export) and win32.transport_for(export.type_name) is win32.NT:
            export.site = site_of(call.frame, may_wait=False)
            export.facts = _facts(call.device, owner, export)
            owner.note_shared(win32.NT)
            win32.NT.named(call, export, owner)


def _is_win32(transfer: Transfer) -> bool:
    return transfer.short_type.startswith(("OPAQUE_WIN32", "D3D"))


def identify(call: DeviceCall, operation: Import) -> None:
    call.operation = operation
    operation.site = site_of(call.frame, may_wait=False)
    operation.transport.identify(call, operation)
    if operation.facts is not None and not operation.facts.kind:
        operation.facts = None


def imported(call: DeviceCall, operation: Import, owner: Shareable | None, succeeded: bool) -> None:
    operation.transport.imported(call, operation, owner, succeeded)
    if succeeded and owner is not None:
        owner.note_shared(operation.transport)
        _log(call, "import", operation, owner, {"name": operation.name} if operation.name else None)


def released(call: DeviceCall, owner: Shareable) -> None:
    for transport in owner.shared_by:
        transport.released(call, owner)


def win32_attributes(info: Any) -> dict[str, object]:
    """From one of the VkExport...Win32HandleInfo structs."""
    given = info.pAttributes and readable(info.pAttributes, sizeof(_SECURITY_ATTRIBUTES))
    inherit = bool(given and view(_SECURITY_ATTRIBUTES, info.pAttributes).bInheritHandle)
    name = getattr(info, "name", 0)
    return {"name": text(name, wide=True) if name else None, "access": info.dwAccess, "inherit": inherit}


def _log(
    call: DeviceCall, operation: str, transfer: Transfer, owner: Shareable, more: dict[str, object] | None
) -> None:
    log = call.device.instance.log
    if not log.path:
        return
    payload = f'"{transfer.payload:016x}"' if transfer.payload else "null"
    size = f',"size":{size}' if (size := getattr(owner, "size", 0)) else ""
    log.write(
        "handle",
        f'"operation":"{operation}","kind":"{owner.kind}","function":"{call.command}",'
        f'"handle_type":"{transfer.type_name}","handle":{transfer.handle},"payload":{payload},'
        f'"object":{owner.as_json()},"tid":{get_native_id()}{size},"stack":{transfer.site.json}'
        + (f",{members(more)}" if more else ""),
    )
