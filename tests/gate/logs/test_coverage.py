"""How much a run did: the summary's account of it, and `require:`."""

import os
import re
import shutil
import signal
from pathlib import Path

import pytest

from gate.records import HOSTILE, handle, log, record, start, violation, write

SYNC_FD = {"kind": "fence", "handle_type": "VK_EXTERNAL_FENCE_HANDLE_TYPE_SYNC_FD_BIT"}


def test_sharing_is_counted_by_handle_type_in_every_report(report):
    old = [handle("export", "a"), handle("import", "a"), handle("import", "b"), handle("import", None)]
    new = [handle("import", None, known=True, **SYNC_FD), handle("import", "a", known=False, **SYNC_FD)]
    out = report(log(*old, *new), "--html=page", "--junit=junit").out
    for text in out, Path("page").read_text(), Path("junit").read_text():
        assert "1 export, 5 imports (2 with a known exporter)" in text
        assert "memory OPAQUE_FD: 1 export, 3 imports (1 with a known exporter)" in text
        assert "fence SYNC_FD: 0 exports, 2 imports (1 with a known exporter)" in text


def test_required_sharing(run, modes):
    Path("vkgate.yaml").write_text("require: {exports: 1, imports: 1}")
    status, _, err = run("--", modes, "share")
    assert (status, "saw 1 export, 1 import (1 with a known exporter)" in err) == (0, True)
    status, _, err = run("--", modes, "quit")
    assert (status, "asks for 1 export, and the run had 0" in err, "asks for 1 import" in err) == (
        3,
        True,
        True,
    )


@pytest.mark.parametrize(
    ("pattern", "status"),
    [
        ("app", 0),
        ("/opt/app", 0),
        ("a*", 0),
        ("link", 0),
        ("tool", 0),
        ("script.py", 0),
        ("pp", 3),
        ("test", 3),
    ],
)
def test_required_programs_may_be_in_any_shard(report, pattern, status):
    Path("vkgate.yaml").write_text(f"require: {{programs: [{pattern}]}}")
    first = write("a", start() | {"command": ["link", "test"]}, start("tool.exe"))
    second = write("b", start("python3.11") | {"command": ["python3", "-u", "script.py"]})
    result = report(first, second)
    assert (result.status, f"the program {pattern}, which never ran" in result.out) == (status, bool(status))


def test_an_unmet_requirement_writes_no_baseline(report):
    Path("vkgate.yaml").write_text("require: {imports: 1}")
    assert report(log(violation()), "--write-baseline=base.json").status == 1
    assert not Path("base.json").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("require: {exports: -1}", "exports is '-1'; use a count"),
        ("require: {programs: app}", "programs must be a list"),
        ("require: {export: 1}", "did you mean 'exports'?"),
        ("require: [app]", "require must be made of"),
        ("unvalidated: [{a: b}]", "a program must be a single value"),
        ("libraries: [{}]", "a library needs a module"),
        ("settings: {command_lines: some}", "command_lines is 'some'"),
    ],
)
def test_mistakes_in_these_keys(report, text, message):
    Path("vkgate.yaml").write_text(text)
    status, _, err = report(log())
    assert (status, err.startswith("vkgate: vkgate.yaml:1: "), message in err) == (2, True, True)


def test_notices_are_shown_once_for_each_program_and_pass(report):
    said = [(start("gpu", pid), record("notice", pid, message="is in a sandbox")) for pid in (5, 6)]
    logged = log(*said[0], *said[1], record("notice", message=HOSTILE))
    status, out, _ = report(logged, "--html=page")
    page = Path("page").read_text()
    assert (status, "\x1b" in out, "<img" in page) == (0, False, False)
    assert all("gpu (pid 5) and 1 more: is in a sandbox" in text for text in (out, page))


def counts(kind, judged, pid=1, calls=7, **unjudged):
    hand_overs = {"judged": judged, "unjudged": unjudged}
    return record(kind, pid, instances=1, devices=1, calls=calls, repeats=[], hand_overs=hand_overs)


