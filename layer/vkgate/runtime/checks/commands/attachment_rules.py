"""A view of a followed image, and each attachment beside it, has the usage that it needs and is of this device."""

from collections.abc import Iterator

from vkgate.generated import calls, vk
from vkgate.runtime.checks.commands.attachment_steps import (
    BeginRenderPass,
    given_views,
    rendering_attachments,
)
from vkgate.runtime.checks.commands.operands import (
    lacks_usage,
    of_another_device,
    resource_of,
    stray_member,
    usage_of,
)
from vkgate.runtime.checks.commands.view_steps import AS_COLOR, AS_DEPTH, AS_INPUT, framebuffer_handles
from vkgate.runtime.checks.declare import rule
from vkgate.runtime.objects.calls import DeviceCall
from vkgate.runtime.objects.subresources import COLOR, DEPTH, STENCIL
from vkgate.runtime.reporting.problem import Problem

_TRANSFERS = vk.VK_IMAGE_USAGE_TRANSFER_SRC_BIT | vk.VK_IMAGE_USAGE_TRANSFER_DST_BIT
_DRAWN, _RESOLVED = "imageView", "resolveImageView"


@rule("VUID-VkImageViewCreateInfo-image-04441")
def viewed_image_is_not_only_copied(call: calls.CreateImageView) -> Problem | None:
    """An image that gets a view has a usage besides transfers."""
    image = call.image
    if image is None or not image.is_followed or (image.usage | image.stencil_usage) & ~_TRANSFERS:
        return None
    return Problem(
        "image", "was created only for transfers; add the usage that the view is for, on both sides"
    )


@rule("VUID-vkCreateImageView-image-09179", partial="Shared images.")
def viewed_image_is_of_this_device(call: calls.CreateImageView) -> Problem | None:
    """A view is made on the device of its image."""
    return stray_member(call)


def _view_lacks(call: DeviceCall, field: str, view: int, bit: int) -> Problem | None:
    return lacks_usage(field, resource_of(call.device, "VkImageView", view), bit, "is of an image")


def _first_stray(call: DeviceCall, field: str, views: list[int]) -> Problem | None:
    for index, view in enumerate(views):
        if problem := of_another_device(call.device, f"{field}[{index}]", "VkImageView", view):
            return problem
    return None


@rule("VUID-vkCreateFramebuffer-pCreateInfo-02777")
def framebuffer_views_are_of_this_device(call: calls.CreateFramebuffer) -> Problem | None:
    """A framebuffer is made on the device of its attachments."""
    return _first_stray(call, "pAttachments", framebuffer_handles(call))


def _in_framebuffer(
    call: calls.CreateFramebuffer, bit: int, is_depth_resolve: bool = False
) -> Problem | None:
    its_pass = call.device.render_passes.get(call.info.renderPass)
    attachments = its_pass.attachments if its_pass else ()
    for index, (view, it) in enumerate(zip(framebuffer_handles(call), attachments, strict=False)):
        if it.usage & bit and (bit != AS_DEPTH or it.is_depth_resolve == is_depth_resolve):
            if problem := _view_lacks(call, f"pAttachments[{index}]", view, bit):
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


@rule("VUID-VkFramebufferCreateInfo-pAttachments-02634")
def framebuffer_depth_resolve_has_that_usage(call: calls.CreateFramebuffer) -> Problem | None:
    """A framebuffer's attachment that depth is resolved into was created as a depth attachment."""
    return _in_framebuffer(call, AS_DEPTH, True)


@rule(
    "VUID-VkRenderPassBeginInfo-framebuffer-04627",
    when=vk.VkRenderPassAttachmentBeginInfo,
    partial="Only that the image lacks none of that usage.",
)
def given_view_has_the_framebuffers_usage(call: BeginRenderPass) -> Problem | None:
    """A view for an imageless framebuffer has the usage that the framebuffer was created for."""
    framebuffer = call.device.framebuffers.get(call.info.framebuffer)
    for index, (view, usage) in enumerate(
        zip(given_views(call), framebuffer.usages if framebuffer else (), strict=False)
    ):
        if (image := resource_of(call.device, "VkImageView", view)) and (missing := usage & ~usage_of(image)):
            field = f"VkRenderPassAttachmentBeginInfo.pAttachments[{index}]"
            return lacks_usage(field, image, missing, "is of an image")
    return None


