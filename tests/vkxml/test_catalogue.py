"""The catalogue is derived from the code, and the command and the docs page show it."""

import json
import re
import subprocess

import pytest

from harness import paths
from harness.paths import VKGATE_COMMAND
from vkgate.gate.commands import explain
from vkgate.log import catalogue
from vkxml import GeneratorError
from vkxml.catalogue import catalogue as derive
from vkxml.generate import PROJECT, project_plan, python_modules, rule_sources
from vkxml.plan import TABLES, read_table

IN_SCOPE = [entry for entry in catalogue.load() if entry.group not in ("use", "vkgate")]
COVERED = ("checked", "partial")


def vkgate(*arguments):
    return subprocess.run([*VKGATE_COMMAND, *arguments], capture_output=True, text=True)


def test_every_rule_that_khronos_checks_is_covered():
    assert len(IN_SCOPE) == 538
    assert [entry.status in COVERED for entry in IN_SCOPE if entry.khronos] == [True] * 414


def test_only_explicit_rules_and_chained_stypes_are_unchecked_and_each_says_why():
    assert sum(entry.status in COVERED for entry in IN_SCOPE) >= 495
    unchecked = [entry.id for entry in IN_SCOPE if entry.status == "unchecked"]
    assert all(vuid[-5:].isdigit() or vuid.endswith("-sType-sType") for vuid in unchecked)
    assert all(entry.note for entry in IN_SCOPE if entry.status != "checked")


def test_no_rule_on_the_use_of_shared_objects_is_unchecked():
    assert {entry.status for entry in catalogue.load() if entry.group == "use"} == set(COVERED)


def test_every_alias_names_a_rule_that_is_listed_and_checked():
    statuses = {entry.id: entry.status for entry in catalogue.load()}
    targets = {entry.note for entry in catalogue.load() if entry.status == "alias"}
    assert {statuses.get(target) for target in targets} == {"checked"}
    assert statuses["VUID-VkExternalMemoryImageCreateInfo-sType-sType"] == "unchecked"


def test_the_hooked_commands_name_every_class_that_a_plugin_can_use():
    sources = [PROJECT / "layer/vkgate" / name for name in ("generated/calls.pyi", "api.py")]
    text = "".join(source.read_text() for source in sources)
    offered = {*re.findall(r"^class (\w+)", text, re.M), *re.findall(r"barrier import (\w+)", text)}
    assert {name for command in catalogue.commands() for name in command.classes} == offered


@pytest.mark.parametrize(
    "expected",
    [
        catalogue.Command("vkAllocateMemory", ["AllocateMemory"], ["all"]),
        catalogue.Command("vkQueueSubmit", ["QueueSubmit", "SubmitInfo"], ["sync", "followed"]),
        catalogue.Command("vkCreateRenderPass", ["CreateRenderPass"], ["memory"]),
    ],
)
def test_a_hooked_command_says_which_calls_are_seen(expected):
    assert expected in catalogue.commands()


def test_the_docs_page_is_current():
    page = (paths.TESTS.parent / "docs" / "rules.md").read_text()
    assert page == explain.markdown(catalogue.load()) + "\n", "run `make docs`"


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("allocationSize-01745", "allocationSize-01754", "neither checked nor in unchecked.yaml: .*01745"),
        ('"VKGATE-chain-too-long"', '"VUID-VkNothing-00001"', "misspelt.*VkNothing"),
        ("allocationSize-01745", "allocationSize-00647", "00647 has a check"),
    ],
)
def test_the_build_fails_if_code_and_catalogue_disagree(old, new, complaint):
    files, implicit = python_modules(project_plan(), read_table(TABLES / "families.yaml"))
    with pytest.raises(GeneratorError, match=complaint):
        derive(implicit, [source.replace(old, new) for source in rule_sources(files)])


def test_rules_as_json():
    statuses = {entry["id"]: entry["status"] for entry in json.loads(vkgate("rules", "--json").stdout)}
    assert statuses["VUID-VkMemoryGetFdInfoKHR-handleType-00671"] == "checked"
    assert statuses["VUID-VkExportMemoryAllocateInfo-sType-sType"] == "alias"
    assert statuses["VUID-VkMemoryAllocateInfo-allocationSize-00647"] == "unchecked"


@pytest.mark.parametrize(
    "wanted", ["00671", "VUID-VkMemoryGetFdInfoKHR-handleType-00671", "handletype-00671"]
)
def test_explain(wanted):
    shown = vkgate("explain", wanted).stdout
    assert "VkExportMemoryAllocateInfo" in shown
    assert "VkMemoryGetFdInfoKHR.html#VUID-VkMemoryGetFdInfoKHR-handleType-00671" in shown


def test_explain_suggests_the_nearest_id():
    done = vkgate("explain", "VKGATE-handle-leak")
    assert (done.returncode, done.stdout) == (2, "")
    assert "did you mean VKGATE-handle-leaked?" in done.stderr
