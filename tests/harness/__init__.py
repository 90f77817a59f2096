"""Drives Vulkan through the real loader, under the layer. See docs/testing.md."""

from harness import vk
from harness.build import compile_c
from harness.child import run_child
from harness.gpu import Gpu
from harness.instance import VulkanError

__all__ = ["Gpu", "VulkanError", "compile_c", "run_child", "vk"]
