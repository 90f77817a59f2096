"""The build fails on a way to an image or a buffer that is neither hooked nor classified."""

import pytest

from vkxml import GeneratorError, routes
from vkxml.generate import project_plan
from vkxml.plan import TABLES, Plan, read_scope, read_table
from vkxml.registry import Registry, packaged_xml

COMMAND = """<command queues="graphics"><proto><type>void</type> <name>{name}</name></proto>
    <param><type>VkCommandBuffer</type> <name>commandBuffer</name></param>{parameter}</command>"""
CHAINED = """<type category="struct" name="VkPaintInfoXYZ" structextends="VkRenderingInfo">
    <member><type>VkImageView</type> <name>canvas</name></member></type>"""


@pytest.fixture(scope="module")
def plan():
    return project_plan()


@pytest.fixture
def table():
    return read_table(TABLES / "routes.yaml")


def plan_with(tmp_path, definition, required):
    text = packaged_xml().read_text(encoding="utf-8")
    end = "</commands>" if "<command" in required else "</types>"
    text = text.replace(end, definition + end, 1)
    feature = text.index("<require", text.index("<feature "))
    (path := tmp_path / "vk.xml").write_text(
        f"{text[:feature]}<require>{required}</require>{text[feature:]}", "utf-8"
    )
    return Plan(Registry(path), read_scope())


@pytest.mark.parametrize(
    ("name", "parameter"),
    [
        ("vkCmdPaintXYZ", "<param><type>VkImage</type> <name>canvas</name></param>"),
        ("vkCmdPaintXYZ", "<param>const <type>VkDescriptorBufferInfo</type>* <name>pInfo</name></param>"),
        ("vkCmdDrawSwirlsXYZ", ""),
    ],
)
def test_a_new_command_fails_the_build_until_it_is_listed(tmp_path, table, name, parameter):
    plan = plan_with(tmp_path, COMMAND.format(name=name, parameter=parameter), f'<command name="{name}"/>')
    with pytest.raises(GeneratorError, match=f"^{name} can reach an image or a buffer; hook it, or list it"):
        routes.module(plan, table)
    table["no_access"].append(name)
    assert "FOLLOWED_USAGES" in routes.module(plan, table)


def test_a_new_chained_struct_fails_the_build(tmp_path, table):
    with pytest.raises(GeneratorError, match=r"^VkPaintInfoXYZ can reach"):
        routes.module(plan_with(tmp_path, CHAINED, '<type name="VkPaintInfoXYZ"/>'), table)


def test_a_command_that_takes_an_address_is_listed_too(plan, table):
    table["by_address"].remove("vkCmdFillMemoryKHR")
    with pytest.raises(GeneratorError, match=r"^vkCmdFillMemoryKHR can reach"):
        routes.module(plan, table)


@pytest.mark.parametrize(
    ("section", "name"), [("no_access", "vkCmdPaint"), ("followed_usages", "VK_IMAGE_USAGE_PAINT")]
)
def test_a_misspelt_name_fails_the_build(plan, table, section, name):
    table[section].append(name)
    with pytest.raises(GeneratorError, match=f"names {name}, which vk.xml lacks"):
        routes.module(plan, table)
