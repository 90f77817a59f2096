"""Tests on a real kernel, and on real GPUs' drivers. See docs/testing.md."""

import contextlib

import pytest

from harness.descriptors import closing
from kernel.imports import SYNC_FD
from kernel.lavapipe import LastingGpu
from kernel.machine.marker import pytest_configure, pytest_generate_tests, release  # noqa: F401
from kernel.peer import Peer


@pytest.fixture(scope="session")
def lasting_gpu():
    with LastingGpu() as device:
        yield device


@pytest.fixture
def gpu(lasting_gpu):
    """Lavapipe. What the layer finds only when the device ends fails the last test."""
    yield lasting_gpu
    lasting_gpu.clear()


@pytest.fixture
def own():
    """Closes a descriptor after the test: `fd = own(udmabuf())`."""
    with contextlib.ExitStack() as descriptors:
        yield lambda fd: descriptors.enter_context(closing(fd))


@pytest.fixture(params=SYNC_FD)
def kind(request):
    """The test runs once for "semaphore" and once for "fence"."""
    return request.param


@pytest.fixture(scope="module")
def peer():
    yield (process := Peer())
    process.end()
