"""A finding names both sides' lines and its command, and a log that is kept can say all that by itself."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from gate.records import at, handle, log, native, record, start, violation, write
from vkgate.log.command_line import shortened


@pytest.fixture(autouse=True)
def sources(project):
    shutil.copytree(Path(__file__).parents[1] / "programs", project / "src")


def build(*flags):
    subprocess.run(["gcc", "-g", *flags, "src/modes.c", "-o", "app", "-lvulkan"], check=True)
    return "./app"


def site(comment):
    source = Path("src/modes.c").read_text()
    return f"src/modes.c:{source[: source.index(f'/* {comment} */')].count(chr(10)) + 1}"


def test_the_exporter_has_a_source_line_that_heeds_wrappers(run):
    status, _, err = run("--", build(), "send")
    assert (status, f"exported 65536 at {site('the export')} in export_memory. Send" in err) == (1, True)
    Path("vkgate.yaml").write_text("wrappers: [{function: export_memory}]")
    assert f"exported 65536 at {site('the sender')} in main. Send" in run("--", "./app", "send").err


def test_the_exporter_s_line_is_that_of_the_payload_or_none(report):
    def export(payload, line, pid=2):
        return handle("export", payload, pid, stack=[at("/v/site-packages/vk.py", 9), at("server.py", line)])

    def shown(**fields):
        blamed = violation(message="process 2 (server) exported it at vk.py:9. Mend it", **fields)
        return re.search(
            r"exported it at (.*)\. Mend", report(log(export("a", 1), export("b", 2), blamed)).out
        )[1]

    assert [shown(payload=payload) for payload in "ab"] == ["server.py:1 in main", "server.py:2 in main"]
    assert shown() == "/v/site-packages/vk.py:9 in main"


def test_a_place_that_no_record_has_is_found_through_its_module(run, report):
    run("--log=log.jsonl", "--", build(), "misuse")
    records = [json.loads(line) for line in Path("log.jsonl").read_text().splitlines()]
    first, second = next(r for r in records if r["type"] == "violation")["stack"][:2]
    message = f"process 2 (app) released it at app+{first['offset']:#x}, and process 3 (app) at app+0x10"
    import_ = handle("import", "a", 2, stack=[first | {"offset": 1}, second])
    out = report(log(import_, violation(message=message))).out
    assert f"released it at {site('the misuse')} in main, and process 3 (app) at app+0x10" in out


def test_a_finding_names_the_commands_that_it_happened_in(run):
    script = f"{build()} share; ./app misuse 'first test'; ./app misuse --token=hunter2"
    err = run("--log=log.jsonl", "--html=page", "--", "sh", "-c", script).err
    assert re.findall("command: (.*)", err) == ["app misuse 'first test'", "app misuse '--token=***'"]
    assert "first test" in Path("page").read_text()
    assert not any("hunter2" in Path(name).read_text() for name in ("log.jsonl", "page"))


def test_command_lines_can_be_left_out_everywhere(run):
    Path("vkgate.yaml").write_text("settings: {command_lines: false}")
    outputs = [f"--{name}={name}" for name in ("log", "html", "junit", "sarif")]
    status, _, err = run(*outputs, "--", "sh", "-c", f"{build()} misuse hunter2; exit 9")
    assert (status, "hunter2" in err) == (1, False)
    assert not any("hunter2" in Path(name).read_text() for name in ("log", "html", "junit", "sarif"))


def test_only_a_few_commands_are_listed(report):
    records = [r for n in range(9) for r in (start(pid=n) | {"command": ["t", str(n)]}, violation(pid=n))]
    assert re.findall("command: (.*)", report(write("log", *records)).out) == [
        "t 0",
        "t 1",
        "t 2",
        "and others",
    ]


@pytest.mark.parametrize(
    ("given", "shown"),
    [
        (
            ["/a/b/t", "--gtest_filter=Token.Parses", "-k", "key"],
            ["t", "--gtest_filter=Token.Parses", "-k", "key"],
        ),
        (["t", "--api-key", "a b", "--password=a b", "x"], ["t", "--api-key", "***", "--password=***", "x"]),
        (["sh", "-c", "GH_TOKEN=a t --secret b c"], ["sh", "-c", "GH_TOKEN=*** t --secret *** c"]),
        (["t", "rtmp://me:a@host/x?k=b"], ["t", "rtmp://***@host/x?***"]),
        (["t", *["x" * 999] * 9], ["t", "x" * 120 + "...", "x" * 117 + "...", "..."]),
        (["t", *[""] * 99], ["t", *[""] * 31, "..."]),
    ],
)
def test_a_command_line_is_cut_short_and_hides_what_looks_secret(given, shown):
    assert shortened(given) == shown


def test_a_kept_log_gives_the_same_lines_elsewhere(run, report, project, monkeypatch):
    err = run("--log=log.jsonl", "--write-baseline=base.json", "--", build("-O2"), "send").err
    here = report("log.jsonl").out
    assert f"at {site('the import')} in import_memory" in here and site("the export") in here, err
    Path("app").unlink()
    assert report("log.jsonl").out == here
    (elsewhere := project.with_name("elsewhere")).mkdir()
    monkeypatch.chdir(elsewhere)
    monkeypatch.setenv("PATH", "")
    without_quotes = re.sub(r"    \| .*\n", "", here)
    assert report(project / "log.jsonl").out == without_quotes
    assert report(project / "log.jsonl", "--baseline", project / "base.json").status == 0


def test_shards_of_different_builds_keep_their_own_lines(run, report):
    run("--log=a.jsonl", "--", build(), "misuse")
    before = site("the misuse")
    Path("src/modes.c").write_text("\n" + Path("src/modes.c").read_text())
    run("--log=b.jsonl", "--", build(), "misuse")
    assert re.findall(r"00671 at (\S+)", report("a.jsonl", "b.jsonl").out) == [before, site("the misuse")]


def test_a_shard_whose_command_failed_is_named(run, report, modes):
    assert run("--log=good.jsonl", "--", modes, "share").status == report("good.jsonl").status == 0
    run("--log=bad.jsonl", "--", "sh", "-c", f"{modes} share; exit 7")
    status, out, _ = report("good.jsonl", "bad.jsonl")
    assert status == 4
    assert re.search(r"program failed: bad.jsonl \(`sh -c .*`\): sh exited with status 7", out)


def without_gate_records(name):
    kept = [line for line in Path(name).read_text().splitlines(True) if '"symbols"' not in line]
    Path(name).write_text("".join(kept))
    return name


@pytest.mark.parametrize("flag", ["-pie", "-no-pie"])
def test_a_rebuilt_binary_gives_no_names_and_says_why(run, report, flag):
    run("--log=log.jsonl", "--", build(flag), "misuse")
    os.utime("app")
    out = report(without_gate_records("log.jsonl")).out
    assert (f"at {site('the misuse')} in main" in out, "vkgate: app" in out) == (True, False)
    records = map(json.loads, Path("log.jsonl").read_text().splitlines())
    logged = next(record for record in records if "stack" in record)["stack"][0]["build_id"]
    assert f"Build ID: {logged}" in subprocess.check_output(["readelf", "-n", "app"], text=True)
    build(flag, "-O1")
    out = report("log.jsonl").out
    assert re.search(r"00671 at app\+0x\w+\n", out) and "it was rebuilt after the run" in out


def test_a_binary_without_a_build_id_is_doubted_once_it_changes(run, report):
    assert "may have wrong" not in run("--log=log.jsonl", "--", build("-Wl,--build-id=none"), "misuse").err
    build("-Wl,--build-id=none")
    assert "app may have wrong source lines" in report(without_gate_records("log.jsonl")).out


def test_logged_lines_quote_nothing_outside_the_checkout(report, project):
    project.with_name("private").write_text("secret")
    frames = [at(project.with_name("private")) | {"offset": 0x1000}]
    out = report(
        log(violation(native("/a")), record("symbols", module="/a", build_id=None, frames=frames))
    ).out
    assert "private:1 in main" in out and "secret" not in out
