"""A new rule is one function in one file: its id is listed, and its screen derived, with no other change."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from harness.child import command_for
from runtime.entry.plain_calls import NO_SCREENS, print_reports
from vkxml.generate import PROJECT
from vkxml.screens.symbols import Number, as_c, explore


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    """A built copy of the project with the rules of planted_rules.py."""
    copy = tmp_path_factory.mktemp("planted")
    for part in ("vkxml", "layer", "manifests"):
        shutil.copytree(
            PROJECT / part, copy / part, ignore=shutil.ignore_patterns("generated", "__pycache__")
        )
    shutil.copy(Path(__file__).with_name("planted_rules.py"), copy / "layer/vkgate/runtime/checks")
    subprocess.run([sys.executable, "-m", "vkxml"], cwd=copy, check=True)
    return copy


def test_the_screens_leave_no_rule_out(planted):
    (plugin := planted / "no_screens.py").write_text(NO_SCREENS)
    environment = os.environ | {"PYTHONPATH": f"{planted / 'layer'}{os.pathsep}{PROJECT / 'tests'}"}
    environment["XDG_CACHE_HOME"] = str(planted / "cache")
    screened, thorough = (
        json.loads(subprocess.check_output(command_for(print_reports, 30), env=environment | more))
        for more in ({}, {"VKGATE_PLUGINS": str(plugin)})
    )
    assert screened == thorough
    planted_ids = re.findall(r'@rule\("(.*?)"', Path(__file__).with_name("planted_rules.py").read_text())
    assert {vuid for _, ids in screened for vuid in ids} >= set(planted_ids)


def test_a_new_rule_gets_its_id_and_its_screen(planted):
    generated = planted / "layer/vkgate/generated"
    lines = [line.strip() for line in (generated / "objections.c").read_text().splitlines()]
    followed, unfollowed = (lines[at + 1] for at, line in enumerate(lines) if "-9999" in line)
    assert followed == "if (((((uint64_t)call->info.allocationSize & UINT64_C(1))))) return 1;"
    assert unfollowed == "if ((((uint64_t)call->info.memoryTypeIndex))) return 1;"
    listed = {entry["id"]: entry for entry in json.loads((generated / "catalogue.json").read_text())}
    assert listed["VUID-VkMemoryAllocateInfo-allocationSize-99998"]["group"] == "memory"


@pytest.mark.parametrize(
    "rule",
    [lambda a: f"{a}" and False, lambda a: a in {1, 2} and False, lambda a: ~a and False, lambda a: [0][a]],
)
def test_what_c_cannot_mirror_goes_to_python(rule):
    assert explore(lambda: rule(Number("a"))) is True


def test_arithmetic_that_would_wrap_goes_to_python():
    a, b = Number("a"), Number("b")
    assert as_c(explore(lambda: a - b < 4)) == "((a < b) || (((a - b) < UINT64_C(4))))"
    assert as_c(explore(lambda: bool(a + b and False))) == "((a > UINT64_MAX - b))"
