"""Plays one seeded random sequence of calls, valid and not, on two devices at once."""

import contextlib
import ctypes
import os
import random
from dataclasses import dataclass, field

from harness import VulkanError, vk
from harness.memory import host_pages
from harness.names import DMA_BUF, HOST_ALLOCATION, HOST_FOREIGN, OPAQUE_FD, OPAQUE_WIN32, SIZE

STEPS = 40
HANDLE_TYPES = (
    [None] * 4 + [OPAQUE_FD] * 8 + [HOST_ALLOCATION] * 2 + [0, DMA_BUF, OPAQUE_FD | HOST_ALLOCATION]
)
FORMATS = [vk.VK_FORMAT_R8G8B8A8_UNORM, vk.VK_FORMAT_R16_UINT]
USAGES = [1, 2, 3]  # transfer source and destination, for buffers and images alike


@dataclass(eq=False)
class Twin:
    """An object or descriptor on each device, and the arguments that made it."""

    handles: list
    kind: str
    made_with: dict


@dataclass
class Step:
    action: str
    arguments: dict
    ids: list = field(default_factory=list)  # a set for each device


class Sequence:
    def __init__(self, gpus, seed):
        self.gpus, self.random, self.steps = gpus, random.Random(seed), []
        self.resources, self.memories, self.fds = [], [], []

    def play(self):
        actions = [
            self.create,
            self.allocate,
            self.export,
            self.import_fd,
            self.import_pointer,
            self.bind,
            self.free,
        ]
        for action in self.random.choices(actions, weights=[5, 5, 4, 4, 2, 7, 1], k=STEPS):
            action()
        for twin in self.fds:
            for fd in twin.handles:
                os.close(fd)
        for twin in self.resources + self.memories:
            self._destroy(twin)
        return self.steps

    def _usually(self, usual, *others):
        return usual if self.random.random() < 0.85 else self.random.choice(others)

    def _on_both(self, action, call, **arguments):
        """Returns each device's result, or False where the call failed or its layer refused it."""
        self.steps.append(step := Step(action, arguments))
        results = []
        for side, gpu in enumerate(self.gpus):
            own = {
                key: value.handles[side] if isinstance(value, Twin) else value
                for key, value in arguments.items()
            }
            try:
                results.append(call(gpu, **own))
            except VulkanError:
                results.append(False)
            step.ids.append({message.id for message in gpu.instance.take_messages()})
        return results

    def _make(self, into, kind, action, call, **arguments):
        """What only one device has made is destroyed, so that both stay alike."""
        twin = Twin(self._on_both(action, call, **arguments), kind, arguments)
        if all(twin.handles):
            into.append(twin)
        else:
            self._destroy(twin)

    def _destroy(self, twin):
        for gpu, handle in zip(self.gpus, twin.handles, strict=True):
            if handle:
                (gpu.close if twin.kind == "fd" else gpu.free)(handle)

    def _needs(self, resource):
        return self.gpus[0].requirements(resource.handles[0])

    def _placement(self, size=SIZE):
        """The arguments that every allocation has."""
        dedicated = (
            self.random.choice(self.resources) if self.resources and self.random.random() < 0.3 else None
        )
        return {
            "dedicated": dedicated,
            "size": self._usually(size, 0, 64, 4096, size + 4096, 1 << 40),
            "type_index": self._usually(0, 0, 0, 31),
        }

    def create(self):
        kind, choose = self.random.choice(["buffer", "image"]), self.random.choice
        members = {"external": choose(HANDLE_TYPES), "usage": choose(USAGES)}
        if kind == "buffer":
            members["size"] = choose([256, 4096, SIZE])
        else:
            members |= {
                "format": choose(FORMATS),
                "extent": choose([(8, 8, 1), (64, 64, 1)]),
                "tiling": choose([0, 1]),
            }
            members["initialLayout"] = self._usually(0, vk.VK_IMAGE_LAYOUT_PREINITIALIZED)
        self._make(self.resources, kind, kind, lambda gpu, **given: getattr(gpu, kind)(**given), **members)

    def allocate(self):
        arguments = self._placement() | {"export": self.random.choice(HANDLE_TYPES)}
        self._make(
            self.memories, "memory", "allocate", lambda gpu, **given: gpu.allocate(**given), **arguments
        )

    def export(self):
        if self.memories:
            arguments = {
                "memory": self.random.choice(self.memories),
                "handle_type": self._usually(OPAQUE_FD, OPAQUE_WIN32, HOST_ALLOCATION, DMA_BUF),
            }
            self._make(self.fds, "fd", "export", lambda gpu, **given: gpu.export_fd(**given), **arguments)

    def import_fd(self):
        if not self.fds:
            return
        fd = self.random.choice(self.fds)
        arguments = self._placement(fd.made_with["memory"].made_with["size"]) | {
            "fd": self._usually(fd, fd, -1),
            "handle_type": self._usually(OPAQUE_FD, 0, DMA_BUF, HOST_ALLOCATION),
        }
        self._make(self.memories, "memory", "import_fd", _import_duplicate, **arguments)

    def import_pointer(self):
        arguments = self._placement() | {
            "offset": self._usually(0, 8, 4096),
            "handle_type": self._usually(HOST_ALLOCATION, HOST_FOREIGN, OPAQUE_FD, 0),
        }
        self._make(self.memories, "memory", "import_pointer", _import_pages, **arguments)

    def bind(self):
        if not self.resources or not self.memories:
            return
        memory = self.random.choice(self.memories)
        resource = self.random.choice(self.resources)
        if memory.made_with["dedicated"] in self.resources:
            resource = self._usually(memory.made_with["dedicated"], resource)
        alignment = self._needs(resource).alignment
        offset = self._usually(0, 1, alignment, SIZE - alignment, SIZE, 2 * SIZE)
        arguments = {
            "resource": resource,
            "memory": memory,
            "offset": offset,
            "form": self.random.choice(["", "2"]),
        }
        first, second = self._on_both("bind", lambda gpu, **given: gpu.bind(**given), **arguments)
        if (first is False) != (second is False):
            self.resources.remove(resource)
            self._destroy(resource)

    def free(self):
        if twins := self.random.choice([self.resources, self.memories]):
            self._destroy(twins.pop(self.random.randrange(len(twins))))


def _import_duplicate(gpu, fd, handle_type, **options):
    copy = os.dup(fd) if fd >= 0 else fd
    taken = False
    try:
        memory = gpu.import_fd(copy, handle_type, **options)
        taken = bool(handle_type)
        return memory
    finally:
        if not taken:
            with contextlib.suppress(OSError):  # lavapipe closes it even for handleType 0
                os.close(copy)


def _import_pages(gpu, offset, handle_type, **options):
    gpu.kept.append(pages := host_pages(2 * SIZE))
    return gpu.import_pointer(ctypes.addressof(pages) + offset, handle_type, **options)
