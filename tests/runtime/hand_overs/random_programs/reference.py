"""A slow judge of programs, which searches the graph of edges and shares no code with the model.

It says RIGHT, or the ids of which at least one must be reported, or OPEN where the design leaves the choice: the end
of work can be learned out of sight, two uses that do not race are in no order, or nothing can be lost.
"""

from itertools import combinations

from harness.commands import UNDEFINED
from runtime.hand_overs.random_programs.programs import Batch

RIGHT, OPEN = "right", "open"
RACE = {"VKGATE-race"}
_WRITES = ("write", "store")


def _followers(program):
    """By a step's index, the indices of all the steps that must come after it."""
    steps, edges = program.steps, []
    for (one, first), (other, second) in ((a, b) for a in enumerate(steps) for b in enumerate(steps)):
        if not isinstance(first, Batch):
            is_edge = first.kind != "export" and one < other  # what one host knows, all do
        elif isinstance(second, Batch):
            is_edge = one < other and (first.side, first.queue) == (second.side, second.queue)
            is_edge |= any(wait in first.signals for wait in second.waits)
        else:
            is_edge = second.batch is first
        edges += [(one, other)] * is_edge
    after = [{other for one, other in edges if one == index} for index in range(len(steps))]
    for middle in range(len(steps)):
        for reached in after:
            reached |= after[middle] if middle in reached else set()
    return after


def _changes(batch):
    """An acquire may repeat its release's change of layout, so only a later change counts."""
    return any(
        it.action in _WRITES or (it.action != "acquire" and it.new_layout not in (None, it.layout))
        for it in batch.commands
    )


def _replay(turns):
    """The turns with one part, in their order."""
    owner = layout = released_from = last_side = writer = None
    has_written, passed_on = False, set()  # old layouts of earlier releases of the same contents
    for batch in turns:
        for it in batch.commands:
            if it.action == "acquire" and owner is not None:
                return {"VKGATE-not-released"} if has_written and owner != batch.side else OPEN
            if it.action == "acquire" and it.layout not in (layout, released_from):
                if it.layout in passed_on:
                    return OPEN  # a second reader may repeat the release that the first one took
                return {"VKGATE-layout-differs"} if writer is not None and last_side != batch.side else OPEN
            if it.action != "acquire" and owner == batch.side and it.layout not in (layout, UNDEFINED):
                return {"VKGATE-layout-differs"}
            if it.action != "acquire" and owner != batch.side:
                is_overwriting = it.layout == UNDEFINED or (it.layout is None and it.action == "write")
                if not is_overwriting:
                    return {"VKGATE-not-acquired"} if writer is not None and _reads_first(batch) else OPEN
            if it.action == "acquire" or owner != batch.side:
                owner, has_written = batch.side, False
            if it.action in _WRITES:
                writer, has_written, passed_on = batch.side, True, set()
            if it.action == "release":
                passed_on = {it.layout} if it.layout != it.new_layout else passed_on
                owner, released_from, last_side = None, it.layout, batch.side
            layout = it.new_layout or layout
    return RIGHT


def _reads_first(batch):
    return next(it.action for it in batch.commands if it.action not in ("move", "acquire")) in (
        "read",
        "sample",
    )


def verdict(program):
    steps, after, by_part = program.steps, _followers(program), {}
    for index, step in enumerate(steps):
        if isinstance(step, Batch) and step.commands:
            by_part.setdefault((step.commands[0].resource, step.commands[0].part), []).append(index)
    exports = {
        index for index, step in enumerate(steps) if not isinstance(step, Batch) and step.kind == "export"
    }
    unordered = [
        (one, other)
        for turns in by_part.values()
        for one, other in combinations(turns, 2)
        if other not in after[one] and one not in after[other]
    ]
    for one, other in unordered:
        is_conflict = steps[one].side != steps[other].side and (
            _changes(steps[one]) or _changes(steps[other])
        )
        if is_conflict and not exports & (after[one] | after[other]):
            return RACE
    if unordered:
        return OPEN
    orders = [sorted(turns, key=lambda index: -len(after[index])) for turns in by_part.values()]
    results = [_replay([steps[index] for index in turns]) for turns in orders]
    wrong = [result for result in results if result not in (RIGHT, OPEN)]
    return set().union(*wrong) if wrong else OPEN if OPEN in results else RIGHT
