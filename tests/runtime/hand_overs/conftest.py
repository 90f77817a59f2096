import pytest

from runtime.hand_overs.sides import Pair


@pytest.fixture
def pair(make_gpu):
    return Pair(make_gpu)
