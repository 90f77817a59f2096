"""Keeps what each command buffer does to followed resources, until it is submitted."""

from __future__ import annotations

from vkgate.generated import calls
from vkgate.runtime.checks.declare import commit
from vkgate.runtime.objects.calls import DeviceCall
from vkgate.runtime.objects.device import Device
from vkgate.runtime.objects.use import Use
from vkgate.runtime.reporting.stacks import site_of
from vkgate.runtime.system.bridge import array

_MAX_RECORDINGS = 16384  # those of a destroyed pool stay, until their handles are used again


def uses_of(device: Device, command_buffer: int) -> list[Use]:
    """What a command buffer does if it is submitted now, in order. The caller must not change the list."""
    return device.recordings.get(command_buffer, [])


def _forget(device: Device, handle: int) -> list[Use]:
    if (uses := device.recordings.pop(handle, None)) is not None:
        device.screen.follow(handle, False)
    return uses or []


def _extend(device: Device, handle: int, uses: list[Use]) -> None:
    if (recording := device.recordings.get(handle)) is None:
        if len(device.recordings) >= _MAX_RECORDINGS:
            for use in _forget(device, next(iter(device.recordings))):
                use.resource.is_lost = True  # it may yet be submitted, unseen
        recording = device.recordings[handle] = []
        device.screen.follow(handle)
    recording += uses


def record(call: DeviceCall, command_buffer: int) -> None:
    if uses := call.uses:
        site = None
        for use in uses:
            if not use.command:  # else it is known from an earlier recording at this site
                use.site = site = site or site_of(call.frame, False)
                use.command = call.command
        _extend(call.device, command_buffer, uses)


@commit
def begin(call: calls.BeginCommandBuffer) -> None:
    """No reset needs a hook, as a command buffer must be begun again after one."""
    _forget(call.device, call.commandBuffer)


@commit
def free(call: calls.FreeCommandBuffers) -> None:
    for handle in array("uintptr_t", call.pCommandBuffers, call.commandBufferCount) or ():
        _forget(call.device, handle)


@commit
def execute(call: calls.CmdExecuteCommands) -> None:
    for handle in array("uintptr_t", call.pCommandBuffers, call.commandBufferCount) or ():
        if uses := call.device.recordings.get(handle):
            _extend(call.device, call.commandBuffer, uses)
