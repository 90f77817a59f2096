"""A VkPhysicalDevice: what the driver says of it, each question asked once."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

from vkgate.generated import vk
from vkgate.runtime.objects.dispatchable import Dispatchable
from vkgate.runtime.reporting.enumerants import names
from vkgate.runtime.system.bridge import ffi, link, new
from vkgate.runtime.system.caches import cache

F = TypeVar("F", bound=Callable[..., Any])

MAX_ANSWERS = 4096
PROPERTIES_2 = "VK_KHR_get_physical_device_properties2"
_CAPABILITIES = tuple(f"VK_KHR_external_{kind}_capabilities" for kind in ("memory", "semaphore", "fence"))


def version_of(packed: int) -> tuple[int, int]:
    return max((1, 0), (packed >> 22 & 0x7F, packed >> 12 & 0x3FF))


def remembered(ask: F) -> F:
    """Keeps a function's answers in `answers` of its first argument."""

    def answer(subject: Any, *arguments: object) -> Any:
        answers, key = subject.answers, (ask, arguments)
        if (known := answers.get(key, answers)) is not answers:
            return known
        return cache(answers, key, ask(subject, *arguments), MAX_ANSWERS)

    return answer  # type: ignore[return-value]


class PhysicalDevice:
    def __init__(self, instance: Dispatchable, handle: int) -> None:
        self.instance = instance
        self.handle = handle
        self.answers: dict[object, object] = {}
        self.properties = new(vk.VkPhysicalDeviceProperties)
        instance.function("vkGetPhysicalDeviceProperties")(handle, self.properties)
        self.version = min(instance.version, version_of(self.properties.apiVersion))

    def function(self, command: str, extension: str) -> Any:
        """A query of Vulkan 1.1, under whichever name may be called; None if neither may."""
        if self.version >= (1, 1):
            return self.instance.function(command)
        return self.instance.function(command, "KHR") if extension in self.instance.extensions else None

    def _fill(self, command: str, root: Any, struct: Any) -> Any:
        """`struct` as the driver fills it, or all zeroes where it cannot be asked."""
        outer, inner = new(root), new(struct)
        link(outer, inner)
        if ask := self.function(command, PROPERTIES_2):
            ask(self.handle, outer)
        return inner

    @remembered
    def uuids(self) -> tuple[str, str]:
        """Of the device and of its driver; empty if unknown."""
        if self.version < (1, 1) and self.instance.extensions.isdisjoint(_CAPABILITIES):
            return "", ""
        ids = self._fill(
            "vkGetPhysicalDeviceProperties2", vk.VkPhysicalDeviceProperties2, vk.VkPhysicalDeviceIDProperties
        )
        device, driver = (bytes(uuid).hex() if any(uuid) else "" for uuid in (ids.deviceUUID, ids.driverUUID))
        return device, driver

    @remembered
    def host_pointer_alignment(self) -> int:
        struct = vk.VkPhysicalDeviceExternalMemoryHostPropertiesEXT
        found = self._fill("vkGetPhysicalDeviceProperties2", vk.VkPhysicalDeviceProperties2, struct)
        return int(found.minImportedHostPointerAlignment)

    @remembered
    def supported_extensions(self) -> frozenset[str]:
        ask, count = self.instance.function("vkEnumerateDeviceExtensionProperties"), ffi.new("uint32_t *")
        ask(self.handle, ffi.NULL, count, ffi.NULL)
        found = ffi.new("VkExtensionProperties[]", count[0])
        ask(self.handle, ffi.NULL, count, found)
        return frozenset(ffi.string(item.extensionName).decode("utf-8", "replace") for item in found)

    @remembered
    def supports_maintenance11(self) -> bool | None:
        """None if it cannot be asked."""
        if "VK_KHR_maintenance11" not in self.supported_extensions():
            return False
        if not self.function("vkGetPhysicalDeviceFeatures2", PROPERTIES_2):
            return None
        struct = vk.VkPhysicalDeviceMaintenance11FeaturesKHR
        return bool(
            self._fill("vkGetPhysicalDeviceFeatures2", vk.VkPhysicalDeviceFeatures2, struct).maintenance11
        )

    @remembered
    def queue_family_count(self) -> int:
        count = ffi.new("uint32_t *")
        self.instance.function("vkGetPhysicalDeviceQueueFamilyProperties")(self.handle, count, ffi.NULL)
        return int(count[0])

    @remembered
    def available(self) -> frozenset[str]:
        """The versions and extensions whose values a question to it may hold."""
        versions = {f"VK_VERSION_1_{minor}" for minor in range(self.version[1] + 1)}
        return self.supported_extensions() | self.instance.extensions | versions

    def answers_any_value(self) -> bool:
        """Since maintenance5 a program may ask about values that the driver has never heard of."""
        return not self.available().isdisjoint(("VK_KHR_maintenance5", "VK_VERSION_1_4"))

    def outruns_registry(self, extensions: frozenset[str]) -> bool:
        """Whether the version, or one of the extensions, is newer than the layer's vk.xml."""
        unknown = any(name.startswith("VK_") for name in extensions - names().EXTENSIONS)
        return unknown or self.version > vk.REGISTRY_VERSION
