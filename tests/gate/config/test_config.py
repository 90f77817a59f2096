"""vkgate.yaml."""

from pathlib import Path

import pytest

from gate.records import NOT_DECLARED, at, leak, log, native, violation


def configure(text, encoding="utf-8", newline="\n"):
    Path("vkgate.yaml").write_text(text, encoding, newline=newline)


IN_A_LIBRARY = violation(
    native("/usr/lib/libavutil.so.57.28"), at("/ci/src/video/upload.c", 9, "upload"), at("/ci/src/main.c")
)


@pytest.mark.parametrize(
    ("fields", "status"),
    [
        (f"id: {NOT_DECLARED}", 0),
        ("id: 00671", 0),
        ("id: '*GetFdInfo*'", 0),
        ("id: 671", 1),
        ("command: vkGetMemory*", 0),
        ("command: vkAllocateMemory", 1),
        ("module: libavutil.so", 0),
        ("module: libavcodec*", 1),
        ("source: src/video", 0),
        ("source: '*.c'", 0),
        ("source: load.c", 1),
        ("source: main.c", 1),  # only a caller of the site
        ("function: upload", 0),
        ("id: 00671, command: vkAllocateMemory", 1),
    ],
)
def test_suppressions(report, fields, status):
    configure(f"suppressions:\n  - {{{fields}, reason: known}}\n")
    result = report(log(IN_A_LIBRARY))
    assert result.status == status
    assert ("1 suppressed" in result.out) == (status == 0)
    assert ("Unused suppressions:\n    vkgate.yaml:2: known" in result.out) == (status == 1)


def test_the_last_matching_severity_wins(report):
    configure("severity:\n  '*': warning\n  VKGATE-handle-leaked: error\n")
    assert report(log(violation())).status == 0
    assert report(log(leak())).status == 1


def test_options_override_the_file(report):
    configure("fail_on: warning\n")
    assert report(log(leak())).status == 1
    assert report(log(leak()), "--fail-on", "error").status == 0


def test_paths_are_relative_to_the_file(report):
    Path("ci").mkdir()
    Path("ci/gate.yaml").write_text("baseline: accepted.json")
    report(log(violation()), "--write-baseline", "ci/accepted.json")
    assert report("log.jsonl", "--config", "ci/gate.yaml").status == 0


def test_a_wrapper_passes_the_blame_to_its_caller(report):
    configure("wrappers:\n  - function: export_*\n")
    out = report(log(violation(at("rhi.py", 5, "export_fd"), at("scene.py", 40, "load")))).out
    assert "at scene.py:40 in load" in out
    assert "through rhi.py:5 in export_fd" in out


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
def test_files_read_alike_however_they_were_saved(report, encoding, newline):
    configure("---\nsuppressions:\t\n- id:\u00a000672 # why\n  reason: d\u00e9j\u00e0 vu", encoding, newline)
    assert "vkgate.yaml:3: d\u00e9j\u00e0 vu" in report(log()).out


@pytest.mark.parametrize("text", ["", "# nothing yet\n", "settings:\nsuppressions:\n"])
def test_an_empty_file_is_fine(report, text):
    configure(text)
    assert report(log()).status == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\nsupressions: []", ":2: unknown key 'supressions'; did you mean 'suppressions'?"),
        ("fail-on: error", ":1: unknown key 'fail-on'; did you mean 'fail_on'?"),
        ("settings:\n  acton: skip", ":2: unknown key 'acton'; did you mean 'action'?"),
        ("settings:\n  action: stop", ":2: action is 'stop'; use one of"),
        ("severity:\n  00671: fatal", ":2: the severity of 00671 is 'fatal'"),
        ("suppressions:\n  - id: x", ":2: a suppression needs a reason"),
        ("suppressions:\n  - reason: x", ":2: a suppression needs an id"),
        ("suppressions:\n  - id:\n    reason: x", ":2: id is empty"),
        ("suppressions:\n  id: x", ":2: suppressions must be a list"),
        ("suppressions:\n  - id: *-00671", "starts with * in quotes"),
        ("suppressions:\n  - id: **", "starts with * in quotes"),
        ("settings:\n\taction: skip", "indent with spaces"),
        ("```yaml\nfail_on: error\n```", "leave out Markdown's backticks"),
        ("fail_on: error\nfail_on: warning", ":2: 'fail_on' is given twice"),
        ("- error", ":1: the file must be made of"),
        ("\n\n# \x07", ":3: YAML does not allow character U+0007"),
        ("\n# caf\xe9\n", ":2: this is not UTF-8"),
        ("wrappers: &a [*a]", ":1: a wrapper must be made of"),
        pytest.param("[" * 2000, "nested too deeply", id="deep"),
        pytest.param("#" * (2 << 20), "1 MiB at most", id="huge"),
    ],
)
def test_mistakes_name_the_line_and_the_fix(report, text, message):
    configure(text, "latin-1")
    status, _, err = report(log())
    assert status == 2
    assert err.startswith("vkgate: vkgate.yaml") and message in err


def test_the_manuals_examples_are_accepted(report):
    manual = (Path(__file__).parents[3] / "docs/configuration.md").read_text("utf-8")
    configure(manual.split("```yaml")[1].split("```")[0])
    Path("vkgate-baseline.json").write_text(manual.split("```json")[1].split("```")[0])
    assert "1 baselined" in report(log(violation(at("/ci/src/export.c", 42, "share")))).out


def test_a_named_file_must_exist(report):
    status, _, err = report(log(), "--config", "gone.yaml")
    assert (status, "gone.yaml: No such file" in err) == (2, True)
