"""The jobs that the manual offers."""

import re

import yaml

from harness import paths

PAGE = (paths.TESTS.parent / "docs" / "ci.md").read_text(encoding="utf-8")
GITHUB, GITLAB = map(yaml.safe_load, re.findall(r"```yaml\n(.*?)```", PAGE, re.DOTALL))


def test_the_job_may_upload_sarif_in_a_private_repository():
    assert GITHUB["permissions"] == {"actions": "read", "contents": "read", "security-events": "write"}


def test_each_job_fetches_the_submodule_and_turns_all_on():
    inputs = {step.get("uses"): step.get("with") for step in GITHUB["jobs"]["vkgate"]["steps"]}
    assert inputs["actions/checkout@v6"]["submodules"] and inputs["./third_party/vkgate"]["all"]
    assert GITLAB["vkgate"]["variables"]["GIT_SUBMODULE_STRATEGY"] == "normal"
    assert GITLAB["vkgate"]["script"][-1].startswith("vkgate run --all ")
