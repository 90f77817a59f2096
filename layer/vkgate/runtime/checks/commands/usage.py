"""In a transfer that names a followed resource, each operand was created with the usage that it needs."""

from vkgate.generated import calls, vk
from vkgate.runtime.checks.commands.operands import lacks_usage
from vkgate.runtime.checks.commands.transfer_steps import (
    Blit,
    BufferCopy,
    BufferWrite,
    Download,
    ImageCopy,
    IndirectUpload,
    Resolve,
    Upload,
)
from vkgate.runtime.checks.declare import rule
from vkgate.runtime.objects.subresources import DEPTH, STENCIL
from vkgate.runtime.reporting.problem import Problem
from vkgate.runtime.system.bridge import array

# Buffers have the same two bits.
_SOURCE, _DESTINATION = vk.VK_IMAGE_USAGE_TRANSFER_SRC_BIT, vk.VK_IMAGE_USAGE_TRANSFER_DST_BIT


@rule("VUID-vkCmdClearColorImage-image-00002")
def cleared_image_is_a_destination(call: calls.CmdClearColorImage) -> Problem | None:
    """An image that is cleared was created as a transfer's destination."""
    return lacks_usage("image", call.image, _DESTINATION)


@rule(
    "VUID-vkCmdFillBuffer-dstBuffer-00029",
    "VUID-vkCmdUpdateBuffer-dstBuffer-00034",
    "VUID-vkCmdCopyQueryPoolResults-dstBuffer-00825",
    "VUID-vkCmdWriteBufferMarkerAMD-dstBuffer-01799",
    "VUID-vkCmdWriteBufferMarker2AMD-dstBuffer-03897",
)
def written_buffer_is_a_destination(call: BufferWrite) -> Problem | None:
    """A buffer that is filled, updated, or given results or a marker, was created as a transfer's destination."""
    return lacks_usage("dstBuffer", call.dstBuffer, _DESTINATION)


@rule(
    "VUID-vkCmdCopyImage-aspect-06662",
    "VUID-VkCopyImageInfo2-aspect-06662",
    "VUID-vkCmdBlitImage-srcImage-00219",
    "VUID-VkBlitImageInfo2-srcImage-00219",
    "VUID-vkCmdResolveImage-srcImage-06762",
    "VUID-VkResolveImageInfo2-srcImage-06762",
    "VUID-vkCmdCopyImageToBuffer-srcImage-00186",
    "VUID-VkCopyImageToBufferInfo2-srcImage-00186",
)
def source_image_has_that_usage(call: ImageCopy | Blit | Resolve | Download) -> Problem | None:
    """An image that is copied, blitted or resolved from was created as a transfer's source."""
    return lacks_usage("srcImage", call.srcImage, _SOURCE)


@rule(
    "VUID-vkCmdCopyImage-aspect-06663",
    "VUID-VkCopyImageInfo2-aspect-06663",
    "VUID-vkCmdBlitImage-dstImage-00224",
    "VUID-VkBlitImageInfo2-dstImage-00224",
    "VUID-vkCmdResolveImage-dstImage-06764",
    "VUID-VkResolveImageInfo2-dstImage-06764",
    "VUID-vkCmdCopyBufferToImage-dstImage-00177",
    "VUID-VkCopyBufferToImageInfo2-dstImage-00177",
    "VUID-VkCopyMemoryToImageIndirectInfoKHR-dstImage-07664",
    "VUID-vkCmdCopyMemoryToImageIndirectNV-dstImage-07664",
)
def destination_image_has_that_usage(
    call: ImageCopy | Blit | Resolve | Upload | IndirectUpload,
) -> Problem | None:
    """An image that is copied, blitted or resolved to was created as a transfer's destination."""
    return lacks_usage("dstImage", call.dstImage, _DESTINATION)


@rule(
    "VUID-vkCmdCopyBuffer-srcBuffer-00118",
    "VUID-VkCopyBufferInfo2-srcBuffer-00118",
    "VUID-vkCmdCopyBufferToImage-srcBuffer-00174",
    "VUID-VkCopyBufferToImageInfo2-srcBuffer-00174",
)
def source_buffer_has_that_usage(call: BufferCopy | Upload) -> Problem | None:
    """A buffer that is copied from was created as a transfer's source."""
    return lacks_usage("srcBuffer", call.srcBuffer, _SOURCE)


@rule(
    "VUID-vkCmdCopyBuffer-dstBuffer-00120",
    "VUID-VkCopyBufferInfo2-dstBuffer-00120",
    "VUID-vkCmdCopyImageToBuffer-dstBuffer-00191",
    "VUID-VkCopyImageToBufferInfo2-dstBuffer-00191",
)
def destination_buffer_has_that_usage(call: BufferCopy | Download) -> Problem | None:
    """A buffer that is copied to was created as a transfer's destination."""
    return lacks_usage("dstBuffer", call.dstBuffer, _DESTINATION)


def _cleared(call: calls.CmdClearDepthStencilImage, aspect: int) -> Problem | None:
    ranges = array(vk.VkImageSubresourceRange, call.pRanges, call.rangeCount) or ()
    return (
        lacks_usage("image", call.image, _DESTINATION)
        if any(part.aspectMask & aspect for part in ranges)
        else None
    )


@rule("VUID-vkCmdClearDepthStencilImage-pRanges-02660")
def cleared_depth_is_a_destination(call: calls.CmdClearDepthStencilImage) -> Problem | None:
    """An image whose depth is cleared was created as a transfer's destination."""
    return _cleared(call, DEPTH)


@rule("VUID-vkCmdClearDepthStencilImage-pRanges-02659")
def cleared_stencil_is_a_destination(call: calls.CmdClearDepthStencilImage) -> Problem | None:
    """An image whose stencil is cleared was created as a transfer's destination."""
    return None if call.image is None or call.image.stencil_usage else _cleared(call, STENCIL)


@rule("VUID-vkCmdCopyMemoryToImageKHR-pCopyMemoryInfo-13020")
def image_copied_from_an_address_is_a_destination(call: calls.CmdCopyMemoryToImageKHR) -> Problem | None:
    """An image that is copied to from an address was created as a transfer's destination."""
    return lacks_usage("image", call.image, _DESTINATION)


@rule("VUID-vkCmdCopyImageToMemoryKHR-pCopyMemoryInfo-13024")
def image_copied_to_an_address_is_a_source(call: calls.CmdCopyImageToMemoryKHR) -> Problem | None:
    """An image that is copied to an address was created as a transfer's source."""
    return lacks_usage("image", call.image, _SOURCE)
