"""Random valid hand-overs between two processes stay silent, and each single mistake in one is caught."""

import os
import random
import socket

import pytest

from harness import layers
from harness.commands import (
    BARRIER_FORMS,
    CLEAR,
    DESTINATION,
    DRAWN,
    GENERAL,
    LOAD,
    SAMPLED,
    SOURCE,
    UNDEFINED,
)
from runtime.payloads.peer import Peer

SEEDS, TURNS = int(os.environ.get("MODEL_SEEDS", 6)), 4
LAYOUTS = (GENERAL, SOURCE, DESTINATION, SAMPLED, DRAWN)
MISTAKES = {
    "no acquire": "VKGATE-not-acquired",
    "no release": "VKGATE-not-released",
    "from undefined": "VKGATE-contents-discarded",
    "a guessed layout": "VKGATE-layout-differs",
    "a stale layout": "VKGATE-layout-differs",
    "read after release": "VKGATE-not-acquired",
}


def reading(choose, layout, where):
    """Steps that read a layer that is in this layout, and the layout that they leave."""
    steps, layout = choose.choice(
        [
            ([("move", layout, SOURCE), ("read", SOURCE)], SOURCE),
            ([("move", layout, GENERAL), ("read", GENERAL)], GENERAL),
            ([("run_pass", layout, LOAD, GENERAL)], GENERAL),
            ([("move", layout, DRAWN), ("render", DRAWN, LOAD)], DRAWN),
        ]
    )
    return [(*step, *where) for step in steps], layout


def overwriting(choose, layout, where):
    steps, layout = choose.choice(
        [
            ([("move", layout, DESTINATION), ("clear", DESTINATION)], DESTINATION),
            ([("move", layout, GENERAL), ("write", GENERAL)], GENERAL),
            ([("run_pass", layout, CLEAR, SAMPLED)], SAMPLED),
            ([("move", layout, DRAWN), ("render", DRAWN, CLEAR)], DRAWN),
        ]
    )
    return [(*step, *where) for step in steps], layout


def script(seed):
    """The image's layers, and turns: a side, and steps that start by taking one layer and end by releasing it."""
    choose = random.Random(seed)
    count, turns, left = choose.randint(1, 3), [], {}
    for layer in choose.choices(range(count), k=TURNS * count):
        where, last = (layer, 1), left.get(layer)
        side = 1 - last[0] if last and choose.random() < 0.8 else choose.randrange(2)
        if last is None or choose.random() < 0.25:
            steps, layout = overwriting(choose, UNDEFINED, where)
        else:
            old, new = choose.choice([last[1:], (last[2], choose.choice(LAYOUTS))])
            steps, layout = reading(choose, new, where)
            steps.insert(0, ("acquire", old, new, *where))
        for _ in range(choose.randrange(3)):
            more, layout = choose.choice([reading, overwriting])(choose, layout, where)
            steps += more
        final = choose.choice([other for other in LAYOUTS if other != layout])
        turns.append((side, [*steps, ("release", layout, final, *where)]))
        left[layer] = side, layout, final
    return count, turns


def spoilt(turns, mistake):
    """Each way to make the mistake once, up to the turn in which it must show."""
    latest = {}
    for number, (side, steps) in enumerate(turns):
        name, old, new, *where = steps[0]
        before, latest[steps[-1][3]] = latest.get(steps[-1][3]), number
        if name != "acquire" or turns[before][0] == side:
            continue
        earlier, given = turns[:number], turns[before][1][-1]
        guess = next(layout for layout in LAYOUTS if layout not in (*given[1:3], new))
        if mistake == "no release":
            if not any(step[0] in ("clear", "write") for step in turns[before][1]):
                continue  # a reader need not give it back
            earlier[before] = turns[before][0], [*turns[before][1][:-1], ("move", *given[1:])]
        yield (
            earlier,
            side,
            {
                "no acquire": [("move", old, new, *where), *steps[1:]],
                "no release": steps,
                "from undefined": [("acquire", UNDEFINED, new, *where), *steps[1:]],
                "a guessed layout": [("acquire", guess, new, *where), *steps[1:]],
                "a stale layout": [*steps[:-1], ("release", steps[-1][2], steps[-1][1], *where)],
                "read after release": [
                    *steps,
                    ("move", steps[-1][2], SOURCE, *where),
                    ("read", SOURCE, *where),
                ],
            }[mistake],
        )


@pytest.fixture(scope="module")
def peers(tmp_path_factory):
    log, (left, right) = tmp_path_factory.mktemp("model") / "log.jsonl", socket.socketpair()
    with left, right:
        both = Peer("test-driver", left, log), Peer("test-driver", right, log)
    for peer in both:
        peer("begin")
    yield both
    for peer in both:
        peer("end")
    assert [peer.exit() for peer in both] == [0, 0]
    assert not layers.read_log(log, "fault")


def play(peers, seed, count, turns):
    """Returns the ids that each turn gave."""
    choose, members = random.Random(seed), {"arrayLayers": count}
    images, found = [peers[0]("offer_image", members), peers[1]("take_image", members)], []
    for side, steps in turns:
        cut, ids = choose.randint(0, len(steps)), set()
        for some in (steps[:cut], steps[cut:]):
            options = {"barriers": choose.choice(BARRIER_FORMS), "form": choose.choice(["", "2"])}
            ids.update(
                peers[side].ask("play", images[side], some, options | {"secondary": choose.random() < 0.3})[1]
            )
        found.append(ids)
    return found


@pytest.mark.parametrize("seed", range(3 * SEEDS))
def test_valid_hand_overs_are_silent(peers, seed):
    assert not any(play(peers, seed, *script(seed)))


@pytest.mark.parametrize("mistake", MISTAKES)
def test_each_single_mistake_is_caught(peers, mistake):
    tried = 0
    for seed in range(SEEDS):
        count, turns = script(seed)
        for earlier, side, steps in list(spoilt(turns, mistake))[:2]:
            *before, last = play(peers, seed, count, [*earlier, (side, steps)])
            assert (any(before), last) == (False, {MISTAKES[mistake]}), (seed, steps)
            tried += 1
    assert tried >= SEEDS
