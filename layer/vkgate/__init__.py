"""Validates how Vulkan programs share memory, semaphores and fences. Rules use `vkgate.api`."""

import sys

__version__ = "0.3.0"

LAYER_NAME = "VK_LAYER_VKGATE_interop"


def spec_url(rule_id: str) -> str | None:
    """Where the specification states a rule. Rules of vkgate's own, and of plugins, have no such place."""
    if not rule_id.startswith("VUID-"):
        return None
    return f"https://docs.vulkan.org/refpages/latest/refpages/source/{rule_id.split('-')[1]}.html#{rule_id}"


if "_vkgate_bridge" not in sys.modules:  # inside the layer, only a plugin needs them
    __import__("vkgate.released_names").released_names.install()
