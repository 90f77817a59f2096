"""Records the views of followed images, the framebuffers that hold them, and every render pass."""

from __future__ import annotations

from typing import Any

from vkgate.generated import calls, vk
from vkgate.runtime.checks.commands.operands import note_view
from vkgate.runtime.checks.declare import commit, finish
from vkgate.runtime.objects.commands.render_pass import Aspect, Attachment, Framebuffer, RenderPass, Subpass
from vkgate.runtime.objects.commands.views import ImageView
from vkgate.runtime.objects.subresources import DEPTH, STENCIL
from vkgate.runtime.reporting.call import BLIND
from vkgate.runtime.system.bridge import array, handles_at
from vkgate.runtime.system.chain_links import first_of

AS_COLOR, AS_DEPTH = vk.VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT, vk.VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT
AS_INPUT = vk.VK_IMAGE_USAGE_INPUT_ATTACHMENT_BIT

_ALL_BITS = (1 << 64) - 1
_READ_ONLY_ASPECTS = {
    vk.VK_IMAGE_LAYOUT_READ_ONLY_OPTIMAL: DEPTH | STENCIL,
    vk.VK_IMAGE_LAYOUT_DEPTH_STENCIL_READ_ONLY_OPTIMAL: DEPTH | STENCIL,
    vk.VK_IMAGE_LAYOUT_DEPTH_READ_ONLY_OPTIMAL: DEPTH,
    vk.VK_IMAGE_LAYOUT_DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL: DEPTH,
    vk.VK_IMAGE_LAYOUT_STENCIL_READ_ONLY_OPTIMAL: STENCIL,
    vk.VK_IMAGE_LAYOUT_DEPTH_ATTACHMENT_STENCIL_READ_ONLY_OPTIMAL: STENCIL,
}


def is_read_only(layout: int, aspect: int) -> bool:
    return bool(_READ_ONLY_ASPECTS.get(layout, 0) & aspect)


@finish
def add_view(call: calls.CreateImageView, result: int, handle: int) -> None:
    if result != 0 or call.verdict & BLIND:
        return
    if (image := call.image) is None or not image.is_followed:
        note_view(call.device, "VkImageView", handle, call.info.image)
    else:
        own = call.find(vk.VkImageViewUsage2CreateInfoKHR) or call.find(vk.VkImageViewUsageCreateInfo)
        usage = own.usage if own else image.usage | image.stencil_usage
        call.device.views[handle] = ImageView(image, call.info.subresourceRange, usage)
        call.device.screen.follow(handle)


@commit
def drop_view(call: calls.DestroyImageView) -> None:
    if view := call.device.views.pop(call.imageView, None):
        view.is_destroyed = True
        call.device.screen.follow(call.imageView, False)


def framebuffer_handles(call: calls.CreateFramebuffer) -> list[int]:
    if call.info.flags & vk.VK_FRAMEBUFFER_CREATE_IMAGELESS_BIT:
        return []
    return handles_at(call.info.pAttachments, call.info.attachmentCount) or []


def _promised_usages(call: calls.CreateFramebuffer) -> list[int]:
    if (given := call.find(vk.VkFramebufferAttachmentsCreateInfo)) is None:
        return []
    struct, count = vk.VkFramebufferAttachmentImageInfo, given.attachmentImageInfoCount
    return [info.usage for info in array(struct, given.pAttachmentImageInfos, count) or ()]


@finish
def add_framebuffer(call: calls.CreateFramebuffer, result: int, handle: int) -> None:
    """An imageless one is followed inverted, so that only its destruction enters Python."""
    if result != 0 or call.verdict & BLIND:
        return
    if any(views := list(map(call.device.views.get, framebuffer_handles(call)))) or not views:
        usages = [] if views else _promised_usages(call)
        call.device.framebuffers[handle] = Framebuffer(views, call.info.layers, usages)
        call.device.screen.follow(handle if views else handle ^ _ALL_BITS)


