"""A Vulkan instance behind the real loader, with a messenger that collects what the layer says."""

import contextlib
import ctypes
import functools
import os
from typing import NamedTuple

from harness import layers, paths, vk
from harness.drivers import TEST_DRIVER, Controls, driver_environment

EXTENSIONS = (
    "VK_EXT_debug_utils",
    "VK_EXT_headless_surface",
    "VK_KHR_device_group_creation",
    "VK_KHR_external_fence_capabilities",
    "VK_KHR_external_memory_capabilities",
    "VK_KHR_external_semaphore_capabilities",
    "VK_KHR_get_physical_device_properties2",
    "VK_KHR_surface",
    "VK_NV_external_memory_capabilities",
)
_ERROR = vk.VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT
_WARNING = vk.VK_DEBUG_UTILS_MESSAGE_SEVERITY_WARNING_BIT_EXT
_Callback = ctypes.CFUNCTYPE(
    ctypes.c_uint32, ctypes.c_uint32, ctypes.c_uint32, ctypes.c_void_p, ctypes.c_void_p
)


class Message(NamedTuple):
    id: str
    severity: str
    text: str


class VulkanError(Exception):
    def __init__(self, command, result):
        super().__init__(f"{command} returned {result}")
        self.result = result


def check(command, result):
    if result is not None and result < 0:
        raise VulkanError(command, result)
    return result


def enumerated(function, element, *arguments):
    """The list that a command returns through a count and an array."""
    count = ctypes.c_uint32()
    check("an enumeration", function(*arguments, count, None))
    items = (element * count.value)(*(element() for _ in range(count.value)))
    check("an enumeration", function(*arguments, count, items))
    return list(items)


def proc_addr(address, handle):
    function = ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_void_p, ctypes.c_char_p)(address)
    return lambda name: function(handle, name.encode())


@functools.cache
def _loader_entry(loader):
    return ctypes.cast(ctypes.CDLL(os.fspath(loader)).vkGetInstanceProcAddr, ctypes.c_void_p).value


class Instance:
    """
    driver: "lavapipe", "swiftshader", "test-driver", or None for whichever the loader finds.
    layer: "vkgate", "khronos", or None. settings: vkgate's, by name. variables: any more for the loader.
    forward: let calls with errors reach the driver. chain: structs for VkInstanceCreateInfo.
    Other keywords are the test driver's settings.
    """

    def __init__(
        self,
        driver=TEST_DRIVER,
        *,
        layer="vkgate",
        api=None,
        without=(),
        settings=None,
        variables=None,
        forward=False,
        chain=(),
        loader=paths.SYSTEM_LOADER,
        **capabilities,
    ):
        self.api = api or capabilities.get("api_version", vk.version(1, 3))
        self.layer, self.forward, self.messages = layer, forward, []
        self.capabilities = capabilities
        self.driver = Controls() if driver == TEST_DRIVER else None
        self.variables = driver_environment(driver, **capabilities) | layers.layer_environment(layer)
        self.variables |= {f"VKGATE_{name.upper()}": str(value) for name, value in (settings or {}).items()}
        self.variables |= variables or {}
        self.log = self.variables.get("VKGATE_LOG", os.environ.get("VKGATE_LOG"))
        self._log_start = os.path.getsize(self.log) if self.log and os.path.isfile(self.log) else 0

        entry, handle = _loader_entry(loader), ctypes.c_uint64()
        with layers.environment(self.variables):
            start = vk.Commands(proc_addr(entry, None))
            offered = enumerated(start.vkEnumerateInstanceExtensionProperties, vk.VkExtensionProperties, None)
            names = {extension.extensionName.decode() for extension in offered}
            self.extensions = [name for name in EXTENSIONS if name in names and name not in without]
            info = vk.VkInstanceCreateInfo(
                *chain,
                pApplicationInfo=vk.VkApplicationInfo(apiVersion=self.api),
                ppEnabledExtensionNames=self.extensions,
            )
            check("vkCreateInstance", start.vkCreateInstance(info, None, handle))
        if "VKGATE_LOG" in self.variables and not variables and "log" not in (settings or {}):
            layers.demand_start(self.log, os.getpid(), self._log_start)
        self.handle = handle.value
        self.vk = vk.Commands(proc_addr(entry, self.handle))
        self._listen()
        self.physical_devices = enumerated(self.vk.vkEnumeratePhysicalDevices, ctypes.c_uint64, self.handle)

    def _listen(self):
        self._callback, self._messenger = _Callback(self._hear), ctypes.c_uint64()
        info = vk.VkDebugUtilsMessengerCreateInfoEXT(
            messageSeverity=_ERROR | _WARNING,
            messageType=vk.VK_DEBUG_UTILS_MESSAGE_TYPE_GENERAL_BIT_EXT
            | vk.VK_DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT,
            pfnUserCallback=self._callback,
        )
        result = self.vk.vkCreateDebugUtilsMessengerEXT(self.handle, info, None, self._messenger)
        check("vkCreateDebugUtilsMessengerEXT", result)

    def _hear(self, severity, _types, address, _user):
        data = vk.VkDebugUtilsMessengerCallbackDataEXT.from_address(address)
        name = ctypes.string_at(data.pMessageIdName).decode() if data.pMessageIdName else ""
        if not name.startswith(("VUID-", "VKGATE-")):
            return False
        text = ctypes.string_at(data.pMessage).decode(errors="replace")
        self.messages.append(Message(name, "error" if severity == _ERROR else "warning", text))
        return severity == _ERROR and not self.forward

    def take_messages(self):
        taken, self.messages = self.messages, []
        return taken

    def _expect(self, ids, messages):
        said = "\n".join(f"  {message.id}: {message.text}" for message in messages) or "  nothing"
        assert {message.id for message in messages} == ids, (
            f"expected {sorted(ids) or 'silence'}, got\n{said}"
        )

    @contextlib.contextmanager
    def reports(self, *ids):
        """The block must give exactly these ids ("VUID-" may be left out). It ends at a refused call.

        Yields a list that holds the messages afterwards.
        """
        expected, heard = set(map(layers.full_id, ids)), []
        self._expect(set(), self.take_messages())
        try:
            yield heard
        except VulkanError as error:
            if error.result != vk.VK_ERROR_VALIDATION_FAILED:
                self._expect(expected, self.take_messages())
                raise
        heard += self.take_messages()
        self._expect(expected, heard)
        if self.layer == "vkgate":
            layers.note_triggered(expected)

    def records(self, kind=None):
        """What this process has logged since the instance was made."""
        return [r for r in layers.read_log(self.log, kind, self._log_start) if r["pid"] == os.getpid()]

    def destroy(self):
        """Fails on a message that no `reports` expected, a fault in the layer, or a misuse of the driver."""
        self.vk.vkDestroyDebugUtilsMessengerEXT(self.handle, self._messenger.value, None)
        self.vk.vkDestroyInstance(self.handle, None)
        misuse = self.driver and self.driver.take_misuse()
        if self.driver:
            self.driver.cancel_failures()
        faults = [record["message"] for record in self.records("fault")]
        assert not faults, "the layer faulted:\n" + "\n".join(faults)
        self._expect(set(), self.take_messages())
        assert self.forward or not misuse, f"the driver was misused: {misuse}"
