"""The function for each command under which vkxml/strict/hooks.yaml enters Python.

Each is given a VkgateStrictCall. One that needs the driver is a generator: see `Asking`. Before the driver,
or after a wait, one that returns a VkResult has answered the call.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

from vkgate.runtime.strict import handles, images, memory, waits
from vkgate.runtime.strict.state import Strict

_Functions: TypeAlias = dict[bytes, Callable[[Strict, Any], Any]]

BEFORE: _Functions = {
    b"vkDestroyDevice": memory.forget_device,
    b"vkCreateImage": images.create,
    b"vkDestroyImage": images.forget,
    b"vkAllocateMemory": handles.allocate,
    b"vkImportSemaphoreFdKHR": handles.import_semaphore_fd,
    b"vkImportSemaphoreWin32HandleKHR": handles.import_handle,
    b"vkImportSemaphoreZirconHandleFUCHSIA": handles.import_handle,
    b"vkImportFenceFdKHR": handles.import_fence_fd,
    b"vkImportFenceWin32HandleKHR": handles.import_handle,
    b"vkQueueSubmit": waits.submit,
    b"vkQueueSubmit2": waits.submit2,
}

AFTER: _Functions = {
    b"vkCreateDevice": memory.device_created,
    b"vkGetPhysicalDeviceProperties2": handles.pointer_alignment,
    b"vkGetPhysicalDeviceMemoryProperties": memory.list_types,
    b"vkGetPhysicalDeviceMemoryProperties2": memory.list_types2,
    b"vkGetPhysicalDeviceImageFormatProperties2": images.format_properties,
    b"vkGetBufferMemoryRequirements": memory.buffer_needs,
    b"vkGetBufferMemoryRequirements2": memory.buffer_needs2,
    b"vkGetDeviceBufferMemoryRequirements": memory.buffer_needs2,
    b"vkCreateImage": images.remember,
    b"vkGetImageMemoryRequirements": images.needs,
    b"vkGetImageMemoryRequirements2": images.needs2,
    b"vkGetDeviceImageMemoryRequirements": images.needs_unmade,
    b"vkGetDeviceImageSubresourceLayout": images.layout_unmade,
    b"vkGetSemaphoreFdKHR": handles.semaphore_exported,
    b"vkGetFenceFdKHR": handles.fence_exported,
    b"vkGetMemoryFdPropertiesKHR": memory.handle_types,
    b"vkGetMemoryWin32HandlePropertiesKHR": memory.handle_types,
    b"vkGetMemoryZirconHandlePropertiesFUCHSIA": memory.handle_types,
    b"vkGetMemoryMetalHandlePropertiesEXT": memory.handle_types,
    b"vkGetMemoryHostPointerPropertiesEXT": memory.pointer_types,
    b"vkQueueWaitIdle": waits.queue_idle,
    b"vkDeviceWaitIdle": waits.any_work,
    b"vkWaitForFences": waits.fences,
    b"vkGetFenceStatus": waits.fence_status,
    b"vkWaitSemaphores": waits.timelines,
    b"vkGetSemaphoreCounterValue": waits.counter_value,
    b"vkGetEventStatus": waits.event_status,
    b"vkGetQueryPoolResults": waits.any_work,
}
