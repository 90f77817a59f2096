"""In a command that names a followed resource, each operand was created with the usage that it needs."""

from vkgate.generated import calls, vk
from vkgate.runtime.checks.commands.attachment_steps import rendering_attachments
from vkgate.runtime.checks.commands.transfer_steps import (
    Blit,
    BufferCopy,
    Download,
    ImageCopy,
    Resolve,
    Upload,
)
from vkgate.runtime.checks.commands.view_steps import AS_COLOR, AS_DEPTH, AS_INPUT, framebuffer_views
from vkgate.runtime.checks.declare import rule
from vkgate.runtime.objects.image import Image
from vkgate.runtime.objects.resource import Resource
from vkgate.runtime.objects.subresources import COLOR, DEPTH, STENCIL
from vkgate.runtime.reporting.enumerants import name_of
from vkgate.runtime.reporting.problem import Problem
from vkgate.runtime.system.bridge import array

# Buffers have the same two bits.
_SOURCE, _DESTINATION = vk.VK_IMAGE_USAGE_TRANSFER_SRC_BIT, vk.VK_IMAGE_USAGE_TRANSFER_DST_BIT


def lacks_usage(field: str, resource: Resource | None, bit: int, how: str = "was") -> Problem | None:
    if resource is None or resource.usage & bit:
        return None
    if isinstance(resource, Image) and resource.stencil_usage & bit:
        return None
    enum = f"Vk{resource.kind.title()}UsageFlagBits"
    text = f"{how} created with the usage {name_of(enum, resource.usage)}"
    return Problem(field, f"{text}; add {name_of(enum, bit)}{', on both sides' * resource.is_followed}")


@rule("VUID-vkCmdClearColorImage-image-00002")
def cleared_image_is_a_destination(call: calls.CmdClearColorImage) -> Problem | None:
    """An image that is cleared was created as a transfer's destination."""
    return lacks_usage("image", call.image, _DESTINATION)


@rule(
    "VUID-vkCmdFillBuffer-dstBuffer-00029",
    "VUID-vkCmdUpdateBuffer-dstBuffer-00034",
    "VUID-vkCmdCopyQueryPoolResults-dstBuffer-00825",
)
def written_buffer_is_a_destination(
    call: calls.CmdFillBuffer | calls.CmdUpdateBuffer | calls.CmdCopyQueryPoolResults,
) -> Problem | None:
    """A buffer that is filled, updated or given a query's results was created as a transfer's destination."""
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
)
def destination_image_has_that_usage(call: ImageCopy | Blit | Resolve | Upload) -> Problem | None:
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


@rule("VUID-VkImageViewCreateInfo-image-04441")
def viewed_image_is_not_only_copied(call: calls.CreateImageView) -> Problem | None:
    """An image that gets a view has a usage besides transfers."""
    image = call.image
    if (
        image is None
        or not image.is_followed
        or (image.usage | image.stencil_usage) & ~(_SOURCE | _DESTINATION)
    ):
        return None
    return Problem(
        "image", "was created only for transfers; add the usage that the view is for, on both sides"
    )


def _in_framebuffer(call: calls.CreateFramebuffer, bit: int) -> Problem | None:
    its_pass = call.device.render_passes.get(call.info.renderPass)
    attachments = its_pass.attachments if its_pass else ()
    for index, (view, attachment) in enumerate(zip(framebuffer_views(call), attachments, strict=False)):
        if view is not None and attachment.usage & bit:
            if problem := lacks_usage(f"pAttachments[{index}]", view.image, bit, "is of an image"):
                return problem
    return None


@rule("VUID-VkFramebufferCreateInfo-pAttachments-00877")
def framebuffer_color_has_that_usage(call: calls.CreateFramebuffer) -> Problem | None:
    """A framebuffer's colour or resolve attachment was created for that use."""
    return _in_framebuffer(call, AS_COLOR)


@rule("VUID-VkFramebufferCreateInfo-pAttachments-02633")
def framebuffer_depth_has_that_usage(call: calls.CreateFramebuffer) -> Problem | None:
    """A framebuffer's depth attachment was created for that use."""
    return _in_framebuffer(call, AS_DEPTH)


@rule("VUID-VkFramebufferCreateInfo-pAttachments-00879")
def framebuffer_input_has_that_usage(call: calls.CreateFramebuffer) -> Problem | None:
    """A framebuffer's input attachment was created for that use."""
    return _in_framebuffer(call, AS_INPUT)


def _in_rendering(call: calls.CmdBeginRendering, wanted: int, bit: int) -> Problem | None:
    if all(use.resource.usage & bit for use in call.uses):
        return None
    for path, aspect, attachment in rendering_attachments(call):
        if aspect == wanted and (view := call.device.views.get(attachment.imageView)):
            if problem := lacks_usage(f"{path}imageView", view.image, bit, "is of an image"):
                return problem
    return None


@rule("VUID-VkRenderingInfo-colorAttachmentCount-06087")
def rendered_color_has_that_usage(call: calls.CmdBeginRendering) -> Problem | None:
    """A colour attachment of dynamic rendering was created for that use."""
    return _in_rendering(call, COLOR, AS_COLOR)


@rule("VUID-VkRenderingInfo-pDepthAttachment-06088")
def rendered_depth_has_that_usage(call: calls.CmdBeginRendering) -> Problem | None:
    """A depth attachment of dynamic rendering was created for that use."""
    return _in_rendering(call, DEPTH, AS_DEPTH)
