"""The other APIs' objects. They extend Vulkan's records, so that the transports and the hand-overs serve them too."""

from __future__ import annotations

from typing import Any

from vkgate.generated import vk
from vkgate.runtime.objects.buffer import Buffer
from vkgate.runtime.objects.device_info import DeviceInfo
from vkgate.runtime.objects.export_facts import IMAGE, NOT_VULKANS, Terms
from vkgate.runtime.objects.holding import new_key
from vkgate.runtime.objects.image import Image
from vkgate.runtime.objects.image_description import ImageDescription
from vkgate.runtime.objects.instance import Instance
from vkgate.runtime.objects.memory import Memory
from vkgate.runtime.objects.sync import Fence, Semaphore

OPAQUE_MEMORY = vk.VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT
OPAQUE_SEMAPHORE = vk.VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_OPAQUE_FD_BIT


class Context(DeviceInfo):
    """What holds an API's objects, as a VkDevice does: GL's share group, an EGL display, or the CUDA driver."""

    def __init__(self, audience: Instance) -> None:
        self.instance = audience
        self.identity = "", "", ""  # it is asked for at each import, as the current device may change
        self.sync_is_known = False
        self.extensions = frozenset()
        self.key = new_key()  # as a side in the model of hand-overs
        self.records: dict[str, dict[int, Any]] = {kind.type_name: {} for kind in _KINDS}
        self.blocks: dict[int, Any] = {}  # by payload: what placements.py knows of it

    def find(self, kind: type[Any], handle: int) -> Any:
        return self.records[kind.type_name].get(handle)


contexts: dict[tuple[str, int], Context] = {}  # by API, and what tells them apart there


class ForeignMemory(Memory):
    is_dedicated = False  # as the program says
    is_misdescribed = False  # a mistake in it has been reported
    device_uuid = ""
    image: ImageDescription | None = None

    def terms(self, device: DeviceInfo) -> Terms:
        images = f"{IMAGE}{self.image.encode()}" if self.image else ""
        return "memory", self.device_uuid, "", "", self.size or -1, NOT_VULKANS, 0, "", images, 0, 0


class GlMemory(ForeignMemory):
    type_name = "GL memory object"


class GlSemaphore(Semaphore):
    type_name = "GL semaphore"


class GlTexture(Image):
    type_name = "GL texture"
    is_judged = False  # its reads and writes are told to the model of hand-overs


class GlBuffer(Buffer):
    type_name = "GL buffer"
    is_judged = False


class EglImage(ForeignMemory):
    """One dma-buf of an image."""

    type_name = "EGLImage"
    others: tuple[EglImage, ...] = ()  # where its planes lie in several


class EglSync(Fence):
    type_name = "EGLSync"


class CudaMemory(ForeignMemory):
    type_name = "CUexternalMemory"


class CudaAllocation(ForeignMemory):
    type_name = "CUmemGenericAllocationHandle"


class CudaSemaphore(Semaphore):
    type_name = "CUexternalSemaphore"


_KINDS = (
    GlMemory,
    GlSemaphore,
    GlTexture,
    GlBuffer,
    EglImage,
    EglSync,
    CudaMemory,
    CudaAllocation,
    CudaSemaphore,
)
