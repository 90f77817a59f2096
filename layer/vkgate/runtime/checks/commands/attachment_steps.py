"""Views, framebuffers, render passes and dynamic rendering, as far as they concern followed images."""

from __future__ import annotations

from typing import Any

from vkgate.generated import calls, vk
from vkgate.runtime.checks.commands.recording import record
from vkgate.runtime.checks.declare import commit, finish, prepare
from vkgate.runtime.objects import subresources
from vkgate.runtime.objects.calls import DeviceCall
from vkgate.runtime.objects.render_pass import Attachment, Framebuffer, View
from vkgate.runtime.objects.subresources import COLOR, DEPTH, STENCIL
from vkgate.runtime.objects.use import LOAD, TRANSITION, UNSEEN, WRITE, Use
from vkgate.runtime.reporting.call import BLIND
from vkgate.runtime.system.bridge import array

BeginRenderPass = calls.CmdBeginRenderPass | calls.CmdBeginRenderPass2
AS_COLOR, AS_DEPTH = vk.VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT, vk.VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT
AS_INPUT = vk.VK_IMAGE_USAGE_INPUT_ATTACHMENT_BIT


@finish
def add_view(call: calls.CreateImageView, result: int, handle: int) -> None:
    if result == 0 and not call.verdict & BLIND and call.image is not None and call.image.is_followed:
        call.device.views[handle] = View(call.image, call.info.subresourceRange)
        call.device.screen.follow(handle)


@commit
def drop_view(call: calls.DestroyImageView) -> None:
    if call.device.views.pop(call.imageView, None):
        call.device.screen.follow(call.imageView, False)


def framebuffer_views(call: calls.CreateFramebuffer) -> list[View | None]:
    if call.info.flags & vk.VK_FRAMEBUFFER_CREATE_IMAGELESS_BIT:
        return []
    return list(
        map(call.device.views.get, array("uint64_t", call.info.pAttachments, call.info.attachmentCount) or ())
    )


@finish
def add_framebuffer(call: calls.CreateFramebuffer, result: int, handle: int) -> None:
    if result == 0 and not call.verdict & BLIND and any(views := framebuffer_views(call)):
        call.device.framebuffers[handle] = Framebuffer(views)
        call.device.screen.follow(handle)


@commit
def drop_framebuffer(call: calls.DestroyFramebuffer) -> None:
    if call.device.framebuffers.pop(call.framebuffer, None):
        call.device.screen.follow(call.framebuffer, False)


@finish
def add_render_pass(call: calls.CreateRenderPass | calls.CreateRenderPass2, result: int, handle: int) -> None:
    if result != 0 or call.verdict & BLIND:
        return
    info, form = call.info, "2" * isinstance(call, calls.CreateRenderPass2)
    described = array(f"VkAttachmentDescription{form}", info.pAttachments, info.attachmentCount)
    attachments = call.device.render_passes[handle] = list(map(Attachment, described or ()))
    for subpass in array(f"VkSubpassDescription{form}", info.pSubpasses, info.subpassCount) or ():
        for address, count, usage in (
            (subpass.pColorAttachments, subpass.colorAttachmentCount, AS_COLOR),
            (subpass.pResolveAttachments, subpass.colorAttachmentCount, AS_COLOR),
            (subpass.pDepthStencilAttachment, 1, AS_DEPTH),
            (subpass.pInputAttachments, subpass.inputAttachmentCount, AS_INPUT),
        ):
            for reference in array(f"VkAttachmentReference{form}", address, count) or ():
                if reference.attachment < len(attachments):
                    attachment = attachments[reference.attachment]
                    attachment.layout = attachment.layout if attachment.usage else reference.layout
                    attachment.usage |= usage


@commit
def drop_render_pass(call: calls.DestroyRenderPass) -> None:
    call.device.render_passes.pop(call.renderPass, None)


