"""A GL context as a queue of the model of hand-overs."""

from __future__ import annotations

from typing import Any, ClassVar, TypeAlias

from vkgate.runtime.hand_overs.events import Command, Subject, Uses, Work
from vkgate.runtime.interop.gl import GlCall
from vkgate.runtime.interop.records import Context, GlBuffer, GlTexture
from vkgate.runtime.objects import subresources
from vkgate.runtime.objects.holding import new_key
from vkgate.runtime.objects.transfer import Watcher, watchers
from vkgate.runtime.payloads.hand_overs.bindings import users
from vkgate.runtime.payloads.hand_overs.transaction import Transaction
from vkgate.runtime.reporting.call import afterwards
from vkgate.runtime.reporting.stacks import site_of
from vkgate.runtime.system import process
from vkgate.runtime.system.bridge import address_of, lib

Touch: TypeAlias = tuple[GlTexture | GlBuffer, Command]

_MOST_TOLD = 256
_ALL_BYTES = 1 << 64


class Sampler:
    def __init__(self, name: str, location: int, target: int) -> None:
        self.name, self.location, self.target = name, location, target


def _subject(transaction: Transaction, resource: GlTexture | GlBuffer) -> Subject:
    binding = resource.binding
    payload = transaction.key_of(binding.holding)
    binding.key = binding.key or binding.subject_key(payload)
    users[binding.key, transaction.audience] = binding
    if isinstance(resource, GlBuffer):
        return Subject(binding.key, payload, _ALL_BYTES, 0, 0, binding.traits)
    counts = subresources.count(resource), resource.mip_levels, resource.array_layers
    return Subject(binding.key, payload, *counts, binding.traits)


class GlQueue:
    # Of all contexts, and for good:
    ends_are_hidden: ClassVar[bool] = False  # as by a dma-buf's implicit fences
    order_is_unknown: ClassVar[bool] = False  # something was waited for that may not have been submitted

    def __init__(self, group: Context, screen: Any) -> None:
        self.group, self.screen = group, screen  # the interposer's VkgateGlContext, if it has one
        self.id, self.key = screen.id, new_key()
        self.number = 0  # of its last batch
        self._told: set[object] = set()  # the accesses since anything last could be ordered after them
        # What has been asked of GL, or seen:
        self.version: tuple[bool, int] | None = None
        # Their imported textures, by attachment point.
        self.framebuffers: dict[int, dict[int, GlTexture]] = {}
        self.samplers: dict[int, list[Sampler]] = {}  # by program, since the interposer counted `links`
        self.links = 0

    def begin(self, transaction: Transaction, call: GlCall) -> Work:
        self.number += 1
        origin = transaction.origin(call.command, site_of(call.frame, False))
        return Work(self.group.key, self.key, self.number, f"GL context {self.id}", origin)

    def submit(self, transaction: Transaction, work: Work, touches: list[Touch]) -> None:
        by_subject: dict[int, Uses] = {}
        for resource, command in touches:
            subject, command.origin = _subject(transaction, resource), work.origin
            by_subject.setdefault(subject.key, Uses(subject, [])).commands.append(command)
            if self.order_is_unknown:
                transaction.model.abandon(subject.key)
        work.uses += by_subject.values()
        transaction.model.submit(work)
        self.screen.has_work = self.screen.is_end_seen = True
        if self.ends_are_hidden:
            self.expose(transaction, self.number)

    def touch(self, call: GlCall, touches: list[Touch]) -> None:
        """An access like one just before it races with nothing more than that one does."""
        news = []
        for resource, command in touches:
            key = resource, command.action, *command.spans, command.box, command.is_inferred
            if resource.is_judged and key not in self._told:
                if len(self._told) >= _MOST_TOLD:
                    self._told.clear()
                self._told.add(key)
                news.append((resource, command))
        if news:
            with Transaction(self.group.instance) as transaction:
                self.submit(transaction, self.begin(transaction, call), news)

    def forget_told(self) -> None:
        """Something can now be ordered after the accesses so far, and not after the next."""
        self._told.clear()
        self.screen.is_stale = True

    def look_again(self) -> None:
        self.screen.is_stale, self.screen.looks_left = True, lib.VKGATE_LOOKS

    def expose(self, transaction: Transaction, number: int) -> None:
        transaction.model.expose(self.key, number)
        if number == self.number:
            self.screen.is_end_seen = False

    def hide_end(self, number: int = 0) -> None:
        """Up to that batch, or of all. Before the driver has the call that may tell a host of it."""
        if self.screen.is_end_seen:
            with Transaction(self.group.instance) as transaction:
                self.expose(transaction, number or self.number)
            self.forget_told()

    def finish(self, call: GlCall, number: int) -> None:
        with Transaction(self.group.instance) as transaction:
            origin = transaction.origin(call.command, site_of(call.frame, False))
            transaction.model.finish(self.key, number, origin)
            if number == self.number:
                self.screen.has_work = self.screen.is_end_seen = False

    def finish_after(self, call: GlCall) -> None:
        """The call returns once all work so far is over."""
        self.forget_told()
        self.look_again()
        if self.screen.has_work:
            afterwards(call, lambda number, result, returned: self.finish(call, number), self.number)


_queues: dict[int, GlQueue] = {}  # by the place of the interposer's record, which it may use again
process.after_fork(_queues.clear)


def known_queue(native: Any) -> GlQueue | None:
    """Of the context in which a call is made."""
    queue = _queues.get(address_of(native.gl)) if native.gl else None
    return queue if queue is not None and queue.id == native.gl.id else None


def hide_all_ends() -> None:
    for queue in list(_queues.values()):
        queue.hide_end()


def hide_ends_for_good() -> None:
    GlQueue.ends_are_hidden = True
    hide_all_ends()


def give_up_order() -> None:
    GlQueue.order_is_unknown = True
    hide_ends_for_good()


class WorkCall(GlCall):
    queue: GlQueue

    def find_queue(self) -> GlQueue | None:
        """None if the interposer has not seen which context is current."""
        if (queue := known_queue(self.native)) is None:
            if not self.native.gl:
                return None
            queue = _queues[address_of(self.native.gl)] = GlQueue(self.context, self.native.gl)
            queue.look_again()
        self.queue = queue
        return queue

    def is_at_least(self, desktop: int, embedded: int, *extensions: str) -> bool:
        """Each is a version, as 32 for 3.2. Any of the extensions gives an older one the same."""
        is_embedded, version = self.queue.version = self.queue.version or self.version()
        return version >= (embedded if is_embedded else desktop) or any(map(self.has, extensions))


class _Exit(Watcher):
    def process_exits(self) -> None:
        hide_all_ends()


watchers.append(_Exit())
