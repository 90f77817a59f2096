import pytest

from runtime.checks.shaders.scenes import Handed


@pytest.fixture
def image(make_gpu):
    return Handed(make_gpu).give()


@pytest.fixture
def buffer(make_gpu):
    return Handed(make_gpu, "buffer").give()
