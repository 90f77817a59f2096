"""The GitHub Action: its script, and its YAML."""

import json
import re
import subprocess
import sysconfig

import pytest
import yaml

from deploy import action, installing
from runtime.entry.support import UNDECLARED, program
from tools.wheels import PROJECT


@pytest.fixture(scope="module")
def runner(tmp_path_factory):
    return tmp_path_factory.mktemp("a runner")


@pytest.fixture
def use(runner):
    python = installing.SUPPORTED[0]
    usual = {"python": python.executable, "package": installing.wheel(python.version)}
    return lambda inputs, **variables: action.use(runner, runner, usual | inputs, **variables)


@pytest.mark.parametrize(
    ("script", "status"),
    [
        ("{0} correct\r\n{0} correct\r\n", 0),
        ("{0} faulty", 1),
        ("true", 3),
        ("{0} correct\nfalse | cat\ntrue", 4),
    ],
)
def test_the_step_has_the_gates_status(use, script, status):
    done = use({"run": script.format(program("plain"))})
    assert (done.returncode, done.outputs) == (status, f"status={status}\n"), done.stderr
    assert (f"title={UNDECLARED}" in done.stdout + done.stderr) == (status == 1)


def test_all_turns_the_modes_on_and_an_option_overrides_its_part(use):
    script = f'{program("plain")} correct; echo "modes $VKGATE_STRICT_DRIVER $VKGATE_EMULATE_SEMAPHORES"'
    done = use({"run": script, "all": "true", "options": "--no-strict-driver"})
    assert (done.returncode, "modes false true" in done.stdout) == (0, True), done.stderr


def test_options_stay_text(use, runner):
    name = "a $(touch run) `touch run`; *.sarif"
    done = use(
        {
            "run": f"{program('plain')} faulty",
            "options": f"--sarif {name}\r\n\n --html=a b\n--fail-on-libraries",
        }
    )
    assert done.returncode == 1, done.stderr
    assert json.loads((runner / name).read_text())["runs"][0]["results"][0]["ruleId"] == UNDECLARED
    assert (runner / "a b").exists() and not (runner / "run").exists()


@pytest.mark.parametrize(
    ("inputs", "system", "status", "cause"),
    [
        ({"run": " \n"}, "Linux", 2, "run is empty"),
        ({"options": "report.html"}, "Linux", 2, "must start with an option"),
        ({"all": "yes"}, "Linux", 2, "all must be true or false"),
        ({"system-packages": "yes"}, "Linux", 2, "true or false"),
        ({"python": "./no-python"}, "Linux", 3, "could not be installed"),
        ({}, "macOS", 2, "Linux runner"),
    ],
)
def test_bad_input(use, inputs, system, status, cause):
    done = use({"run": "true"} | inputs, RUNNER_OS=system)
    assert (done.returncode, done.outputs, cause in done.stdout) == (status, f"status={status}\n", True)


def as_workflow(text):
    """The action's own steps, as actionlint checks only a workflow's."""
    described = yaml.safe_load(text)
    call = {"inputs": {name: {"type": "string"} for name in described["inputs"]}}
    job = {"runs-on": "ubuntu-24.04", "steps": described["runs"]["steps"]}
    return yaml.safe_dump({"on": {"workflow_call": call}, "jobs": {"action": job}})


def test_actionlint_accepts_the_action_and_the_manuals_workflows(tmp_path):
    """actionlint reads an action's inputs and outputs through a workflow that uses it."""
    (tmp_path / ".git").mkdir()
    (tmp_path / ".github/workflows").mkdir(parents=True)
    [workflow] = re.findall(r"```yaml\n(name: .*?)```", (PROJECT / "docs/ci.md").read_text(), re.DOTALL)
    (tmp_path / ".github/workflows/ci.yml").write_text(workflow)
    copy = action.checked_out(tmp_path / "third_party/vkgate") / "action.yml"

    def lint():
        (tmp_path / ".github/workflows/steps.yml").write_text(as_workflow(copy.read_text()))
        command = f"{sysconfig.get_path('scripts')}/actionlint"
        done = subprocess.run([command], cwd=tmp_path, capture_output=True, text=True)
        return done.returncode, done.stdout + done.stderr

    assert lint() == (0, "")
    copy.write_text(copy.read_text().replace("shell:", "shel:"))
    assert lint()[0] == 1
