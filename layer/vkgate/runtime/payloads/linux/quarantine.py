"""Watches the numbers of imported descriptors, to see the program close or import one again.

A driver either keeps an imported descriptor until the object goes, or closes it at once. In the first case
the payload's tag must stay on that number. In the second a placeholder takes the number, and must stay.
Whoever pops an entry from a table deals with it, so threads need no lock for that.
"""

from __future__ import annotations

from vkgate.runtime.objects.device_info import DeviceInfo
from vkgate.runtime.objects.transfer import Import, Shareable
from vkgate.runtime.payloads.linux.driver_closing import DriverClosing, Evidence
from vkgate.runtime.payloads.ownership import report_closed
from vkgate.runtime.system import descriptors, sandbox
from vkgate.runtime.system.locks import fork_safe_lock

MAX_PLACEHOLDERS = 16
_KEPT_AT_A_LOOK = 8  # of the newest, and as many of the others in turn


class Quarantine:
    def __init__(self, closing_by_driver: DriverClosing) -> None:
        self._closing = closing_by_driver
        self._kept: dict[int, tuple[Import, Evidence]] = {}  # by number: those that the driver holds
        self._occupied: dict[int, Import] = {}  # by number
        self._arrivals: list[Import] = []  # the latest to have been given a placeholder, oldest first
        self._kept_numbers: dict[Shareable | None, int] = {}  # of each live importer's newest import
        self._latest: dict[Shareable | None, Import] = {}  # each live importer's newest placeholder
        self._placeholder = descriptors.Placeholder()
        self._watch = descriptors.PlaceholderWatch(MAX_PLACEHOLDERS)
        self._making = fork_safe_lock()
        self._turn = 0

    def keep(self, operation: Import, evidence: Evidence) -> None:
        self._kept[operation.handle] = operation, evidence
        self._kept_numbers[operation.owner] = operation.handle

    def occupy(self, operation: Import) -> None:
        number = operation.handle
        if not self._placeholder.exists() and not self._make_placeholder(number):
            return
        if self._placeholder.occupy(number):
            self._occupied[number] = operation
            if operation.owner is not None:
                self._latest[operation.owner] = operation
            self._arrivals.append(operation)
            self._watch.add(number)
            if len(self._arrivals) > MAX_PLACEHOLDERS:
                oldest = self._arrivals.pop(0)
                if self._occupied.get(oldest.handle) is oldest:
                    self._leave(oldest.handle)

    def occupy_for_gone(self, operation: Import, result: int, output: int) -> None:
        """After the driver has closed a descriptor that it kept."""
        operation.owner = None
        self.occupy(operation)

    def _make_placeholder(self, avoid: int) -> bool:
        with self._making:
            if self._placeholder.exists():
                return True  # another thread was faster
            self._drop_placeholders()  # the program has closed descriptors wholesale, ours with them
            return self._placeholder.make(avoid)

    def _drop_placeholders(self) -> None:
        for number in list(self._occupied):
            if self._occupied.pop(number, None) and self._placeholder.is_at(number):
                descriptors.close(number)

    def _must_be_open(self, operation: Import, evidence: Evidence) -> bool:
        """A temporary payload that has been used up is the driver's to drop, whenever it likes."""
        owner = operation.owner
        if operation.temporary and not (
            operation.device.sync_is_known and owner and owner.origin() is operation
        ):
            return False
        return self._closing.surely_keeps(evidence)

    def _judge_missing(self, operation: Import, was_closed: bool) -> None:
        """A placeholder is gone. Once its importer is too, the number is free for the program to dup2 onto."""
        is_live = self._latest.get(operation.owner) is operation
        if (was_closed or is_live) and self._placeholder.exists():
            report_closed(operation)

    def _leave(self, number: int) -> None:
        if (operation := self._occupied.pop(number, None)) is None:
            return
        if self._placeholder.is_at(number):
            descriptors.close(number)
        else:
            self._judge_missing(operation, was_closed=not descriptors.is_open(number))

    def _notice_replacements(self) -> None:
        """Once the program has closed what it put on a number with dup2, that would look like closing the import."""
        if self._watch.is_disturbed():
            self._watch.clear()
            for number in list(self._occupied):
                if self._placeholder.is_at(number):
                    self._watch.add(number)
                elif descriptors.is_open(number):
                    self._leave(number)

    def reissued(self, number: int) -> None:
        """The number has been given out again, so it was free."""
        if number in self._kept and (kept := self._kept.pop(number, None)) is not None:
            if self._must_be_open(*kept):
                report_closed(kept[0])
        elif number in self._occupied and (operation := self._occupied.pop(number, None)) is not None:
            self._judge_missing(operation, was_closed=True)
        self._notice_replacements()

    def is_spent(self, number: int) -> bool:
        """Whether the descriptor that the program is about to import is one that it has imported before."""
        if (kept := self._kept.get(number)) is not None:
            operation, evidence = kept
            if (is_there := descriptors.has_tag(number, operation.payload)) is False:
                self.reissued(number)
            elif is_there and self._must_be_open(operation, evidence):
                return True
            self._kept.pop(number, None)
        if number in self._occupied:
            if self._placeholder.is_at(number):
                return True
            self._leave(number)
        self._notice_replacements()
        return False

    def look(self) -> bool:
        """For a close that no later export, import or free would show. Returns whether any number is watched."""
        for number in list(self._occupied):
            if not self._placeholder.is_at(number):
                self._leave(number)
        kept = list(self._kept.values())
        self._turn = turn = self._turn + _KEPT_AT_A_LOOK if self._turn < len(kept) else 0
        for entry in {*kept[-_KEPT_AT_A_LOOK:], *kept[turn : turn + _KEPT_AT_A_LOOK]}:
            operation, number = entry[0], entry[0].handle
            # A GL driver closes what it kept when a context goes, which the layer may not see.
            if operation.command.startswith("vk") and descriptors.has_tag(number, operation.payload) is False:
                if self._kept.get(number) is entry and self._kept.pop(number, None) is entry:
                    if self._must_be_open(*entry):
                        report_closed(operation)
        return bool(self._occupied or self._kept)

    def forget(self, number: int) -> None:
        self._kept.pop(number, None)
        self._occupied.pop(number, None)

    def abandon(self, operation: Import) -> None:
        self._latest.pop(operation.owner, None)
        self._kept_numbers.pop(operation.owner, None)
        if self._kept.get(operation.handle, (None,))[0] is operation:
            self._kept.pop(operation.handle, None)

    def release(self, owner: Shareable | None) -> Import | None:
        """The owner gives up its payload. Returns the descriptor that the driver will now close, if any.

        It looks at the sandbox only where it needs to, which is seldom unless the driver keeps descriptors.
        """
        if (latest := self._latest.get(owner)) is not None:
            number = latest.handle
            if self._occupied.get(number) is latest and not self._placeholder.is_at(number):
                if not sandbox.confines():
                    self._leave(number)
            self._latest.pop(owner, None)
        if (number := self._kept_numbers.pop(owner, -1)) < 0:
            return None
        if (kept := self._kept.get(number)) is None or kept[0].owner is not owner:
            return None
        if self._kept.pop(number, None) is not kept or not self._must_be_open(*kept) or sandbox.confines():
            return None
        if descriptors.has_tag(number, kept[0].payload) is not False:
            return kept[0]
        report_closed(kept[0])
        return None

    def empty(self, device: DeviceInfo | None) -> None:
        """Looks at a device's entries, or at all, for the last time."""
        for operation in [*(kept[0] for kept in list(self._kept.values())), *list(self._latest.values())]:
            if device in (None, operation.device):
                self.release(operation.owner)
        for number, operation in list(self._occupied.items()):
            if device in (None, operation.device):
                self._leave(number)

    def begin_child(self) -> None:
        """A child may do as it likes with inherited descriptors, and should not inherit placeholders."""
        self._drop_placeholders()
        self._kept.clear()
        self._kept_numbers.clear()
        self._latest.clear()
