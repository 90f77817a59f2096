"""The questions that a careful program asks."""

import ctypes
from typing import NamedTuple

from harness import vk
from harness.commands import Commands
from harness.memory import host_pages, naming
from harness.names import DMA_BUF, HOST_ALLOCATION, OPAQUE_FD

LOCAL = vk.VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT
VISIBLE = vk.VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT
COHERENT = vk.VK_MEMORY_PROPERTY_HOST_COHERENT_BIT
LINEAR = vk.VK_IMAGE_TILING_LINEAR
FENCE_SHARING = (
    "VK_KHR_external_fence_fd",
    "VK_KHR_external_fence_win32",
    "VK_KHR_win32_keyed_mutex",
    "VK_NV_win32_keyed_mutex",
)
REMARK = "Only under the strict driver"


class Needs(NamedTuple):
    size: int
    alignment: int
    bits: int
    dedicated: bool


def needs_from(gpu, command, question):
    dedicated = vk.VkMemoryDedicatedRequirements()
    gpu.call(command, question, answer := vk.VkMemoryRequirements2(dedicated))
    found = answer.memoryRequirements
    assert dedicated.prefersDedicatedAllocation >= dedicated.requiresDedicatedAllocation
    return Needs(
        found.size, found.alignment, found.memoryTypeBits, bool(dedicated.requiresDedicatedAllocation)
    )


def needs(gpu, resource, suffix=""):
    kind = type(resource).__name__
    question = vk.ctype(f"Vk{kind}MemoryRequirementsInfo2")(**naming(resource))
    return needs_from(gpu, f"vkGet{kind}MemoryRequirements2{suffix}", question)


def type_flags(gpu):
    listed = gpu.get("vkGetPhysicalDeviceMemoryProperties", result=vk.VkPhysicalDeviceMemoryProperties)
    return [listed.memoryTypes[index].propertyFlags for index in range(listed.memoryTypeCount)]


def types_among(gpu, bits, wanted=0):
    return [i for i, flags in enumerate(type_flags(gpu)) if bits >> i & 1 and flags & wanted == wanted]


def memory_for(gpu, resource, wanted=0, **options):
    """Allocates and binds as the answers say."""
    found = needs(gpu, resource)
    index, dedicated = types_among(gpu, found.bits, wanted)[0], resource if found.dedicated else None
    memory = gpu.allocate(size=found.size, type_index=index, dedicated=dedicated, **options)
    gpu.bind(resource, memory)
    return memory


def image_features(gpu, handle_type, **members):
    question = vk.VkPhysicalDeviceImageFormatInfo2(
        vk.VkPhysicalDeviceExternalImageFormatInfo(handleType=handle_type),
        **{"format": vk.VK_FORMAT_R8G8B8A8_UNORM, "type": vk.VK_IMAGE_TYPE_2D, "usage": 1} | members,
    )
    answer = vk.VkImageFormatProperties2(external := vk.VkExternalImageFormatProperties())
    gpu.call("vkGetPhysicalDeviceImageFormatProperties2", question, answer)
    return external.externalMemoryProperties.externalMemoryFeatures


def pointer_alignment(gpu):
    host = vk.VkPhysicalDeviceExternalMemoryHostPropertiesEXT()
    gpu.call("vkGetPhysicalDeviceProperties2", vk.VkPhysicalDeviceProperties2(host))
    return host.minImportedHostPointerAlignment


def aligned_pointer(gpu, alignment=65536):
    """With twice that much mapped after it."""
    gpu.kept.append(pages := host_pages(3 * alignment))
    return -(-ctypes.addressof(pages) // alignment) * alignment


def pointer_bits(gpu, pointer):
    answer = vk.VkMemoryHostPointerPropertiesEXT()
    gpu.call("vkGetMemoryHostPointerPropertiesEXT", HOST_ALLOCATION, pointer, answer)
    return answer.memoryTypeBits


def descriptor_bits(gpu, fd):
    return gpu.get(
        "vkGetMemoryFdPropertiesKHR", DMA_BUF, fd, result=vk.VkMemoryFdPropertiesKHR
    ).memoryTypeBits


def row_pitch(gpu, image):
    part = vk.VkImageSubresource(aspectMask=vk.VK_IMAGE_ASPECT_COLOR_BIT)
    return gpu.get("vkGetImageSubresourceLayout", image, part, result=vk.VkSubresourceLayout).rowPitch


def filling(gpu, is_shared=True, form=""):
    """Commands that write a buffer, and that can be submitted again."""
    types = OPAQUE_FD if is_shared else None
    buffer = gpu.buffer(external=types, usage=vk.VK_BUFFER_USAGE_TRANSFER_DST_BIT)
    memory = memory_for(gpu, buffer, export=types)
    if is_shared:
        gpu.close(gpu.export_fd(memory))
    (commands := Commands(gpu, form=form)).fill(buffer)
    return commands


def is_fence_denied(gpu):
    """On the test driver, whose work ends at once. A machine that stalls can make it False."""
    device = gpu.sibling(without=FENCE_SHARING)
    filling(device).submit(fence=(fence := device.fence()))
    is_denied = device.call("vkGetFenceStatus", fence) == vk.VK_NOT_READY
    device.wait(fence)
    return is_denied


def answers_given(gpu):
    return {record["strict_answer"] for record in gpu.records("notice") if "strict_answer" in record}
