"""Keeps the followed resources that each descriptor set holds, and those that a command buffer has pushed."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from vkgate.generated import calls, vk
from vkgate.runtime.checks.commands.operands import note_view
from vkgate.runtime.checks.commands.recording import recording_of
from vkgate.runtime.checks.declare import commit, finish
from vkgate.runtime.checks.shaders.descriptor_writes import Push, TemplatePush, Update
from vkgate.runtime.objects.commands import notes
from vkgate.runtime.objects.commands.descriptor_sets import Descriptor, DescriptorSet, Write
from vkgate.runtime.objects.commands.recording import Recording
from vkgate.runtime.objects.commands.views import BufferRange
from vkgate.runtime.objects.device import Device
from vkgate.runtime.reporting.call import BLIND
from vkgate.runtime.reporting.stacks import site_of
from vkgate.runtime.system.bridge import address_of, array, handles_at
from vkgate.runtime.system.locks import fork_safe_lock

_updating = fork_safe_lock()  # several threads may update the late bindings of one set


@finish
def add_buffer_view(call: calls.CreateBufferView, result: int, handle: int) -> None:
    if result != 0 or call.verdict & BLIND:
        return
    if call.buffer is None or not call.buffer.is_followed:
        note_view(call.device, "VkBufferView", handle, call.info.buffer)
    else:
        own = call.find(vk.VkBufferUsageFlags2CreateInfo)
        view = BufferRange(call.buffer, call.info.offset, call.info.range, own.usage if own else 0)
        call.device.shaders.buffer_views[handle] = view
        call.device.screen.follow(handle)


@commit
def drop_buffer_view(call: calls.DestroyBufferView) -> None:
    if view := call.device.shaders.buffer_views.pop(call.bufferView, None):
        view.is_destroyed = True
        call.device.screen.follow(call.bufferView, False)


def lose_sight_of(descriptors: Iterable[Descriptor]) -> None:
    for descriptor in descriptors:
        descriptor.view.resource.has_unseen_reads = True
        descriptor.view.resource.has_unseen_writes |= descriptor.is_storage


def _forget(device: Device, handle: int) -> None:
    device.shaders.late_sets.pop(handle, None)
    if device.shaders.sets.pop(handle, None):
        device.screen.follow(handle, False)


def _tell_c(device: Device, handle: int, held: DescriptorSet) -> None:
    places, note = [*held.early, *held.late], held.note
    note.start, note.end = (min(places), max(places) + 1) if places else (0, 0)
    note.has_early, note.has_dynamic = bool(held.early), held.has_dynamic
    if held.late:
        device.shaders.late_sets[handle] = held
    elif held.early:
        device.shaders.late_sets.pop(handle, None)
    else:
        _forget(device, handle)


def _start_following(device: Device, handle: int) -> DescriptorSet | None:
    if not (note := notes.of_set(device.screen, handle)) or not note.layout:
        return None
    held = device.shaders.sets[handle] = DescriptorSet(device.shaders.set_layouts[note.layout.number])
    held.note, held.pool = note, note.note.parent.handle
    device.screen.follow(handle)
    return held


def _apply(call: Update, write: Write) -> None:
    device = call.device
    if (held := device.shaders.sets.get(write.set)) is None and write.descriptors:
        held = _start_following(device, write.set)
    if held is None:
        lose_sight_of(write.descriptors.values())
        return
    if held.layout.native.has_late_bindings:
        for descriptor in write.descriptors.values():
            descriptor.command, descriptor.site = call.command, site_of(call.frame, False)
    held.write(write)
    _tell_c(device, write.set, held)


def _copied(device: Device, copy: vk.VkCopyDescriptorSet) -> Write:
    write = Write(copy.dstSet, copy.dstBinding, copy.dstArrayElement, copy.descriptorCount, "")
    if source := device.shaders.sets.get(copy.srcSet):
        if (start := source.layout.place_of(copy.srcBinding, copy.srcArrayElement)) is not None:
            write.descriptors = source.between(start, copy.descriptorCount)
    return write


@commit
def update(call: Update) -> None:
    with _updating:
        for write in call.writes:
            _apply(call, write)
        if isinstance(call, calls.UpdateDescriptorSets) and call.descriptorCopyCount:
            address = address_of(call.pDescriptorCopies)
            for copy in array(vk.VkCopyDescriptorSet, address, call.descriptorCopyCount) or ():
                _apply(call, _copied(call.device, copy))


@commit
def free_sets(call: calls.FreeDescriptorSets) -> None:
    for handle in handles_at(call.pDescriptorSets, call.descriptorSetCount) or ():
        _forget(call.device, handle)


@commit
def empty_pool(call: calls.ResetDescriptorPool | calls.DestroyDescriptorPool) -> None:
    for handle, held in list(call.device.shaders.sets.items()):
        if held.pool == call.descriptorPool:
            _forget(call.device, handle)


def _points(call: Any, holder: Any) -> list[int]:
    if isinstance(call, TemplatePush):
        return [notes.of_template(call.device.screen, holder.descriptorUpdateTemplate).point]
    return notes.points_of(holder.stageFlags) if call.info_type else [notes.point_of(call.pipelineBindPoint)]


def _number_of(recording: Recording, pushed: DescriptorSet) -> int:
    """The same for the same descriptors, so that C knows a draw with them again. 0 for none."""
    contents = [(place, it.type, it.layout, it.view) for place, (_, it) in pushed.early.items()]
    if not contents:
        return 0
    number = recording.pushed_numbers.setdefault(
        (pushed.layout, frozenset(contents)), len(recording.pushed) + 1
    )
    recording.pushed.setdefault(number, pushed)
    return number


@commit
def push(call: Push | TemplatePush) -> None:
    """C has kept the number of what was pushed before, if it is still bound."""
    if call.verdict & BLIND:
        return
    holder: Any = getattr(call, "info", call)
    recording, index = recording_of(call.device, call.commandBuffer), holder.set
    whole = call.device.shaders.pipeline_layouts.get(holder.layout)
    layout = whole.sets[index] if whole and index < min(len(whole.sets), notes.MOST_SETS) else None
    if layout is None or not recording.note.bound:
        lose_sight_of([it for write in call.writes for it in write.descriptors.values()])
        return
    for point in _points(call, holder):
        bound, pushed = recording.note.bound.sets[point][index], DescriptorSet(layout)
        if (earlier := recording.pushed.get(bound.set)) and earlier.layout is layout:
            pushed.early = dict(earlier.early)
        for write in call.writes:
            pushed.write(write)
        bound.set = _number_of(recording, pushed)
        if not bound.set:
            recording.note.followed_sets[point] &= ~(1 << index)


@commit
def bind_sets(call: calls.CmdBindDescriptorSets | calls.CmdBindDescriptorSets2) -> None:
    """Only for a set with a followed buffer that takes a dynamic offset, or one that C could not note."""
    if call.verdict & BLIND:
        return
    holder: Any = getattr(call, "info", call)
    tables, recording = call.device.shaders, recording_of(call.device, call.commandBuffer)
    layout = tables.pipeline_layouts.get(holder.layout)
    offsets = (layout and array("uint32_t", holder.pDynamicOffsets, holder.dynamicOffsetCount)) or []
    handles = handles_at(holder.pDescriptorSets, holder.descriptorSetCount) or ()
    for index, handle in enumerate(handles, holder.firstSet):
        its_layout = layout.sets[index] if handle and layout and index < len(layout.sets) else None
        count = its_layout.dynamic_count if its_layout else 0
        for point in _points(call, holder):
            recording.dynamic_offsets[point, index] = offsets[:count]
        del offsets[:count]
        if (held := tables.sets.get(handle)) and (index >= notes.MOST_SETS or not recording.note.bound):
            lose_sight_of([descriptor for _, descriptor in held.early.values()])
    recording.forget_draws()
