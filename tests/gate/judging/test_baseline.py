import json
import re
import shutil
from pathlib import Path

import pytest

from gate.records import NOT_DECLARED, at, leak, log, memory, native, record, violation, write


@pytest.fixture
def accept(report):
    """Writes a baseline of some records, and gives a function that judges others against it."""

    def baseline(*records):
        assert report(log(*records), "--write-baseline", "base.json").status == 0
        return lambda *later: report(log(*later), "--baseline", "base.json")

    return baseline


def test_the_file_is_sorted_and_has_nothing_that_varies(accept):
    Path("app.py").write_text("  export(a)\n")
    records = [leak(native("/build/libgfx.so.1.2")), violation(), violation()]
    accept(*records)
    first = Path("base.json").read_text()
    accept(*reversed(records))
    assert Path("base.json").read_text() == first
    common = {"command": "vkGetMemoryFdKHR", "sites": 1}
    assert json.loads(first)["entries"] == [
        {"id": "VKGATE-handle-leaked", "modules": ["libgfx.so"], **common},
        {"file": "app.py", "function": "main", "id": NOT_DECLARED, "code": ["export(a)"], **common},
    ]


def test_entries_survive_moved_lines_new_handles_callers_and_counts(accept):
    judge = accept(violation(at(line=10)))
    later = violation(at(line=99), at(function="new_test"), objects=[memory(handle="0x77")], message="other")
    status, out, _ = judge(later, later)
    assert (status, "1 baselined" in out) == (0, True)


def test_one_accepted_misuse_of_a_wrapper_does_not_accept_the_next(accept):
    def through(caller, line=50):
        return violation(at(line=10), at(function=caller, line=line))

    judge = accept(through("upload"))
    assert judge(through("upload", line=70)).status == 0
    assert judge(through("renamed_upload")).status == 0
    status, out, _ = judge(through("upload"), through("capture", line=90))
    assert status == 1
    assert re.search(r"not when called from \S+:90 in capture\.", out)


def route(*callers, line=10):
    return violation(at(line=line), *(at(function=name, line=50 + n) for n, name in enumerate(callers)))


@pytest.mark.parametrize("helpers", [["outer"], ["rhi", "device", "pool", "graph"]])
def test_a_new_bug_behind_any_number_of_helpers_fails_and_names_its_caller(accept, helpers):
    old = route(*helpers, "old_bug", "run")
    judge = accept(old)
    assert json.loads(Path("base.json").read_text())["vkgate_baseline"] == 2
    status, out, _ = judge(old, route(*helpers, "new_bug", "run"))
    assert (status, f"not when called from app.py:{50 + len(helpers)} in new_bug." in out) == (1, True)
    assert judge(old, route(*helpers, "run")).status == 1


@pytest.mark.parametrize(
    "later",
    [
        [("outer", "renamed", "run")],
        [("renamed", "upload", "run")],
        [("outer", "added", "upload", "run")],
        [("upload", "run")],
        [("outer", "upload", "run"), ("outer", "upload", "outer", "upload", "run")],
        [("outer", "upload", "run"), ("outer", "upload")],
    ],
    ids=["renamed", "helper renamed", "helper added", "tail call", "recursion", "stack cut short"],
)
def test_the_same_bug_still_passes_when_its_route_changes(accept, later):
    assert accept(route("outer", "upload", "run"))(*(route(*callers) for callers in later)).status == 0


def test_format_1_judges_only_the_direct_callers(report):
    entry = {"file": "app.py", "function": "main", "command": "vkGetMemoryFdKHR", "callers": ["outer"]}
    for rule in (NOT_DECLARED, "00671"):
        Path("base.json").write_text(json.dumps({"vkgate_baseline": 1, "entries": [entry | {"id": rule}]}))
        assert report(log(route("outer", "a"), route("outer", "b")), "--baseline", "base.json").status == 0
        assert report(log(route("outer"), route("other")), "--baseline", "base.json").status == 1


def test_entries_survive_another_checkout_folder(accept, project, monkeypatch):
    Path("src").mkdir(), Path("src/app.c").touch()
    judge = accept(violation(at(project / "src/app.c")))
    monkeypatch.chdir(shutil.copytree(project, project.with_name("elsewhere")))
    for compiled_as in (Path.cwd() / "src/app.c", project / "src/app.c", "D:\\a\\repo\\src\\app.c"):
        assert judge(violation(at(compiled_as))).status == 0
    assert judge(violation(at("/ci/src/other.c"))).status == 1