@commit
def drop_framebuffer(call: calls.DestroyFramebuffer) -> None:
    if framebuffer := call.device.framebuffers.pop(handle := call.framebuffer, None):
        call.device.screen.follow(handle if framebuffer.views else handle ^ _ALL_BITS, False)


def _attachment(info: Any) -> Attachment:
    layouts = stencil_layouts = info.initialLayout, info.finalLayout
    if own := first_of(vk.VkAttachmentDescriptionStencilLayout, getattr(info, "pNext", 0)):
        stencil_layouts = own.stencilInitialLayout, own.stencilFinalLayout
    stencil = Aspect(info.stencilLoadOp, info.stencilStoreOp, *stencil_layouts)
    return Attachment(Aspect(info.loadOp, info.storeOp, *layouts), stencil)


def _refer(made: RenderPass, reference: Any, usage: int, resolved: int = 0) -> int:
    """From the subpass that is being read. `resolved` has the aspects that are resolved into it."""
    if (index := int(reference.attachment)) < len(made.attachments):
        attachment = made.attachments[index]
        attachment.usage |= usage
        attachment.is_depth_resolve |= usage == AS_DEPTH and bool(resolved)
        own = first_of(vk.VkAttachmentReferenceStencilLayout, getattr(reference, "pNext", 0))
        for aspect, bit, layout in (
            (attachment.main, DEPTH, reference.layout),
            (attachment.stencil, STENCIL, own.stencilLayout if own else reference.layout),
        ):
            aspect.is_resolved |= bool(resolved & bit) and not aspect.layouts
            is_target = bool(resolved & bit) if resolved else usage != AS_INPUT
            aspect.is_writable |= is_target and not is_read_only(layout, bit)
            aspect.layouts.setdefault(len(made.subpasses), layout)
    return index


def _read_subpass(made: RenderPass, info: Any, struct: str) -> None:
    def refer(address: int, count: int, usage: int, resolved: int = 0) -> list[int]:
        return [_refer(made, reference, usage, resolved) for reference in array(struct, address, count) or ()]

    refer(info.pInputAttachments, info.inputAttachmentCount, AS_INPUT)
    colors = refer(info.pColorAttachments, info.colorAttachmentCount, AS_COLOR)
    depth = refer(info.pDepthStencilAttachment, 1, AS_DEPTH)
    refer(info.pResolveAttachments, info.colorAttachmentCount, AS_COLOR, DEPTH | STENCIL)
    if resolve := first_of(vk.VkSubpassDescriptionDepthStencilResolve, getattr(info, "pNext", 0)):
        aspects = DEPTH * bool(resolve.depthResolveMode) | STENCIL * bool(resolve.stencilResolveMode)
        refer(resolve.pDepthStencilResolveAttachment, 1, AS_DEPTH, aspects)
    made.view_mask |= getattr(info, "viewMask", 0)
    made.subpasses.append(Subpass(colors, depth[0] if depth else None))


@finish
def add_render_pass(call: calls.CreateRenderPass | calls.CreateRenderPass2, result: int, handle: int) -> None:
    if result != 0 or call.verdict & BLIND:
        return
    info, form = call.info, "2" * isinstance(call, calls.CreateRenderPass2)
    described = array(f"VkAttachmentDescription{form}", info.pAttachments, info.attachmentCount)
    made = call.device.render_passes[handle] = RenderPass(list(map(_attachment, described or ())))
    for subpass in array(f"VkSubpassDescription{form}", info.pSubpasses, info.subpassCount) or ():
        _read_subpass(made, subpass, f"VkAttachmentReference{form}")
    if multiview := call.find(vk.VkRenderPassMultiviewCreateInfo):
        for mask in array("uint32_t", multiview.pViewMasks, multiview.subpassCount) or ():
            made.view_mask |= mask


@commit
def drop_render_pass(call: calls.DestroyRenderPass) -> None:
    call.device.render_passes.pop(call.renderPass, None)
