"""One barrier on a followed resource. Rules take it as they take a call."""

from __future__ import annotations

from vkgate.generated import vk
from vkgate.runtime.objects.buffer import Buffer
from vkgate.runtime.objects.calls import DeviceCall
from vkgate.runtime.objects.commands.use import Use
from vkgate.runtime.objects.image import Image

IGNORED, EXTERNAL, FOREIGN = 0xFFFFFFFF, 0xFFFFFFFE, 0xFFFFFFFD  # queue families
OUTSIDE = (EXTERNAL, FOREIGN)


class Barrier(DeviceCall):
    __slots__ = ("dstQueueFamilyIndex", "path", "srcQueueFamilyIndex")
    command = "vkCmdPipelineBarrier"
    path: str  # from the command's parameters
    srcQueueFamilyIndex: int
    dstQueueFamilyIndex: int

    @property
    def info_path(self) -> str:  # type: ignore[override]
        return f"{self.path}."


class OnImage(Barrier):
    __slots__ = ("image", "info", "key", "newLayout", "oldLayout", "use")
    info: vk.VkImageMemoryBarrier | vk.VkImageMemoryBarrier2
    image: Image
    oldLayout: int
    newLayout: int
    key: object  # in the image's `good_barriers`
    use: Use


class OnBuffer(Barrier):
    __slots__ = ("buffer", "info")
    info: vk.VkBufferMemoryBarrier | vk.VkBufferMemoryBarrier2
    buffer: Buffer


class ImageMemoryBarrier(OnImage):
    __slots__ = ()
    info_type = "VkImageMemoryBarrier"


class ImageMemoryBarrier2(OnImage):
    __slots__ = ()
    info_type = "VkImageMemoryBarrier2"


class BufferMemoryBarrier(OnBuffer):
    __slots__ = ()
    info_type = "VkBufferMemoryBarrier"


class BufferMemoryBarrier2(OnBuffer):
    __slots__ = ()
    info_type = "VkBufferMemoryBarrier2"