@pytest.mark.parametrize(
    "new",
    [
        violation(at(function="other")),
        violation(at("other.py")),
        violation(id="VUID-other"),
        violation(function="vkOther"),
    ],
)
def test_a_new_violation_fails_and_the_fixed_one_is_listed(accept, new):
    status, out, _ = accept(violation())(new)
    assert status == 1
    assert f"fixed or not run:\n    {NOT_DECLARED} at app.py in main\n" in out


def test_a_second_site_in_a_baselined_function_fails_at_its_own_line(accept):
    Path("app.py").write_text("export(old)\n")
    judge = accept(violation(at(line=1)))
    Path("app.py").write_text("export(new)\nexport(old)\n")
    status, out, _ = judge(violation(at(line=1)), violation(at(line=2)))
    assert status == 1
    assert "app.py:1 in main" in out and "app.py:2" not in out


def test_sites_that_cannot_be_told_apart_are_all_shown(accept):
    status, out, _ = accept(violation())(violation(at(line=1)), violation(at(line=2)))
    assert status == 1
    assert out.count("accepts 1 of the 2 sites here, and it is unclear which") == 2


def test_one_of_two_sites_fixed_is_listed(accept):
    status, out, _ = accept(violation(at(line=1)), violation(at(line=2)))(violation())
    assert (status, "(1 of 2 sites)" in out) == (0, True)


def test_files_of_the_same_name_do_not_share_an_entry(accept):
    Path("tools").mkdir(), Path("main.c").touch(), Path("tools/main.c").touch()
    judge = accept(violation(at("main.c")))
    status, out, _ = judge(violation(at("main.c")), violation(at("tools/main.c")))
    assert status == 1
    assert "at tools/main.c" in out and "at main.c" not in out
    assert judge(violation(at("tools/main.c"))).status == 1


def test_a_stripped_module_may_move_but_not_gain_sites(accept):
    judge = accept(violation(native("/a/libgfx.so.1", 0x10)))
    assert judge(violation(native("/b/libgfx.so.2", 0x99))).status == 0
    assert judge(violation(native("/b/libother.so", 0x10))).status == 1
    status, out, _ = judge(violation(native("/b/libgfx.so", 0x10)), violation(native("/b/libgfx.so", 0x20)))
    assert (status, "build with -g" in out) == (1, True)


def test_suppressed_findings_stay_out(accept):
    Path("vkgate.yaml").write_text("suppressions: [{id: 00671, reason: known}]")
    accept(violation())
    assert json.loads(Path("base.json").read_text())["entries"] == []


def test_a_run_that_was_not_validated_keeps_the_old_baseline(accept, report):
    accept(violation())
    before = Path("base.json").read_text()
    for incomplete in (write("empty"), log(record("fault", message="x"))):
        status, out, _ = report(incomplete, "--baseline", "base.json", "--write-baseline", "base.json")
        assert (status, "was not written" in out, "fixed" in out) == (3, True, False)
    assert Path("base.json").read_text() == before


def test_a_configured_baseline_can_be_written_for_the_first_time(report):
    Path("vkgate.yaml").write_text("baseline: base.json")
    assert report(log(violation())).status == 2
    assert report("log.jsonl", "--write-baseline", "base.json").status == 0
    assert report("log.jsonl").status == 0


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_baselines_read_alike_however_they_were_saved(accept, encoding):
    judge = accept(violation(at(function="caf\u00e9")))
    Path("base.json").write_text(Path("base.json").read_text("utf-8"), encoding, newline="\r\n")
    assert judge(violation(at(function="caf\u00e9"))).status == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{\n<<<<<<< HEAD\n", "base.json:2: the baseline is not valid JSON: it has a merge conflict"),
        ("\n", "it is empty; make one with --write-baseline"),
        ('{"vkgate_baseline": 1, "entries": [{"id": "x"},\n]}', "trailing comma"),
        ('{\n// why\n"vkgate_baseline": 1}', "json:2: the baseline is not valid JSON: JSON has no comments"),
        ("[]", "is not a baseline"),
        ('{"vkgate_baseline": 3}', "upgrade vkgate"),
        (
            '{"vkgate_baseline": 1, "entries": [{"id": "x", "sites": "2"}]}',
            "entry 1: 'sites' must be a count",
        ),
        ('{"vkgate_baseline": 1, "entries": [{"id": "x", "fiel": "a"}]}', "unknown key 'fiel'"),
    ],
)
def test_a_bad_baseline_is_refused(report, text, message):
    Path("base.json").write_text(text)
    status, _, err = report(log(), "--baseline", "base.json")
    assert (status, message in err) == (2, True)
