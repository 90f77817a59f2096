"""The build fails when vk.xml has a command that would pass an emulated semaphore to the driver."""

import pytest

from vkxml import GeneratorError
from vkxml.registry import Command, Member, Registry, packaged_xml
from vkxml.strict import emulation_header


def test_a_new_command_that_reaches_a_semaphore():
    registry = Registry(packaged_xml())
    assert "emulated_vkQueueSubmit2" in emulation_header.header(registry)
    parameters = [Member("queue", "VkQueue"), Member("pSubmit", "VkSubmitInfo2", 1)]
    registry.commands["vkNew"] = Command("vkNew", "void", parameters, True)
    with pytest.raises(GeneratorError, match="vkNew takes a semaphore"):
        emulation_header.header(registry)
