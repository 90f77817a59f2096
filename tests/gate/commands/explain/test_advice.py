"""Which rules have advice, and how `vkgate explain` shows it."""

import shutil
import subprocess
import sys
import tarfile
from collections import Counter

import pytest

from harness import paths
from vkgate.gate.commands.explain import advice, explain
from vkgate.log import catalogue

ADVICE = advice.load()
NAMED = [name for item in ADVICE for name in (item.id, *item.also)]


@pytest.fixture
def shown(capsys):
    def output(wanted):
        assert explain(wanted) == 0
        return capsys.readouterr().out

    return output


def test_each_of_our_own_rules_has_an_example():
    own = {entry.id for entry in catalogue.load() if entry.id.startswith("VKGATE-")}
    assert own and own - {item.id for item in ADVICE} == set(), "add it to explain/advice.yaml"


def test_advice_names_only_rules_of_the_catalogue():
    assert set(NAMED) - {entry.id for entry in catalogue.load()} == set()


def test_25_vuids_have_an_example_and_no_rule_has_two():
    assert sum(item.id.startswith("VUID-") for item in ADVICE) >= 25
    assert [name for name, count in Counter(NAMED).items() if count > 1] == []


def test_advice_suits_any_terminal():
    lines = [line for item in ADVICE for line in item.lines([item.id])]
    assert [line for line in lines if len(line) > 108 or not line.isascii()] == []


@pytest.mark.parametrize("wanted", ["01443", "pNext-01443", "VUID-VkImageCreateInfo-pNext-01443"])
def test_the_reason_and_both_versions_follow_the_rule(shown, wanted):
    rule, why, wrong, right = shown(wanted).split("\n\n")
    assert rule.startswith("VUID-VkImageCreateInfo-pNext-01443 (error, checked)\n")
    assert why.startswith("  Why it matters:\n    PREINITIALIZED looks like")
    assert wrong.splitlines() == [
        "  Wrong:",
        "    image_info.pNext = &external_image_info;",
        "  - image_info.initialLayout = VK_IMAGE_LAYOUT_PREINITIALIZED;",
        "    vkCreateImage(device, &image_info, NULL, &image);",
    ]
    assert right.splitlines()[::2] == [
        "  Right:",
        "  + image_info.initialLayout = VK_IMAGE_LAYOUT_UNDEFINED;",
    ]


def test_two_rules_with_one_number_share_one_example(shown):
    text = shown("02989")
    assert (text.count("-02989 (error"), text.count("Wrong:"), "same mistake" in text) == (2, 1, False)


def test_a_borrowed_example_says_whose_it_is(shown):
    assert "the same mistake as VUID-VkMemoryGetFdInfoKHR-handleType-00671." in shown("01132")


def test_a_rule_without_advice_is_still_described(shown):
    text = shown("00647")
    assert "Not checked: " in text and "\n\n" not in text


def test_the_texts_are_packaged(tmp_path):
    """MANIFEST.in does not name the file, so it is there as package data, which a wheel takes too."""
    project = paths.TESTS.parent
    for name in ("layer", "manifests", "vkxml"):
        shutil.copytree(
            project / name, tmp_path / name, ignore=shutil.ignore_patterns("generated", "*.egg-info")
        )
    for name in ("MANIFEST.in", "README.md", "pyproject.toml", "setup.py"):
        shutil.copy(project / name, tmp_path)
    build = "import setuptools.build_meta as backend; backend.build_sdist('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=tmp_path, check=True, capture_output=True)
    with tarfile.open(*tmp_path.glob("dist/*")) as sdist:
        assert any(name.endswith("/vkgate/gate/commands/explain/advice.yaml") for name in sdist.getnames())
