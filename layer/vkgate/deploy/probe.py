"""The smallest Vulkan program: `python probe.py LOADER` makes an instance, and prints its devices as JSON.

`vkgate doctor` runs it as a child, so that a driver or layer that crashes takes only the child down.
"""

from __future__ import annotations

import ctypes
import json
import sys
from typing import Any

_INSTANCE_CREATE_INFO = 1
_PROPERTIES_SIZE, _NAME_OFFSET = 1024, 20  # of VkPhysicalDeviceProperties, rounded up, and its deviceName


def probe(loader_name: str) -> dict[str, object]:
    loader: Any = ctypes.CDLL(loader_name)
    info, instance, count = (ctypes.c_uint64 * 8)(_INSTANCE_CREATE_INFO), ctypes.c_void_p(), ctypes.c_uint32()
    if result := loader.vkCreateInstance(info, None, ctypes.byref(instance)):
        return {"result": result, "devices": []}
    loader.vkEnumeratePhysicalDevices(instance, ctypes.byref(count), None)
    devices = (ctypes.c_void_p * count.value)()
    result = loader.vkEnumeratePhysicalDevices(instance, ctypes.byref(count), devices)
    names = []
    for device in devices[: count.value] if result >= 0 else []:
        properties = ctypes.create_string_buffer(_PROPERTIES_SIZE)
        loader.vkGetPhysicalDeviceProperties(ctypes.c_void_p(device), properties)
        names.append(properties.raw[_NAME_OFFSET:].partition(b"\0")[0].decode(errors="replace"))
    loader.vkDestroyInstance(instance, None)
    return {"result": result, "devices": names}


if __name__ == "__main__":
    print("\n" + json.dumps(probe(sys.argv[1])))  # on a line of its own, whatever a driver has printed