def test_hand_overs_are_summed_from_each_process_s_last_totals(report):
    ended = start(), counts("counts", 1, unseen=1), counts("summary", 1200, unseen=3)
    killed = start("server", 2), counts("counts", 1, 2), counts("counts", 4, 2, calls=30, unseen=1, lost=2)
    out = report(write("log", *ended, *killed), "--html=page", "--junit=junit", "--sarif=sarif").out
    for text in out, *(Path(name).read_text() for name in ("page", "junit", "sarif")):
        assert "udged 1204 of 1210 hand-overs" in text
        assert "4 not judged, as unseen" in text and "2 not judged, as lost" in text
        assert "server (pid 2) was killed" in text and "app (pid 1)" not in text
    assert "checked 2 processes, 2 devices, 37 calls (1 process left no totals" in out
    for wanted, status in (1204, 0), (1205, 3):
        Path("vkgate.yaml").write_text(f"require: {{hand_overs: {wanted}}}")
        assert report("log").status == status


def test_an_older_log_claims_no_counts_that_it_lacks(report):
    status, out, _ = report(write("log", start()))
    assert (status, "hand-overs" in out, "0 devices" in out, "0 calls" in out) == (0, False, False, False)


@pytest.mark.parametrize("hand_overs", [[], {"judged": "1"}, {"unjudged": []}, {"unjudged": {"a": None}}])
def test_damaged_counts_are_refused(report, hand_overs):
    assert report(log(record("counts", hand_overs=hand_overs))).status == 2


def test_processes_that_were_killed_or_still_run_are_named(run, report, modes):
    shutil.copy(modes, "server"), shutil.copy(modes, "victim")
    script = "mkfifo a b; ./server serve >a 2>&1 & echo $!; ./victim serve >b & read x <a; read x <b; kill $!; wait $!"
    status, out, err = run("--log=log", "--", "sh", "-c", f"{script}; true")
    try:
        for text in err, report("log").out:
            assert f"server (pid {int(out)}) was still running at the verdict" in text
            assert re.search(r"victim \(pid \d+\) was killed", text) and "2 processes, 2 devices" in text
    finally:
        os.kill(int(out), signal.SIGKILL)
    assert status == 0


@pytest.mark.parametrize(
    ("file", "text", "variables", "said"),
    [
        ("-", "", {"VKGATE_MESSAGE_ID_FILTER": "00671"}, "hides 00671 (from VKGATE_MESSAGE_ID_FILTER)"),
        (
            "vk_layer_settings.txt",
            "vkgate_interop.message_id_filter=00671",
            {},
            "project/vk_layer_settings.txt:1)",
        ),
        ("vkgate.yaml", "settings: {message_id_filter: [00671]}", {}, "hides 00671 (from vkgate.yaml)"),
    ],
)
def test_a_filter_is_named_with_its_source(run, report, modes, file, text, variables, said):
    Path(file).write_text(text)
    status, _, err = run("--log=log", "--", modes, "misuse", **variables)
    assert (status, said in err) == (0, True)
    assert "In modes, message_id_filter hides 00671" in report("log").out


def test_every_other_setting_that_turns_a_check_off_is_named(run, modes):
    Path("vkgate.yaml").write_text(
        "strict_driver: {sizes: false}\nsettings: {fd_quarantine: off, sandbox: on}"
    )
    Path("vk_layer_settings.txt").write_text("khronos_validation.message_id_filter = VUID-a")
    err = run("--khronos", "--", modes, "quit", VK_LAYER_MESSAGE_ID_FILTER="VUID-b").err
    said = "fd_quarantine is off", "sandbox is on", "leaves out the answers sizes", "out VUID-a", "out VUID-b"
    assert [words for words in said if words not in err] == []


def test_other_notices_do_not_crowd_out_a_filter_and_are_counted(report):
    chatter = [record("notice", message=str(n)) for n in range(25)]
    out = report(
        log(*chatter, record("notice", message="it hides 00671", turned_off="message_id_filter"))
    ).out
    assert "it hides 00671" in out and "the log has 5 more" in out