class _Target:
    """One attachment of the call, to which its uses are added."""

    def __init__(self, call: DeviceCall, view: View, field: str, area: vk.VkRect2D) -> None:
        self._uses, self._view, self._field = call.uses, view, field
        is_depth = subresources.aspects_of(view.image)[0] == DEPTH
        self.aspect = DEPTH if is_depth else view.aspect
        x, y = area.offset.x, area.offset.y
        self._box = x, y, 0, x + area.extent.width, y + area.extent.height, 1

    def add(
        self, kind: str, layout: int | None = None, new_layout: int | None = None, layers: int = 0
    ) -> None:
        view = self._view
        count = min(layers, view.layers) if layers else view.layers
        spans = subresources.spans(view.image, self.aspect, view.level, 1, view.layer, count)
        self._uses.append(use := Use(kind, view.image, spans, self._field, layout, new_layout))
        use.box = self._box

    def lose_stencil(self) -> None:
        """It may have layouts and operations of its own, which are not followed."""
        if self.aspect == DEPTH:
            self.aspect = STENCIL
            self.add(UNSEEN)


def _views(call: BeginRenderPass) -> list[View | None]:
    if framebuffer := call.device.framebuffers.get(call.info.framebuffer):
        return framebuffer.views
    given = call.find(vk.VkRenderPassAttachmentBeginInfo)
    handles = array("uint64_t", given.pAttachments, given.attachmentCount) if given else None
    return list(map(call.device.views.get, handles or ()))


@prepare
def read_render_pass(call: BeginRenderPass) -> None:
    """The whole pass takes effect here: inside it no command can change a layout or an owner."""
    call.uses = []
    if call.verdict & BLIND:
        return
    attachments = call.device.render_passes.get(call.info.renderPass, [])
    for index, view in enumerate(_views(call)):
        if view is None:
            continue
        target = _Target(
            call, view, f"pRenderPassBegin->framebuffer's attachment {index}", call.info.renderArea
        )
        if index >= len(attachments) or not (attachment := attachments[index]).usage:
            target.add(UNSEEN)
        else:
            target.add(TRANSITION, attachment.initial_layout, attachment.layout)
            if attachment.load_op == vk.VK_ATTACHMENT_LOAD_OP_LOAD:
                target.add(LOAD, layers=1)  # how many more are drawn is not followed
            if attachment.usage != AS_INPUT or attachment.load_op != vk.VK_ATTACHMENT_LOAD_OP_LOAD:
                target.add(WRITE)
            target.add(TRANSITION, attachment.layout, attachment.final_layout)
        target.lose_stencil()


def rendering_attachments(call: calls.CmdBeginRendering) -> list[tuple[str, int, Any]]:
    """The path, aspect and struct of each."""
    info, struct = call.info, vk.VkRenderingAttachmentInfo
    colors = array(struct, info.pColorAttachments, info.colorAttachmentCount) or ()
    found = [(f"pColorAttachments[{index}].", COLOR, color) for index, color in enumerate(colors)]
    found += [("pDepthAttachment->", DEPTH, depth) for depth in array(struct, info.pDepthAttachment, 1) or ()]
    return found + [
        ("pStencilAttachment->", STENCIL, it) for it in array(struct, info.pStencilAttachment, 1) or ()
    ]


@prepare
def read_rendering(call: calls.CmdBeginRendering) -> None:
    call.uses = []
    if call.verdict & BLIND:
        return
    info, views = call.info, call.device.views
    is_resumed, mask = info.flags & vk.VK_RENDERING_RESUMING_BIT, info.viewMask
    for path, aspect, attachment in rendering_attachments(call):
        targets = [("imageView", attachment.imageView, attachment.imageLayout)]
        if attachment.resolveMode:
            targets.append(("resolveImageView", attachment.resolveImageView, attachment.resolveImageLayout))
        for member, handle, layout in targets:
            if (view := views.get(handle)) is None:
                continue
            target = _Target(call, view, f"pRenderingInfo->{path}{member}", info.renderArea)
            if aspect == STENCIL:
                target.lose_stencil()
            elif mask & mask + 1:  # its views leave out some layers
                target.add(UNSEEN)
            else:
                layers = mask.bit_length() or info.layerCount
                if (
                    member == "imageView"
                    and attachment.loadOp == vk.VK_ATTACHMENT_LOAD_OP_LOAD
                    and not is_resumed
                ):
                    target.add(LOAD, layout, layers=layers)
                    layout = None  # which has been compared
                target.add(WRITE, layout, layers=layers)


@commit
def record_pass(call: BeginRenderPass | calls.CmdBeginRendering) -> None:
    record(call, call.commandBuffer)
