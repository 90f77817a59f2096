"""Watches the numbers of imported descriptors, to see the program close or import one again.

A driver either keeps an imported descriptor until the object goes, or closes it at once. In the first case
the payload's tag must stay on that number. In the second a placeholder takes the number, and must stay.
Whoever pops an entry from a table deals with it, so threads need no lock.
"""

from __future__ import annotations

from vkgate.rules import ownership
from vkgate.rules.base import findings
from vkgate.sharing.leaks import Custody
from vkgate.sharing.ledger import ledger
from vkgate.sharing.transport import Shareable
from vkgate.system import descriptors

TYPE_CHECKING = False
if TYPE_CHECKING:
    from vkgate.state.device import Device

MAX_PLACEHOLDERS = 16


class Quarantine:
    def __init__(self) -> None:
        self._kept: dict[int, Custody] = {}  # by number: those that the driver holds
        self._occupied: dict[int, Custody] = {}  # by number, oldest first
        self._numbers: dict[Shareable, int] = {}  # of each live importer's latest import
        self._placeholder = (-1, 0)  # descriptor, tag

    def keep(self, custody: Custody) -> None:
        self._kept[custody.transfer.handle] = custody
        self._note_owner(custody)

    def occupy(self, custody: Custody) -> None:
        number = custody.transfer.handle
        if not self._is_placeholder(self._placeholder[0]) and not self._make_placeholder(number):
            return
        if descriptors.occupy(number, self._placeholder[0]):
            self._occupied[number] = custody
            self._note_owner(custody)
            for oldest in list(self._occupied)[:-MAX_PLACEHOLDERS]:
                self._leave(oldest)

    def _note_owner(self, custody: Custody) -> None:
        if custody.owner is not None and custody.owner.handle:
            self._numbers[custody.owner] = custody.transfer.handle

    def _make_placeholder(self, avoid: int) -> bool:
        if self._placeholder[0] >= 0:  # the program has closed descriptors wholesale, ours with them
            self._occupied.clear()
        try:
            fd = descriptors.new_placeholder()
        except OSError:
            return False
        tag = descriptors.write_tag(fd, ledger.new_id(short_lived=True)) if fd != avoid else 0
        if not tag or self._is_placeholder(self._placeholder[0]):
            descriptors.close(fd)
            return bool(tag)
        self._placeholder = fd, tag
        return True

    def _is_placeholder(self, number: int) -> bool:
        return number >= 0 and descriptors.read_tag(number) == self._placeholder[1]

    def _is_live(self, custody: Custody) -> bool:
        return custody.owner is not None and self._numbers.get(custody.owner) == custody.transfer.handle

    def _accuse(self, custody: Custody) -> None:
        if self._is_live(custody) and custody.owner is not None:
            self._numbers.pop(custody.owner, None)
        problem = ownership.fd_used_after_import(custody.transfer, imported_again=False)
        custody.report(findings[ownership.fd_used_after_import], problem)

    def _judge_missing(self, custody: Custody, was_closed: bool) -> None:
        """A placeholder is gone. Once its importer is too, the number is free for the program to dup2 onto."""
        if (was_closed or self._is_live(custody)) and self._is_placeholder(self._placeholder[0]):
            self._accuse(custody)

    def _leave(self, number: int) -> None:
        if (custody := self._occupied.pop(number, None)) is None:
            return
        if self._is_placeholder(number):
            descriptors.close(number)
        else:
            self._judge_missing(custody, was_closed=not descriptors.is_open(number))

    def reissued(self, number: int) -> None:
        """The driver has exported a descriptor under this number, so it was free."""
        if (custody := self._kept.pop(number, None)) is not None:
            self._accuse(custody)
        elif (custody := self._occupied.pop(number, None)) is not None:
            self._judge_missing(custody, was_closed=True)

    def is_spent(self, number: int, tag: int) -> bool:
        """Whether the descriptor that the program is about to import is one that it has imported before."""
        if (custody := self._kept.get(number)) is not None:
            if tag == custody.transfer.payload:
                return True
            self.reissued(number)
        elif number in self._occupied:
            if tag == self._placeholder[1]:
                return True
            self._leave(number)
        return False

    def forget(self, number: int) -> None:
        self._kept.pop(number, None)
        self._occupied.pop(number, None)

    def release(self, owner: Shareable) -> Custody | None:
        """The owner gives up its payload. Returns the descriptor that the driver will now close, if any."""
        number = self._numbers.get(owner, -1)
        closing = None
        if (custody := self._kept.get(number)) is not None and custody.owner is owner:
            self._kept.pop(number, None)
            if descriptors.read_tag(number) == custody.transfer.payload:
                closing = custody
            else:
                self._accuse(custody)
        elif (custody := self._occupied.get(number)) is not None and custody.owner is owner:
            if not self._is_placeholder(number):
                self._leave(number)
        self._numbers.pop(owner, None)
        return closing

    def occupy_for_gone(self, custody: Custody) -> None:
        """After the driver has closed a descriptor that it kept."""
        custody.owner = None
        self.occupy(custody)

    def empty(self, device: Device | None) -> None:
        """Looks at a device's entries, or at all, for the last time."""
        for custody in list(self._kept.values()):
            if device in (None, custody.device) and custody.owner is not None:
                self.release(custody.owner)
        for number, custody in list(self._occupied.items()):
            if device in (None, custody.device):
                self._leave(number)
                if custody.owner is not None:
                    self._numbers.pop(custody.owner, None)

    def begin_child(self) -> None:
        """A child may do as it likes with inherited descriptors, and should not inherit placeholders."""
        for number in self._occupied:
            if self._is_placeholder(number):
                descriptors.close(number)
        self._kept.clear()
        self._occupied.clear()
        self._numbers.clear()
