"""Win32 handles and names, as far as one process can follow them without the Windows kernel."""

from __future__ import annotations

from vkgate.intercept.call import DeviceCall
from vkgate.sharing.facts import Facts
from vkgate.sharing.ledger import ledger
from vkgate.sharing.transport import Export, Import, Shareable, Transport, transports

MAX_REMEMBERED = 4096


class _Entry:
    def __init__(self, payload: int, facts: Facts | None) -> None:
        self.payload = payload
        self.facts = facts
        self.holders: set[Shareable] = set()


class ByKey(Transport):
    """For what is its own identity while some object holds the payload: a KMT handle, or a name."""

    def __init__(self) -> None:
        self._entries: dict[object, _Entry] = {}
        self._held: dict[Shareable, list[_Entry]] = {}

    def _hold(self, entry: _Entry, owner: Shareable) -> None:
        entry.holders.add(owner)
        self._held.setdefault(owner, []).append(entry)

    def _publish(self, key: object, export: Export, owner: Shareable) -> None:
        entry = self._entries.pop(key, None)
        if entry is None or owner not in entry.holders:
            entry = _Entry(ledger.new_id(short_lived=False), export.facts)
            self._hold(entry, owner)
        self._entries[key] = entry
        export.payload = entry.payload
        if len(self._entries) > MAX_REMEMBERED:
            self._entries.pop(next(iter(self._entries)), None)

    def _key(self, operation: Import) -> object:
        raise NotImplementedError

    def identify(self, call: DeviceCall, operation: Import) -> None:
        if (entry := self._entries.get(self._key(operation))) is not None and entry.holders:
            operation.payload, operation.facts = entry.payload, entry.facts

    def imported(self, call: DeviceCall, operation: Import, owner: Shareable | None, succeeded: bool) -> None:
        if succeeded and owner is not None and operation.payload:
            if (entry := self._entries.get(self._key(operation))) is not None:
                self._hold(entry, owner)

    def released(self, call: DeviceCall, owner: Shareable) -> None:
        for entry in self._held.pop(owner, ()):
            entry.holders.discard(owner)


class GlobalShareHandles(ByKey):
    def _key(self, operation: Import) -> object:
        return operation.kind, operation.handle

    def exported(self, call: DeviceCall, export: Export, owner: Shareable) -> None:
        self._publish((export.kind, export.handle), export, owner)

    def identify(self, call: DeviceCall, operation: Import) -> None:
        super().identify(call, operation)
        entry = self._entries.get(self._key(operation))
        if entry is not None and not entry.holders and entry.facts is not None:
            operation.stale = operation.short_type in entry.facts.handle_types.split()


class NtHandles(ByKey):
    """A handle's value says nothing of the object behind it, so only imports by name are identified."""

    def _key(self, operation: Import) -> object:
        return None if operation.handle else operation.name

    def exported(self, call: DeviceCall, export: Export, owner: Shareable) -> None:
        if name := (owner.win32_attributes or {}).get("name"):
            self._publish(name, export, owner)


_GLOBAL_SHARE, _NT = GlobalShareHandles(), NtHandles()
transports.extend((_GLOBAL_SHARE, _NT))


def transport_for(type_name: str) -> Transport:
    return _GLOBAL_SHARE if "_KMT_" in type_name else _NT
