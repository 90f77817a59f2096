"""No record is torn or lost, names stay text, and repeats cost neither space nor memory."""

import signal
from collections import Counter

import pytest

from harness import Gpu, run_child
from harness.drivers import TEST_DRIVER
from runtime.entry.support import UNDECLARED, misuses, run_host

NAMES = {
    b'say "hi" \\ \\u0041': 'say "hi" \\ \\u0041',
    b"two\nlines\r\t": "two\nlines\r\t",
    b"\x1b[2J\x07\x7f\xc2\x9b": "\x1b[2J\x07\x7f\x9b",
    b"bad \xff\xc3 \xed\xa0\x80": r"bad \xff\xc3 \xed\xa0\x80",
    "\u2028\u202e é 🙂 %s {0}".encode(): "\u2028\u202e é 🙂 %s {0}",
    b"n" * 100_000: "n" * 4096,
}


def test_16_processes_of_8_threads_share_a_log():
    finished = run_host("volume", "crowd")
    threads = Counter((record["pid"], record["tid"]) for record in finished.reports(UNDECLARED))
    assert list(threads.values()) == 16 * 8 * [50]
    assert len(finished.records("start")) == len(finished.records("summary")) == 16


def test_every_record_before_a_sigkill_is_there():
    finished = run_host("lifetimes", "killed", check=False)
    assert (finished.returncode, misuses(finished)) == (-signal.SIGKILL, 100)


def test_the_call_that_crashes_the_driver_is_in_the_log():
    finished = run_child(crash_the_driver, check=False)
    assert finished.returncode < 0 and misuses(finished) == 1


def crash_the_driver():
    gpu = Gpu(forward=True, crash="vkGetMemoryFdKHR")
    gpu.export_fd(gpu.allocate())


def misuse_named_memory():
    with Gpu() as gpu:
        for name in NAMES:
            memory = gpu.allocate()
            gpu.name_memory(memory, name)
            with gpu.reports(UNDECLARED):
                gpu.export_fd(memory)


def test_names_stay_text():
    finished = run_child(misuse_named_memory)
    objects = [named for violation in finished.reports(UNDECLARED) for named in violation["objects"]]
    assert [named["name"] for named in objects if named["type"] == "VkDeviceMemory"] == list(NAMES.values())
    lines = finished.stderr.split("\n")[:-1]
    assert len(lines) == 4 * len(NAMES) and all(line.isprintable() for line in lines)


@pytest.mark.parametrize(("total", "threads"), [(1_000_000, 1), (20_000, 8)])
def test_repeats_are_limited_and_counted_and_hide_no_other_site(total, threads):
    settings = {"duplicate_message_limit": "", "action": "skip"}  # the test driver is slower than the layer
    finished = run_host("volume", "repeats", total, threads, settings=settings, timeout=300)
    [summary] = finished.records("summary")
    assert [(repeat["count"], repeat["logged"]) for repeat in summary["repeats"]] == [(total, 10), (1, 1)]
    assert misuses(finished) == finished.stderr.count("vkgate: error") == 11


@pytest.mark.parametrize(
    ("step", "driver", "first", "count"),
    [
        ("pair", "lavapipe", 10_000, 1_000_000),
        ("exported", TEST_DRIVER, 9000, 10_000),  # the ledger is full after 8192
        ("thread", TEST_DRIVER, 100, 5000),
        ("instance", TEST_DRIVER, 200, 400),
    ],
)
def test_memory_is_flat(step, driver, first, count):
    finished = run_host("volume", "growth", step, first, count, driver=driver, timeout=300)
    assert int(finished.stdout) < 512, "KiB"


@pytest.mark.parametrize("count", [64, 2048], ids=["all remembered", "more than are remembered"])
def test_each_of_many_like_stacks_is_a_site_of_its_own(count):
    finished = run_host("volume", "sites", count, settings={"duplicate_message_limit": 1})
    assert [repeat["count"] for repeat in finished.records("summary")[0]["repeats"]] == [3] * count


def test_stacks_that_differ_in_one_outer_frame_are_two_sites():
    violations = run_host("plain", "two_ways").reports(UNDECLARED)
    right, left = violations[:2]
    assert sum(a != b for a, b in zip(left["stack"], right["stack"], strict=True)) == 1
    seen = [(violation["site"], violation["stack"]) for violation in violations]
    assert seen == 3 * [(one["site"], one["stack"]) for one in (right, left, left)]
