"""Hand-overs are counted by reason, in few records, and the counts outlive a process that is killed."""

import signal

import pytest

from harness import Gpu, run_child
from runtime.entry.support import run_host

UNSEEN = 'the "other" side is not watched'
PLUGIN = f"""
from vkgate import api
from vkgate.runtime.reporting.coverage import count_hand_over

@api.rule("TEAM-counts")
def counts(call: api.AllocateMemory):
    for _ in range(200_000):
        count_hand_over(call.instance.log)
    count_hand_over(call.instance.log, {UNSEEN!r})
"""


@pytest.fixture
def plugin(tmp_path):
    (path := tmp_path / "counts.py").write_text(PLUGIN)
    return path


def allocate(ending):
    import os

    gpu = Gpu()
    gpu.allocate()
    if ending == "killed":
        os.kill(os.getpid(), signal.SIGKILL)
    if ending == "forks":
        if os.fork():
            os.wait()
        gpu.allocate()


def test_the_summary_is_exact_and_the_running_totals_are_few(plugin):
    finished = run_child(allocate, "exits", plugins=[plugin])
    [summary] = finished.records("summary")
    assert summary["hand_overs"] == {"judged": 200_000, "unjudged": {UNSEEN: 1}}
    assert len(finished.records("counts")) < 150


def test_a_killed_process_has_left_every_reason(plugin):
    last = run_child(allocate, "killed", plugins=[plugin], check=False).records("counts")[-1]
    assert last["hand_overs"] == {"judged": 200_000, "unjudged": {UNSEEN: 1}}


def test_a_forked_child_counts_from_zero(plugin):
    summaries = run_child(allocate, "forks", plugins=[plugin]).records("summary")
    assert [summary["hand_overs"]["judged"] for summary in summaries] == [200_000, 400_000]


def test_a_killed_process_has_left_its_devices_and_most_of_its_calls():
    last = run_host("lifetimes", "killed", check=False).records("counts")[-1]
    assert last["devices"] == 1 and last["calls"] >= 100 * 7 // 8
