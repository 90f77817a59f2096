"""POSIX descriptors: identified by a tag on the open file description, and owned by whoever holds the number."""

from __future__ import annotations

from vkgate.runtime.objects.device_info import DeviceInfo
from vkgate.runtime.objects.export_facts import AMBIGUOUS, Facts
from vkgate.runtime.objects.transfer import Export, Import, Shareable, Transport, watchers
from vkgate.runtime.payloads.ledger import ledger
from vkgate.runtime.payloads.linux import fd_kinds
from vkgate.runtime.payloads.linux.driver_closing import DriverClosing
from vkgate.runtime.payloads.linux.open_fds import OpenFds
from vkgate.runtime.payloads.linux.quarantine import Quarantine
from vkgate.runtime.payloads.linux.received_fds import ReceivedFds
from vkgate.runtime.payloads.reminder import reminder
from vkgate.runtime.reporting.call import SKIP, Call, afterwards
from vkgate.runtime.reporting.notices import notice
from vkgate.runtime.system import descriptors, file_kinds, file_status, process, sandbox
from vkgate.runtime.system.locks import fork_safe_lock

_SYNC_FD, _OPAQUE_FD, _DMA_BUF = "SYNC_FD", "OPAQUE_FD", "DMA_BUF"
_UNFOLLOWED = (
    "a seccomp filter or the setting `sandbox` confines the layer, so descriptors were not followed: imports "
    "were not compared with their exports, and wrong, closed or leaked descriptors were not looked for"
)


