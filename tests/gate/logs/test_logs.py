"""`vkgate report`: reading, merging and counting."""

import json
import os
import pty
import subprocess
import tracemalloc
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from gate.records import NOT_DECLARED, at, handle, leak, lines, log, record, start, summary, violation, write
from harness.paths import VKGATE_COMMAND
from vkgate.gate.logs import aggregate, exporters, sharing


def test_a_clean_log_passes_and_says_how_much_was_checked(report):
    assert report(log()) == (
        0,
        "vkgate: checked 1 process, 1 device, 7 calls\nvkgate: saw no sharing: 0 exports, 0 imports\n"
        "vkgate: PASSED: 0 errors, 0 warnings\n",
        "",
    )


def test_findings_are_grouped_by_rule_and_site_with_errors_first(report):
    records = [leak(), violation(at(line=3), at(line=8)), violation(at(line=3), at(line=9)), violation()]
    status, out, _ = report(log(*records))
    assert status == 1
    assert [line for line in out.splitlines() if line.startswith(("error", "warning"))] == [
        f"error {NOT_DECLARED} at app.py:1 in main",
        f"error {NOT_DECLARED} at app.py:3 in main (2 times)",
        "warning VKGATE-handle-leaked at app.py:1 in main",
    ]
    assert "vkGetMemoryFdKHR(): pGetFdInfo->handleType was not declared" in out


def test_warnings_fail_only_when_asked(report):
    assert report(log(leak())).status == 0
    assert report(log(leak()), "--fail-on", "warning").status == 1


def repeat(count, id=NOT_DECLARED):
    return {"id": id, "site": 1, "count": count, "logged": 1}


def test_counts_come_from_each_process_although_pids_collide(report):
    first = write("a", start(), violation(), summary(repeat(100)), start(), violation(), summary(repeat(5)))
    second = write("b", start(), violation(at(line=2)), summary(repeat(30)))
    out = report(first, second, first).out
    assert "app.py:1 in main (105 times)" in out
    assert "app.py:2 in main (30 times)" in out
    assert "3 processes, 3 devices, 21 calls" in out


def test_a_record_with_a_count_is_not_counted_twice(report):
    out = report(write("a", start(), leak(count=40), summary(repeat(40, "VKGATE-handle-leaked")))).out
    assert "(40 times)" in out


def test_a_process_without_a_summary_passes_with_a_remark(report):
    status, out, _ = report(write("a", start()))
    assert status == 0
    assert "1 process left no totals" in out


def test_every_shard_needs_a_start_record(report):
    status, out, _ = report(log(), write("empty"))
    assert status == 3
    assert "empty has no start record" in out


def test_a_fault_is_not_validated_but_a_violation_comes_first(report):
    fault = record("fault", message="Python did not start")
    assert report(log(fault)).status == 3
    status, out, _ = report(log(fault, violation()))
    assert status == 1
    assert "not validated: the layer failed in app (pid 1): Python did not start" in out


def test_wildcards_are_expanded(report):
    log(name="a.jsonl"), log(name="b.jsonl")
    assert "2 processes" in report("*.jsonl").out


def test_unknown_types_and_fields_are_ignored(report):
    assert report(log(record("novelty", id=[]), start() | {"colour": 1})).status == 0


def test_a_last_line_cut_anywhere_is_tolerated_and_said(report):
    last = json.dumps(violation(message="\u00e9"), ensure_ascii=False).encode()
    for length in range(1, len(last)):
        Path("cut").write_bytes(lines(start()).encode() + last[:length])
        status, out, _ = report("cut")
        assert (status, "cut:2: the last line is cut short" in out) == (0, True)
    Path("cut").write_bytes(lines(start()).encode() + last)
    assert report("cut").status == 1


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('{"schema": 1, "ty', "not whole"),
        ("Segmentation fault", "not a record"),
        ("[" * 100_000, "not a record"),
        ("{}", "not a vkgate record"),
        (json.dumps(start() | {"schema": 2}), "schema 2, and this vkgate reads 1; upgrade"),
        (json.dumps(violation(severity="mild")), "severity"),
        (json.dumps(violation({"offset": "0x10"})), "'offset' must be an integer"),
        (json.dumps(violation(count=0)), "'count'"),
        (json.dumps(start(), ensure_ascii=False).replace("app", "caf\xe9"), "not UTF-8"),
    ],
    ids=range(9),
)
def test_damage_names_the_file_and_line(report, line, cause):
    Path("bad").write_bytes((lines(start()) + line + "\n" + lines(summary())).encode("latin-1"))
    status, _, err = report("bad")
    assert status == 2
    assert err.startswith("vkgate: bad:2: ") and cause in err


