"""In a transfer that names a followed resource, the other operand belongs to the same device."""

from vkgate.runtime.checks.commands.transfer_steps import (
    Blit,
    BufferCopy,
    Download,
    ImageCopy,
    Resolve,
    Upload,
)
from vkgate.runtime.checks.declare import rule
from vkgate.runtime.objects.device import Device
from vkgate.runtime.objects.dispatchable import owners
from vkgate.runtime.reporting.problem import Problem
from vkgate.runtime.system.bridge import ffi

Transfer = BufferCopy | ImageCopy | Blit | Resolve | Upload | Download

_OPERANDS = {"srcImage": "VkImage", "dstImage": "VkImage", "srcBuffer": "VkBuffer", "dstBuffer": "VkBuffer"}


def _handle(call: Transfer, field: str) -> int:
    """The call has only the record, and here there is none."""
    if info := getattr(call, "info", None):
        return int(getattr(info, field))
    return int(ffi.cast("VkgateFrame *", call.frame).args[call.parameters.index(field)])


@rule(
    "VUID-vkCmdCopyBuffer-commonparent",
    "VUID-VkCopyBufferInfo2-commonparent",
    "VUID-vkCmdCopyImage-commonparent",
    "VUID-VkCopyImageInfo2-commonparent",
    "VUID-vkCmdBlitImage-commonparent",
    "VUID-VkBlitImageInfo2-commonparent",
    "VUID-vkCmdResolveImage-commonparent",
    "VUID-VkResolveImageInfo2-commonparent",
    "VUID-vkCmdCopyBufferToImage-commonparent",
    "VUID-VkCopyBufferToImageInfo2-commonparent",
    "VUID-vkCmdCopyImageToBuffer-commonparent",
    "VUID-VkCopyImageToBufferInfo2-commonparent",
)
def operands_are_of_this_device(call: Transfer) -> Problem | None:
    """The source and the destination of a copy, blit or resolve belong to the command buffer's device."""
    for field, kind in _OPERANDS.items():
        if getattr(call, field, True) is None and not call.device.owns(kind, handle := _handle(call, field)):
            if any(isinstance(other, Device) and other.owns(kind, handle) for other in list(owners.values())):
                advice = "export its memory there, and import that into one of this device"
                return Problem(field, f"is {kind} {handle:#x} of another VkDevice; {advice}")
    return None
