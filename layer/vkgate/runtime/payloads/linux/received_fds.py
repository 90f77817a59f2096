"""Descriptors from other processes that stay open after every import of their payload is gone."""

from __future__ import annotations

from collections.abc import Callable

from vkgate.runtime.objects.transfer import Import
from vkgate.runtime.payloads.ownership import by_site, report_received
from vkgate.runtime.system import descriptors, sandbox

_MAX_REMEMBERED = 4096
_CHECK_EVERY = 256  # imports
# Fewer may be a pool, which has a descriptor for each buffer and imports it as needed.
_PILE_AT_EXIT, _PILE_WHILE_RUNNING = 32, 512


class ReceivedFds:
    def __init__(self, is_in_use: Callable[[], set[int]]) -> None:
        self._in_use = is_in_use  # the payloads of live imports
        self._gone: dict[int, Import] = {}  # by payload, oldest first
        self._reported: set[int] = set()  # sites
        self._count = self._last_pile = 0

    def import_ended(self, operation: Import) -> None:
        self._gone[operation.payload] = operation
        if len(self._gone) > _MAX_REMEMBERED:
            self._gone.pop(next(iter(self._gone)), None)
        self._count += 1
        if not self._count % _CHECK_EVERY and not sandbox.confines():
            pile = self._pile()
            if len(pile) - _CHECK_EVERY // 2 >= self._last_pile >= _PILE_WHILE_RUNNING:
                self._report(pile, _PILE_WHILE_RUNNING, is_growing=True)
            self._last_pile = len(pile)

    def report_at_exit(self) -> None:
        if self._count >= _PILE_AT_EXIT:
            self._report(self._pile(), _PILE_AT_EXIT, is_growing=False)

    def _pile(self) -> list[Import]:
        """For each such descriptor, its payload's last import. Payloads with none are forgotten."""
        gone, in_use = self._gone.copy(), self._in_use()
        tags = [tag for tag in map(descriptors.read_tag, descriptors.open_numbers()) if tag in gone]
        for payload in gone.keys() - tags:
            self._gone.pop(payload, None)
        return [gone[tag] for tag in tags if tag not in in_use]

    def _report(self, pile: list[Import], least: int, is_growing: bool) -> None:
        for group in by_site(pile):
            if len(group) >= least and group[0].site.number not in self._reported:
                self._reported.add(group[0].site.number)
                report_received(group, is_growing)
