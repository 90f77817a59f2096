"""Counts a payload's exports and imports for the model, which takes silence for evidence only if they match."""

from __future__ import annotations

from time import time_ns
from typing import Any

from vkgate.runtime.hand_overs.actions import EXPORT, IMPORT
from vkgate.runtime.objects.holding import Holding
from vkgate.runtime.objects.transfer import Export, Import, Transfer
from vkgate.runtime.payloads.hand_overs.file import file
from vkgate.runtime.reporting.audience import Audience
from vkgate.runtime.system import process
from vkgate.runtime.system.bridge import load

_MAX_UNTOLD = 256
_MAX_EXPORTED = 1024
_EXPORTS_TOLD_SINGLY = 8  # of one payload in a row; from then on many are told in advance
_EXPORTS_IN_ADVANCE = 4096

untold: dict[Holding, None] = {}  # for the next transaction: imports, and exports that were told in advance
_exported: dict[int, None] = {}  # the last payloads that had their first export here
process.after_fork(untold.clear)


def _transaction(audience: Audience) -> Any:
    return load("vkgate.runtime.payloads.hand_overs.transaction").Transaction(audience)


def _describe(holding: Holding, action: str, transfer: Transfer) -> Holding:
    holding.action, holding.payload, holding.handle_type = action, transfer.payload, transfer.short_type
    holding.command, holding.site, holding.time = transfer.command, transfer.site, time_ns()
    holding.audience = transfer.device.instance
    return holding


def _tell_later(holding: Holding) -> None:
    untold[holding] = None
    if len(untold) > 2 * _MAX_UNTOLD:  # a copy, as another thread may change it, and so seldom
        for old in list(untold)[:-_MAX_UNTOLD]:
            untold.pop(old, None)


def imported(operation: Import, is_followed: bool = True) -> Holding:
    """`is_followed`: the importer's API has its waits, signals and uses told to the model."""
    holding, facts = _describe(Holding(), IMPORT, operation), operation.facts
    if operation.is_translated:
        holding.is_translated = True
    elif facts is not None and facts.is_vulkans and operation.payload:
        if is_followed:
            holding.is_trusted = True
            _tell_later(holding)
        else:
            with _transaction(holding.audience) as transaction:
                transaction.distrust(holding)
    return holding


def exported(export: Export) -> None:
    owner = export.owner
    if owner.holding is not None and owner.holding.action:
        _export_again(export, owner.holding)
        return
    holding = owner.holding = _describe(owner.holding or Holding(), EXPORT, export)
    if not _exported:
        file.read(0, 1)  # opens it, which a sandbox would not allow later
    is_mixed = bool(export.payload) and export.payload in _exported
    if len(_exported) >= _MAX_EXPORTED:
        _exported.clear()
    _exported[export.payload] = None
    if holding.key or is_mixed:
        with _transaction(holding.audience) as transaction:
            transaction.first_export(holding, is_mixed)
    if getattr(owner, "bindings", None) is not None:
        load("vkgate.runtime.payloads.hand_overs.exported_images").publish(export.device, owner)


def _export_again(export: Export, holding: Holding) -> None:
    """At once, since its importer may run before this process does anything more."""
    holding.exports += 1
    is_same_handle = export.payload == holding.payload
    if holding.exports == 1 and is_same_handle and "Get" in export.command and "Get" not in holding.command:
        if holding.action == EXPORT:
            return  # the handle of an object that was given a name
    if holding.unsettled_exports > 0 and is_same_handle:
        holding.unsettled_exports -= 1
        return
    with _transaction(export.device.instance) as transaction:
        in_a_row = holding.exports_in_a_row + 1
        key, holding.exports_in_a_row = transaction.key_of(holding), in_a_row
        if export.payload and not is_same_handle and export.payload != key:
            transaction.model.rename(export.payload, key)
        in_advance = _EXPORTS_IN_ADVANCE * (in_a_row > _EXPORTS_TOLD_SINGLY and is_same_handle)
        transaction.model.export_again(key, 1 + in_advance, time_ns())
        if in_advance:
            holding.unsettled_exports += in_advance
            _tell_later(holding)
