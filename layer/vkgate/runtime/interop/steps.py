"""What an import and a deletion do to the records, in any of the APIs."""

from __future__ import annotations

from vkgate.runtime.checks.declare import commit, finish
from vkgate.runtime.interop.calls import Deleting, ForeignCall, Importing
from vkgate.runtime.interop.records import ForeignMemory, contexts
from vkgate.runtime.objects.sync import SyncObject
from vkgate.runtime.objects.transfer import Import, Shareable
from vkgate.runtime.payloads import exchange, handle_log
from vkgate.runtime.payloads.hand_overs import holders
from vkgate.runtime.payloads.linux.fds import DESCRIPTORS
from vkgate.runtime.reporting.call import afterwards, pending
from vkgate.runtime.reporting.stacks import site_of


def describe_import(call: ForeignCall, owner: Shareable, handle_type: int, fd: int) -> Import:
    operation = Import(call.command, call.context, DESCRIPTORS, type(owner), handle_type, fd)
    exchange.identify(call, operation, owner)
    if isinstance(owner, ForeignMemory):
        owner.source, call.memory = operation, owner
    elif isinstance(owner, SyncObject):
        owner.permanent.source = operation
    return operation


def keep(call: ForeignCall, owner: Shareable, handle: int) -> None:
    """An earlier object with this handle went unseen, with its context."""
    owner.handle = handle
    records = call.context.records[owner.type_name]
    if (earlier := records.get(handle)) is not None and earlier is not owner:
        DESCRIPTORS.abandoned(earlier)
    records[handle] = owner


def _hold(call: ForeignCall, operation: Import, owner: Shareable) -> None:
    if operation.short_type != "SYNC_FD":
        owner.holding = holders.imported(operation, is_followed=call.command.startswith("gl"))


def note_borrowed(call: ForeignCall, operation: Import, owner: Shareable) -> None:
    """After an import that leaves the descriptor with the program."""
    operation.site = site_of(call.frame, False)
    DESCRIPTORS.borrowed(operation, owner)
    owner.note_shared(DESCRIPTORS)
    handle_log.write(operation, owner)
    _hold(call, operation, owner)


def export(call: ForeignCall, owner: Shareable, handle_type: int, fd: int) -> None:
    DESCRIPTORS.exporting()
    exchange.exported(call, owner, DESCRIPTORS, handle_type, fd)
    DESCRIPTORS.export_ended(call)


def context_may_end(api: str) -> None:
    """The driver may now close the descriptors that it kept, so they are looked at for the last time."""
    for scope, context in list(contexts.items()):
        for records in context.records.values() if scope[0] == api else ():
            for owner in list(records.values()):
                if isinstance(owner, Shareable) and owner.shared_by:
                    DESCRIPTORS.may_drop_payload(owner)


@commit
def begin_import(call: Importing) -> None:
    DESCRIPTORS.importing(call.operation)


@finish
def end_import(call: Importing, result: int, returned: int) -> None:
    handle = None if result else call.outcome(returned)
    if handle is not None:
        keep(call, call.created, handle)
    if handle is not None and not call.takes_descriptor:
        DESCRIPTORS.export_ended(call)  # only so that it no longer counts as under way
        note_borrowed(call, call.operation, call.created)
    else:
        exchange.imported(call, call.operation, handle is not None)
        if handle is not None:
            _hold(call, call.operation, call.created)


def _each(waiting: list[tuple[object, object]], result: int, returned: int) -> None:
    for function, subject in waiting:
        function(subject, result, returned)  # type: ignore[operator]


@commit
def delete(call: Deleting) -> None:
    """One call may delete many, and each may have something to do after the driver."""
    waiting = []
    for owner in call.deleted:
        call.context.records[owner.type_name].pop(owner.handle, None)
        exchange.released(call, owner)
        if (later := pending.pop(call.frame, None)) is not None:
            waiting.append(later)
    if waiting:
        afterwards(call, _each, waiting)
