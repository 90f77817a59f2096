"""The checks follow vk.xml and the tables: alter a small registry, run what is generated, and see them change."""

from pathlib import Path
from types import SimpleNamespace
from unittest.mock import MagicMock

import pytest

from vkxml import GeneratorError, c_hooks
from vkxml.entries.modules import entry_modules
from vkxml.generate import python_modules
from vkxml.plan import Plan
from vkxml.registry import Registry

TINY = Path(__file__).with_name("tiny.xml").read_text()
SCOPE = {"validated": ["vkBrew"], "tracked": {"VkPot": ["pots", "kitchen.Pot"]}}
GINGER_ONLY = {"one_of": [{"id": "VUID-VkBrewInfo-spice-00001", "values": ["GINGER_BIT"]}]}
POT, LEAVES = 7, 0x1000


@pytest.fixture
def plan_of(tmp_path):
    def plan(old="", new="", scope=SCOPE):
        assert old in TINY
        (tmp_path / "vk.xml").write_text(TINY.replace(old, new, 1))
        return Plan(Registry(tmp_path / "vk.xml"), scope)

    return plan


def run(source, **names):
    """Runs a generated module with stand-ins for what it imports."""
    exec("\n".join(line for line in source.splitlines() if not line.startswith("from ")), names)
    return names


def entry_of(plan):
    return entry_modules(plan, python_modules(plan, {})[1].bodies, {})["entries/vkBrew.py"]


def brew(plan, **changes):
    """The ids that the generated entry raises for one call."""
    members = {"sType": 1, "pNext": 0, "pot": POT, "spice": 1, "leafCount": 1, "pLeaves": LEAVES} | changes
    implicit = MagicMock()
    entries = run(
        entry_of(plan),
        **dict.fromkeys(("Brew", "Grammar", "ready_hook", "straight_line", "NO_CHAIN"), MagicMock()),
        implicit=implicit,
        entry=lambda function: function,
        owners={1: SimpleNamespace(pots={POT: "a pot"})},
        readable=lambda address, size: not size or address == LEAVES,
        sizeof=lambda ctype: 4,
    )
    entries["before_vkBrew"](0, 1, 0, SimpleNamespace(**members))
    return [call.args[1].removeprefix("VUID-VkBrewInfo-") for call in implicit.method_calls]


@pytest.mark.parametrize(
    ("changes", "reported", "old", "new"),
    [
        ({"sType": 9}, "sType-sType", 'value="1" name', 'value="9" name'),
        ({"pot": 0}, "pot-parameter", "<member><type>VkPot", '<member optional="true"><type>VkPot'),
        ({"spice": 8}, "spice-parameter", 'bitpos="1"', 'bitpos="3"'),
        (
            {"spice": 0},
            "spice-parameter",
            "<member><type>VkSpiceFlagB",
            '<member optional="true"><type>VkSpiceFlagB',
        ),
        ({"pLeaves": 0}, "pLeaves-parameter", "<member len=", '<member noautovalidity="true" len='),
        ({"pLeaves": 0}, "pLeaves-parameter", "<member len=", '<member api="vulkansc" len='),
        (
            {"leafCount": 0},
            "leafCount-arraylength",
            "<member><type>uint32",
            '<member optional="true"><type>uint32',
        ),
    ],
)
def test_a_change_to_the_registry_makes_a_bad_call_valid(plan_of, changes, reported, old, new):
    assert brew(plan_of()) == []
    assert brew(plan_of(), **changes) == [reported]
    assert brew(plan_of(old, new), **changes) == []


def grammar(plan):
    entries = entry_of(plan)
    line = next(line for line in entries.splitlines() if line.startswith("CHAIN_VkBrewInfo"))
    return run(line, Grammar=lambda root, allowed, *ids: allowed)["CHAIN_VkBrewInfo"]


def test_a_chain_allows_what_extends_its_root(plan_of):
    assert grammar(plan_of()) == {1000002000: ("VkMilkInfo", ("VK_EXT_milk",), False)}
    assert grammar(plan_of("structextends", 'allowduplicate="true" structextends'))[1000002000][2]
    assert grammar(plan_of(' structextends="VkBrewInfo"', "")) == {}
    assert grammar(plan_of('supported="vulkan"', 'supported="vulkansc"')) == {}


def test_a_chained_struct_gets_its_own_rules(plan_of):
    implicit = python_modules(plan_of(), {})[1]
    assert {"VUID-VkMilkInfo-spices-parameter", "VUID-VkMilkInfo-spices-requiredbitmask"} <= implicit.ids
    assert implicit.aliases == {"VUID-VkMilkInfo-sType-sType": "VUID-VkBrewInfo-pNext-pNext"}


def test_hooking_a_command_is_one_more_name(plan_of):
    before, after = plan_of(), plan_of(scope=SCOPE | {"validated": ["vkBrew", "vkRinse"]})
    assert [name for name, _ in before.slots] == ["vkBrew", "vkBrewEXT"]
    assert "hook_vkRinse" in c_hooks.hooks(after)
    added = python_modules(after, {})[1].ids - python_modules(before, {})[1].ids
    assert added == {f"VUID-vkRinse-{end}" for end in ("device-parameter", "pot-parameter", "pot-parent")}


@pytest.mark.parametrize(("bit", "allowed"), [(0, 1), (5, 32)])
def test_a_family_row_takes_its_values_from_the_registry(plan_of, bit, allowed):
    source = python_modules(plan_of('bitpos="0"', f'bitpos="{bit}"'), GINGER_ONLY)[0]["families.py"]
    check = run(source, calls=MagicMock(), problems=MagicMock(), rule=lambda vuid: lambda f: f)["row_1"]
    passing = [
        spice for spice in (1, 2, 4, 32) if not check(SimpleNamespace(info=SimpleNamespace(spice=spice)))
    ]
    assert passing == [allowed]


@pytest.mark.parametrize(
    ("families", "complaint"),
    [
        ({"one_off": []}, "no family one_off"),
        ({"one_of": [{"id": "VUID-VkBrewInfo-spice-00001", "values": ["GINGR_BIT"]}]}, "GINGR_BIT"),
        ({"one_of": [{"id": "VUID-VkBrewInfo-spise-00001", "values": []}]}, "no member spise"),
        ({"one_of": [{"id": "VUID-VkBrueInfo-spice-00001", "values": []}]}, "reaches VkBrueInfo"),
        ({"one_of": [{"id": "VUID-VkBrewInfo-spice-00001", "valeus": []}]}, "values"),
    ],
)
def test_a_misspelt_row_fails_the_build(plan_of, families, complaint):
    with pytest.raises(GeneratorError, match=complaint):
        python_modules(plan_of(), families)


@pytest.mark.parametrize(
    "scope", [{"validated": ["vkBrow"]}, {"structs": ["VkBrow"]}, {"tracked": {"VkBrow": []}}, {"Brow": []}]
)
def test_a_misspelt_scope_fails_the_build(plan_of, scope):
    with pytest.raises(GeneratorError, match="Brow"):
        plan_of(scope=scope)
