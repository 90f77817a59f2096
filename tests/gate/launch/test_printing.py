"""A finding is printed once, and is not lost with a gate that is killed."""

import os
import signal
import subprocess
from pathlib import Path

import pytest

from gate.records import NOT_DECLARED
from harness import Gpu, run_child
from harness.child import child_environment
from harness.paths import VKGATE_COMMAND
from vkgate.log.text import inert

WORDS = "is not exportable"


@pytest.mark.parametrize(("options", "times"), [([], 1), (["--verbose"], 4)])
def test_a_loop_s_finding(run, modes, options, times):
    assert (
        run(*options, "--", "sh", "-c", f"for n in 1 2 3; do {modes} misuse; done").err.count(WORDS) == times
    )


def test_a_suppressed_finding_is_not_printed(run, modes):
    Path("vkgate.yaml").write_text("suppressions: [{id: 00671, reason: known}]")
    status, _, err = run("--", modes, "misuse")
    assert (status, "00671" in err) == (0, False)


def test_what_misses_the_run_s_log_is_printed_by_the_layer(run, modes):
    assert WORDS in run("--", "env", "VKGATE_LOG=other", modes, "misuse").err


def gate(script, *options):
    command = [*VKGATE_COMMAND, "run", *options, "--", "sh", "-c", script]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen(
        command, env=child_environment("lavapipe"), text=True, start_new_session=True, **pipes
    )


def test_the_findings_of_a_killed_group_are_still_printed(report, modes):
    with gate(f"{modes} misuse; echo ready; read line", "--log=log") as running:
        running.stdout.readline()
        os.killpg(running.pid, signal.SIGKILL)
        err = running.stderr.read()
    assert (err.count(WORDS), "modes.c:" in err, "is incomplete" in err) == (1, True, True)
    Path("vkgate.yaml").write_text("severity: {00671: warning}")
    assert report("log").status == 3


def test_a_program_that_outlives_its_gate_prints_its_own(modes):
    with gate(f"{modes} share; echo ready; read line; {modes} misuse") as running:
        running.stdout.readline()
        running.kill()
        assert any("NOT VALIDATED" in line for line in running.stderr)
        running.stdin.close()
        assert WORDS in running.stderr.read()


def test_a_long_run_names_its_findings_as_it_goes(modes):
    Path("vkgate.yaml").write_text("suppressions: [{id: 01742, reason: known}]")
    with gate(f"{modes} send; {modes} misuse; read line; {modes} misuse", "--timeout=100") as running:
        assert running.stderr.readline().startswith(f"vkgate: found error {NOT_DECLARED} at ")
        err = running.communicate("\n")[1]
    assert (err.count(WORDS), "(2 times)" in err, "found" in err, running.returncode) == (1, True, False, 1)


def test_they_are_printed_though_another_run_has_removed_the_folder(run, modes):
    script = f'{modes} misuse; rm "$VKGATE_RUN_LOG"; kill -KILL $PPID'
    assert run("--", "sh", "-c", script).err.count(WORDS) == 1


def test_an_outer_gate_has_the_findings_of_an_inner_one_that_is_killed(run, modes):
    inner = [*VKGATE_COMMAND, "run", "--", "sh", "-c", f"{modes} misuse; kill -KILL $PPID"]
    assert run("--", "sh", "-c", '"$@"; true', "sh", *inner).status == 1


def misuse_named_memory():
    with Gpu() as gpu:
        gpu.name_memory(memory := gpu.allocate(), b"##[error]a ##vso[task.complete]")
        with gpu.reports(NOT_DECLARED):
            gpu.export_fd(memory)


def test_a_ci_runner_obeys_nothing_in_the_layer_s_own_lines():
    assert '"## [error]a ## vso[task.complete]"' in run_child(misuse_named_memory).stderr
    assert inert(" ::error::###[a") == ": :error::### [a"


@pytest.mark.parametrize(
    ("options", "hint"), [([], "--gl and --cuda"), (["--gl"], "--cuda"), (["--all"], "")]
)
def test_a_leak_advises_only_the_options_that_are_off(run, modes, options, hint):
    err = run(*options, "--", modes, "leak").err
    assert "handle-leaked" in err and err.partition("run with ")[2].partition(" to follow")[0] == hint
