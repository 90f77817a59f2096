"""Whole programs under `vkgate run` and pytest: the option, the key, the summary, and eight processes at once."""

import pytest

from emulation.calls import peers_program
from gate.conftest import project, python, run  # noqa: F401
from harness import layers
from harness.drivers import driver_environment

# ruff: noqa: F811
ON = "Semaphores are emulated where a software driver cannot share them."
WARNED = "semaphores have emulated descriptors, which CUDA and a native GL driver cannot import."
SMALL = ("ring", "2", "2")


def test_the_option_wins_over_the_variable(run):
    status, out, err = run("--", peers_program(), *SMALL)
    assert (status != 0, out, ON in err) == (True, "", False)
    status, out, err = run(
        "--emulate-semaphores", "--", peers_program(), *SMALL, VKGATE_EMULATE_SEMAPHORES="0"
    )
    assert (status, out, err.count(ON), err.count(WARNED)) == (0, "in order\n", 1, 1)


def test_the_key(run, project):
    (project / "vkgate.yaml").write_text("emulate_semaphores: true\n")
    assert run("--", peers_program(), *SMALL)[:2] == (0, "in order\n")
    (project / "vkgate.yaml").write_text("emulate_semaphores: often\n")
    status, _, err = run("--", peers_program(), *SMALL)
    assert status == 2 and ":1: emulate_semaphores is 'often'" in err


def test_the_pytest_option(python, project):
    (project / "test_it.py").write_text(
        f"import os\ndef test_it(): assert not os.system('{peers_program()} {' '.join(SMALL)}')\n"
    )
    status, out, _ = python("pytest", "--vkgate", "--vkgate-emulate-semaphores")
    assert status == 0 and ON in out


def test_eight_processes_take_two_thousand_turns(run, driver):
    options = "--emulate-semaphores", "--fail-on", "warning", "--timeout", "120"
    status, out, err = run(*options, "--", peers_program(), "ring", "8", "125", **driver_environment(driver))
    assert (status, out) == (0, "in order\n"), err


@pytest.mark.parametrize("more", [[], ["--strict-driver"]])
def test_the_khronos_layer_is_silent(run, project, driver, more):
    options = "--emulate-semaphores", "--khronos", *more, "--fail-on", "warning", "--log", "log.jsonl"
    status, out, err = run(*options, "--", peers_program(), "ring", "3", "5", **driver_environment(driver))
    assert (status, out) == (0, "in order\n"), err
    assert not layers.read_log(project / "log.jsonl", "violation")
