"""Judges what one batch does to one resource, once the batch's place in the order is known."""

from __future__ import annotations

from vkgate.runtime.hand_overs import findings, parts, progress
from vkgate.runtime.hand_overs.actions import IMPORT, LOAD, MAY_READ, MAY_WRITE, READ, UNSEEN, WRITE
from vkgate.runtime.hand_overs.clocks import UNKNOWN_SIGNAL, Clock
from vkgate.runtime.hand_overs.events import IMPORTED, PRIVATE, Command, Uses, Work
from vkgate.runtime.hand_overs.findings import Finding
from vkgate.runtime.hand_overs.ownership import Ownership
from vkgate.runtime.hand_overs.races import Races
from vkgate.runtime.hand_overs.records import UNKNOWN, UNUSED, Holders, Moment, Part, Queue, Resource
from vkgate.runtime.hand_overs.store import Store

MAX_HISTORY = 12
_UNCERTAIN = (MAY_READ, MAY_WRITE, UNSEEN)


class Verdict:
    """What has come of the events so far."""

    def __init__(self) -> None:
        self.findings: list[Finding] = []
        self.hand_overs: list[int] = []  # the outcome of each


def judge(store: Store, work: Work, uses: Uses, clock: Clock, is_early: bool, verdict: Verdict) -> None:
    """`is_early`: the batch may run after work that has not been submitted yet."""
    subject = uses.subject
    resource, holders = store.edit(Resource, subject.key), store.find(Holders, subject.memory) or Holders()
    if not resource.parts:
        resource.parts = [Part(0, subject.size, UNKNOWN if resource.is_lost else UNUSED)]
    is_from_other_side = resource.last_side not in (0, work.side)
    if resource.unordered or holders.is_mixed:
        verdict.hand_overs += [findings.ORDER_UNKNOWN] * is_from_other_side
        resource.last_side = work.side
        return
    for part in resource.parts if is_early else ():
        if part.side != work.side:
            part.reset()
    ownership = Ownership(resource, subject, work.side)
    ownership.is_watched = bool(subject.traits & PRIVATE) or holders.are_watched
    ownership.is_memory_new, ownership.unknown_signal = not holders.is_used, clock.get(UNKNOWN_SIGNAL, 0)
    if subject.traits & IMPORTED and not resource.last_side:
        ownership.imported = next((it for it in reversed(holders.moments) if it.action == IMPORT), None)
    if not holders.is_used:
        store.edit(Holders, subject.memory).is_used = True
    races = None if is_early else Races(store, resource, work, clock)
    if _apply(store, work.lane, uses.commands, resource, ownership, races):
        if (outcome := _outcome(resource, subject.traits, is_from_other_side, ownership, races)) is not None:
            verdict.hand_overs.append(outcome)
        # After a race the order that the other findings rest on is only one that is possible.
        for finding in [races.found] if races and races.found else ownership.findings:
            finding.subject, finding.history = subject, _history(store, work, resource, holders, finding)
            verdict.findings.append(finding)
        resource.last_side, resource.last_queue, resource.is_lost = work.side, work.queue, False
    del resource.history[:-MAX_HISTORY]
    if len(resource.parts) > 1:
        resource.parts = parts.joined(resource.parts)


def _apply(
    store: Store,
    lane: str,
    commands: list[Command],
    resource: Resource,
    ownership: Ownership,
    races: Races | None,
) -> bool:
    """Returns whether any command is certain to use the resource."""
    history, is_used = resource.history, False
    for index, command in enumerate(commands):
        action = command.action
        moment = Moment(store.now(), action, command.origin, lane, command.layout, command.new_layout)
        following = commands[index + 1] if command.is_inferred and index + 1 < len(commands) else None
        is_rewritten = following is not None and (following.action, following.origin) == (
            WRITE,
            command.origin,
        )
        ownership.apply(command, moment, is_rewritten)
        if len(resource.parts) > 2 * parts.MAX_PARTS:
            resource.parts = parts.joined(resource.parts)
        if action in _UNCERTAIN:
            continue
        is_used = True
        if history and history[-1].origin == command.origin and history[-1].action == action:
            history.pop()
        history.append(moment)
        if races is not None and (action in (READ, LOAD, WRITE) or ownership.changes_layout):
            races.add(command, moment, action not in (READ, LOAD), ownership.was_empty)
    return is_used


def _outcome(
    resource: Resource, traits: int, is_from_other_side: bool, ownership: Ownership, races: Races | None
) -> int | None:
    """None if the batch begins no hand-over."""
    if traits & PRIVATE:
        return None
    if resource.is_lost:
        return findings.RECORD_LOST
    if not ownership.is_watched:
        is_first = traits & IMPORTED and not resource.last_side
        return findings.SIDE_NOT_WATCHED if is_from_other_side or is_first or ownership.takes_back else None
    if not is_from_other_side:
        return None
    return findings.ORDER_UNKNOWN if races is None else races.outcome


def _history(
    store: Store, work: Work, resource: Resource, holders: Holders, finding: Finding
) -> list[Moment]:
    """The last uses up to the finding, with the signals and waits among them. Only a race needs the hosts' waits."""
    is_race, end = isinstance(finding, findings.Race), finding.moment.time
    moments = [moment for moment in [*holders.moments, *resource.history] if moment.time < end][
        1 - MAX_HISTORY :
    ]
    start = min([moment.time for moment in moments], default=end)
    for key in dict.fromkeys([work.queue, resource.last_queue, *(it.queue for it in resource.accesses)]):
        if (queue := store.find(Queue, key) if key else None) is not None:
            moments += [it for it in queue.moments if start < it.time < end and (it.lane or is_race)]
    moments += [finding.moment, *filter(None, [finding.cause, getattr(finding, "signal", None)])]
    return sorted({moment.time: moment for moment in moments}.values(), key=lambda moment: moment.time)


def is_out_of_order(
    store: Store, work: Work, resource: Resource, clock: Clock, may_have_run: set[int]
) -> bool:
    """Whether another queue's use may lie on the other side of this batch than it is judged on."""
    for key, number in list(resource.undated.items()):
        if (queue := progress.unfinished(store, key, number)) is None:
            del resource.undated[key]
        elif key != work.queue and number > clock.get(key, 0):
            if key in may_have_run or queue.early > queue.finished:
                return True
    return False