class Descriptors(Transport):
    def __init__(self) -> None:
        self._open = OpenFds()
        self._in_use: tuple[dict[Shareable, Import], ...] = ({}, {})  # permanent and temporary, by importer
        self._received = ReceivedFds(self._payloads_in_use)
        self._closing = DriverClosing()
        self._quarantine = Quarantine(self._closing)
        self._tagging = fork_safe_lock()  # two threads must not give one description two ids
        self._begun = self._ended = 0  # exports and imports
        process.after_fork(self._begin_child)

    def _begin_child(self) -> None:
        self._open = OpenFds()
        self._received = ReceivedFds(self._payloads_in_use)
        self._ended = self._begun
        if not sandbox.confines():
            self._quarantine.begin_child()

    def _payloads_in_use(self) -> set[int]:
        return {operation.payload for imports in self._in_use for operation in list(imports.values())}

    def exporting(self) -> None:
        self._begun += 1

    def export_ended(self, call: Call) -> None:
        if not call.verdict & SKIP:
            self._ended += 1

    def exported(self, export: Export) -> None:
        if (fd := export.handle) < 0 or _cannot_follow():
            return
        self._quarantine.reissued(fd)
        shares_inode = fd_kinds.kind_exported(export) in file_kinds.ON_A_SHARED_INODE
        with self._tagging:
            if tag := descriptors.read_tag(fd):
                facts = _amended(export, ledger.get(tag))
            else:
                tag, facts = (
                    _write_tag(fd, ledger.new_id(export), shares_inode, is_own=True),
                    export.facts or _amended(export, None),
                )
            if tag and facts is not None:
                ledger.put(tag, facts)
        if tag:
            export.payload = tag
            self._open.add(export, shares_inode)

    def identify(self, operation: Import) -> None:
        fd = operation.handle
        if (fd == -1 and operation.short_type == _SYNC_FD) or _cannot_follow():
            return
        self._closing.note_importing_thread()
        if self._quarantine.is_spent(fd):
            operation.spent = True
            return
        operation.payload = tag = descriptors.read_tag(fd)
        # Other processes can only make an entry more lenient, so one that fits need not be read again.
        if (own := ledger.own(tag)) is not None and operation.agrees_with(own):
            operation.facts, operation.agrees = own, True
        elif tag:
            operation.facts = ledger.get(tag)
        if operation.facts is None:
            self._examine_stranger(operation)
        if operation.short_type == _DMA_BUF and not operation.defect:
            is_ones = operation.facts is not None and _DMA_BUF in operation.facts.handle_types
            if is_ones or fd_kinds.is_dma_buf(fd):
                operation.dma_buf_size = file_status.size_of(fd)

    def _examine_stranger(self, operation: Import) -> None:
        fd, kind = operation.handle, file_status.kind_of(operation.handle)
        is_memory, is_tagged = operation.kind == "memory", bool(operation.payload)
        operation.defect = fd_kinds.defect(kind, is_memory, operation.short_type, is_tagged)
        if not is_tagged and not operation.defect:
            with self._tagging:  # no facts come with it, but the tag lets the layer follow it from here on
                if not descriptors.read_tag(fd):
                    _write_tag(
                        fd,
                        ledger.id_without_entry(operation),
                        kind in file_kinds.ON_A_SHARED_INODE,
                        is_own=False,
                    )
                operation.payload = descriptors.read_tag(fd)  # another process may be doing the same

    def defect_as(self, fd: int, handle_type: str) -> str:
        """What a descriptor is, if it cannot be memory of this type."""
        if sandbox.confines():
            return ""
        return fd_kinds.defect(file_status.kind_of(fd), True, handle_type, bool(descriptors.read_tag(fd)))

    def importing(self, operation: Import) -> None:
        # Forgotten now: once the driver closes it, another thread may be given the number.
        self._open.by_number.pop(operation.handle, None)
        operation.ended_before = self._ended
        self._begun += 1
        if (owner := operation.owner) is not None and owner.shared_by:
            self.may_drop_payload(owner)

    def may_drop_payload(self, owner: Shareable) -> None:
        """Before a call in which the driver may close the descriptor that it kept for this object."""
        self._quarantine.release(owner)

    def imported(self, call: Call, operation: Import, succeeded: bool) -> None:
        self._ended += operation.ended_before >= 0
        if not operation.payload:
            if operation.spent and succeeded:
                self._quarantine.forget(operation.handle)
        elif sandbox.confines():
            return
        elif not succeeded:
            self._open.add(operation)
        elif operation.owner is not None:
            self._in_use[operation.temporary][operation.owner] = operation
            self._watch(operation)
            reminder.after_import()

    def borrowed(self, operation: Import, owner: Shareable) -> None:
        """After an import that leaves the descriptor with the program. The driver may keep a duplicate."""
        if operation.payload:
            self._in_use[False][owner] = operation

    def abandoned(self, owner: Shareable) -> None:
        """The object went unseen, and with it any descriptor that the driver kept."""
        self._in_use[False].pop(owner, None)
        if (source := owner.origin()) is not None:
            self._quarantine.abandon(source)

    def _watch(self, operation: Import) -> None:
        evidence = self._closing.of(operation)
        if evidence.closes or descriptors.has_tag(operation.handle, operation.payload) is False:
            evidence.closes = True
            if operation.device.instance.settings.fd_quarantine:
                self._quarantine.occupy(operation)
        else:
            # An export or import in another thread may have been given the number meanwhile.
            evidence.seen_open += self._begun == operation.ended_before + 1
            self._quarantine.keep(operation, evidence)

    def released(self, call: Call, owner: Shareable) -> None:
        permanent, temporary = self._in_use
        ended = permanent.pop(owner, None)
        if ended is not None and ledger.own(ended.payload) is None:
            self._received.import_ended(ended)  # this process's own exports are followed by their numbers
        if temporary:
            temporary.pop(owner, None)
        closing = self._quarantine.release(owner)
        if closing is not None and call.instance.settings.fd_quarantine:
            afterwards(call, self._quarantine.occupy_for_gone, closing)

    def look(self) -> bool:
        return not _cannot_follow() and self._quarantine.look()

    def device_destroyed(self, device: DeviceInfo) -> None:
        if not sandbox.confines():
            self._quarantine.empty(device)
        self._closing.forget(device)
        # The driver need not close its duplicates of imports that the program never freed.
        abandoned = {
            imports.pop(owner).payload
            for imports in self._in_use
            for owner, operation in list(imports.items())
            if operation.device is device
        }
        self._open.forget(abandoned)

    def process_exits(self) -> None:
        if sandbox.confines():
            if self._open.by_number:
                notice(_UNFOLLOWED)
            return
        self._quarantine.empty(None)
        # A driver may hold a duplicate of a live import, under a number that the program once had.
        self._open.forget(self._payloads_in_use())
        self._received.report_at_exit()
        self._open.report_at_exit()


def _cannot_follow() -> bool:
    if is_confined := sandbox.confines():
        notice(_UNFOLLOWED)
    return is_confined


def _write_tag(fd: int, tag: int, shares_inode: bool, is_own: bool) -> int:
    return descriptors.write_bounded_tag(fd, tag, is_own) if shares_inode else descriptors.write_tag(fd, tag)


def _amended(export: Export, known: Facts | None) -> Facts | None:
    """What the ledger should say of the description after this export, where it now says `known`."""
    facts, origin = export.facts, export.owner.origin()
    if origin is not None and export.short_type == _OPAQUE_FD != origin.short_type:
        return AMBIGUOUS  # its first exporter may be another device, with another size or kind of object
    if known is None:
        # A lost entry may have listed other handle types.
        return facts if export.owner.exported == export.handle_type else None
    if facts is None or origin is not None or not known.kind or known.terms == facts.terms:
        return known.with_types(export.short_type)
    return AMBIGUOUS  # the driver uses one description for several objects, and these differ


DESCRIPTORS = Descriptors()
watchers.append(DESCRIPTORS)
