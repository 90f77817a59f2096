"""Watches the numbers of imported descriptors, to see the program close or import one again.

A driver either keeps an imported descriptor until the object goes, or closes it at once. In the first case
the payload's tag must stay on that number. In the second a placeholder takes the number, and must stay.
Whoever pops an entry from a table deals with it, so threads need no lock for that.
"""

from __future__ import annotations

from vkgate.rules import ownership
from vkgate.rules.base import findings
from vkgate.sharing.habits import Habit, Habits
from vkgate.sharing.leaks import Custody
from vkgate.sharing.ledger import ledger
from vkgate.sharing.transport import Import, Shareable
from vkgate.state.locks import fork_safe_lock
from vkgate.system import descriptors

TYPE_CHECKING = False
if TYPE_CHECKING:
    from vkgate.state.device import Device

MAX_PLACEHOLDERS = 16


class Quarantine:
    def __init__(self, habits: Habits) -> None:
        self._habits = habits
        self._kept: dict[int, tuple[Custody, Habit]] = {}  # by number: those that the driver holds
        self._occupied: dict[int, Custody] = {}  # by number, oldest first
        self._kept_numbers: dict[Shareable | None, int] = {}  # of each live importer's newest import
        self._latest: dict[Shareable | None, Custody] = {}  # each live importer's newest placeholder
        self._placeholder = (-1, 0)  # descriptor, tag
        self._making = fork_safe_lock()

    def keep(self, custody: Custody, habit: Habit) -> None:
        self._kept[custody.transfer.handle] = custody, habit
        self._kept_numbers[custody.owner] = custody.transfer.handle

    def occupy(self, custody: Custody) -> None:
        number = custody.transfer.handle
        if not self._is_placeholder(self._placeholder[0]) and not self._make_placeholder(number):
            return
        if descriptors.occupy(number, self._placeholder[0]):
            self._occupied[number] = custody
            if custody.owner is not None:
                self._latest[custody.owner] = custody
            for oldest in list(self._occupied)[:-MAX_PLACEHOLDERS]:
                self._leave(oldest)

    def occupy_for_gone(self, custody: Custody) -> None:
        """After the driver has closed a descriptor that it kept."""
        custody.owner = None
        self.occupy(custody)

    def _make_placeholder(self, avoid: int) -> bool:
        with self._making:
            if self._is_placeholder(self._placeholder[0]):
                return True  # another thread was faster
            self._drop_placeholders()  # the program has closed descriptors wholesale, ours with them
            try:
                fd = descriptors.new_placeholder()
            except OSError:
                return False
            tag = descriptors.write_tag(fd, ledger.new_id(short_lived=True)) if fd != avoid else 0
            if tag:
                self._placeholder = fd, tag
            else:
                descriptors.close(fd)
            return bool(tag)

    def _drop_placeholders(self) -> None:
        for number in list(self._occupied):
            if self._occupied.pop(number, None) and self._is_placeholder(number):
                descriptors.close(number)

    def _is_placeholder(self, number: int) -> bool | None:
        return number >= 0 and descriptors.has_tag(number, self._placeholder[1])

    def _must_be_open(self, custody: Custody, habit: Habit) -> bool:
        """A temporary payload that has been used up is the driver's to drop, whenever it likes."""
        owner, transfer = custody.owner, custody.transfer
        if isinstance(transfer, Import) and transfer.temporary:
            if not (custody.device.sync_is_known and owner and owner.origin() is transfer):
                return False
        return self._habits.surely_keeps(habit)

    def _accuse(self, custody: Custody) -> None:
        problem = ownership.fd_used_after_import(custody.transfer, imported_again=False)
        custody.report(findings[ownership.fd_used_after_import], problem)

    def _judge_missing(self, custody: Custody, was_closed: bool) -> None:
        """A placeholder is gone. Once its importer is too, the number is free for the program to dup2 onto."""
        is_live = self._latest.get(custody.owner) is custody
        if (was_closed or is_live) and self._is_placeholder(self._placeholder[0]):
            self._accuse(custody)

    def _leave(self, number: int) -> None:
        if (custody := self._occupied.pop(number, None)) is None:
            return
        if is_there := self._is_placeholder(number):
            descriptors.close(number)
        elif is_there is not None:
            self._judge_missing(custody, was_closed=not descriptors.is_open(number))

    def reissued(self, number: int) -> None:
        """The number has been given out again, so it was free."""
        if (kept := self._kept.pop(number, None)) is not None:
            if self._must_be_open(*kept):
                self._accuse(kept[0])
        elif (custody := self._occupied.pop(number, None)) is not None:
            self._judge_missing(custody, was_closed=True)

    def is_spent(self, number: int) -> bool:
        """Whether the descriptor that the program is about to import is one that it has imported before."""
        if (kept := self._kept.get(number)) is not None:
            custody, habit = kept
            if (is_there := descriptors.has_tag(number, custody.transfer.payload)) is False:
                self.reissued(number)
            elif is_there and self._must_be_open(custody, habit):
                return True
            self._kept.pop(number, None)
        if number in self._occupied:
            if self._is_placeholder(number):
                return True
            self._leave(number)
        return False

    def forget(self, number: int) -> None:
        self._kept.pop(number, None)
        self._occupied.pop(number, None)

    def release(self, owner: Shareable | None) -> Custody | None:
        """The owner gives up its payload. Returns the descriptor that the driver will now close, if any."""
        if (latest := self._latest.get(owner)) is not None:
            number = latest.transfer.handle
            if self._occupied.get(number) is latest and self._is_placeholder(number) is False:
                self._leave(number)
            self._latest.pop(owner, None)
        number = self._kept_numbers.pop(owner, -1)
        if (kept := self._kept.get(number)) is None or kept[0].owner is not owner:
            return None
        if self._kept.pop(number, None) is not kept or not self._must_be_open(*kept):
            return None
        if descriptors.has_tag(number, kept[0].transfer.payload) is not False:
            return kept[0]
        self._accuse(kept[0])
        return None

    def empty(self, device: Device | None) -> None:
        """Looks at a device's entries, or at all, for the last time."""
        for custody in [*(kept[0] for kept in list(self._kept.values())), *list(self._latest.values())]:
            if device in (None, custody.device):
                self.release(custody.owner)
        for number, custody in list(self._occupied.items()):
            if device in (None, custody.device):
                self._leave(number)

    def begin_child(self) -> None:
        """A child may do as it likes with inherited descriptors, and should not inherit placeholders."""
        self._drop_placeholders()
        self._kept.clear()
        self._kept_numbers.clear()
        self._latest.clear()
