"""A VkDevice and its live objects."""

from typing import Any

from vkgate.generated import vk
from vkgate.runtime.objects.buffer import Buffer
from vkgate.runtime.objects.commands.recording import Recording
from vkgate.runtime.objects.commands.render_pass import Framebuffer, RenderPass
from vkgate.runtime.objects.commands.shader_tables import ShaderTables
from vkgate.runtime.objects.commands.views import ImageView
from vkgate.runtime.objects.device_info import DeviceInfo
from vkgate.runtime.objects.image import Image
from vkgate.runtime.objects.memory import Memory
from vkgate.runtime.objects.physical_device import PhysicalDevice
from vkgate.runtime.objects.queue import Batch, Queue
from vkgate.runtime.objects.sync import Fence, Semaphore
from vkgate.runtime.reporting.record import Record
from vkgate.runtime.system.caches import cache

_MOST_UNDESTROYED = 65536


class Device(DeviceInfo):
    def __init__(
        self,
        table: int,
        handle: int,
        physical: PhysicalDevice,
        extensions: frozenset[str],
        info: vk.VkDeviceCreateInfo,
        chain: dict[int, int],
    ) -> None:
        super().__init__(table, handle, physical, extensions, info, chain)
        self.screen: Any = None  # what has the plain objects that only C knows so far
        self.memories: dict[int, Memory] = {}
        self.buffers: dict[int, Buffer] = {}
        self.images: dict[int, Image] = {}
        self.semaphores: dict[int, Semaphore] = {}
        self.fences: dict[int, Fence] = {}
        self.records: dict[str, dict[int, Any]] = {
            "VkDeviceMemory": self.memories,
            "VkBuffer": self.buffers,
            "VkImage": self.images,
            "VkSemaphore": self.semaphores,
            "VkFence": self.fences,
        }
        self.queues: dict[int, Queue] = {}
        self.views: dict[int, ImageView] = {}  # of followed images
        self.framebuffers: dict[int, Framebuffer] = {}  # with such views, or imageless
        self.render_passes: dict[int, RenderPass] = {}
        self.shaders = ShaderTables()
        self.recordings: dict[int, Recording] = {}  # by command buffer, if it uses a followed resource
        self.has_external_semaphores = False
        self.has_told_work = False  # to the model of hand-overs
        self.has_shared_work = False  # that is not complete, or any batch that is held; C has a copy
        self.held_batches = 0
        # The model has yet to hear that their end can be learned out of sight.
        self.unexposed: list[Batch] = []
        self.swapchain_images: dict[int, set[int]] = {}
        # Live objects that no rule may reason about: (type, handle) -> how many share that handle.
        self.unmodelled: dict[tuple[str, int], int] = {}
        # Objects whose destruction a layer below has kept from the driver, for now or for good.
        self._undestroyed: dict[tuple[str, int], None] = {}

    @property
    def allocation_count(self) -> int:
        return len(self.memories) if self.screen is None else self.screen.count("VkDeviceMemory")

    def find(self, kind: str, handle: int) -> Any:
        """The record of a live object, or None. `records` lacks a plain object until it has been found once."""
        if (record := self.records[kind].get(handle)) is None and handle and self.screen is not None:
            return self.screen.recall(kind, handle)
        return record

    def mapping(self, memory: Memory) -> Any:
        """`offset` and `size` as they were mapped, with a size of 0 if the memory is not; and `has_been`."""
        return self.screen.mapping(memory.handle)

    def has_twin(self, record: Record) -> bool:
        return (record.type_name, record.handle) in self.unmodelled

    def add_unmodelled(self, record: Record) -> None:
        key = record.type_name, record.handle
        self.unmodelled[key] = self.unmodelled.get(key, 0) + 1

    def add_undestroyed(self, kind: str, handle: int) -> None:
        cache(self._undestroyed, (kind, handle), None, _MOST_UNDESTROYED)

    def drop_unmodelled(self, kind: str, handle: int) -> None:
        self._undestroyed.pop((kind, handle), None)
        if (count := self.unmodelled.pop((kind, handle), 0)) > 1:
            self.unmodelled[kind, handle] = count - 1

    def has_unmodelled(self, kind: str, handle: int) -> bool:
        if kind == "VkImage" and any(handle in images for images in list(self.swapchain_images.values())):
            return True
        return (kind, handle) in self.unmodelled or (kind, handle) in self._undestroyed

    def owns(self, kind: str, handle: int) -> bool:
        return self.find(kind, handle) is not None or self.has_unmodelled(kind, handle)
