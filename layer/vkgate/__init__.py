"""Validates how Vulkan programs share memory, semaphores and fences. Rules use `vkgate.api`."""

__version__ = "0.1.0"

LAYER_NAME = "VK_LAYER_VKGATE_interop"
