"""A new rule is one function in one file: its id is listed, and its screen derived, with no other change."""

import json
import shutil
import subprocess
import sys

import pytest

from vkxml.generate import PROJECT
from vkxml.screens.symbols import Number, as_c, explore

NEW_RULES = """

@rule("VUID-VkMemoryAllocateInfo-allocationSize-99998")
def size_is_not_odd(call: AllocateMemory) -> Problem | None:
    'An allocation has an even size.'
    return Problem("allocationSize", "is odd") if call.created.size & 1 else None


@rule("VUID-VkMemoryAllocateInfo-allocationSize-99999")
def size_is_spelt_briefly(call: AllocateMemory) -> Problem | None:
    'C cannot follow this.'
    return Problem("allocationSize", "is long") if call.created.type_index and str(call.created.size)[9:] else None
"""


def test_a_new_rule_gets_its_id_and_its_screen(tmp_path):
    for part in ("vkxml", "layer", "manifests"):
        shutil.copytree(
            PROJECT / part, tmp_path / part, ignore=shutil.ignore_patterns("generated", "__pycache__")
        )
    with open(tmp_path / "layer/vkgate/runtime/checks/memory/allocation.py", "a") as rules:
        rules.write(NEW_RULES)
    generate = "from vkxml.generate import *; write_package(project_plan(), Path('out'))"
    subprocess.run([sys.executable, "-c", generate], cwd=tmp_path, check=True)
    lines = [line.strip() for line in (tmp_path / "out/objections.c").read_text().splitlines()]
    followed, unfollowed = (lines[at + 1] for at, line in enumerate(lines) if "-9999" in line)
    assert followed == "if (((((uint64_t)call->info.allocationSize & UINT64_C(1))))) return 1;"
    assert unfollowed == "if ((((uint64_t)call->info.memoryTypeIndex))) return 1;"
    listed = {entry["id"]: entry for entry in json.loads((tmp_path / "out/catalogue.json").read_text())}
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
