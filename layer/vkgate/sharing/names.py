"""NT handles as far as their names identify them, which needs no Windows kernel."""

from __future__ import annotations

from vkgate.intercept.call import DeviceCall
from vkgate.sharing.keyed import Keys
from vkgate.sharing.transport import Export, Import, Shareable, Transport

TYPE_CHECKING = False
if TYPE_CHECKING:
    from vkgate.state.device import Device


class Names(Transport):
    """Only an exporter vouches for a name. An importer may outlive it, and the name may be used again."""

    def __init__(self) -> None:
        self._keys = Keys()

    def _key(self, name: object) -> str:
        return f"name {name}"

    def named(self, export: Export) -> None:
        """An object can be imported by its name without any handle having been asked for."""
        owner = export.owner
        if (name := (owner.win32_attributes or {}).get("name")) and owner.origin() is None:
            export.payload = self._keys.payload_for(self._key(name), owner)
            self._keys.publish(self._key(name), export.payload, export.facts, export.device, export.owner)

    def exported(self, export: Export) -> None:
        self.named(export)

    def identify(self, operation: Import) -> None:
        if operation.name and not operation.handle:
            operation.payload, operation.facts = self._keys.find(self._key(operation.name))

    def released(self, call: DeviceCall, owner: Shareable) -> None:
        self._keys.release(owner)

    def device_destroyed(self, device: Device) -> None:
        self._keys.release_all(device)
