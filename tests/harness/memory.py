"""Gpu's calls for memory, buffers and images. Positional structs join the pNext chain."""

import ctypes
import mmap
import os

from harness import vk
from harness.names import HOST_ALLOCATION, OPAQUE_FD, OPAQUE_WIN32, SIZE

FOREIGN_HANDLE = 0x7770  # a Win32, Zircon or Metal handle that Vulkan never exported


class Buffer(int):
    pass


class Image(int):
    pass


def naming(resource):
    """The struct member that names this resource."""
    return {"image" if isinstance(resource, Image) else "buffer": resource}


def host_pages(size=SIZE):
    """Page-aligned memory, unmapped when the last reference goes."""
    return (ctypes.c_char * size).from_buffer(mmap.mmap(-1, size))


def foreign_fd():
    """A descriptor that Vulkan never exported. The test driver imports it as any handle type."""
    fd = os.memfd_create("foreign")
    os.ftruncate(fd, SIZE)
    return fd


def device_mask(mask, flags=vk.VK_MEMORY_ALLOCATE_DEVICE_MASK_BIT):
    return vk.VkMemoryAllocateFlagsInfo(flags=flags, deviceMask=mask)


class MemoryCalls:
    def name_memory(self, memory, name):
        info = vk.VkDebugUtilsObjectNameInfoEXT(
            objectType=vk.VK_OBJECT_TYPE_DEVICE_MEMORY, objectHandle=memory, pObjectName=name
        )
        self.call("vkSetDebugUtilsObjectNameEXT", info)

    def allocate(self, *chain, size=None, type_index=0, export=None, dedicated=None, flags=None):
        """The size is by default what the dedicated resource needs, or SIZE."""
        if size is None:
            size = self.requirements(dedicated).size if dedicated else SIZE
        info = vk.VkMemoryAllocateInfo(
            None if export is None else vk.VkExportMemoryAllocateInfo(handleTypes=export),
            None if dedicated is None else vk.VkMemoryDedicatedAllocateInfo(**naming(dedicated)),
            None if flags is None else vk.VkMemoryAllocateFlagsInfo(flags=flags),
            *chain,
            allocationSize=size,
            memoryTypeIndex=type_index,
        )
        return self.create("vkAllocateMemory", info, "vkFreeMemory")

    def export_fd(self, memory, handle_type=OPAQUE_FD):
        info = vk.VkMemoryGetFdInfoKHR(memory=memory, handleType=handle_type)
        return self.get("vkGetMemoryFdKHR", info, result=ctypes.c_int)

    def export_win32(self, memory, handle_type=OPAQUE_WIN32):
        info = vk.VkMemoryGetWin32HandleInfoKHR(memory=memory, handleType=handle_type)
        return self.get("vkGetMemoryWin32HandleKHR", info)

    def import_fd(self, fd, handle_type=OPAQUE_FD, *chain, **options):
        return self.allocate(vk.VkImportMemoryFdInfoKHR(handleType=handle_type, fd=fd), *chain, **options)

    def import_win32(self, handle, handle_type=OPAQUE_WIN32, *chain, name=None, **options):
        info = vk.VkImportMemoryWin32HandleInfoKHR(handleType=handle_type, handle=handle, name=name)
        return self.allocate(info, *chain, **options)

    def import_pointer(self, pointer=None, handle_type=HOST_ALLOCATION, *chain, **options):
        pointer = host_pages() if pointer is None else pointer
        self.kept.append(pointer)
        info = vk.VkImportMemoryHostPointerInfoEXT(handleType=handle_type, pHostPointer=pointer)
        return self.allocate(info, *chain, **options)

    def buffer(self, *chain, external=None, **members):
        info = vk.VkBufferCreateInfo(
            None if external is None else vk.VkExternalMemoryBufferCreateInfo(handleTypes=external),
            *chain,
            **{"size": 4096, "usage": vk.VK_BUFFER_USAGE_TRANSFER_SRC_BIT} | members,
        )
        return Buffer(self.create("vkCreateBuffer", info, "vkDestroyBuffer"))

    def image(self, *chain, external=None, **members):
        defaults = {
            "imageType": vk.VK_IMAGE_TYPE_2D,
            "format": vk.VK_FORMAT_R8G8B8A8_UNORM,
            "extent": (32, 32, 1),
            "mipLevels": 1,
            "arrayLayers": 1,
            "samples": 1,
            "usage": vk.VK_IMAGE_USAGE_TRANSFER_SRC_BIT,
        }
        members = defaults | members
        members["extent"] = vk.VkExtent3D(
            **dict(zip(("width", "height", "depth"), members["extent"], strict=True))
        )
        info = vk.VkImageCreateInfo(
            None if external is None else vk.VkExternalMemoryImageCreateInfo(handleTypes=external),
            *chain,
            **members,
        )
        return Image(self.create("vkCreateImage", info, "vkDestroyImage"))

    def requirements(self, resource):
        answer = vk.VkMemoryRequirements()
        self.call(f"vkGet{type(resource).__name__}MemoryRequirements", resource, answer)
        return answer

    def bind(self, resource, memory, offset=0, *chain, form=""):
        """`form` is the end of the command's name: "", "2" or "2KHR"."""
        kind = type(resource).__name__
        if not form:
            return self.call(f"vkBind{kind}Memory", resource, memory, offset)
        info = vk.ctype(f"VkBind{kind}MemoryInfo")(
            *chain, memory=memory, memoryOffset=offset, **naming(resource)
        )
        return self.call(f"vkBind{kind}Memory{form}", 1, info)
