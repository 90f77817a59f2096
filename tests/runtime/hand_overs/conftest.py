import socket

import pytest

from harness import layers
from runtime.hand_overs.sides import Pair
from runtime.payloads.peer import Peer


@pytest.fixture
def pair(make_gpu):
    return Pair(make_gpu)


@pytest.fixture
def peers(request, tmp_path):
    """A producer and a consumer, each with its image, and their log. A parameter has the variables of each."""
    log, (left, right) = tmp_path / "log.jsonl", socket.socketpair()
    with left, right:
        sides = zip((left, right), getattr(request, "param", ({}, {})), strict=True)
        both = [Peer("test-driver", mail, log, **variables) for mail, variables in sides]
    for peer in both:
        peer("begin")
    both[0]("offer_image", {})
    both[1]("take_image", {})
    yield *both, log
    for peer in both:
        if peer.is_running():
            peer("end")
            assert peer.exit() == 0
        else:
            peer.close()
    assert not layers.read_log(log, "fault")
