"""Mistakes that only the emulation lets a software driver run. Its own waits must not hide them."""

import time

import pytest

from emulation.calls import reaches, shared, submit
from harness import vk
from harness.commands import Commands
from harness.names import OPAQUE_FD


def turns(producer, consumer):
    """Commands for each, which write one buffer."""
    usage = vk.VK_BUFFER_USAGE_TRANSFER_DST_BIT
    ours, theirs = (gpu.buffer(external=OPAQUE_FD, usage=usage) for gpu in (producer, consumer))
    producer.bind(ours, memory := producer.allocate(export=OPAQUE_FD))
    consumer.bind(theirs, consumer.import_fd(producer.export_fd(memory)))
    first, second = Commands(producer), Commands(consumer)
    first.fill(ours)
    first.release(ours)
    second.acquire(theirs)
    second.fill(theirs)
    return first, second


@pytest.mark.parametrize("timeline", [False, True])
@pytest.mark.parametrize("waits", [False, True])
def test_a_dropped_wait_is_a_race(make_emulating, driver, timeline, waits):
    producer, consumer = (make_emulating(driver, forward=True) for _ in range(2))
    (ours, theirs), (first, second) = shared(producer, consumer, timeline=timeline), turns(producer, consumer)
    first.submit(signal={ours: 1})
    time.sleep(0.05)  # the queue's thread sees the work end
    with consumer.reports(*[] if waits else ["VKGATE-race"]):
        second.submit(wait={theirs: 1} if waits else {})


def test_a_value_that_a_peer_has_signalled(make_emulating, driver):
    first, second = make_emulating(driver), make_emulating(driver, forward=True)
    ours, theirs = shared(first, second)
    submit(first, ({}, {ours: 1}))
    submit(second, ({theirs: 1}, {theirs: 2}))
    submit(first, ({ours: 2}, {ours: 3}))
    with second.reports("VkSubmitInfo-pSignalSemaphores-03242"):
        submit(second, ({}, {theirs: 3}))
    assert reaches(first, {ours: 3})
