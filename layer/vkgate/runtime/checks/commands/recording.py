"""Keeps what each command buffer does to followed resources, until it is submitted."""

from __future__ import annotations

from vkgate.generated import calls
from vkgate.runtime.checks.declare import commit
from vkgate.runtime.objects.calls import DeviceCall
from vkgate.runtime.objects.commands import notes
from vkgate.runtime.objects.commands.recording import Recording
from vkgate.runtime.objects.commands.use import Use
from vkgate.runtime.objects.device import Device
from vkgate.runtime.reporting.stacks import site_of
from vkgate.runtime.system.bridge import array, ffi, load


def uses_of(device: Device, command_buffer: int) -> list[Use]:
    """What a command buffer does if it is submitted now, in order. The caller must not change the list."""
    recording = device.recordings.get(command_buffer)
    uses = [] if recording is None else recording.uses
    return _with_late_uses(device, command_buffer, uses) if device.shaders.late_sets else uses


def _with_late_uses(device: Device, command_buffer: int, uses: list[Use]) -> list[Use]:
    note, late = notes.of_commands(device.screen, command_buffer), device.shaders.late_sets
    if not note or note.late_count > notes.MOST_LATE_SETS:
        sets = list(late.values())
    else:
        sets = list(filter(None, map(late.get, note.late_sets[0 : note.late_count])))
    return load("vkgate.runtime.objects.commands.late_uses").with_late_uses(uses, sets) if sets else uses


def recording_of(device: Device, handle: int) -> Recording:
    if (recording := device.recordings.get(handle)) is None:
        if not device.recordings:
            # Loaded at the submit, the model would give a racing peer the time to see its own work end.
            load("vkgate.runtime.checks.queues.order")
        # C has no note of a handle that was never allocated.
        note = notes.of_commands(device.screen, handle) or ffi.new("VkgateCommandsNote *")
        recording = device.recordings[handle] = Recording(note)
        recording.pool = note.note.parent.handle if note.note.parent else 0
        device.screen.follow(handle)
    return recording


def _forget(device: Device, handle: int) -> None:
    if device.recordings.pop(handle, None) is not None:
        device.screen.follow(handle, False)


def place(call: DeviceCall, uses: list[Use]) -> None:
    """Says that these are the call's, unless they are known from an earlier recording at its site."""
    site = None
    for use in uses:
        if not use.command:
            use.site = site = site or site_of(call.frame, False)
            use.command = call.command


def record(call: DeviceCall, command_buffer: int) -> None:
    if uses := call.uses:
        place(call, uses)
        recording_of(call.device, command_buffer).add(uses)


@commit
def begin(call: calls.BeginCommandBuffer) -> None:
    """No reset needs a hook, as a command buffer must be begun again after one."""
    _forget(call.device, call.commandBuffer)


@commit
def free(call: calls.FreeCommandBuffers) -> None:
    for handle in array("uintptr_t", call.pCommandBuffers, call.commandBufferCount) or ():
        _forget(call.device, handle)


@commit
def destroy_pool(call: calls.DestroyCommandPool) -> None:
    for handle, recording in list(call.device.recordings.items()):
        if recording.pool == call.commandPool:
            _forget(call.device, handle)


@commit
def execute(call: calls.CmdExecuteCommands) -> None:
    for handle in array("uintptr_t", call.pCommandBuffers, call.commandBufferCount) or ():
        if (secondary := call.device.recordings.get(handle)) and secondary.uses:
            recording_of(call.device, call.commandBuffer).add(list(secondary.uses))
