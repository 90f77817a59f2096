"""A program under a seccomp filter survives, its rules still run, and the log says what was not followed."""

import re
import signal

import pytest

from harness import paths, run_child
from runtime.entry.support import program

MISTAKE = "VkMemoryAllocateInfo-allocationSize-07897"


def sandboxed(*arguments, driver="test-driver", **options):
    """The strict filter allows just the calls that the manual lists for a confined layer."""
    manual = (paths.TESTS.parent / "docs" / "architecture.md").read_text()
    calls = re.findall(r"`(\w+)`", re.search(r"^\| Always, even confined \|(.*)$", manual, re.M)[1])
    allowed = "-DLAYER_CALLS=" + "".join(f"CALL_NAMED({name})" for name in calls)
    options["settings"] = {"action": "skip"} | options.get("settings", {})
    return run_child(program("sandboxed", allowed), *arguments, driver=driver, **options)


def assert_confined(done):
    done.reports(MISTAKE)
    assert any("descriptors were not followed" in notice["message"] for notice in done.records("notice"))
    assert len(done.records("handle")) == 3 and done.records("summary")


@pytest.mark.parametrize("step", range(5))
@pytest.mark.parametrize("keeps", [0, 1])
def test_the_strictest_filter_at_any_moment(step, keeps):
    variables = {"TEST_DRIVER_SETTINGS": f"keeps_imported_fd={keeps}"}
    assert_confined(sandboxed("at_step", step, variables=variables))


@pytest.mark.parametrize(
    "when",
    ["before_a_thread", "on_one_thread", "before_a_fork", "in_a_forked_child", "before_a_second_instance"],
)
def test_filters_of_threads_children_and_later_instances(when):
    assert_confined(sandboxed(when))


@pytest.mark.parametrize("driver", ["lavapipe", "swiftshader"])
def test_on_real_drivers(driver):
    assert_confined(sandboxed("after_the_device", driver=driver))


def test_a_filter_that_the_gate_is_not_under_is_noticed_at_the_start():
    assert_confined(sandboxed("before_the_instance"))


def test_the_setting_covers_a_filter_that_cannot_be_noticed():
    unknown = {"VKGATE_SECCOMP_FILTERS": ""}
    assert sandboxed("before_the_instance", variables=unknown, check=False).returncode == -signal.SIGSYS
    assert_confined(sandboxed("before_the_instance", variables=unknown, settings={"sandbox": "on"}))


def test_without_a_filter_descriptors_are_followed():
    done = sandboxed("never")
    done.reports(MISTAKE)
    assert not done.records("notice") and all(record["payload"] for record in done.records("handle"))


def test_off_means_that_the_layer_does_not_look():
    assert (
        sandboxed("after_the_device", settings={"sandbox": "off"}, check=False).returncode == -signal.SIGSYS
    )
