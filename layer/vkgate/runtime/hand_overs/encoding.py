"""The records as plain values, for a store that keeps them in a file. Only here are their fields known by position."""

from __future__ import annotations

from _operator import attrgetter
from collections.abc import Callable
from typing import Any

from vkgate.runtime.hand_overs.descriptions import ExportedImages, Origin
from vkgate.runtime.hand_overs.events import Command, Operation, Subject, Uses, Work
from vkgate.runtime.hand_overs.records import (
    Access,
    Exposure,
    Holders,
    Loss,
    Moment,
    Part,
    Queue,
    Resource,
    Semaphore,
    Signal,
)
from vkgate.runtime.hand_overs.semaphores import SyncFd

# A record has dozens of moments, and this reads them with no call in Python.
_moment_values = attrgetter("time", "action", "origin", "lane", "layout", "new_layout", "link")


def _moment(it: Moment | None) -> object:
    return it and _moment_values(it)


def _to_moment(values: Any) -> Any:
    return values and Moment(*values)


def _holders(it: Holders) -> object:
    counts = it.exports, it.imports, it.unanswered_export
    return (
        counts,
        it.has_stranger,
        it.is_mixed,
        it.is_used,
        it.same_as,
        list(map(_moment_values, it.moments)),
    )


def _to_holders(values: Any) -> Holders:
    it = Holders()
    counts, it.has_stranger, it.is_mixed, it.is_used, it.same_as, moments = values
    it.exports, it.imports, it.unanswered_export = counts
    it.moments = [Moment(*moment) for moment in moments]
    return it


def _queue(it: Queue) -> object:
    exposures = [
        (payload, exposure.number, _moment(exposure.signal)) for payload, exposure in it.exposures.items()
    ]
    return (
        it.finished,
        it.clocks,
        it.held,
        it.early,
        it.waiters,
        exposures,
        list(map(_moment_values, it.moments)),
    )


def _to_queue(values: Any) -> Queue:
    it = Queue()
    it.finished, it.clocks, it.held, it.early, it.waiters, exposures, moments = values
    it.exposures = {payload: Exposure(number, _to_moment(signal)) for payload, number, signal in exposures}
    it.moments = [Moment(*moment) for moment in moments]
    return it


def _semaphore(it: Semaphore) -> object:
    signals = [(signal.value, signal.after) for signal in it.signals]
    return it.reached, it.signal_count, it.wait_count, it.waiters, it.is_unreliable, signals


def _to_semaphore(values: Any, kind: type[Semaphore] = Semaphore) -> Semaphore:
    it = kind()
    it.reached, it.signal_count, it.wait_count, it.waiters, it.is_unreliable, signals = values
    it.signals = [Signal(*signal) for signal in signals]
    return it


def _loss(it: Loss | None) -> object:
    if it is None:
        return None
    moments = _moment(it.discard), _moment(it.unacquired), _moment(it.unreleased)
    return it.side, it.writer, it.is_own, it.redone, it.was_writable, moments


def _to_loss(values: Any) -> Loss:
    it = Loss(0, 0)
    it.side, it.writer, it.is_own, it.redone, it.was_writable, moments = values
    it.discard, it.unacquired, it.unreleased = map(_to_moment, moments)
    return it


def _part(it: Part) -> object:
    state = it.side, it.is_disputed, it.layout, it.old_layout, it.contents, it.writer, it.writing
    return it.start, it.end, it.hold, state, it.readers, _moment(it.moment), _loss(it.loss)


def _to_part(values: Any) -> Part:
    start, end, hold, state, readers, moment, loss = values
    it = Part(start, end, hold)
    it.side, it.is_disputed, it.layout, it.old_layout, it.contents, it.writer, it.writing = state
    it.readers, it.moment, it.loss = readers, _to_moment(moment), loss and _to_loss(loss)
    return it


def _access(it: Access) -> object:
    return (
        it.side,
        it.queue,
        it.number,
        it.start,
        it.end,
        it.box,
        it.is_write,
        it.is_inferred,
        _moment_values(it.moment),
    )


def _to_access(values: Any) -> Access:
    access = Access(*values)
    access.moment = _to_moment(access.moment)
    return access


def _resource(it: Resource) -> object:
    lists = list(map(_part, it.parts)), list(map(_access, it.accesses)), list(map(_moment_values, it.history))
    return it.is_lost, it.unordered, it.last_side, it.last_queue, it.undated, lists


def _to_resource(values: Any) -> Resource:
    it = Resource()
    it.is_lost, it.unordered, it.last_side, it.last_queue, it.undated, (parts, accesses, history) = values
    it.parts, it.accesses = list(map(_to_part, parts)), list(map(_to_access, accesses))
    it.history = [Moment(*moment) for moment in history]
    return it


def _command(it: Command) -> object:
    return (
        *(it.action, it.spans, it.origin, it.field, it.layout, it.new_layout),
        *(it.box, it.extent, it.is_inferred, it.is_repeatable),
    )


def _uses(it: Uses) -> object:
    subject = it.subject
    described = subject.key, subject.memory, subject.size, subject.levels, subject.layers, subject.traits
    return described, list(map(_command, it.commands))


def _operation(it: Operation) -> object:
    return it.kind, it.key, it.payload, it.value


def _work(it: Work) -> object:
    """A held batch's signals are with their semaphores already."""
    head = it.side, it.queue, it.number, it.lane, it.origin
    return head, it.after, it.has_unknown_wait, list(map(_operation, it.waits)), list(map(_uses, it.uses))


def _to_work(values: Any) -> Work:
    head, after, has_unknown_wait, waits, uses = values
    it = Work(*head)
    it.after, it.has_unknown_wait, it.waits = after, has_unknown_wait, [Operation(*wait) for wait in waits]
    it.uses = [Uses(Subject(*subject), [Command(*one) for one in commands]) for subject, commands in uses]
    return it


def _origin(it: Origin) -> object:
    return it.command, it.pid, it.process, it.place, it.site, it.stack, it.program, it.log


def _images(it: ExportedImages) -> object:
    facts = it.has_buffers, it.is_host_written, it.is_dedicated
    return _origin(it.export), (it.live, it.gone, *facts, it.buffers)


class Codec:
    """`number` tells the kinds apart in a file. `lost` gives what stands for a record that was there and is gone."""

    __slots__ = ("decode", "encode", "lost", "number")

    def __init__(
        self,
        number: int,
        encode: Callable[[Any], Any],
        decode: Callable[[Any], Any],
        lost: Callable[[], Any],
    ) -> None:
        self.number, self.encode, self.decode, self.lost = number, encode, decode, lost


CODECS: dict[type, Codec] = {
    Holders: Codec(1, _holders, _to_holders, lambda: Holders(is_lost=True)),
    Queue: Codec(2, _queue, _to_queue, Queue),
    Semaphore: Codec(3, _semaphore, _to_semaphore, lambda: Semaphore(is_lost=True)),
    SyncFd: Codec(4, _semaphore, lambda values: _to_semaphore(values, SyncFd), SyncFd),
    Resource: Codec(5, _resource, _to_resource, lambda: Resource(is_lost=True)),
    Work: Codec(6, _work, _to_work, lambda: None),
    Origin: Codec(7, _origin, lambda values: Origin(*values), lambda: None),
    ExportedImages: Codec(
        8, _images, lambda values: ExportedImages(Origin(*values[0]), *values[1]), lambda: None
    ),
}
