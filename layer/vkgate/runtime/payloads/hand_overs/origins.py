"""Numbers the calls that the model is told of, so that any process can name them in a report."""

from __future__ import annotations

from time import monotonic

from vkgate.runtime.hand_overs.descriptions import Origin
from vkgate.runtime.hand_overs.store import Store
from vkgate.runtime.objects.holding import new_key
from vkgate.runtime.reporting.json_text import Encoded, members
from vkgate.runtime.reporting.log_writer import PROCESS_NAME, PROGRAM, Log
from vkgate.runtime.reporting.stacks import Site, label
from vkgate.runtime.system import files, process

_REPUBLISH_AFTER = 10.0  # seconds: newer ones may have displaced it
_MAX_OTHERS = 4096
_PROCESS_LABEL = label(PROCESS_NAME)


class Caller:
    """An origin, with a site of this process's that stands for it."""

    __slots__ = ("expiry", "number", "origin", "site")

    def __init__(self, number: int, origin: Origin, site: Site) -> None:
        self.number, self.origin, self.site = number, origin, site
        self.expiry = 0.0

    @property
    def is_ours(self) -> bool:
        return self.number in _own_numbers

    def has_ended(self) -> bool:
        return not self.is_ours and self.origin.pid != 0 and files.has_process_ended(self.origin.pid)


def in_words(origin: Origin, reader: int) -> str:
    """`reader` is the id of the process that a message is about."""
    if not origin.command:
        return "another process"
    who = "this process" if origin.pid == reader else f"process {origin.pid} ({origin.process})"
    return f"{who} in {origin.command}" + (f" at {origin.place}" if origin.place else "")


_own: dict[tuple[Site, str, Log], Caller] = {}
_own_numbers: dict[int, Caller] = {}
_others: dict[int, Caller] = {}
process.after_fork(_own.clear)
process.after_fork(_own_numbers.clear)


def own_caller(log: Log, command: str, site: Site) -> Caller:
    """The log gets the site's stack, so that the gate can find its line for another process's report."""
    if (caller := _own.get((site, command, log))) is None:
        who = process.pid(), _PROCESS_LABEL
        origin = Origin(command, *who, site.label, site.number, str(site.json), PROGRAM, log.path)
        caller = _own[site, command, log] = Caller(new_key(), origin, site)
        _own_numbers[caller.number] = caller
        log.write("site", members({"site": site.number, "stack": site.json}))
    return caller


def number_of(store: Store, log: Log, command: str, site: Site) -> int:
    caller = _own.get((site, command, log)) or own_caller(log, command, site)
    if (now := monotonic()) > caller.expiry:
        caller.expiry = now + _REPUBLISH_AFTER
        store.put(caller.number, caller.origin)
    return caller.number


def caller_of(store: Store, number: int) -> Caller:
    if (caller := _own_numbers.get(number) or _others.get(number)) is None:
        origin = store.find(Origin, number) or Origin()
        site = Site((), [])
        site.json, site.label = Encoded(origin.stack or "[]"), origin.place
        caller = Caller(number, origin, site)
        if len(_others) >= _MAX_OTHERS:
            _others.clear()
        if origin.command:
            _others[number] = caller
    return caller
