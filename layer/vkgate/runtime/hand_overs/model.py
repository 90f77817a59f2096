"""The model's events. Each batch is judged as soon as every signal that it waits for has been submitted."""

from __future__ import annotations

from vkgate.runtime.hand_overs import findings, progress, semaphores
from vkgate.runtime.hand_overs.actions import SIGNAL, UNSEEN, WAIT
from vkgate.runtime.hand_overs.clocks import UNKNOWN_SIGNAL, Clock, batches, join
from vkgate.runtime.hand_overs.events import FENCE, SYNC_FD, TIMELINE, Command, Operation, Work
from vkgate.runtime.hand_overs.judge import Verdict, is_out_of_order, judge
from vkgate.runtime.hand_overs.records import (
    NOBODY_WATCHES,
    UNKNOWN,
    Holders,
    Moment,
    Part,
    Queue,
    Resource,
    Semaphore,
)
from vkgate.runtime.hand_overs.store import Store

MAX_HELD = 256  # batches of one queue; the oldest is then judged early
_NEVER_JUDGED = 0  # in place of a queue
_MAX_SHARINGS = 4  # exports and imports in a history


def _key(queue: int, number: int) -> int:
    return queue << 64 | number


def _first_origin(work: Work) -> int:
    return next((command.origin for uses in work.uses for command in uses.commands), 0)


