"""Frame loops, in each way of sharing and of ordering: silent when right, and each mistake is found among them."""

import itertools

import pytest

from harness.commands import DESTINATION, GENERAL, SAMPLED, SOURCE
from runtime.hand_overs.pipelines import orderings, sharings
from runtime.hand_overs.sides import (
    LAYOUT,
    NOT_ACQUIRED,
    NOT_RELEASED,
    RACE,
    RETURNED,
    given,
    painted,
    recorded,
)

FRAMES = 10  # more than the exports of one payload that are told one by one
GIVEN_BACK = RETURNED[1:]
MISTAKES = {
    NOT_ACQUIRED: (given(), [("move", GENERAL, SOURCE), *GIVEN_BACK]),
    NOT_RELEASED: (painted(), [("acquire", DESTINATION, SOURCE), *GIVEN_BACK]),
    LAYOUT: (given(), [("acquire", SAMPLED, SOURCE), *GIVEN_BACK]),
}


class Loop:
    def __init__(self, one, other, images, forth, back):
        self.one, self.other, self._images, self._forth, self._back = one, other, images, forth, back
        self._returned = dict

    def frame(self, producer=None, consumer=RETURNED, *ids, waits=True):
        one, other, (theirs, ours) = self.one, self.other, next(self._images)
        one.submit(wait=self._returned() or {})
        ready = self._forth(recorded(one, theirs, producer or given()))
        if waits:
            other.submit(wait=ready() or {})
        with other.reports(*ids):
            self._returned = self._back(recorded(other, ours, consumer))
        if not waits:
            other.submit(wait=ready() or {})
            one.wait_idle()

    def run(self, finds_races=True):
        for _ in range(FRAMES):
            self.frame()
        for vuid, (producer, consumer) in MISTAKES.items():
            self.frame(producer, consumer, vuid)
            self.frame()
        self.frame(given(), RETURNED, *[RACE] * finds_races, waits=False)
        self.frame()
        self.one.submit(wait=self._returned() or {})


@pytest.mark.parametrize("ordering", orderings.WATCHED + orderings.EXPOSED)
def test_an_ordering(make_gpu, ordering):
    one, other = make_gpu(), make_gpu()
    loop = Loop(one, other, sharings.imported_once(one, other), ordering(one, other), ordering(other, one))
    loop.run(ordering in orderings.WATCHED)


@pytest.mark.parametrize("timeline", [False, True])
def test_one_semaphore_in_both_directions(make_gpu, timeline):
    one, other = make_gpu(), make_gpu()
    both, values = orderings.shared_semaphore(one, other, timeline), itertools.count(1)
    forth, back = orderings.through(*both, values), orderings.through(*both[::-1], values)
    loop = Loop(one, other, sharings.imported_once(one, other), forth, back)
    for _ in range(FRAMES):
        loop.frame()
    loop.frame(*MISTAKES[LAYOUT], LAYOUT)


@pytest.mark.parametrize("sharing", sharings.ALL)
def test_a_way_of_sharing(make_gpu, sharing):
    one, other = make_gpu(), make_gpu()
    forth, back = orderings.a_binary_semaphore(one, other), orderings.a_binary_semaphore(other, one)
    Loop(one, other, sharing(one, other), forth, back).run()


@pytest.mark.parametrize("ordering", [orderings.a_timeline_with_gaps, orderings.a_sync_descriptor])
def test_two_devices_of_one_instance(fake, ordering):
    other = fake.sibling()
    loop = Loop(
        fake, other, sharings.imported_once(fake, other), ordering(fake, other), ordering(other, fake)
    )
    for _ in range(FRAMES):
        loop.frame()
    loop.frame(*MISTAKES[NOT_ACQUIRED], NOT_ACQUIRED)
    loop.frame()
