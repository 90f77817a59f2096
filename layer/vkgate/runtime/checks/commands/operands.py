"""The operands of a command that names a followed resource, the ordinary ones among them."""

from __future__ import annotations

from typing import Any

from vkgate.runtime.objects.calls import DeviceCall
from vkgate.runtime.objects.commands import notes
from vkgate.runtime.objects.device import Device
from vkgate.runtime.objects.dispatchable import owners
from vkgate.runtime.objects.resource import Resource
from vkgate.runtime.reporting.enumerants import name_of
from vkgate.runtime.reporting.problem import Problem
from vkgate.runtime.system.bridge import ffi

_VIEWED = {"VkImageView": "VkImage", "VkBufferView": "VkBuffer"}
_FIELDS = {
    **dict.fromkeys(("image", "srcImage", "dstImage"), "VkImage"),
    **dict.fromkeys(("buffer", "srcBuffer", "dstBuffer", "countBuffer", "counterBuffer"), "VkBuffer"),
}


def _followed_view(device: Device, kind: str, handle: int) -> Any:
    return (device.views if kind == "VkImageView" else device.shaders.buffer_views).get(handle)


def note_view(device: Device, kind: str, handle: int, resource: int) -> None:
    """As C does for the views whose making does not enter Python."""
    if note := notes.of_view[kind](device.screen, handle, True):
        note.resource = resource


def resource_of(device: Device, kind: str, handle: int) -> Any:
    """The record of an image or a buffer, or of the one that a view is of. None if that is unknown."""
    if kind not in _VIEWED:
        return device.find(kind, handle)
    if view := _followed_view(device, kind, handle):
        return view.resource
    note = notes.of_view[kind](device.screen, handle)
    return device.find(_VIEWED[kind], note.resource) if note else None


def owns(device: Device, kind: str, handle: int) -> bool:
    if kind not in _VIEWED:
        return device.owns(kind, handle)
    if device.screen is None:
        return False
    return bool(_followed_view(device, kind, handle) or notes.of_view[kind](device.screen, handle))


def of_another_device(device: Device, field: str, kind: str, handle: int) -> Problem | None:
    if handle and not owns(device, kind, handle):
        if any(isinstance(other, Device) and owns(other, kind, handle) for other in list(owners.values())):
            advice = "export its memory there, and import that into one of this device"
            return Problem(field, f"is {kind} {handle:#x} of another VkDevice; {advice}")
    return None


def _handle(call: Any, field: str) -> int:
    """The call has only the record, and here there is none."""
    if info := getattr(call, "info", None):
        return int(getattr(info, field))
    return int(ffi.cast("VkgateFrame *", call.frame).args[call.parameters.index(field)])


def stray_member(call: DeviceCall) -> Problem | None:
    """Among the images and buffers that are the call's attributes."""
    for field in type(call).__slots__:
        if field in _FIELDS and getattr(call, field) is None:
            if problem := of_another_device(call.device, field, _FIELDS[field], _handle(call, field)):
                return problem
    return None


def has_strays(call: DeviceCall) -> object:
    return call.strays


def stray(call: DeviceCall, kind: str) -> Problem | None:
    """Among those that a `prepare` step has listed."""
    for field, its_kind, handle in call.strays:
        if its_kind == kind and (problem := of_another_device(call.device, field, kind, handle)):
            return problem
    return None


def usage_of(resource: Resource) -> int:
    return resource.usage | getattr(resource, "stencil_usage", 0)


def lacks_usage(field: str, resource: Resource | None, bit: int, how: str = "was") -> Problem | None:
    if resource is None or resource.usage & bit or usage_of(resource) & bit:
        return None
    enum = f"Vk{resource.kind.title()}UsageFlagBits"
    text = f"{how} created with the usage {name_of(enum, resource.usage)}"
    return Problem(field, f"{text}; add {name_of(enum, bit)}{', on both sides' * resource.is_followed}")
