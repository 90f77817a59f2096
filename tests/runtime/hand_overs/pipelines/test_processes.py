"""Two processes take turns on a timeline, while one of them dies, forks or is confined."""

import pytest

from harness.commands import DESTINATION, GENERAL, SAMPLED, SOURCE
from runtime.hand_overs.sides import LAYOUT, NOT_ACQUIRED, RETURNED, TAKEN, given

IMAGE, TIMELINE = 0, 1
REDRAWN = [("acquire", GENERAL, DESTINATION), *given()[1:]]
CONFINED = {"VKGATE_SANDBOX": "on"}


def take_turns(producer, consumer, frames):
    producer("offer_timeline")
    consumer("take_timeline")
    for value in range(0, 2 * frames, 2):
        producer("take_turn", IMAGE, REDRAWN if value else given(), TIMELINE, value, value + 1)
        consumer("take_turn", IMAGE, RETURNED, TIMELINE, value + 1, value + 2)


@pytest.mark.parametrize("end", ["abandon", "crash"])
def test_the_work_of_a_consumer_that_dies_while_it_waits_never_runs(peers, end):
    producer, consumer, _ = peers
    take_turns(producer, consumer, 1)
    consumer("take_turn", IMAGE, TAKEN, TIMELINE, 3, 4)
    getattr(consumer, end)()
    producer("take_turn", IMAGE, REDRAWN, TIMELINE, 2, 3)
    producer("take_turn", IMAGE, REDRAWN, TIMELINE, 3, 4)
    producer("take_turn", IMAGE, [("read", GENERAL)], TIMELINE, 4, 5, reports=NOT_ACQUIRED)


@pytest.mark.parametrize("exits", [False, True])
def test_both_sides_start_a_child_between_frames(peers, exits):
    producer, consumer, _ = peers
    take_turns(producer, consumer, 2)
    assert producer("fork", exits) == consumer("fork", exits) == 0
    producer("take_turn", IMAGE, REDRAWN, TIMELINE, 4, 5)
    consumer("take_turn", IMAGE, [("acquire", SAMPLED, SOURCE)], TIMELINE, 5, 6, reports=LAYOUT)


@pytest.mark.parametrize("peers", [(CONFINED, {}), ({}, CONFINED), (CONFINED, CONFINED)], indirect=True)
def test_a_confined_side_is_judged_by_itself(peers):
    producer, consumer, _ = peers
    take_turns(producer, consumer, 3)
    producer("play", IMAGE, [*TAKEN, ("read", GENERAL)], {}, reports=LAYOUT)
    producer("play", IMAGE, given(), {})
    consumer("play", IMAGE, [("read", GENERAL)], {}, reports=NOT_ACQUIRED)
