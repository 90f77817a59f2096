"""The model agrees with the reference on random programs, alone and through the real loader."""

import pytest

from runtime.hand_overs.random_programs import on_the_model
from runtime.hand_overs.random_programs.on_the_layer import Player
from runtime.hand_overs.random_programs.programs import MUTATIONS, mutated, valid_program
from vkgate.runtime.hand_overs import findings

ONCE_MISSED = 3967, 4370, 5010, 12320, 31082, 47666


def test_the_model_agrees_with_the_reference():
    counts, disagreements = on_the_model.compare([*range(400), *ONCE_MISSED])
    assert not disagreements
    assert all(counts[mutation, "wrong, and found"] > 50 for mutation in MUTATIONS)


def test_the_records_lose_nothing_when_they_are_encoded():
    seeds = range(400, 440)
    assert on_the_model.compare(seeds, on_the_model.EncodingStore) == on_the_model.compare(seeds)


def test_every_hand_over_of_a_valid_program_is_judged():
    outcomes = [outcome for seed in range(200) for outcome in on_the_model.play(valid_program(seed))[1]]
    assert len(outcomes) > 500
    assert set(outcomes) == {findings.JUDGED}


@pytest.mark.parametrize("seeds", [range(first, first + 3) for first in range(0, 9, 3)], ids=str)
def test_the_layer_agrees_with_the_reference(make_gpu, seeds):
    gpus = [make_gpu(queues=2, forward=True) for _ in range(6)]
    for seed in seeds:
        valid = valid_program(seed)
        assert Player(gpus, valid).play() == set(), seed
        for mutation in MUTATIONS:
            if program := mutated(valid, mutation, seed):
                found = Player(gpus, program).play()
                assert not on_the_model.outcome(program, found).startswith("DISAGREE"), (
                    seed,
                    mutation,
                    found,
                )