@rule(
    "VUID-VkRenderPassAttachmentBeginInfo-pAttachments-parameter",
    when=vk.VkRenderPassAttachmentBeginInfo,
    partial="Only that a view is not another device's.",
)
def given_views_are_of_this_device(call: BeginRenderPass) -> Problem | None:
    """The views for an imageless framebuffer belong to the command buffer's device."""
    framebuffer = call.device.framebuffers.get(call.info.framebuffer)
    views = given_views(call) if framebuffer and not framebuffer.views else []
    return _first_stray(call, "VkRenderPassAttachmentBeginInfo.pAttachments", views)


def _rendered_views(call: calls.CmdBeginRendering) -> Iterator[tuple[str, str, int, int]]:
    """The attachment's path, the member, the aspect and the handle of each that is not ignored."""
    for path, aspect, it in rendering_attachments(call):
        if it.imageView:
            yield path, _DRAWN, aspect, it.imageView
            if it.resolveMode and it.resolveImageView:
                yield path, _RESOLVED, aspect, it.resolveImageView


def has_a_doubtful_view(call: calls.CmdBeginRendering) -> bool:
    for _, _, aspect, view in _rendered_views(call):
        image = resource_of(call.device, "VkImageView", view)
        if image is None or not usage_of(image) & (AS_COLOR if aspect == COLOR else AS_DEPTH):
            return True
    return False


def _in_rendering(call: calls.CmdBeginRendering, wanted_member: str, wanted_aspect: int) -> Problem | None:
    for path, member, aspect, view in _rendered_views(call):
        if member == wanted_member and aspect == wanted_aspect:
            if problem := _view_lacks(call, path + member, view, AS_COLOR if aspect == COLOR else AS_DEPTH):
                return problem
    return None


@rule("VUID-VkRenderingAttachmentInfo-commonparent", when=has_a_doubtful_view)
def rendered_views_are_of_this_device(call: calls.CmdBeginRendering) -> Problem | None:
    """The attachments of dynamic rendering belong to the command buffer's device."""
    for path, member, _, view in _rendered_views(call):
        if problem := of_another_device(call.device, path + member, "VkImageView", view):
            return problem
    return None


@rule("VUID-VkRenderingInfo-colorAttachmentCount-06087", when=has_a_doubtful_view)
def rendered_color_has_that_usage(call: calls.CmdBeginRendering) -> Problem | None:
    """A colour attachment of dynamic rendering was created for that use."""
    return _in_rendering(call, _DRAWN, COLOR)


@rule("VUID-VkRenderingInfo-pDepthAttachment-06088", when=has_a_doubtful_view)
def rendered_depth_has_that_usage(call: calls.CmdBeginRendering) -> Problem | None:
    """A depth attachment of dynamic rendering was created for that use."""
    return _in_rendering(call, _DRAWN, DEPTH)


@rule("VUID-VkRenderingInfo-pStencilAttachment-06089", when=has_a_doubtful_view)
def rendered_stencil_has_that_usage(call: calls.CmdBeginRendering) -> Problem | None:
    """A stencil attachment of dynamic rendering was created for that use."""
    return _in_rendering(call, _DRAWN, STENCIL)


@rule("VUID-VkRenderingInfo-colorAttachmentCount-09476", when=has_a_doubtful_view)
def resolved_color_has_that_usage(call: calls.CmdBeginRendering) -> Problem | None:
    """An attachment that dynamic rendering resolves colour into was created for that use."""
    return _in_rendering(call, _RESOLVED, COLOR)


@rule("VUID-VkRenderingInfo-pDepthAttachment-09477", when=has_a_doubtful_view)
def resolved_depth_has_that_usage(call: calls.CmdBeginRendering) -> Problem | None:
    """An attachment that dynamic rendering resolves depth into was created for that use."""
    return _in_rendering(call, _RESOLVED, DEPTH)


@rule("VUID-VkRenderingInfo-pStencilAttachment-09478", when=has_a_doubtful_view)
def resolved_stencil_has_that_usage(call: calls.CmdBeginRendering) -> Problem | None:
    """An attachment that dynamic rendering resolves stencil into was created for that use."""
    return _in_rendering(call, _RESOLVED, STENCIL)
