"""Makes programs that are valid by construction, and changes one thing in them.

Sides take turns with the parts of images and buffers. Each turn is one batch, and is ordered after the part's last
by some chain of edges. The steps are then shuffled as far as Vulkan allows, so waits often come before their signals.
"""

import copy
import random
from dataclasses import dataclass, field

from harness.commands import DESTINATION, GENERAL, SAMPLED, SOURCE, UNDEFINED

LAYOUTS = (GENERAL, SOURCE, DESTINATION, SAMPLED)
EDGES = ("binary", "timeline", "sync fd", "fence", "timeline on the host", "relay")
MUTATIONS = ("wait", "signal", "release", "acquire", "layout")
_LAYOUTS_FOR = {"read": (GENERAL, SOURCE), "sample": (GENERAL, SAMPLED), "write": (GENERAL, DESTINATION)}
_LAYOUTS_FOR["store"] = (GENERAL,)


@dataclass
class Command:
    action: str  # acquire, release, move, or a key of _LAYOUTS_FOR
    resource: int
    part: int  # a layer, or a range of bytes
    layout: int | None
    new_layout: int | None = None


@dataclass
class Batch:
    side: int
    queue: int
    commands: list[Command] = field(default_factory=list)
    waits: list[tuple[int, int]] = field(default_factory=list)  # a semaphore and its value
    signals: list[tuple[int, int]] = field(default_factory=list)


@dataclass
class HostStep:
    """A fence wait, a timeline wait, or the export of a sync descriptor, which follows a batch."""

    kind: str
    side: int
    batch: Batch
    semaphore: int = -1
    value: int = 0


@dataclass
class Program:
    sides: int
    is_image: list[bool]  # by resource
    parts: list[int]
    exporters: list[int]
    semaphores: list[tuple[str, int]] = field(default_factory=list)  # the kind, and the side that signals it
    steps: list[Batch | HostStep] = field(default_factory=list)

    @property
    def batches(self):
        return [step for step in self.steps if isinstance(step, Batch)]


