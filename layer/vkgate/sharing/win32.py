"""Win32 handles: KMT values, which are their own identity, and the choice of a transport for NT handles."""

from __future__ import annotations

import sys

from vkgate.intercept.call import DeviceCall
from vkgate.sharing.keyed import Keys, board
from vkgate.sharing.transport import Export, Import, Shareable, Transfer, Transport, transports

if sys.platform == "win32":
    from vkgate.sharing.nt import KernelObjects as NtHandles
else:
    from vkgate.sharing.names import Names as NtHandles

TYPE_CHECKING = False
if TYPE_CHECKING:
    from vkgate.state.device import Device


def _key(transfer: Transfer) -> str:
    return f"{transfer.kind} {transfer.handle}"


class GlobalShareHandles(Transport):
    """Such a handle lasts while any object, in any process, holds its payload."""

    def __init__(self) -> None:
        self._keys = Keys()

    def exported(self, call: DeviceCall, export: Export, owner: Shareable) -> None:
        export.payload = self._keys.payload_for(_key(export), owner)
        self._keys.publish(_key(export), export.payload, export.facts, call.device, owner)

    def identify(self, call: DeviceCall, operation: Import) -> None:
        key = _key(operation)
        operation.payload, operation.facts = self._keys.find(key)
        entry = self._keys.get(key)
        if (
            entry
            and entry.was_exported_here
            and entry.facts
            and not entry.holders
            and not board.payloads(key)
        ):
            operation.stale = operation.short_type in entry.facts.handle_types.split()

    def imported(self, call: DeviceCall, operation: Import, owner: Shareable | None, succeeded: bool) -> None:
        if succeeded and owner is not None and operation.payload:
            self._keys.hold(_key(operation), operation.payload, operation.facts, call.device, owner)

    def released(self, call: DeviceCall, owner: Shareable) -> None:
        self._keys.release(owner)

    def device_destroyed(self, device: Device) -> None:
        self._keys.release_all(device)


_GLOBAL_SHARE, NT = GlobalShareHandles(), NtHandles()
transports.extend((_GLOBAL_SHARE, NT))


def transport_for(type_name: str) -> Transport:
    return _GLOBAL_SHARE if "_KMT_" in type_name else NT
