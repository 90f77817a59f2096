"""A VkInstance."""

from typing import Any

from vkgate.generated import vk
from vkgate.log.settings import Settings
from vkgate.runtime.objects.dispatchable import Dispatchable
from vkgate.runtime.objects.physical_device import PhysicalDevice, version_of
from vkgate.runtime.reporting.audience import Audience
from vkgate.runtime.reporting.log_writer import Log


class Instance(Dispatchable, Audience):
    type_name, object_type = "VkInstance", vk.VK_OBJECT_TYPE_INSTANCE
    token = 0  # by which other processes know it, once it has shared a resource
    stand_in: Any = None  # what lies below its layers, where a mode asks for that

    def __init__(
        self, table: int, version: int, extensions: frozenset[str], settings: Settings, log: Log
    ) -> None:
        Dispatchable.__init__(self, table)
        Audience.__init__(self, settings, log)
        self.version = version_of(version)
        self.extensions = extensions
        self._physical_devices: dict[int, PhysicalDevice] = {}

    def physical_device(self, handle: int) -> PhysicalDevice:
        known = self._physical_devices
        return known.get(handle) or known.setdefault(handle, PhysicalDevice(self, handle))
