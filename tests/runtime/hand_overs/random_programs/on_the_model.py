"""Plays a program on the pure model. As a script it compares the model with the reference, and prints the counts."""

import marshal
import sys
from collections import Counter

from runtime.hand_overs.random_programs import reference
from runtime.hand_overs.random_programs.programs import MUTATIONS, Batch, mutated, valid_program
from vkgate.runtime.hand_overs import actions, events, findings
from vkgate.runtime.hand_overs.encoding import CODECS
from vkgate.runtime.hand_overs.events import Command, Operation, Subject, Uses, Work
from vkgate.runtime.hand_overs.model import Model
from vkgate.runtime.hand_overs.store import Store

IDS = {
    findings.Race: "VKGATE-race",
    findings.NotAcquired: "VKGATE-not-acquired",
    findings.NotReleased: "VKGATE-not-released",
    findings.Discarded: "VKGATE-contents-discarded",
    findings.WrongLayout: "VKGATE-layout-differs",
}
_ACTIONS = {"move": actions.TRANSITION, "sample": actions.READ, "store": actions.WRITE}
_KINDS = {"binary": events.BINARY, "timeline": events.TIMELINE, "sync fd": events.SYNC_FD}
_FIRST_MEMORY, _FIRST_SEMAPHORE = 100, 1000


class EncodingStore(Store):
    """As the ledger: between two events only what was `put` is kept, and only in its encoded form."""

    def __init__(self):
        super().__init__()
        self._kept, self._changed = {}, set()

    def put(self, key, record):
        super().put(key, record)
        self._changed.add((type(record), key))

    def drop(self, kind, key):
        super().drop(kind, key)
        self._changed.discard((kind, key))
        self._kept.pop((kind, key), None)

    def end_event(self):
        for name in self._changed:
            self._kept[name] = marshal.dumps(CODECS[name[0]].encode(self._records[name]))
        self._records = {
            name: CODECS[name[0]].decode(marshal.loads(data)) for name, data in self._kept.items()
        }
        self._changed = set()


def _operation(program, semaphore, value):
    key = _FIRST_SEMAPHORE + semaphore
    return Operation(_KINDS[program.semaphores[semaphore][0]], key, key, value)


def _uses(program, batch, origin):
    resource = batch.commands[0].resource
    traits = (events.IMPORTED | events.STARTS_EMPTY) * (batch.side != program.exporters[resource])
    parts, is_image = program.parts[resource], program.is_image[resource]
    subject = Subject(resource + 1, _FIRST_MEMORY + resource, parts, int(is_image), parts * is_image, traits)
    commands = []
    for it in batch.commands:
        if is_image or it.action != "move":
            action, spans = _ACTIONS.get(it.action, it.action), [(it.part, it.part + 1)]
            commands.append(Command(action, spans, origin + len(commands), "", it.layout, it.new_layout))
            commands[-1].is_inferred = it.action in ("sample", "store")
    return Uses(subject, commands)


def play(program, store=None):
    """Returns the ids found, and the outcome of each hand-over."""
    model, places, local = Model(store or Store()), {}, {}
    payloads = [_FIRST_MEMORY + index for index in range(len(program.parts))]
    for payload in payloads + [_FIRST_SEMAPHORE + index for index in range(len(program.semaphores))]:
        model.account(payload, exports=program.sides - 2, imports=program.sides - 1)
    for number, step in enumerate(program.steps, 1):
        if isinstance(step, Batch):
            queue = 1 + 2 * step.side + step.queue
            work, places[id(step)] = Work(1 + step.side, queue, number, "", number), (queue, number)
            for semaphore, value in step.waits:
                if program.semaphores[semaphore][0] == "local":
                    work.after |= local[semaphore]
                else:
                    work.waits.append(_operation(program, semaphore, value))
            for semaphore, value in step.signals:
                if program.semaphores[semaphore][0] in ("local", "sync fd"):
                    local[semaphore] = {queue: number}
                else:
                    work.signals.append(_operation(program, semaphore, value))
            work.uses = [_uses(program, step, 100 * number)] if step.commands else []
            model.submit(work)
        elif step.kind == "export":
            model.signal(_operation(program, step.semaphore, 0), local[step.semaphore], number)
        elif step.kind == "fence":
            model.finish(*places[id(step.batch)], number)
        else:
            model.observe(_operation(program, step.semaphore, step.value), number)
        if store:
            store.end_event()
    return {IDS[type(finding)] for finding in model.verdict.findings}, model.verdict.hand_overs


def outcome(program, found):
    """In words. Those that start with "DISAGREE" are faults."""
    expected = reference.verdict(program)
    if expected == reference.RIGHT:
        return "DISAGREE: right, and reported" if found else "right, and silent"
    if expected == reference.OPEN:
        return "open, and reported" if found else "open, and silent"
    return "wrong, and found" if found & expected else "DISAGREE: wrong, and missed"


def compare(seeds, make_store=lambda: None):
    """Counts the outcomes, by mutation. Also returns the seed and the mutation of each disagreement."""
    counts, disagreements = Counter(), []
    for seed in seeds:
        valid = valid_program(seed)
        for mutation in ("none", *MUTATIONS):
            if program := valid if mutation == "none" else mutated(valid, mutation, seed):
                result = outcome(program, play(program, make_store())[0])
                counts[mutation, result] += 1
                if result.startswith("DISAGREE") or (mutation == "none" and not result.startswith("right")):
                    disagreements.append((seed, mutation, result))
    return counts, disagreements


if __name__ == "__main__":
    totals, faults = compare(range(int(sys.argv[1])))
    for (kind, words), total in sorted(totals.items()):
        print(f"{kind:8} {words:32} {total:8,}")
    print(*faults[:20], sep="\n")
    sys.exit(bool(faults))
