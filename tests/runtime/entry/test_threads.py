"""Each scenario of hosts/threads.c logs exactly the misuses that it makes."""

import pytest

from harness.drivers import REAL_DRIVERS
from runtime.entry.support import UNDECLARED, misuses, run_host

MISUSES = {
    "many": 16,
    "short_lived": 400,
    "racing_to_start": 40,
    "small_stacks": 16,
    "fibers": 16,
    "thread_destructors": 16,
    "cancelled": 1,
    "naming_beside_binds": 1,
}


@pytest.mark.parametrize("scenario", MISUSES)
def test_threads(scenario):
    assert misuses(run_host("threads", scenario)) == MISUSES[scenario]


@pytest.mark.parametrize("driver", REAL_DRIVERS)
def test_many_threads_on_a_real_driver(driver):
    assert misuses(run_host("threads", "many", driver=driver, settings={"action": "skip"})) == 16


@pytest.mark.parametrize("scenario", ["small_stacks", "fibers"])
def test_a_report_from_a_small_stack_has_the_host_s_frames(scenario):
    for violation in run_host("threads", scenario).reports(UNDECLARED):
        assert [frame["module"].rpartition("/")[2] for frame in violation["stack"][:3]] == 3 * ["threads"]


def test_no_lock_is_held_during_a_callback():
    assert run_host("threads", "callback_waits").stdout == "waited\n"


def test_no_lock_is_held_while_the_driver_runs():
    assert (
        "waited" in run_host("threads", "driver_waits", driver="lavapipe", settings={"action": "skip"}).stdout
    )


@pytest.mark.parametrize("stack", [0, 1 << 16])
def test_a_callback_may_call_vulkan(stack):
    assert misuses(run_host("threads", "callback_calls_vulkan", stack)) == 4
