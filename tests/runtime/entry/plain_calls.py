"""Random calls on objects that are not shared: mostly valid, often at a limit, sometimes absurd."""

import contextlib
import json
import random

from harness import Gpu, VulkanError, vk
from harness.commands import WHOLE_SIZE
from harness.memory import Buffer, Image

# Any plugin turns the screens off.
NO_SCREENS = """
from vkgate import api

@api.rule("TEAM-never")
def never(call: api.AllocateMemory):
    return None
"""
DEVICES = (
    {},
    {"requires_dedicated": 1, "resource_types": 0b101},
    {
        "without": ["dedicatedAllocationImageAliasing", "protectedMemory", "bufferDeviceAddress"],
        "max_allocations": 6,
    },
    {"extensions": [], "api": vk.version(1, 0)},
    {"group": True},
)
ODD_SIZES = (0, 1, 255, 257, 4097, 65535, 1 << 31, 1 << 32, 1 << 63, WHOLE_SIZE - 255, WHOLE_SIZE)
ODD_ENUMS = (-1, -(1 << 31), (1 << 31) - 1, 1000158000, 1, 2)


class Player:
    def __init__(self, gpu, seed):
        self.gpu, self.random, self.is_old = gpu, random.Random(seed), gpu.instance.api < vk.version(1, 1)
        self.resources, self.memories = [], []

    def mostly(self, usual, odd):
        return self.random.choice(odd) if self.random.random() < 0.1 else usual

    def one_of(self, handles):
        """A recent one, or a dead one whose handle may be another's by now."""
        return self.random.choice(handles[-4:])

    def size(self, *usual):
        return self.mostly(self.random.choice(usual), ODD_SIZES)

    def flags(self, bits):
        return self.mostly(0, [1 << bit for bit in range(bits)])

    def buffer(self):
        wide = vk.VkBufferUsageFlags2CreateInfo(usage=1 | self.flags(36))
        members = {
            "flags": self.flags(6),
            "usage": 1 | self.flags(28),
            "sharingMode": self.mostly(0, ODD_ENUMS),
        }
        size = self.mostly(self.random.choice((256, 4096)), ODD_SIZES[1:6])
        self.resources.append(self.gpu.buffer(self.mostly(None, [wide]), size=size, **members))

    def image(self):
        members = {
            "format": self.mostly(37, ODD_ENUMS),
            "tiling": self.mostly(0, ODD_ENUMS),
            "flags": self.flags(13),
        }
        side = self.random.choice((16, 32))
        self.resources.append(self.gpu.image(extent=(side, side, 1), usage=1 | self.flags(28), **members))

    def allocate(self):
        resource = self.one_of(self.resources)
        dedicated = vk.VkMemoryDedicatedAllocateInfo(**{type(resource).__name__.lower(): resource})
        flags = vk.VkMemoryAllocateFlagsInfo(
            flags=self.random.choice((0, 1, 2, 4)), deviceMask=self.mostly(1, (0, 3, 4))
        )
        priority = vk.VkMemoryPriorityAllocateInfoEXT(
            priority=self.mostly(0.5, (-0.1, 1.0, 1.1, float("nan")))
        )
        chain = self.random.sample([dedicated, flags, priority], self.random.choice((0, 0, 1, 1, 2, 3)))
        type_index = self.mostly(0, (1, 2, 3, 4, 5, 32, 64, 0xFFFFFFFF))
        self.memories.append(self.gpu.allocate(*chain, size=self.size(4096, 8192), type_index=type_index))

    def bind(self):
        form = "" if self.is_old else self.random.choice(("", "2"))
        self.gpu.bind(
            self.one_of(self.resources), self.one_of(self.memories), self.size(0, 0, 4096), form=form
        )

    def name(self):
        handle = self.one_of(self.random.choice((self.memories, self.resources)))
        kind = {Buffer: "BUFFER", Image: "IMAGE", int: "DEVICE_MEMORY"}[type(handle)]
        info = vk.VkDebugUtilsObjectNameInfoEXT(
            objectType=getattr(vk, f"VK_OBJECT_TYPE_{kind}"), objectHandle=handle, pObjectName="named"
        )
        self.gpu.call("vkSetDebugUtilsObjectNameEXT", info)

    def map(self):
        span = self.size(0, 256), self.size(WHOLE_SIZE, 1024)
        self.gpu.get("vkMapMemory", self.one_of(self.memories), *span, 0)

    def flush(self):
        span = {"offset": self.size(0, 256), "size": self.size(WHOLE_SIZE, 256)}
        command = f"vk{self.random.choice(('Flush', 'Invalidate'))}MappedMemoryRanges"
        self.gpu.call(command, 1, vk.VkMappedMemoryRange(memory=self.one_of(self.memories), **span))

    def unmap(self):
        self.gpu.call("vkUnmapMemory", self.one_of(self.memories))

    def destroy(self):
        handle = self.one_of(self.random.choice((self.memories, self.resources)))
        command = {Buffer: "vkDestroyBuffer", Image: "vkDestroyImage", int: "vkFreeMemory"}[type(handle)]
        self.gpu.call(command, handle, None)

    def play(self, count):
        self.resources.append(self.gpu.buffer())
        self.memories.append(self.gpu.allocate())
        actions = self.buffer, self.image, self.allocate, self.bind, self.name
        actions += self.map, self.flush, self.unmap, self.destroy
        for action in self.random.choices(actions, (2, 2, 5, 6, 1, 3, 2, 1, 3), k=count):
            with contextlib.suppress(VulkanError):
                action()
            yield action.__name__, [message.id for message in self.gpu.instance.take_messages()]


def print_reports(seeds):
    """A device goes with all that is left on it, which the test driver allows."""
    steps = []
    for seed in range(seeds):
        gpu = Gpu(**DEVICES[seed % len(DEVICES)])
        steps += Player(gpu, seed).play(150)
        gpu.call("vkDestroyDevice", None)
    print(json.dumps(steps))
