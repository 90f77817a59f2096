"""How much a run did: the summary's account of it, and `require:`."""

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
