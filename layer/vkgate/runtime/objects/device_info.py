"""What a VkDevice was created with, and what its driver says of it. Only `sync_is_known` and `disorder` change."""

from __future__ import annotations

from typing import Any

from vkgate.generated import vk
from vkgate.runtime.objects.dispatchable import Dispatchable
from vkgate.runtime.objects.instance import Instance
from vkgate.runtime.objects.physical_device import PhysicalDevice
from vkgate.runtime.system.bridge import array, ffi, new, view

_ADDRESS_FEATURES = ("bufferDeviceAddress", "bufferDeviceAddressCaptureReplay")
# struct, its members that rules ask about, and the suffix that they get in `Device.features`
_FEATURES: tuple[tuple[Any, tuple[str, ...], str], ...] = (
    (vk.VkPhysicalDeviceVulkan11Features, ("protectedMemory",), ""),
    (vk.VkPhysicalDeviceProtectedMemoryFeatures, ("protectedMemory",), ""),
    (vk.VkPhysicalDeviceVulkan12Features, _ADDRESS_FEATURES, ""),
    (vk.VkPhysicalDeviceBufferDeviceAddressFeatures, _ADDRESS_FEATURES, ""),
    (vk.VkPhysicalDeviceBufferDeviceAddressFeaturesEXT, _ADDRESS_FEATURES, "EXT"),
    (vk.VkPhysicalDeviceVulkan13Features, ("synchronization2",), ""),
    (vk.VkPhysicalDeviceSynchronization2Features, ("synchronization2",), ""),
    (vk.VkPhysicalDeviceCoherentMemoryFeaturesAMD, ("deviceCoherentMemory",), ""),
    (vk.VkPhysicalDeviceTileMemoryHeapFeaturesQCOM, ("tileMemoryHeap",), ""),
    (
        vk.VkPhysicalDeviceDedicatedAllocationImageAliasingFeaturesNV,
        ("dedicatedAllocationImageAliasing",),
        "",
    ),
)
_SYNC_SHARING = {
    f"VK_KHR_external_{kind}_{how}" for kind in ("semaphore", "fence") for how in ("fd", "win32")
}
_KEYED_MUTEXES = {"VK_KHR_win32_keyed_mutex", "VK_NV_win32_keyed_mutex"}
_SYNC_SHARING |= _KEYED_MUTEXES
_MEMORY_SHARING = ("_external_memory", "_drm_format_modifier")  # in the name of an extension
# These signal and share semaphores through commands that the layer does not hook.
_UNFOLLOWED_SYNC = ("VK_FUCHSIA_external_semaphore", "VK_ANDROID_native_buffer", "VK_OHOS_native_buffer")
_UNFOLLOWED_REASON = "it enabled an extension whose semaphores are not followed"


class DeviceInfo(Dispatchable):
    type_name, object_type = "VkDevice", vk.VK_OBJECT_TYPE_DEVICE

    def __init__(
        self,
        table: int,
        handle: int,
        physical: PhysicalDevice,
        extensions: frozenset[str],
        info: vk.VkDeviceCreateInfo,
        chain: dict[int, int],  # sType -> address
    ) -> None:
        super().__init__(table)
        self.handle = handle
        self.physical = physical
        self.instance: Instance = physical.instance  # type: ignore[assignment]
        self.extensions = extensions
        versions = {f"VK_VERSION_1_{minor}" for minor in range(physical.version[1] + 1)}
        self.enabled = extensions | self.instance.extensions | versions
        self.features = _features(chain)
        self.group = self._group(chain)
        self.full_mask = (1 << len(self.group)) - 1
        self.identity: tuple[str, str, str] | None = None  # until `identify`; hot paths read it first
        self.has_queues = info.queueCreateInfoCount > 0
        self.max_allocations = physical.properties.limits.maxMemoryAllocationCount
        self.atom_size = physical.properties.limits.nonCoherentAtomSize or 1
        queues = array(vk.VkDeviceQueueCreateInfo, info.pQueueCreateInfos, info.queueCreateInfoCount)
        self.queue_count: int = sum(family.queueCount for family in queues or ())
        self.family_count = physical.queue_family_count()
        self.shares_sync = not extensions.isdisjoint(_SYNC_SHARING)
        self.shares_memory = any(part in name for name in extensions for part in _MEMORY_SHARING)
        self.sync_is_known = self.shares_sync and extensions.isdisjoint(_UNFOLLOWED_SYNC)
        self.has_keyed_mutexes = not extensions.isdisjoint(_KEYED_MUTEXES)
        # Why the order of its work is unknown, if it is.
        self.disorder = "" if extensions.isdisjoint(_UNFOLLOWED_SYNC) else _UNFOLLOWED_REASON
        self.answers: dict[object, object] = {}
        self._read_memory_types()

    def _group(self, chain: dict[int, int]) -> list[PhysicalDevice]:
        handles = None
        if address := chain.get(vk.STRUCTURE_TYPES["VkDeviceGroupDeviceCreateInfo"]):
            group = view(vk.VkDeviceGroupDeviceCreateInfo, address)
            handles = array("uintptr_t", group.pPhysicalDevices, group.physicalDeviceCount)
        if not handles or len(handles) == 1:
            return [self.physical]
        return [self.instance.physical_device(handle) for handle in handles]

    def _read_memory_types(self) -> None:
        found = new(vk.VkPhysicalDeviceMemoryProperties)
        self.instance.function("vkGetPhysicalDeviceMemoryProperties")(self.physical.handle, found)
        types = ffi.unpack(found.memoryTypes, found.memoryTypeCount)
        heaps = [found.memoryHeaps[kind.heapIndex] for kind in types]
        self.heap_sizes: list[int] = [heap.size for heap in heaps]  # by memory type

        def mask(flags: list[int], bit: int) -> int:
            return sum(1 << index for index, value in enumerate(flags) if value & bit)

        properties = [kind.propertyFlags for kind in types]
        self.visible_types = mask(properties, vk.VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT)
        self.protected_types = mask(properties, vk.VK_MEMORY_PROPERTY_PROTECTED_BIT)
        self.coherent_amd_types = mask(properties, vk.VK_MEMORY_PROPERTY_DEVICE_COHERENT_BIT_AMD)
        heap_flags = [heap.flags for heap in heaps]
        self.multi_instance_types = mask(heap_flags, vk.VK_MEMORY_HEAP_MULTI_INSTANCE_BIT)
        self.tile_types = mask(heap_flags, vk.VK_MEMORY_HEAP_TILE_MEMORY_BIT_QCOM)
        self.special_types = self.protected_types | self.coherent_amd_types | self.tile_types

    def identify(self) -> tuple[str, str, str]:
        """The device's UUID, the driver's, and the start of each UUID in the group; empty if unknown."""
        if self.identity is None:
            uuids = [physical.uuids()[0][:8] for physical in self.group]
            self.identity = (*self.physical.uuids(), " ".join(uuids) if all(uuids) else "")
        return self.identity

    @property
    def host_pointer_alignment(self) -> int:
        """1 where it is unknown."""
        return (
            "VK_EXT_external_memory_host" in self.extensions and self.physical.host_pointer_alignment()
        ) or 1


def _features(chain: dict[int, int]) -> frozenset[str]:
    return frozenset(
        member + suffix
        for struct, members, suffix in _FEATURES
        if (address := chain.get(vk.STRUCTURE_TYPES[struct]))
        for member in members
        if getattr(view(struct, address), member)
    )
