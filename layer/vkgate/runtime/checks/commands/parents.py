"""In a transfer that names a followed resource, each operand belongs to the command buffer's device."""

from vkgate.runtime.checks.commands.operands import stray_member
from vkgate.runtime.checks.commands.transfer_steps import (
    AddressCopy,
    Blit,
    BufferCopy,
    BufferWrite,
    Clear,
    Download,
    ImageCopy,
    IndirectUpload,
    Resolve,
    Upload,
)
from vkgate.runtime.checks.declare import rule
from vkgate.runtime.reporting.problem import Problem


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
def operands_are_of_this_device(
    call: BufferCopy | ImageCopy | Blit | Resolve | Upload | Download,
) -> Problem | None:
    """The source and the destination of a copy, blit or resolve belong to the command buffer's device."""
    return stray_member(call)


@rule(
    "VUID-vkCmdClearColorImage-commonparent",
    "VUID-vkCmdClearDepthStencilImage-commonparent",
    "VUID-vkCmdFillBuffer-commonparent",
    "VUID-vkCmdUpdateBuffer-commonparent",
    "VUID-vkCmdCopyQueryPoolResults-commonparent",
    "VUID-vkCmdWriteBufferMarkerAMD-commonparent",
    "VUID-vkCmdWriteBufferMarker2AMD-commonparent",
    "VUID-VkCopyDeviceMemoryImageInfoKHR-image-parameter",
    "VUID-VkCopyMemoryToImageIndirectInfoKHR-dstImage-parameter",
    "VUID-vkCmdCopyMemoryToImageIndirectNV-commonparent",
    partial="Only that a shared image or buffer is not another device's.",
)
def only_operand_is_of_this_device(
    call: Clear | BufferWrite | AddressCopy | IndirectUpload,
) -> Problem | None:
    """An image or a buffer that is cleared, filled, updated or copied by address belongs to the same device."""
    return stray_member(call)
