"""Semaphores and fences, and the payloads that they refer to."""

from __future__ import annotations

from vkgate.generated import vk
from vkgate.runtime.objects import capabilities
from vkgate.runtime.objects.capabilities import Support
from vkgate.runtime.objects.device_info import DeviceInfo
from vkgate.runtime.objects.export_facts import Terms
from vkgate.runtime.objects.holding import Holding
from vkgate.runtime.objects.queue import Batch, Payload, Queue
from vkgate.runtime.objects.transfer import Import, Shareable

_ANY_TYPE = 0xFFFFFFFF


class SyncObject(Shareable):
    sync_fd = 0  # the one handle type that copies a payload, where the others refer to it
    temporary_flag = ""

    declared_types = 0
    is_external = False  # it can be exported, or has been imported into
    is_followed = False  # calls that name it enter Python at once
    timeline = False
    flags = 0

    def __init__(self) -> None:
        self.permanent = Payload()
        self.temporary: Payload | None = None
        self.uses: dict[Queue, Batch] = {}  # the latest on each queue

    @property
    def payload(self) -> Payload:
        return self.temporary or self.permanent

    @property
    def holding(self) -> Holding | None:
        return (self.temporary or self.permanent).holding

    @holding.setter
    def holding(self, holding: Holding | None) -> None:
        (self.temporary or self.permanent).holding = holding

    @property
    def export_types(self) -> int:
        """What an imported payload was created with is not this object's to know."""
        return _ANY_TYPE if (self.temporary or self.permanent).source else self.declared_types

    def origin(self) -> Import | None:
        return (self.temporary or self.permanent).source

    def terms(self, device: DeviceInfo) -> Terms:
        device_uuid, driver_uuid, group = device.identity or device.identify()
        return (self.kind, device_uuid, driver_uuid, group, -1, 0, 0, "", "", int(self.timeline), self.flags)

    def support(self, device: DeviceInfo, handle_type: int) -> Support | None:
        raise NotImplementedError


class Semaphore(SyncObject):
    type_name, object_type, kind = "VkSemaphore", vk.VK_OBJECT_TYPE_SEMAPHORE, "semaphore"
    handle_enum = "VkExternalSemaphoreHandleTypeFlagBits"
    sync_fd = vk.VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_SYNC_FD_BIT
    temporary_flag = "VK_SEMAPHORE_IMPORT_TEMPORARY_BIT"

    def support(self, device: DeviceInfo, handle_type: int) -> Support | None:
        return capabilities.semaphore_support(device, handle_type, self.timeline)


class Fence(SyncObject):
    type_name, object_type, kind = "VkFence", vk.VK_OBJECT_TYPE_FENCE, "fence"
    handle_enum = "VkExternalFenceHandleTypeFlagBits"
    sync_fd = vk.VK_EXTERNAL_FENCE_HANDLE_TYPE_SYNC_FD_BIT
    temporary_flag = "VK_FENCE_IMPORT_TEMPORARY_BIT"

    def support(self, device: DeviceInfo, handle_type: int) -> Support | None:
        return capabilities.fence_support(device, handle_type)

    def reset(self) -> None:
        self.temporary = None
        self.permanent.signalled, self.permanent.signal = False, None


def subject_of(call: object) -> Semaphore | Fence | None:
    """The semaphore or fence that a call is about, if the layer has a record of it."""
    return getattr(call, "semaphore", None) or getattr(call, "fence", None)
