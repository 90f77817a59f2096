"""What every export and import goes through, whatever the object and the handle."""

from __future__ import annotations

from vkgate.runtime.objects.calls import DeviceCall
from vkgate.runtime.objects.export_facts import Facts
from vkgate.runtime.objects.transfer import WIN32_TYPES, Export, Import, Shareable, Transport
from vkgate.runtime.payloads import handle_log
from vkgate.runtime.payloads.hand_overs import holders
from vkgate.runtime.payloads.piled_imports import piled_imports
from vkgate.runtime.payloads.windows import win32
from vkgate.runtime.reporting.delivery import translating
from vkgate.runtime.reporting.enumerants import bits
from vkgate.runtime.reporting.log_writer import PROCESS_NAME
from vkgate.runtime.reporting.stacks import label, site_of
from vkgate.runtime.system import process
from vkgate.runtime.system.caches import cache

_PROCESS_LABEL = label(PROCESS_NAME)
_own_facts: dict[object, Facts] = {}  # a call site mostly exports one sort of thing
process.after_fork(_own_facts.clear)


def _facts(owner: Shareable, export: Export) -> Facts | None:
    if (origin := owner.origin()) is not None:
        if export.short_type.startswith("OPAQUE") and not origin.short_type.startswith("OPAQUE"):
            return None  # this driver's own wrapping of the payload, which the first export says nothing of
        origin.facts = origin.facts and origin.facts.with_types(export.short_type)
        return origin.facts
    key = short_type, place, terms = export.short_type, export.site.label, owner.terms(export.device)
    return _own_facts.get(key) or cache(
        _own_facts, key, Facts(short_type, process.pid(), _PROCESS_LABEL, place, terms)
    )


def exported(
    call: DeviceCall, owner: Shareable, transport: Transport, handle_type: int, handle: int
) -> Export:
    export = Export(call.command, call.device, owner, handle_type, handle, site_of(call.frame, False))
    export.facts = _facts(owner, export)
    owner.exported |= handle_type
    transport.exported(export)
    if export.short_type != "SYNC_FD":
        holders.exported(export)
    handle_log.write(export, owner)
    return export


def named(call: DeviceCall, owner: Shareable, handle_types: int) -> None:
    """A new object with Win32 attributes: if they have a name, it is on offer under that from now on."""
    for bit in bits(handle_types) if (owner.win32_attributes or {}).get("name") else ():
        export = Export(call.command, call.device, owner, bit, 0, site_of(call.frame, False))
        if export.short_type in WIN32_TYPES and win32.transport_for(export.type_name) is win32.NT:
            export.facts = _facts(owner, export)
            owner.note_shared(win32.NT)
            win32.NT.named(export)
            holders.exported(export)


def identify(call: DeviceCall, operation: Import, owner: Shareable | None) -> None:
    call.operation, operation.owner = operation, owner
    if owner is not None:
        operation.terms = owner.terms(call.device)
    operation.transport.identify(operation)
    if (facts := operation.facts) is not None and not operation.agrees:
        operation.agrees = operation.agrees_with(facts)
        if not facts.kind:
            operation.facts = None


def imported(call: DeviceCall, operation: Import, succeeded: bool) -> None:
    operation.site = site_of(call.frame, False)
    if translating and operation.payload in translating and call.command.startswith("vk"):
        operation.is_translated = True
    operation.transport.imported(call, operation, succeeded)
    if succeeded and (owner := operation.owner) is not None:
        owner.note_shared(operation.transport)
        handle_log.write(operation, owner)
        if call.command.startswith("vk"):
            piled_imports.add(operation)


def released(call: DeviceCall, owner: Shareable) -> None:
    for transport in owner.shared_by:
        transport.released(call, owner)
