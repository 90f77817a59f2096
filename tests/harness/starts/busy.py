"""An engine's ordinary work, done on a new device before a test's own calls. It must change no finding."""

import os
import random

from harness import vk
from harness.commands import COPIES, DESTINATION, UNDEFINED, WHOLE_SIZE, Commands
from harness.device import create_device

VARIABLE = "HARNESS_BUSY"  # the seed; a test's child processes inherit it
_JOBS = 7
_SPECIAL = vk.VK_MEMORY_PROPERTY_PROTECTED_BIT | vk.VK_MEMORY_PROPERTY_DEVICE_COHERENT_BIT_AMD
# With one of these settings, the test driver would refuse ordinary work.
_HOSTILE = {"fail", "crash", "max_allocations", "heaps", "memory_types", "resource_types"}


class Engine:
    def __init__(self, gpu, without=(), seed=0):
        self.gpu, self.random = gpu, random.Random(seed)
        self.has_timelines = "VK_KHR_timeline_semaphore" in gpu.extensions and not any(
            "timelinesemaphore" in name.lower() for name in without
        )
        self.has_forms_2 = "VK_KHR_bind_memory2" in gpu.extensions

    def _back(self, resource, wanted=0):
        """Binds the resource to memory of its own. Returns that memory."""
        gpu, offered = self.gpu, vk.VkPhysicalDeviceMemoryProperties()
        gpu.call("vkGetPhysicalDeviceMemoryProperties", offered)
        needs = gpu.requirements(resource)
        index = next(
            index
            for index, kind in enumerate(offered.memoryTypes)
            if needs.memoryTypeBits >> index & 1 and kind.propertyFlags & (wanted | _SPECIAL) == wanted
        )
        dedicated = resource if "VK_KHR_dedicated_allocation" in gpu.extensions else None
        memory = gpu.allocate(size=needs.size, type_index=index, dedicated=dedicated)
        gpu.bind(resource, memory, form=self.random.choice(("", "2KHR")) if self.has_forms_2 else "")
        if "VK_EXT_debug_utils" in gpu.instance.extensions and self.random.random() < 0.5:
            gpu.name_memory(memory, b"an engine's")
        return memory

    def submit(self):
        self.gpu.submit(fence=(fence := self.gpu.fence()))
        self.gpu.wait(fence)
        self.gpu.free(fence)

    def chain_submits(self):
        gpu = self.gpu
        semaphore = gpu.semaphore(timeline=self.has_timelines)
        operand = {semaphore: 1} if self.has_timelines else [semaphore]
        gpu.submit(signal=operand)
        gpu.submit(wait=operand)
        gpu.vk.vkQueueWaitIdle(gpu.queues[0])
        gpu.free(semaphore)

    def upload(self):
        gpu = self.gpu
        memory = self._back(buffer := gpu.buffer(usage=COPIES), vk.VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT)
        gpu.get("vkMapMemory", memory, 0, WHOLE_SIZE, 0)
        gpu.free(buffer, memory)

    def clear_texture(self):
        gpu = self.gpu
        memory = self._back(image := gpu.image(usage=COPIES))
        with Commands(gpu) as commands:
            commands.move(image, UNDEFINED, DESTINATION)
            commands.clear(image, DESTINATION)
        gpu.free(commands.pool, image, memory)

    def probe_device(self):
        gpu = self.gpu
        device, _ = create_device(gpu.instance, gpu.physical_device, [], (), 1, ())
        gpu.instance.vk.vkDestroyDevice(device, None)

    def work(self):
        """Each job at least once, so that no seed is idle."""
        jobs = [self.submit, self.chain_submits, self.upload, self.clear_texture, self.probe_device]
        jobs += self.random.choices(jobs[:-1], k=_JOBS - len(jobs))
        self.random.shuffle(jobs)
        for job in jobs:
            job()


def prelude(gpu, without):
    seed = os.environ.get(VARIABLE)
    if (
        seed
        and gpu.queues
        and gpu.instance.layer == "vkgate"
        and _HOSTILE.isdisjoint(gpu.instance.capabilities)
    ):
        Engine(gpu, without, seed).work()
        assert not gpu.instance.messages, f"ordinary work was reported: {gpu.instance.messages}"
