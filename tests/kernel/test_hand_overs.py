"""Hand-overs of real dma-bufs, through the foreign queue family, to a second process."""

import os
import re

import pytest

from harness.commands import (
    DESTINATION,
    FOREIGN,
    GENERAL,
    IGNORED,
    SAMPLED,
    SOURCE,
    UNDEFINED,
    USUAL,
    Commands,
)
from harness.names import DMA_BUF
from kernel.descriptors import udmabuf
from kernel.frames import ROW, frame, offer
from kernel.imports import use_frame

pytestmark = pytest.mark.runs_in("guest")
PLANE = (0, 2 * ROW)
READ = ("read", SOURCE)
# Whether the producer releases, what the consumer does, and what it is told.
TURNS = {
    "acquired": (True, [("barrier", GENERAL, SOURCE, FOREIGN, 0), READ], []),
    "overwritten": (True, [("move", UNDEFINED, GENERAL), ("clear", GENERAL), ("read", GENERAL)], []),
    "discarded": (True, [("barrier", UNDEFINED, SOURCE, FOREIGN, 0), READ], ["VKGATE-contents-discarded"]),
    "never acquired": (True, [("move", GENERAL, SOURCE), READ], ["VKGATE-not-acquired"]),
    "never released": (False, [("barrier", GENERAL, SOURCE, FOREIGN, 0), READ], ["VKGATE-not-released"]),
    "another layout": (True, [("barrier", SAMPLED, SOURCE, FOREIGN, 0), READ], ["VKGATE-layout-differs"]),
}


@pytest.mark.parametrize("turn", TURNS)
def test_a_frame_of_the_driver_s(gpu, own, peer, turn):
    is_released, steps, ids = TURNS[turn]
    fd = own(offer(gpu, image := frame(gpu, PLANE, usage=USUAL)))
    with Commands(gpu) as commands:
        commands.move(image, UNDEFINED, DESTINATION)
        commands.clear(image, DESTINATION)
        commands.barrier(image, DESTINATION, GENERAL, *((0, FOREIGN) if is_released else (IGNORED, IGNORED)))
    said, _ = peer(use_frame, fd, PLANE, steps)
    assert list(said) == ids
    if turn == "never released":  # the finding is the producer's, so it names the consumer
        assert re.search(rf"last used here.* acquired by process (?!{os.getpid()} )", said[ids[0]])
    elif turn != "discarded":
        assert all(f"process {os.getpid()}" in text for text in said.values())


@pytest.mark.parametrize("turn", TURNS)
def test_a_frame_of_the_kernel_s_has_no_known_other_side(own, peer, turn):
    _, steps, ids = TURNS[turn]
    said, _ = peer(use_frame, own(udmabuf()), PLANE, steps)
    assert list(said) == (ids if turn in ("discarded", "never acquired") else [])


def test_only_a_frame_that_is_written_must_be_given_back(own, peer):
    acquire, release = ("barrier", GENERAL, GENERAL, FOREIGN, 0), ("barrier", GENERAL, GENERAL, 0, FOREIGN)
    read, write = ("read", GENERAL), ("clear", GENERAL)
    assert not peer(use_frame, fd := own(udmabuf()), PLANE, [acquire, write, release] * 2)[0]
    assert not peer(use_frame, fd, PLANE, [acquire, read] * 2)[0]
    assert list(peer(use_frame, fd, PLANE, [acquire, write] * 2)[0]) == ["VKGATE-not-released"]


def test_a_frame_is_created_with_the_usage_that_it_is_put_to(gpu):
    with gpu.reports("vkCmdClearColorImage-image-00002"):
        Commands(gpu).clear(frame(gpu, PLANE, external=DMA_BUF), GENERAL)
