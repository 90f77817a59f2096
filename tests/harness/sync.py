"""Gpu's calls for semaphores, fences, queues and swapchains."""

import ctypes

from harness import vk
from harness.instance import check, enumerated
from harness.names import OPAQUE_FD, OPAQUE_WIN32


class Semaphore(int):
    pass


class Fence(int):
    pass


def _struct(pattern, owner, **members):
    """The semaphore's or the fence's form of a struct."""
    kind = type(owner).__name__
    return vk.ctype(pattern.format(kind))(**{kind.lower(): owner}, **members)


class SyncCalls:
    def semaphore(self, *chain, export=None, timeline=False, value=0):
        kind = vk.VkSemaphoreTypeCreateInfo(semaphoreType=vk.VK_SEMAPHORE_TYPE_TIMELINE, initialValue=value)
        info = vk.VkSemaphoreCreateInfo(
            None if export is None else vk.VkExportSemaphoreCreateInfo(handleTypes=export),
            kind if timeline else None,
            *chain,
        )
        return Semaphore(self.create("vkCreateSemaphore", info, "vkDestroySemaphore"))

    def fence(self, *chain, export=None, signaled=False):
        exported = None if export is None else vk.VkExportFenceCreateInfo(handleTypes=export)
        info = vk.VkFenceCreateInfo(exported, *chain, flags=signaled)
        return Fence(self.create("vkCreateFence", info, "vkDestroyFence"))

    def export_sync_fd(self, source, handle_type=OPAQUE_FD):
        """From a semaphore or a fence, as are the next three."""
        info = _struct("Vk{}GetFdInfoKHR", source, handleType=handle_type)
        return self.get(f"vkGet{type(source).__name__}FdKHR", info, result=ctypes.c_int)

    def export_sync_win32(self, source, handle_type=OPAQUE_WIN32):
        info = _struct("Vk{}GetWin32HandleInfoKHR", source, handleType=handle_type)
        return self.get(f"vkGet{type(source).__name__}Win32HandleKHR", info)

    def import_sync_fd(self, target, fd, handle_type=OPAQUE_FD, temporary=False):
        info = _struct("VkImport{}FdInfoKHR", target, handleType=handle_type, fd=fd, flags=temporary)
        self.call(f"vkImport{type(target).__name__}FdKHR", info)

    def import_sync_win32(self, target, handle, handle_type=OPAQUE_WIN32, temporary=False, name=None):
        members = {"handleType": handle_type, "handle": handle, "name": name, "flags": temporary}
        info = _struct("VkImport{}Win32HandleInfoKHR", target, **members)
        self.call(f"vkImport{type(target).__name__}Win32HandleKHR", info)

    def submit(self, *chain, wait=(), signal=(), fence=0, queue=0):
        """`wait` and `signal` are lists of semaphores, or dicts from semaphore to timeline value."""
        values = vk.VkTimelineSemaphoreSubmitInfo(
            pWaitSemaphoreValues=list(wait.values()) if isinstance(wait, dict) else [0] * len(wait),
            pSignalSemaphoreValues=list(signal.values()) if isinstance(signal, dict) else [0] * len(signal),
        )
        info = vk.VkSubmitInfo(
            values if isinstance(wait, dict) or isinstance(signal, dict) else None,
            *chain,
            pWaitSemaphores=list(wait),
            pWaitDstStageMask=[vk.VK_PIPELINE_STAGE_ALL_COMMANDS_BIT] * len(wait),
            pSignalSemaphores=list(signal),
        )
        check("vkQueueSubmit", self.vk.vkQueueSubmit(self.queues[queue], 1, info, fence))

    def wait(self, *fences, timeout=10**10):
        return self.call("vkWaitForFences", len(fences), fences, True, timeout)

    def wait_idle(self):
        self.call("vkDeviceWaitIdle")

    def swapchain(self):
        """On the test driver. Returns the swapchain and its images."""
        instance, surface = self.instance, ctypes.c_uint64()
        headless = vk.VkHeadlessSurfaceCreateInfoEXT()
        check("a surface", instance.vk.vkCreateHeadlessSurfaceEXT(instance.handle, headless, None, surface))
        self.surfaces.append(surface.value)
        info = vk.VkSwapchainCreateInfoKHR(
            surface=surface.value,
            minImageCount=3,
            imageFormat=vk.VK_FORMAT_R8G8B8A8_UNORM,
            imageExtent=vk.VkExtent2D(width=32, height=32),
            imageArrayLayers=1,
            imageUsage=vk.VK_IMAGE_USAGE_TRANSFER_SRC_BIT,
            preTransform=vk.VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
            compositeAlpha=vk.VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR,
        )
        swapchain = self.create("vkCreateSwapchainKHR", info, "vkDestroySwapchainKHR")
        return swapchain, enumerated(self.vk.vkGetSwapchainImagesKHR, ctypes.c_uint64, self.device, swapchain)

    def acquire(self, swapchain, semaphore=0, fence=0):
        return self.get("vkAcquireNextImageKHR", swapchain, 10**10, semaphore, fence, result=ctypes.c_uint32)

    def present(self, swapchain, index, wait=(), queue=0):
        info = vk.VkPresentInfoKHR(pWaitSemaphores=list(wait), pSwapchains=[swapchain], pImageIndices=[index])
        check("vkQueuePresentKHR", self.vk.vkQueuePresentKHR(self.queues[queue], info))
