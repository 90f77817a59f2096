"""A device under the layer, with short calls that raise VulkanError when they fail."""

import ctypes
import os

from harness import vk
from harness.device import create_device, sharing_extensions
from harness.drivers import TEST_DRIVER
from harness.instance import Instance, check, proc_addr
from harness.memory import MemoryCalls
from harness.starts import busy
from harness.sync import SyncCalls


class Gpu(MemoryCalls, SyncCalls):
    """
    without: names of extensions and features to leave off. extensions: the only device extensions to enable.
    index: which physical device. group: make the device of all of them. queues: how many.
    device_chain: structs for VkDeviceCreateInfo. Other keywords go to Instance.
    """

    def __init__(
        self,
        driver=TEST_DRIVER,
        *,
        without=(),
        extensions=None,
        index=0,
        group=False,
        queues=None,
        device_chain=(),
        instance=None,
        **options,
    ):
        self._owns_instance = instance is None
        self.instance = instance = instance or Instance(driver, without=without, **options)
        self.reports, self.records, self.driver = instance.reports, instance.records, instance.driver
        self.physical_device = instance.physical_devices[index]
        if extensions is None:
            extensions = sharing_extensions(instance, self.physical_device)
        self.extensions = [name for name in extensions if name not in without]
        if group:
            members = vk.VkDeviceGroupDeviceCreateInfo(pPhysicalDevices=instance.physical_devices)
            device_chain = [*device_chain, members]
        self.device, queues = create_device(
            instance, self.physical_device, self.extensions, without, queues, device_chain
        )
        self.vk = vk.Commands(proc_addr(instance.vk.find("vkGetDeviceProcAddr"), self.device))
        self.queues = [self.get("vkGetDeviceQueue", 0, number) for number in range(queues)]
        self.kept, self.surfaces, self._siblings, self._destroyers = [], [], [], {}
        busy.prelude(self, without)

    def sibling(self, **options):
        """Another device of this instance. It is destroyed with this one."""
        self._siblings.append(Gpu(instance=self.instance, **options))
        return self._siblings[-1]

    def call(self, command, *arguments):
        """Calls a command on this device, or on its physical device."""
        if command.startswith("vkGetPhysicalDevice"):
            return check(command, getattr(self.instance.vk, command)(self.physical_device, *arguments))
        return check(command, getattr(self.vk, command)(self.device, *arguments))

    def get(self, command, *arguments, result=ctypes.c_uint64):
        """Calls a command whose last parameter is its result."""
        answer = result()
        self.call(command, *arguments, answer)
        return getattr(answer, "value", answer)

    def create(self, command, info, destroyer, *before_info):
        handle = self.get(command, *before_info, info, None)
        self._destroyers[handle] = destroyer
        return handle

    def free(self, *handles):
        """Frees memory, or destroys any other object that `create` made."""
        for handle in handles:
            self.call(self._destroyers.pop(handle), handle, None)

    @staticmethod
    def close(*fds):
        for fd in fds:
            os.close(fd)

    def destroy(self):
        """Destroys what is left, then checks that the layer said nothing unexpected."""
        if not self.device:
            return
        for sibling in self._siblings:
            sibling.destroy()
        self.vk.vkDeviceWaitIdle(self.device)
        self.free(*reversed(self._destroyers))
        self.call("vkDestroyDevice", None)
        self.device = 0
        for surface in self.surfaces:
            self.instance.vk.vkDestroySurfaceKHR(self.instance.handle, surface, None)
        if self._owns_instance:
            self.instance.destroy()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.destroy()
