"""POSIX descriptors: identified by a tag on the open file description, and owned by whoever holds the number."""

from __future__ import annotations

from vkgate.intercept.call import SKIP, DeviceCall
from vkgate.intercept.hook import afterwards
from vkgate.sharing.facts import Facts
from vkgate.sharing.habits import Habits
from vkgate.sharing.leaks import Custody, report_leaks
from vkgate.sharing.ledger import ledger
from vkgate.sharing.quarantine import Quarantine
from vkgate.sharing.transport import Export, Import, Shareable, Transport, transports
from vkgate.state.locks import fork_safe_lock
from vkgate.system import descriptors, process

TYPE_CHECKING = False
if TYPE_CHECKING:
    from vkgate.state.device import Device

_SYNC_FD, _OPAQUE_FD = "SYNC_FD", "OPAQUE_FD"


class Descriptors(Transport):
    def __init__(self) -> None:
        self._owned: dict[int, Custody] = {}  # by number: the program's to close
        self._in_use: dict[tuple[Shareable | None, bool], Custody] = {}  # by live importer, and if temporary
        self._habits = Habits()
        self._quarantine = Quarantine(self._habits)
        self._tagging = fork_safe_lock()  # two threads must not give one description two ids
        self._begun = self._ended = 0  # exports and imports
        self._ended_before_import: dict[int, int] = {}  # by frame
        process.after_fork(self._begin_child)

    def _begin_child(self) -> None:
        self._owned.clear()
        self._ended_before_import.clear()
        self._quarantine.begin_child()
        self._ended = self._begun

    def exporting(self) -> None:
        self._begun += 1

    def export_ended(self, call: DeviceCall) -> None:
        if not call.verdict & SKIP:
            self._ended += 1

    def exported(self, call: DeviceCall, export: Export, owner: Shareable) -> None:
        if export.handle < 0:
            return
        self._quarantine.reissued(export.handle)
        with self._tagging:
            if tag := descriptors.read_tag(export.handle):
                facts = _facts_to_publish(export, owner, ledger.get(tag), is_new=False)
            else:
                tag = descriptors.write_tag(export.handle, ledger.new_id(export.short_type == _SYNC_FD))
                facts = _facts_to_publish(export, owner, None, is_new=True)
            if tag and facts is not None:
                ledger.put(tag, facts)
        export.payload = tag
        if tag:
            self._owned[export.handle] = Custody(call, export, owner)

    def identify(self, call: DeviceCall, operation: Import) -> None:
        fd = operation.handle
        if fd == -1 and operation.short_type == _SYNC_FD:
            return
        self._habits.note_importing_thread()
        if self._quarantine.is_spent(fd):
            operation.spent = True
            return
        tag = descriptors.read_tag(fd)
        operation.facts = ledger.get(tag) if tag else None
        if operation.facts is None:
            operation.defect = descriptors.defect(fd, memory=operation.kind == "memory")
        if not tag and not operation.defect:
            with self._tagging:  # no facts come with it, but the tag lets the layer follow it from here on
                tag = descriptors.read_tag(fd) or descriptors.write_tag(fd, ledger.new_id(short_lived=True))
        operation.payload = tag

    def importing(self, call: DeviceCall, operation: Import, owner: Shareable | None) -> None:
        # Forgotten now: once the driver closes it, another thread may be given the number.
        self._owned.pop(operation.handle, None)
        self._ended_before_import[call.frame] = self._ended
        self._begun += 1
        if owner is not None and owner.shared_by:
            self.may_drop_payload(owner)

    def may_drop_payload(self, owner: Shareable) -> None:
        """Before a call in which the driver may close the descriptor that it kept for this object."""
        self._quarantine.release(owner)

    def imported(self, call: DeviceCall, operation: Import, owner: Shareable | None, succeeded: bool) -> None:
        ended_before = self._ended_before_import.pop(call.frame, None)
        self._ended += ended_before is not None
        if operation.spent and succeeded:
            self._quarantine.forget(operation.handle)
        if operation.payload and not succeeded:
            self._owned[operation.handle] = Custody(call, operation, owner)
        elif operation.payload and owner is not None:
            self._in_use[owner, operation.temporary] = custody = Custody(call, operation, owner)
            self._watch(custody, operation, ended_before or 0)

    def _watch(self, custody: Custody, operation: Import, ended_before: int) -> None:
        habit = self._habits.of(custody.device, operation)
        if habit.closes or descriptors.has_tag(operation.handle, operation.payload) is False:
            habit.closes = True
            if custody.device.instance.settings.fd_quarantine:
                self._quarantine.occupy(custody)
        else:
            # An export or import in another thread may have been given the number meanwhile.
            habit.seen_open += self._begun == ended_before + 1
            self._quarantine.keep(custody, habit)

    def released(self, call: DeviceCall, owner: Shareable) -> None:
        self._in_use.pop((owner, False), None)
        self._in_use.pop((owner, True), None)
        closing = self._quarantine.release(owner)
        if closing is not None and call.device.instance.settings.fd_quarantine:
            afterwards(call, lambda custody, *_: self._quarantine.occupy_for_gone(custody), closing)

    def device_destroyed(self, device: Device) -> None:
        self._quarantine.empty(device)
        self._habits.forget(device)
        # The driver need not close its duplicates of imports that the program never freed.
        abandoned = {
            self._in_use.pop(key).transfer.payload
            for key, custody in list(self._in_use.items())
            if custody.device is device
        }
        for fd, custody in list(self._owned.items()):
            if custody.transfer.payload in abandoned:
                self._owned.pop(fd, None)

    def process_exits(self) -> None:
        self._quarantine.empty(None)
        # A driver may hold a duplicate of a live import, under a number that the program once had.
        in_use = {custody.transfer.payload for custody in list(self._in_use.values())}
        report_leaks(
            custody
            for fd, custody in list(self._owned.items())
            if custody.transfer.payload not in in_use and descriptors.has_tag(fd, custody.transfer.payload)
        )


def _facts_to_publish(export: Export, owner: Shareable, known: Facts | None, is_new: bool) -> Facts | None:
    """`known` is what the ledger has on the description. Empty facts say that nothing can be known."""
    facts, origin = export.facts, owner.origin()
    if origin is not None and export.short_type == _OPAQUE_FD != origin.short_type:
        return Facts()  # its first exporter may be another device, with another size or kind of object
    if known is None:
        # A lost entry may have listed other handle types.
        return facts if is_new or owner.exported == export.handle_type else None
    if facts is None or origin is not None or not known.kind or known.exporter == facts.exporter:
        return known.with_type(export.short_type)
    # The driver uses one description for several objects. What they have in common is all that is known.
    return known.with_type(export.short_type) if known.agrees_with(facts) else Facts()


DESCRIPTORS = Descriptors()
transports.append(DESCRIPTORS)
