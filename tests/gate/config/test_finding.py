"""Where vkgate.yaml is found, what `all` stands for, and what is said of misspellings."""

import os
import sys
from pathlib import Path

import pytest

from gate.records import leak, log, violation
from vkgate.cli import main
from vkgate.gate import config
from vkgate.gate.files import UsageError

MODES = (
    'echo "$VKGATE_STRICT_DRIVER,$VKGATE_EMULATE_SEMAPHORES,$(env | grep -o "libvkgate_[a-z_]*" | sort -u)"'
)


def test_the_nearest_file_within_the_repository_is_used_and_named(report, project, monkeypatch):
    (project / "a/b").mkdir(parents=True)
    monkeypatch.chdir("a/b")
    (project.parent / "vkgate.yaml").write_text("not ours: 1")
    assert report(log(leak())).status == 0
    (project / "vkgate.yaml").write_text("fail_on: warning\nbaseline: base.json")
    (project / "base.json").write_text('{"vkgate_baseline": 1, "entries": []}')
    status, out, _ = report("log.jsonl")
    assert (status, "Configuration: ../../vkgate.yaml" in out) == (1, True)
    assert report("log.jsonl", "--config", os.devnull).status == 0
    (project / "a/vkgate.yml").touch()
    assert report("log.jsonl").status == 0
    assert report("log.jsonl", "--source-dir", project).status == 1


def test_outside_a_repository_only_the_folder_itself_counts(project):
    (project / ".git").rmdir(), Path("vkgate.yaml").touch(), Path("build").mkdir()
    assert (config.find(Path("build")), config.find(Path())) == (None, Path("vkgate.yaml"))


@pytest.mark.parametrize(
    ("text", "options", "modes"),
    [
        ("", ["--all"], "true,true,libvkgate_gl_cuda"),
        ("all: true", [], "true,true,libvkgate_gl_cuda"),
        ("all: false", [], ",,"),
        ("gl: false\nall: true\nstrict_driver: false", [], "False,true,libvkgate_cuda"),
        ("all: true", ["--no-cuda", "--no-emulate-semaphores"], "true,false,libvkgate_gl"),
        ("gl: false\nstrict_driver: false", ["--all", "--no-cuda"], "true,true,libvkgate_gl"),
    ],
)
def test_all_and_what_overrides_its_parts(run, text, options, modes):
    Path("vkgate.yaml").write_text(text)
    assert run(*options, "--", "sh", "-c", MODES).out == f"{modes}\n"


@pytest.mark.parametrize(
    ("text", "options", "status"),
    [
        ("", [], 0),
        ("", ["--all"], 1),
        ("all: true", [], 1),
        ("fail_on: error", ["--all"], 1),
        ("all: true\nfail_on: error", [], 0),
        ("", ["--all", "--fail-on=error"], 0),
    ],
)
def test_all_fails_on_warnings_and_a_pass_says_how_to(report, text, options, status):
    Path("vkgate.yaml").write_text(text)
    result = report(*options, log(leak()))
    assert (result.status, "add --all or --fail-on warning" in result.out) == (status, not status)


def test_all_leaves_out_what_the_system_lacks(monkeypatch):
    monkeypatch.setattr("vkgate.deploy.interposer.IS_AVAILABLE", False)
    monkeypatch.setattr(sys, "platform", "win32")
    (modes := config.Config()).override_modes(True, (), ())
    assert (modes.apis, modes.overrides) == (set(), {"strict_driver": "true"})


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("severity: {VKGATE-not-aquired: error}", "id VKGATE-not-aquired; did you mean VKGATE-not-acquired?"),
        (
            "suppressions: [{id: handle_leaked, reason: a}]",
            "vkgate.yaml:1: no rule has the id handle_leaked; did",
        ),
        ("settings: {message_id_filter: [vkgate-handle-leaked]}", "did you mean VKGATE-handle-leaked?"),
        ("severity: {VUID-VkMemoryGetFdInfoKHR-handleType-00617: error}", "handleType-00671?"),
        ("severity: {00617: error}", "handleType-00671?"),
        ("severity: {nonsense: error}", "`vkgate rules` lists them"),
    ],
)
def test_a_misspelt_id(run, text, said):
    Path("vkgate.yaml").write_text(text)
    assert said in run("--", "true").err


def test_ids_that_may_be_a_plugin_s_or_the_khronos_layer_s_are_left_alone(report):
    ids = "TEAM-a", "VUID-vkCmdDraw-None-08600", "SYNC-HAZARD-*", "'*leak*'", "00671", "VKGATE-handle-leakd"
    Path("vkgate.yaml").write_text("severity:\n" + "".join(f"  {rule}: error\n" for rule in ids))
    assert "no rule" not in report(log(violation(id="VKGATE-handle-leakd"))).out
    assert report(log()).out.count("no rule") == 1


def test_a_misspelt_variable(run):
    err = run("--", "true", VKGATE_STRICT_DRVIER="1", VKGATE_ALL="1", VKGATE_PACKAGE_URL="ours").err
    assert "did you mean VKGATE_STRICT_DRIVER?" in err and "did you mean --all?" in err and "URL" not in err


@pytest.mark.parametrize(
    ("words", "meant"),
    [
        ("run --strict_driver -- true", "--strict-driver"),
        ("run --fail_on warning -- true", "--fail-on"),
        ("run --fail-on warnings -- true", "warning"),
        ("report --sarfi=a log", "--sarif"),
        ("reprot log", "report"),
    ],
)
def test_a_misspelt_option(capsys, words, meant):
    with pytest.raises(SystemExit, match="2"):
        main(words.split())
    assert f"did you mean {meant}?" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("require:\n  exports: 1\nimports: 1", "3: unknown key 'imports' here; it belongs under `require:`"),
        ("require:\nhand-overs: 1", "did you mean 'hand_overs', under `require:`"),
        ("action: skip", "belongs under `settings:`"),
        ("require:\n  baseline: a", "belongs at the top level"),
        ("suppressions:\n- id: a\nreason: b", "belongs in an item of `suppressions:`"),
    ],
)
def test_a_key_that_is_indented_wrongly(report, text, said):
    Path("vkgate.yaml").write_text(text)
    assert said in report(log()).err


@pytest.mark.parametrize(
    ("ending", "said"),
    [
        ("unvalidated:\n" + "- " * 200_000, "nested too deeply"),
        ("é: é\na: \x01", "20002: YAML does not allow character U.0001"),
        ("a: b: c", "20001: mapping values"),
    ],
    ids=["deep", "control", "syntax"],
)
def test_mistakes_in_a_large_file(ending, said):
    Path("vkgate.yaml").write_text("# a\n" * 20_000 + ending)
    with pytest.raises(UsageError, match=said):
        config.load(None)


def test_a_large_file_reads_like_a_small_one():
    Path("vkgate.yaml").write_text(
        "suppressions:\n" + "- {id: 00671, reason: é}\n" * 5000 + "require:\nall: yes"
    )
    found = config.load(None)
    last = config.Suppression("vkgate.yaml:5001", "é", "00671")
    assert (len(found.suppressions), found.suppressions[-1], found.fail_on) == (5000, last, "warning")
