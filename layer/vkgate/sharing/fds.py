"""POSIX descriptors: identified by a tag on the open file description, and owned by whoever holds the number."""

from __future__ import annotations

from vkgate.intercept.call import SKIP, DeviceCall
from vkgate.intercept.hook import afterwards
from vkgate.sharing.facts import Facts
from vkgate.sharing.leaks import Custody, report_leaks
from vkgate.sharing.ledger import ledger
from vkgate.sharing.quarantine import Quarantine
from vkgate.sharing.transport import Export, Import, Shareable, Transport, transports
from vkgate.system import descriptors, process

TYPE_CHECKING = False
if TYPE_CHECKING:
    from vkgate.state.device import Device

_SYNC_FD = "SYNC_FD"


class Descriptors(Transport):
    def __init__(self) -> None:
        self._owned: dict[int, Custody] = {}  # by number: the program's to close
        self._in_use: dict[Shareable, int] = {}  # live importer -> its payload
        self._quarantine = Quarantine()
        self._exports_begun = 0
        self._exports_ended = 0
        self._ended_before_import: dict[int, int] = {}  # by frame
        process.after_fork(self._begin_child)

    def _begin_child(self) -> None:
        self._owned.clear()
        self._quarantine.begin_child()
        self._exports_ended = self._exports_begun

    def exporting(self) -> None:
        self._exports_begun += 1

    def export_ended(self, call: DeviceCall) -> None:
        if not call.verdict & SKIP:
            self._exports_ended += 1

    def exported(self, call: DeviceCall, export: Export, owner: Shareable) -> None:
        if export.handle >= 0:
            self._quarantine.reissued(export.handle)
            self._publish(export, owner)
            if export.payload:
                self._owned[export.handle] = Custody(call, export, owner)

    def _publish(self, export: Export, owner: Shareable) -> None:
        facts = export.facts
        if tag := descriptors.read_tag(export.handle):
            if (known := ledger.get(tag)) is not None:
                facts = _merged(known, export, owner)
        else:
            tag = descriptors.write_tag(export.handle, ledger.new_id(export.short_type == _SYNC_FD))
        export.payload = tag
        if tag and facts is not None:
            ledger.put(tag, facts)

    def identify(self, call: DeviceCall, operation: Import) -> None:
        fd = operation.handle
        if fd == -1 and operation.short_type == _SYNC_FD:
            return
        tag = descriptors.read_tag(fd) if fd >= 0 else 0
        if self._quarantine.is_spent(fd, tag):
            operation.spent = True
            return
        operation.facts = ledger.get(tag) if tag else None
        if operation.facts is None:
            operation.defect = descriptors.defect(fd, memory=operation.kind == "memory")
        if not tag and not operation.defect:
            # No facts come with it, but the tag lets the layer follow it from here on.
            tag = descriptors.write_tag(fd, ledger.new_id(short_lived=True))
        operation.payload = tag

    def importing(self, call: DeviceCall, operation: Import, owner: Shareable | None) -> None:
        # Forgotten now: once the driver closes it, another thread may be given the number.
        self._owned.pop(operation.handle, None)
        self._ended_before_import[call.frame] = self._exports_ended
        if owner is not None and owner.was_shared and not operation.temporary:
            self._quarantine.release(owner)

    def imported(self, call: DeviceCall, operation: Import, owner: Shareable | None, succeeded: bool) -> None:
        fd, device = operation.handle, call.device
        ended_before = self._ended_before_import.pop(call.frame, -1)
        if operation.spent and succeeded:
            self._quarantine.forget(fd)
        if not operation.payload:
            return
        custody = Custody(call, operation, owner)
        if not succeeded:
            self._owned[fd] = custody
            return
        if owner is None:
            return
        self._in_use[owner] = operation.payload
        habit = operation.kind, operation.handle_type
        if descriptors.read_tag(fd) != operation.payload:
            device.keeps_fds[habit] = False
        elif ended_before == self._exports_begun:  # else another export may have been given the number
            device.keeps_fds.setdefault(habit, True)
        if device.keeps_fds.get(habit):
            if not operation.temporary:  # the driver drops a temporary payload at a time of its choosing
                self._quarantine.keep(custody)
        elif device.instance.settings.fd_quarantine:
            self._quarantine.occupy(custody)

    def released(self, call: DeviceCall, owner: Shareable) -> None:
        self._in_use.pop(owner, None)
        closing = self._quarantine.release(owner)
        if closing is not None and call.device.instance.settings.fd_quarantine:
            afterwards(call, lambda custody, *_: self._quarantine.occupy_for_gone(custody), closing)

    def device_destroyed(self, device: Device) -> None:
        self._quarantine.empty(device)

    def process_exits(self) -> None:
        self._quarantine.empty(None)
        # A driver may hold a duplicate of a live import, under a number that the program once had.
        in_use = set(self._in_use.values())
        report_leaks(
            custody
            for fd, custody in list(self._owned.items())
            if custody.transfer.payload not in in_use and descriptors.read_tag(fd) == custody.transfer.payload
        )


def _merged(known: Facts, export: Export, owner: Shareable) -> Facts:
    """The facts of a description that has been exported before."""
    facts = export.facts
    if facts is None or owner.origin() is not None or not known.kind or known.exporter == facts.exporter:
        return known.with_type(export.short_type)
    # The driver uses one description for several objects. What they have in common is all that is known.
    return known.with_type(export.short_type) if known.agrees_with(facts) else Facts()


DESCRIPTORS = Descriptors()
transports.append(DESCRIPTORS)
