"""Just enough Vulkan for the demo, through ctypes, so that it needs no compiler."""

from __future__ import annotations

import ctypes
from ctypes import byref, c_char_p, c_float, c_int32, c_uint32, c_uint64, c_void_p, pointer
from typing import Any

from vkgate.deploy.host import host
from vkgate.generated.vk import STRUCTURE_TYPES, VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT

_OPAQUE_FD = c_uint32(VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT)
_EXTENSION = b"VK_KHR_external_memory_fd"
_VULKAN_1_1 = 1 << 22 | 1 << 12
_NULL, _ZERO = c_void_p(), c_uint32()


def _struct(name: str, *members: Any, chain: Any = _NULL) -> Any:
    """A pointer to a struct with these members after sType and pNext."""
    values = (c_int32(STRUCTURE_TYPES[name]), chain, *members)
    fields = [(f"member{index}", type(value)) for index, value in enumerate(values)]
    return pointer(type(name, (ctypes.Structure,), {"_fields_": fields})(*values))


class Gpu:
    """The first device that can share memory by descriptor. A call that fails gives 0 or -1."""

    def __init__(self) -> None:
        self._vk = vk = ctypes.CDLL(host.LOADER)
        self._instance, self._device = c_void_p(), c_void_p()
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

    def free(self, memory: int) -> None:
        self._vk.vkFreeMemory(self._device, c_uint64(memory), None)