class _Builder:
    def __init__(self, seed):
        self.choose = choose = random.Random(seed)
        sides, count = choose.randint(2, 6), choose.randint(1, 3)
        kinds, parts = (
            [choose.random() < 0.6 for _ in range(count)],
            [choose.randint(1, 3) for _ in range(count)],
        )
        self.program = Program(sides, kinds, parts, [choose.randrange(sides) for _ in range(count)])
        self.edges = choose.sample(EDGES[:-1], choose.randint(1, 3)) + ["relay"] * choose.randrange(2)
        self.timelines = {}  # by queue
        self.runs_after = {}  # by a step's id: the steps that it follows directly
        self.submitted_after = {}  # by a step's id: those that must have been submitted, with all that they follow
        self.latest = {}  # by queue

    def batch(self, side):
        return Batch(side, self.choose.randrange(2))

    def add(self, step, runs_after=(), needs=()):
        earlier = list(runs_after)
        if isinstance(step, Batch):
            previous, self.latest[step.side, step.queue] = self.latest.get((step.side, step.queue)), step
            earlier += [previous] if previous else []
            self.submitted_after[id(step)] = [previous] if previous else []
        self.runs_after[id(step)] = earlier + list(needs)
        self.submitted_after[id(step)] = self.submitted_after.get(id(step), []) + self._closure(needs)
        self.program.steps.append(step)

    def _closure(self, steps):
        found = {id(step): step for step in steps}
        for step in (waiting := list(steps)):
            for earlier in self.runs_after[id(step)]:
                if id(earlier) not in found:
                    found[id(earlier)] = earlier
                    waiting.append(earlier)
        return list(found.values())

    def _semaphore(self, kind, side):
        self.program.semaphores.append((kind, side))
        return len(self.program.semaphores) - 1

    def _timeline_signal(self, batch):
        """Each queue has one timeline, whose value is a batch's place among the steps."""
        if (batch.side, batch.queue) not in self.timelines:
            kind = "timeline"
            self.timelines[batch.side, batch.queue] = self._semaphore(kind, batch.side)
        place = next(index for index, step in enumerate(self.program.steps) if step is batch)
        signal = self.timelines[batch.side, batch.queue], place + 1
        batch.signals += [signal] * (signal not in batch.signals)
        return signal

    def add_after(self, first, second):
        edge = self.choose.choice(self.edges)
        if edge == "relay":
            self.add_after(first, relay := self.batch(self.choose.randrange(self.program.sides)))
            first, edge = relay, self.choose.choice(self.edges[:-1])
        if (first.side, first.queue) == (second.side, second.queue):
            self.add(second)
        elif edge == "timeline":
            second.waits.append(self._timeline_signal(first))
            self.add(second, runs_after=[first])
        elif edge in ("binary", "sync fd"):
            kind = "local" if first.side == second.side else edge
            first.signals.append(signal := (self._semaphore(kind, first.side), 0))
            second.waits.append(signal)
            if kind == "sync fd":
                self.add(step := HostStep("export", first.side, first, signal[0]), needs=[first])
            self.add(second, needs=[step if kind == "sync fd" else first])
        else:
            step = HostStep("fence", first.side, first)
            if edge != "fence":
                step = HostStep(
                    "value", self.choose.randrange(self.program.sides), first, *self._timeline_signal(first)
                )
            self.add(step, needs=[first])
            self.add(second, needs=[step])

    def turn(self, resource, part, given):
        """`given` has the layouts of the last release. Returns the commands, and those of this one."""
        choose, is_image, commands = self.choose, self.program.is_image[resource], []

        def add(action, *layouts):
            commands.append(Command(action, resource, part, *(layouts if is_image else [None])))

        layout, actions = UNDEFINED, [choose.choice(["write", "store"][: 1 + (given is not None)])]
        if given is not None and choose.random() < 0.8:
            old, layout = choose.choice([given, (given[1], choose.choice(LAYOUTS))])
            add("acquire", old, layout)
            actions = [choose.choice(["read", "sample"])]
        elif given is not None:
            actions = ["write"]
        for action in actions + choose.choices(list(_LAYOUTS_FOR), k=choose.randrange(3)):
            if is_image and layout not in _LAYOUTS_FOR[action]:
                add("move", layout, layout := choose.choice(_LAYOUTS_FOR[action]))
            add(action, layout)
        add("release", layout, final := choose.choice(LAYOUTS))
        return commands, (layout, final)

    def build(self):
        choose, program, last = self.choose, self.program, {}
        for _ in range(choose.randint(3, 14)):
            resource = choose.randrange(len(program.parts))
            part = choose.randrange(program.parts[resource])
            earlier, given = last.get((resource, part), (None, None))
            batch = self.batch(choose.randrange(program.sides))
            batch.commands, given = self.turn(resource, part, given)
            self.add_after(earlier, batch) if earlier else self.add(batch)
            last[resource, part] = batch, given
        waiting, done, program.steps = program.steps, set(), []
        while waiting:
            ready = [step for step in waiting if all(id(it) in done for it in self.submitted_after[id(step)])]
            program.steps.append(step := choose.choice(ready))
            waiting = [other for other in waiting if other is not step]
            done.add(id(step))
        return program


def valid_program(seed):
    return _Builder(seed).build()


def _drop_edge(program, choose, with_signal):
    places = [(batch, wait) for batch in program.batches for wait in batch.waits]
    places += [(step, None) for step in program.steps if isinstance(step, HostStep) and step.kind != "export"]
    if not places:
        return False
    step, wait = choose.choice(places)
    if wait is None:
        wait = step.semaphore, step.value
        program.steps = [other for other in program.steps if other is not step]
    else:
        step.waits.remove(wait)
    if with_signal:  # a wait that is left without one would never end
        for batch in program.batches:
            batch.waits = [other for other in batch.waits if other != wait]
            batch.signals = [other for other in batch.signals if other != wait]
        is_left = [
            isinstance(it, Batch) or it.kind == "fence" or (it.semaphore, it.value) != wait
            for it in program.steps
        ]
        program.steps = [it for it, stays in zip(program.steps, is_left, strict=True) if stays]
    return True


def mutated(program, mutation, seed):
    """None if the program has nothing of the kind."""
    program, choose = copy.deepcopy(program), random.Random(f"{seed} {mutation}")
    if mutation in ("wait", "signal"):
        return program if _drop_edge(program, choose, mutation == "signal") else None
    commands = [command for batch in program.batches for command in batch.commands]
    if not (
        fitting := [it for it in commands if (it.layout if mutation == "layout" else it.action == mutation)]
    ):
        return None
    command = choose.choice(fitting)
    if mutation == "layout":
        command.layout = choose.choice([layout for layout in LAYOUTS if layout != command.layout])
    else:
        command.action = "move"
    return program