@pytest.mark.parametrize(("path", "cause"), [("no", "No such"), (".", "directory"), ("/dev/zero", "4 MiB")])
def test_what_is_no_log_is_refused(report, path, cause):
    status, _, err = report(path)
    assert (status, cause in err) == (2, True)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_logs_read_alike_however_they_were_saved(report, encoding):
    clean = report(log(violation()))
    Path("saved").write_text(Path("log.jsonl").read_text() + "\n", encoding, newline="\r\n")
    assert report("saved") == clean


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(st.characters()),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(st.sampled_from(["file", "line", "module", "offset", "name", "id", "count"]), inner)
    ),
    max_leaves=4,
)


@settings(max_examples=200, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.data())
def test_no_value_in_any_field_crashes_a_report(report, data):
    records = [
        start() | {"command": ["app"]},
        handle("export", "p", stack=[at()]),
        handle("import", "p", known=True),
        violation(payload="p", message="process 1 (app) exported it at app.py:1"),
        record("notice", message="hm"),
        summary(repeat(2)),
        record("symbols", module="app", build_id="1", frames=[at() | {"offset": 1}]),
        record("outcome", command=["app"], failure="died", gaps=[{"message": "hm"}]),
    ]
    victim = data.draw(st.sampled_from(records))
    victim[data.draw(st.sampled_from(sorted(victim)))] = data.draw(JSON)
    outputs = ["--html", "h", "--sarif", "s", "--junit", "j", "--write-baseline", "b"]
    assert report(write("log", *records), *outputs).status in (0, 1, 2, 3, 4)


def test_memory_does_not_grow_with_the_log(report, monkeypatch):
    monkeypatch.setattr(sharing, "_MOST_OPEN_PAYLOADS", 50)
    monkeypatch.setattr(sharing, "_MOST_FLOWS", 50)
    monkeypatch.setattr(aggregate, "_MOST_OPEN_PROCESSES", 50)
    monkeypatch.setattr(exporters, "_MOST_KEPT", 50)

    def peak(processes):
        stories = (
            (start(pid=n), handle("export", str(n), n, stack=[at()]), violation(pid=n))
            for n in range(processes)
        )
        write("log", *(record for story in stories for record in story))
        tracemalloc.start()
        assert f"({processes:,} times)" in report("log", "--html", "page").out
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(200) * 1.5 > peak(2000)


def test_too_many_different_stacks_are_refused(report, monkeypatch):
    monkeypatch.setattr(aggregate, "MOST_VIOLATIONS", 2)
    status, _, err = report(log(*(violation(at(line=line)) for line in (1, 2, 3))))
    assert (status, "more than 2 different stacks" in err) == (2, True)


def on_a_terminal(*arguments, **variables):
    ours, theirs = pty.openpty()
    command = [*VKGATE_COMMAND, "report", *arguments]
    subprocess.run(command, stdout=theirs, stderr=theirs, env=os.environ | {"TERM": "xterm"} | variables)
    with open(ours, "rb", buffering=0) as screen, open(theirs, "wb"):
        return screen.read(1 << 16).decode()


def test_a_terminal_gets_colour_and_progress():
    long = log(violation(), *[handle("export", None)] * 20_000)
    shown = on_a_terminal(long)
    assert "\x1b[1;31merror" in shown
    assert "20,000 records" in shown
    assert "\x1b" not in on_a_terminal(log(violation()), NO_COLOR="1")


def test_a_closed_pipe_keeps_the_exit_status():
    reader, writer = os.pipe()
    os.close(reader)
    command = [*VKGATE_COMMAND, "report", write("empty")]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (3, b"")
