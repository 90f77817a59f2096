"""Seeded programs on three devices, against a model of the specification's semaphores.

A program is planned as one sequence, in which each batch waits only for earlier ones, so it cannot deadlock.
Its batches are then submitted in another order, often before their signals. After each call every counter and every
fence must be just where the model says: no further, and in the end no less far.
"""

import random
from dataclasses import dataclass, field

import pytest

from emulation.calls import SUBMITS, ends, reaches, shared, signal, submit, value_of

DEVICES, TIMELINES, BINARIES, BATCHES = 3, 3, 2, 40
HOST = DEVICES


@dataclass(eq=False)
class Batch:
    actor: int
    waits: dict = field(default_factory=dict)  # by the semaphore's number; timelines come first
    signals: dict = field(default_factory=dict)
    not_before: list = field(default_factory=list)  # batches that must have run when this is submitted
    temporary: bool = False
    fence: int = 0
    has_run: bool = False


def plan(rng, initial):
    values, last_use, is_signalled = list(initial), {}, set()
    for _ in range(BATCHES):
        batch = Batch(rng.randrange(DEVICES + 1), temporary=rng.random() < 0.3)
        for number in rng.sample(
            range(TIMELINES), 1 if batch.actor == HOST else rng.randrange(TIMELINES + 1)
        ):
            if batch.actor == HOST or rng.random() < 0.6:
                batch.waits[number] = values[number]
                values[number] = batch.signals[number] = values[number] + rng.choice([1, 1, 2, 2**40])
            else:
                batch.waits[number] = rng.randint(0, values[number])
        if batch.actor != HOST and rng.random() < 0.5:
            number = TIMELINES + rng.randrange(BINARIES)
            (batch.waits if number in is_signalled else batch.signals)[number] = 0
            is_signalled ^= {number}
            batch.not_before += [last_use[number]] if number in last_use else []
            last_use[number] = batch
        yield batch


class Model:
    def __init__(self, initial):
        self.values = list(initial)
        self.pending = [[] for _ in range(DEVICES + 1)]

    def can_run(self, batch):
        return all(
            self.values[number] >= value for number, value in batch.waits.items() if number < TIMELINES
        )

    def can_submit(self, batch):
        return all(other.has_run for other in batch.not_before) and (
            batch.actor != HOST or self.can_run(batch)
        )

    def submit(self, batch):
        """Returns the batches that run as a result."""
        self.pending[batch.actor].append(batch)
        ran = []
        while ready := [queue.pop(0) for queue in self.pending if queue and self.can_run(queue[0])]:
            for batch in ready:
                batch.has_run = True
                for number in batch.signals.keys() & range(TIMELINES):
                    self.values[number] = batch.signals[number]
            ran += ready
        return ran


def carry_out(rng, gpus, semaphores, batch):
    index = rng.randrange(DEVICES) if batch.actor == HOST else batch.actor
    gpu, own = gpus[index], [on_each[index] for on_each in semaphores]
    if batch.actor == HOST:
        ((number, value),) = batch.signals.items()
        return signal(gpu, own[number], value)
    for number in batch.waits.keys() - range(TIMELINES) if batch.temporary else ():
        own[number] = gpu.semaphore()
        gpu.import_sync_fd(own[number], gpus[0].export_sync_fd(semaphores[number][0]), temporary=True)
    waits, signals = (
        {own[number]: value for number, value in of.items()} for of in (batch.waits, batch.signals)
    )
    batches = rng.choice([[(waits, signals)], [(waits, {}), ({}, signals)]])
    batch.fence = submit(gpu, *batches, command=rng.choice(SUBMITS))
    return None


def compare(rng, gpus, semaphores, model, ran):
    assert all(ends(gpus[batch.actor], batch.fence) for batch in ran if batch.actor != HOST)
    assert not any(ends(gpus[queue[0].actor], queue[0].fence, 0) for queue in model.pending if queue)
    index = rng.randrange(DEVICES)
    gpu, timelines = gpus[index], [on_each[index] for on_each in semaphores[:TIMELINES]]
    assert [value_of(gpu, timeline) for timeline in timelines] == model.values
    excess = {number: rng.randrange(2) for number in rng.sample(range(TIMELINES), rng.randint(1, TIMELINES))}
    values = {timelines[number]: model.values[number] + more for number, more in excess.items()}
    assert reaches(gpu, values, rng.choice([0, 1000])) == (not any(excess.values()))
    assert reaches(gpu, values, rng.choice([0, 1000]), any_one=True) == (not all(excess.values()))


@pytest.mark.parametrize("seeds", [range(0, 10), range(10, 20)], ids=str)
def test_against_the_model(make_emulating, driver, seeds):
    gpus, held = [make_emulating(driver) for _ in range(DEVICES)], 0
    for seed in seeds:
        print("seed", seed)
        rng = random.Random(seed)
        initial = [rng.choice([0, 1, 2**33]) for _ in range(TIMELINES)]
        semaphores = [shared(*gpus, value=value) for value in initial]
        semaphores += [shared(*gpus, timeline=False) for _ in range(BINARIES)]
        model, batches = Model(initial), list(plan(rng, initial))
        backlogs = [[batch for batch in batches if batch.actor == actor] for actor in range(DEVICES + 1)]
        while any(backlogs):
            batch = rng.choice(
                [backlog for backlog in backlogs if backlog and model.can_submit(backlog[0])]
            ).pop(0)
            carry_out(rng, gpus, semaphores, batch)
            compare(rng, gpus, semaphores, model, model.submit(batch))
            held += not batch.has_run
        assert all(batch.has_run for batch in batches)
    assert held > 5 * len(seeds)
