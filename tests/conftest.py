"""Fixtures for tests that call Vulkan in this process. See docs/testing.md."""

import contextlib

import pytest

from harness import Gpu
from harness.drivers import REAL_DRIVERS, TEST_DRIVER

pytest_plugins = ["harness.starts.plugin"]


@pytest.fixture
def make_gpu():
    """Makes a Gpu, on the test driver unless another is named, and destroys it after the test."""
    with contextlib.ExitStack() as gpus:
        yield lambda *arguments, **options: gpus.enter_context(Gpu(*arguments, **options))


@pytest.fixture(params=REAL_DRIVERS)
def gpu(request, make_gpu):
    """The test runs once on each real driver."""
    return make_gpu(request.param)


@pytest.fixture
def swiftshader(make_gpu):
    return make_gpu("swiftshader")


@pytest.fixture
def fake(make_gpu):
    """The test driver, with its default capabilities."""
    return make_gpu(TEST_DRIVER)


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if reporter and reporter.stats.get("skipped") and session.exitstatus == pytest.ExitCode.OK:
        reporter.write_line("\nA skipped test fails the run: make it fail, and name what it needs.", red=True)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
