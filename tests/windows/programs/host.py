"""A Python program that allocates with a wrong sType, on the first device."""

import ctypes
import struct
import sys
from ctypes import addressof, byref, c_void_p, create_string_buffer

vk = ctypes.CDLL("vulkan-1.dll")
instance, gpu, device, memory = (c_void_p() for _ in range(4))
vk.vkCreateInstance(struct.pack("i60x", 1), None, byref(instance))
vk.vkEnumeratePhysicalDevices(instance, byref(ctypes.c_uint32(1)), byref(gpu))
priority = ctypes.c_float(1)
queue = create_string_buffer(struct.pack("iPIIIP", 2, 0, 0, 0, 1, addressof(priority)))
vk.vkCreateDevice(gpu, struct.pack("iPIIP40x", 3, 0, 0, 1, addressof(queue)), None, byref(device))
vk.vkAllocateMemory(device, struct.pack("iPQI", 0, 0, 4096, 0), None, byref(memory))
vk.vkDestroyDevice(device, None)
vk.vkDestroyInstance(instance, None)
print(sorted(name for name in sys.modules if "vkgate" in name or "cffi" in name))
