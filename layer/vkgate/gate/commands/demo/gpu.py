"""Just enough Vulkan for the demo, through ctypes, so that it needs no compiler."""

from __future__ import annotations

import contextlib
import ctypes
from collections.abc import Iterator
from ctypes import byref, c_char_p, c_float, c_int32, c_uint32, c_uint64, c_void_p, pointer
from typing import Any

from vkgate.deploy.host import host
from vkgate.generated.vk import (
    STRUCTURE_TYPES,
    VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT,
    VK_FORMAT_R8G8B8A8_UNORM,
)

_OPAQUE_FD = c_uint32(VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT)
_EXTENSION = b"VK_KHR_external_memory_fd"
_VULKAN_1_1 = 1 << 22 | 1 << 12
_NULL, _ZERO = c_void_p(), c_uint32()
_TYPES = STRUCTURE_TYPES | {"VkCommandPoolCreateInfo": 39, "VkCommandBufferAllocateInfo": 40}
_USAGE = 0b11  # both ends of a transfer
_ALL_STAGES = 0x10000
_WHOLE_IMAGE = (c_uint32 * 5)(1, 0, 1, 0, 1)
UNDEFINED, GENERAL = 0, 1  # layouts
SIDE = 32  # of every image
OURS, OUTSIDE = 0, 0xFFFFFFFE  # queue families


def _struct(name: str, *members: Any, chain: Any = _NULL) -> Any:
    """A pointer to a struct with these members after sType and pNext."""
    values = (c_int32(_TYPES[name]), chain, *members)
    fields = [(f"member{index}", type(value)) for index, value in enumerate(values)]
    return pointer(type(name, (ctypes.Structure,), {"_fields_": fields})(*values))


