"""A log that a gate began and did not close cannot pass."""

import sys
from pathlib import Path

import pytest

from gate.records import lines, record, start, summary, violation

TORN = lines(summary())[:30]


def shard(name, *middle, is_closed=True):
    closing = [record("outcome", run=name, command=["app"], failure=None, gaps=[])] * is_closed
    body = "".join(part if isinstance(part, str) else lines(part) for part in middle)
    return lines(record("run", run=name, version="0"), start()) + body + lines(*closing)


@pytest.mark.parametrize(
    ("text", "status", "said"),
    [
        (shard("a") + shard("b"), 0, "PASSED"),
        (lines(start()) + shard("a") + lines(start()), 0, "PASSED"),
        (shard("a", is_closed=False), 3, "log is incomplete"),
        (shard("a")[:-20], 3, "log is incomplete"),
        (shard("a", is_closed=False) + shard("b"), 3, "the gate of 1 run in it"),
        (shard("a") + shard("b", is_closed=False), 3, "the gate of 1 run in it"),
        (shard("a", TORN, is_closed=False) + shard("b"), 3, "log:3: a record was written only in part"),
        (shard("a", TORN, summary()), 3, "was the disk full?"),
        (shard("a", TORN, violation()), 1, "1 error"),
        (lines(start()) + TORN, 0, "cut short"),
        (lines(start()) + TORN + lines(summary()), 2, "not whole"),
    ],
    ids=range(11),
)
def test_joined_and_damaged_logs(report, text, status, said):
    Path("log").write_text(text)
    result = report("log", "--write-baseline=base.json") if status == 3 else report("log")
    assert (result.status, said in result.out + result.err, Path("base.json").exists()) == (
        status,
        True,
        False,
    )


def test_a_real_log_passes_only_whole(run, report, modes):
    assert run("--log=log", "--", modes, "share").status == report("log").status == 0
    whole = Path("log").read_text().splitlines(True)
    for length in range(len(whole)):
        Path("part").write_text("".join(whole[:length]))
        assert report("log", "part").status == 3


def test_an_inner_gate_leaves_no_open_run_in_the_outer_log(run, report, modes):
    inner = [sys.executable, "-m", "vkgate", "run", "--log=inner", "--", modes, "share"]
    status, _, err = run("--log=outer", "--", "sh", "-c", '"$@" && "$@"', "sh", *inner)
    assert (status, "saw 2 exports" in err, report("outer").status, report("inner").status) == (0, True, 0, 0)
