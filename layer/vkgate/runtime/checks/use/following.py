"""Which resources are followed, and where each is bound."""

from __future__ import annotations

from vkgate.generated import calls
from vkgate.runtime.checks.declare import commit, finish
from vkgate.runtime.checks.resources import steps
from vkgate.runtime.objects.device import Device
from vkgate.runtime.objects.image import Image, plane_of
from vkgate.runtime.objects.memory import DMA_BUF, Memory
from vkgate.runtime.objects.resource import Resource
from vkgate.runtime.reporting.call import BLIND
from vkgate.runtime.system.bridge import load

_ALL_BITS = (1 << 64) - 1


def _watch(device: Device, resource: Resource, is_wanted: bool) -> None:
    device.screen.follow(resource.handle, is_wanted)
    if isinstance(resource, Image):
        resource.good_barriers = {}
        if resource.disjoint:
            device.screen.follow(resource.handle ^ _ALL_BITS, is_wanted)


def is_alone(memory: Memory) -> bool:
    """Nothing else lies in it, and the facts of its export say what does. So it is placed only when it is used."""
    types = memory.source.handle_type if memory.source else memory.export_types
    return memory.dedicated is not None and not types & DMA_BUF


@finish(after=(steps.end_buffer_creation, steps.end_image_creation))
def follow(call: calls.CreateBuffer | calls.CreateImage, result: int, handle: int) -> None:
    resource, device = call.created, call.device
    is_wanted = resource.handle_types or (isinstance(resource, Image) and resource.has_modifier)
    if is_wanted and result == 0 and device.shares_memory and device.records[resource.type_name].get(handle):
        resource.is_followed = True
        _watch(device, resource, True)


def _unfollow(device: Device, resource: Resource | None) -> None:
    if resource is not None and resource.is_followed:
        if resource.binding is not None:
            resource.binding.end(device.instance)
        resource.is_followed, resource.binding, resource.work = False, None, None
        _watch(device, resource, False)
        for memory, _, _ in resource.memories:
            if memory.bindings is not None:
                memory.bindings.remove(resource)
                if memory.dedicated is None and isinstance(resource, Image):
                    _publish(device, memory)
        resource.memories = ()


@commit(after=steps.destroy_buffer)
def unfollow_buffer(call: calls.DestroyBuffer) -> None:
    _unfollow(call.device, call.buffer)


@commit(after=steps.destroy_image)
def unfollow_image(call: calls.DestroyImage) -> None:
    _unfollow(call.device, call.image)


def _publish(device: Device, memory: Memory) -> None:
    if memory.exported and memory.source is None:
        load("vkgate.runtime.payloads.hand_overs.exported_images").publish(device, memory)


def place_in(device: Device, resource: Resource, memory: Memory, offset: int, plane: int) -> None:
    if needs := resource.requirements(device, plane):
        memory.bindings = memory.bindings or load("vkgate.runtime.payloads.hand_overs.bindings").Bindings()
        memory.bindings.add(resource, offset, offset + needs.size)
        _publish(device, memory)


def _note_bind(
    device: Device, resource: Resource | None, memory: Memory | None, offset: int, plane: int
) -> None:
    if resource is not None and resource.is_followed and memory is not None:
        others = [bind for bind in resource.memories if bind[2] != plane] if resource.memories else ()
        resource.memories = (*others, (memory, offset, plane))
        if not is_alone(memory):
            place_in(device, resource, memory, offset, plane)


@commit(after=steps.bind_buffer)
def note_buffer_bind(call: calls.BindBufferMemory | calls.BindBufferMemoryInfo) -> None:
    if not call.verdict & BLIND:
        _note_bind(call.device, call.buffer, call.memory, call.memoryOffset, 0)


@commit(after=steps.bind_image)
def note_image_bind(call: calls.BindImageMemory | calls.BindImageMemoryInfo) -> None:
    if not call.verdict & BLIND:
        _note_bind(call.device, call.image, call.memory, call.memoryOffset, plane_of(call))