class Gpu:
    """The first device that can share memory by descriptor. A call that fails gives 0 or -1."""

    def __init__(self) -> None:
        self._vk = vk = ctypes.CDLL(host.LOADER)
        self._instance, self._device, self._commands = c_void_p(), c_void_p(), c_void_p()
        self._pools: list[c_uint64] = []
        application = _struct("VkApplicationInfo", _NULL, _ZERO, _NULL, _ZERO, c_uint32(_VULKAN_1_1))
        info = _struct("VkInstanceCreateInfo", _ZERO, application, _ZERO, _NULL, _ZERO, _NULL)
        if vk.vkCreateInstance(info, None, byref(self._instance)):
            raise SystemExit(f"Vulkan did not start: {host.DRIVER_ADVICE}")
        count, physicals = c_uint32(16), (c_void_p * 16)()
        vk.vkEnumeratePhysicalDevices(self._instance, byref(count), physicals)
        queue = _struct("VkDeviceQueueCreateInfo", _ZERO, _ZERO, c_uint32(1), pointer(c_float(1)))
        extensions = c_uint32(1), pointer(c_char_p(_EXTENSION))
        info = _struct("VkDeviceCreateInfo", _ZERO, c_uint32(1), queue, _ZERO, _NULL, *extensions, _NULL)
        for physical in physicals[: count.value]:
            if vk.vkCreateDevice(c_void_p(physical), info, None, byref(self._device)) == 0:
                return
        raise SystemExit(f"The demo needs a driver with {_EXTENSION.decode()}, as Linux drivers have.")

    def __enter__(self) -> Gpu:
        return self

    def __exit__(self, *error: object) -> None:
        for pool in self._pools:
            self._vk.vkDestroyCommandPool(self._device, pool, None)
        self._vk.vkDestroyDevice(self._device, None)
        self._vk.vkDestroyInstance(self._instance, None)

    def _allocate(self, size: int, chain: Any) -> int:
        memory, info = c_uint64(), _struct("VkMemoryAllocateInfo", c_uint64(size), _ZERO, chain=chain)
        failed = self._vk.vkAllocateMemory(self._device, info, None, byref(memory))
        return 0 if failed else memory.value

    def allocate(self, size: int, exportable: bool = False) -> int:
        return self._allocate(
            size, _struct("VkExportMemoryAllocateInfo", _OPAQUE_FD) if exportable else _NULL
        )

    def import_fd(self, fd: int, size: int) -> int:
        return self._allocate(size, _struct("VkImportMemoryFdInfoKHR", _OPAQUE_FD, c_int32(fd)))

    def export_fd(self, memory: int) -> int:
        self._vk.vkGetDeviceProcAddr.restype = ctypes.CFUNCTYPE(c_int32, c_void_p, c_void_p, c_void_p)
        get_fd, fd = self._vk.vkGetDeviceProcAddr(self._device, b"vkGetMemoryFdKHR"), c_int32(-1)
        get_fd(self._device, _struct("VkMemoryGetFdInfoKHR", c_uint64(memory), _OPAQUE_FD), byref(fd))
        return fd.value

    def _create(self, command: str, info: Any) -> c_uint64:
        getattr(self._vk, command)(self._device, info, None, byref(made := c_uint64()))
        return made

    @contextlib.contextmanager
    def image(self, memory: int, side: int, offset: int = 0) -> Iterator[c_uint64]:
        """A square one in shared memory."""
        external = _struct("VkExternalMemoryImageCreateInfo", _OPAQUE_FD)
        members = map(c_uint32, (0, 1, VK_FORMAT_R8G8B8A8_UNORM, side, side, 1, 1, 1, 1, 0, _USAGE, 0, 0))
        image = self._create(
            "vkCreateImage", _struct("VkImageCreateInfo", *members, _NULL, _ZERO, chain=external)
        )
        self._vk.vkBindImageMemory(self._device, image, c_uint64(memory), c_uint64(offset))
        yield image
        self._vk.vkDestroyImage(self._device, image, None)

    @contextlib.contextmanager
    def screen(self) -> Iterator[c_uint64]:
        """A private buffer that an image fits in."""
        size = SIDE * SIDE * 4
        info = _struct("VkBufferCreateInfo", _ZERO, c_uint64(size), c_uint32(_USAGE), _ZERO, _ZERO, _NULL)
        buffer, memory = self._create("vkCreateBuffer", info), self.allocate(2 * size)
        self._vk.vkBindBufferMemory(self._device, buffer, c_uint64(memory), c_uint64())
        yield buffer
        self._vk.vkDestroyBuffer(self._device, buffer, None)
        self.free(memory)

    @contextlib.contextmanager
    def commands(self) -> Iterator[None]:
        """What is recorded meanwhile is submitted at the end."""
        vk, queue = self._vk, c_void_p()
        pool = self._create("vkCreateCommandPool", _struct("VkCommandPoolCreateInfo", _ZERO, _ZERO))
        info = _struct("VkCommandBufferAllocateInfo", pool, _ZERO, c_uint32(1))
        vk.vkAllocateCommandBuffers(self._device, info, byref(self._commands))
        vk.vkBeginCommandBuffer(self._commands, _struct("VkCommandBufferBeginInfo", _ZERO, _NULL))
        yield
        vk.vkEndCommandBuffer(self._commands)
        vk.vkGetDeviceQueue(self._device, 0, 0, byref(queue))
        batch = _ZERO, _NULL, _NULL, c_uint32(1), pointer(self._commands), _ZERO, _NULL
        vk.vkQueueSubmit(queue, 1, _struct("VkSubmitInfo", *batch), c_uint64())
        self._pools.append(pool)

    def wait(self) -> None:
        self._vk.vkDeviceWaitIdle(self._device)

    def barrier(self, image: c_uint64, old: int, new: int, giver: int = OURS, taker: int = OURS) -> None:
        barrier = _struct(
            "VkImageMemoryBarrier", *map(c_uint32, (0, 0, old, new, giver, taker)), image, _WHOLE_IMAGE
        )
        self._vk.vkCmdPipelineBarrier(
            self._commands, _ALL_STAGES, _ALL_STAGES, 0, 0, None, 0, None, 1, barrier
        )

    def clear(self, image: c_uint64) -> None:
        self._vk.vkCmdClearColorImage(
            self._commands, image, GENERAL, (c_float * 4)(1, 0, 0, 1), 1, _WHOLE_IMAGE
        )

    def copy(self, image: c_uint64, buffer: c_uint64) -> None:
        region = (c_uint32 * 14)(0, 0, 0, 0, 1, 0, 0, 1, 0, 0, 0, SIDE, SIDE, 1)
        self._vk.vkCmdCopyImageToBuffer(self._commands, image, GENERAL, buffer, 1, region)

    def free(self, memory: int) -> None:
        self._vk.vkFreeMemory(self._device, c_uint64(memory), None)