class Model:
    def __init__(self, store: Store) -> None:
        self.store = store
        self.verdict = Verdict()
        self._woken: list[int] = []  # queues whose held work may go on

    # Who holds a payload

    def resolve(self, payload: int) -> int:
        """The id to use for a payload that a handle has this id for."""
        holders = self.store.find(Holders, payload)
        return (holders and holders.same_as) or payload

    def rename(self, payload: int, first_id: int) -> None:
        self.store.edit(Holders, payload).same_as = first_id

    def account(self, payload: int, exports: int = 0, imports: int = 0, moment: Moment | None = None) -> None:
        """`exports` are those after the first. An import counts only if its side tells the model all that it does."""
        holders = self.store.edit(Holders, payload)
        holders.exports += exports
        holders.imports = min(holders.imports + imports, holders.exports)  # one handle may be imported often
        if moment is not None:
            holders.moments = [*holders.moments[1 - _MAX_SHARINGS :], moment]
            if imports and moment.time >= holders.unanswered_export:
                holders.unanswered_export = 0

    def export_again(self, payload: int, count: int, time: int) -> None:
        """Imports may be told late, and those from before this time cannot account for it."""
        self.account(payload, exports=count)
        self.store.edit(Holders, payload).unanswered_export = time

    def distrust(self, payload: int) -> None:
        """Some holder does things to the payload that the model will not be told."""
        self.store.edit(Holders, payload).has_stranger = True

    def mix(self, payload: int) -> None:
        """A driver has given several payloads this one id, so nothing can be said of any."""
        holders = self.store.edit(Holders, payload)
        holders.has_stranger = holders.is_mixed = True

    def is_mixed(self, payload: int) -> bool:
        holders = self.store.find(Holders, payload)
        return holders is not None and holders.is_mixed

    # Queues

    def submit(self, work: Work) -> None:
        """Before the driver has the work, so that nobody can have seen it end."""
        store, queue = self.store, self.store.edit(Queue, work.queue)
        for wait in work.waits:
            semaphores.add_wait(store, wait)
        if queue.held or self._obstacle(work) is not None:
            self._hold(work, queue)
        else:
            self._run(work, queue)
        for signal in work.signals:
            self._signal(signal, {work.queue: work.number}, work.origin, work.lane, queue)
        if len(queue.held) > MAX_HELD:
            queue.early = queue.held[0]
            self._run_first_held(work.queue, queue)
            self._woken.append(work.queue)
        self._go_on()

    def signal(self, signal: Operation, after: Clock, origin: int, lane: str = "") -> None:
        """One that was submitted before its semaphore was shared."""
        queues = [self.store.edit(Queue, key) for key, _ in batches(after)]
        self._signal(signal, after, origin, lane, *queues)
        self._go_on()

    def expose(self, queue: int, number: int) -> None:
        """The batch's end can be learned in a way that the model will not be told of."""
        progress.expose(self.store, queue, number, NOBODY_WATCHES)

    def abandon(self, resource: int) -> None:
        """Some uses of the subject with this key will not be told, or not in order."""
        self.store.edit(Resource, resource).unordered[_NEVER_JUDGED] = 1

    # Hosts

    def finish(self, key: int, number: int, origin: int = 0) -> None:
        """A host has learned that the batch is over. Say so before its call returns."""
        if (queue := progress.unfinished(self.store, key, number)) is not None:
            self._run_ended(key, number, set())
            progress.finish(self.store, key, number)
            if origin:
                progress.remember(queue, Moment(self.store.now(), WAIT, origin))
            self._go_on()

    def observe(self, seen: Operation, origin: int = 0) -> None:
        """A host has seen a fence signalled or a timeline at a value, or has given it that value."""
        semaphore = semaphores.find(self.store, seen)
        ended = [signal for signal in semaphore.signals if signal.value <= seen.value]
        if seen.kind == TIMELINE:
            if seen.value <= semaphore.reached:
                return
            # With no signal of that very value, it was the next one, unless that cannot have run.
            first = semaphores.signal_for(self.store, seen)
            if (
                first is not None
                and semaphores.is_watched(self.store, seen)
                and not self._held_in(first.after)
            ):
                ended.append(first)
        for signal in ended:
            for key, number in batches(signal.after):
                self.finish(key, number, origin)
        if seen.kind == TIMELINE:
            self._woken += semaphores.reach(self.store, seen)
            self._go_on()

    def signal_from_host(self, signal: Operation) -> None:
        """Also a timeline's first value."""
        self._woken += semaphores.reach(self.store, signal)
        self._go_on()

    def suspect(self, seen: Operation) -> None:
        """As `observe`, after a wait for any one of several."""
        first = semaphores.signal_for(self.store, seen)
        for key, number in batches(first.after) if first else ():
            self.expose(key, number)

    # Held work

    def _signal(self, signal: Operation, after: Clock, origin: int, lane: str, *queues: Queue) -> None:
        store = self.store
        self._woken += semaphores.add_signal(store, signal, after)
        moment = Moment(store.now(), SIGNAL, origin, lane, link=semaphores.link(signal))
        for queue in queues:
            progress.remember(queue, moment)
        for key, number in batches(after):
            progress.expose(
                store, key, number, NOBODY_WATCHES if signal.kind == SYNC_FD else signal.payload, moment
            )

    def _held_in(self, after: Clock) -> int:
        """A queue that holds one of these batches, or 0."""
        for key, number in batches(after):
            if (queue := self.store.find(Queue, key)) is not None and queue.holds(number):
                return key
        return 0

    def _obstacle(self, work: Work) -> Operation | int | None:
        """A wait whose signal has not been submitted, or a queue that holds something which the work follows."""
        if work.after and (key := self._held_in(work.after)):
            return key
        for wait in work.waits:
            signal = semaphores.signal_for(self.store, wait)
            if signal is None or (signal.value > wait.value and self._held_in(signal.after)):
                return wait  # a lower signal may yet come
            if key := self._held_in(signal.after):
                return key
        return None

    def _hold(self, work: Work, queue: Queue) -> None:
        queue.held.append(work.number)
        self.store.put(_key(work.queue, work.number), work)
        for uses in work.uses:
            self.store.edit(Resource, uses.subject.key).undated[work.queue] = work.number
        if len(queue.held) == 1:
            self._woken.append(work.queue)

    def _first_held(self, key: int, queue: Queue) -> Work | None:
        return self.store.find(Work, _key(key, queue.held[0]))

    def _go_on(self) -> None:
        store = self.store
        while self._woken:
            queue = store.find(Queue, key := self._woken.pop())
            while queue is not None and queue.held:
                work = self._first_held(key, queue)
                if work is None or (obstacle := self._obstacle(work)) is None:
                    self._run_first_held(key, queue)
                    continue
                waited_for: list[Queue | Semaphore] = []
                if isinstance(obstacle, Operation):
                    waited_for.append(semaphores.edit(store, obstacle))
                    signal = semaphores.signal_for(store, obstacle)
                    obstacle = self._held_in(signal.after) if signal else 0
                waited_for += [store.edit(Queue, obstacle)] if obstacle else []
                for record in waited_for:
                    record.waiters += [key] * (key not in record.waiters)
                break

    def _run_first_held(self, key: int, queue: Queue) -> None:
        work = self._first_held(key, queue)
        self.store.put(key, queue)
        self.store.drop(Work, _key(key, number := queue.held.pop(0)))
        if work is not None:
            if self.store.has_ended(work.origin or _first_origin(work)):
                self._doubt(work)
            self._run(work, queue)
        else:  # it has been lost. What it uses is still undated, so no other queue's use of that is judged
            queue.early = number
            progress.set_clock(self.store, key, queue, number, {UNKNOWN_SIGNAL: self.store.now()})
            self.verdict.hand_overs.append(findings.RECORD_LOST)
        self._woken += queue.waiters
        queue.waiters = []

    def _doubt(self, work: Work) -> None:
        """Its process has ended while it was held, so it may never have run."""
        for uses in work.uses:
            uses.commands = [Command(UNSEEN, it.spans, it.origin) for it in uses.commands]

    def _run_ended(self, key: int, number: int, under_way: set[int]) -> None:
        """Work that is over and still held was let go by a signal out of sight."""
        queue = self.store.find(Queue, key)
        if queue is None or key in under_way:
            return
        while queue.holds(number):
            if (work := self._first_held(key, queue)) is not None:
                earlier = batches(work.after)
                for wait in work.waits:
                    signal = semaphores.signal_for(self.store, wait)
                    earlier += batches(signal.after) if signal and signal.value == wait.value else []
                for other, last in earlier:
                    self._run_ended(other, last, under_way | {key})
            self._run_first_held(key, queue)
            self._woken.append(key)

    def _may_have_run(self, key: int, before: Work) -> bool:
        """Whether a queue's held work may have been let go out of sight before this other work ends."""
        visited = set()
        while key not in visited and (queue := self.store.find(Queue, key)) is not None and queue.held:
            visited.add(key)
            work = self._first_held(key, queue)
            if isinstance(obstacle := work and self._obstacle(work), Operation):
                is_watched = semaphores.is_watched(self.store, obstacle)
                return not (is_watched or semaphores.must_wait_for(self.store, obstacle, before))
            key = obstacle or key
        return False

    def _clock(self, work: Work, queue: Queue) -> Clock:
        store = self.store
        clock, is_unknown = dict(progress.clock_of(queue, work.number)), work.has_unknown_wait
        if work.after:
            progress.follow(store, clock, work.after)
        for wait in work.waits:
            signal = semaphores.signal_for(store, wait)
            if signal is None or self._held_in(signal.after):
                is_unknown = True
                semaphores.edit(store, wait).is_unreliable |= wait.kind != TIMELINE
                continue
            progress.follow(store, clock, signal.after)
            is_unknown |= not semaphores.is_certain(store, wait, signal)
            ended_by = Operation(wait.kind, wait.key, wait.payload, signal.value)
            progress.remember(
                queue, Moment(store.now(), WAIT, work.origin, work.lane, link=semaphores.link(ended_by))
            )
            if wait.kind not in (TIMELINE, SYNC_FD, FENCE):
                self._woken += semaphores.reach(store, wait)
        if is_unknown:
            clock[UNKNOWN_SIGNAL] = store.now()
        return clock

    def _regain_order(self, resource: Resource, work: Work) -> None:
        """Once the last doubtful batch has been judged, the resource starts anew, with nothing known of it."""
        for key, number in resource.unordered.items():
            queue = self.store.find(Queue, key) if key != _NEVER_JUDGED else None
            is_open = queue is not None and (queue.holds(number) or queue.early > queue.finished)
            if is_open or key == _NEVER_JUDGED or (key == work.queue and number >= work.number):
                return
        resource.unordered, resource.accesses = {}, []
        resource.parts = [Part(0, resource.parts[-1].end, UNKNOWN)] if resource.parts else []

    def _run(self, work: Work, queue: Queue) -> None:
        store, clock = self.store, self._clock(work, queue)
        progress.set_clock(store, work.queue, queue, work.number, clock)
        is_early = progress.may_be_early(store, work.queue, queue, clock)
        for uses in work.uses:
            resource = store.edit(Resource, uses.subject.key)
            if undated := resource.undated:
                may_have_run = {key for key in undated if self._may_have_run(key, work)}
                if is_out_of_order(store, work, resource, clock, may_have_run):
                    join(resource.unordered, undated)
                if undated.get(work.queue, 0) <= work.number:
                    undated.pop(work.queue, None)
            if resource.unordered:
                self._regain_order(resource, work)
            if is_early:
                undated[work.queue] = max(work.number, undated.get(work.queue, 0))
            judge(store, work, uses, clock, is_early, self.verdict)
