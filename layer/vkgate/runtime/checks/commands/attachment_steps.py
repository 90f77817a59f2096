"""What render passes and dynamic rendering do to followed images."""

from __future__ import annotations

from typing import Any

from vkgate.generated import calls, vk
from vkgate.runtime.checks.commands.recording import execute, place, record, recording_of
from vkgate.runtime.checks.commands.view_steps import is_read_only
from vkgate.runtime.checks.declare import commit, prepare
from vkgate.runtime.objects import subresources
from vkgate.runtime.objects.calls import DeviceCall
from vkgate.runtime.objects.commands import notes
from vkgate.runtime.objects.commands.recording import Recording
from vkgate.runtime.objects.commands.render_pass import Aspect, Load, PassInProgress, RenderPass, Subpass
from vkgate.runtime.objects.commands.use import (
    LOAD,
    MAY_WRITE,
    MENTION,
    TRANSITION,
    UNSEEN,
    WRITE,
    Box,
    Span,
    Use,
)
from vkgate.runtime.objects.commands.views import ImageView
from vkgate.runtime.objects.subresources import COLOR, DEPTH, STENCIL
from vkgate.runtime.reporting.call import BLIND
from vkgate.runtime.system.bridge import array, handles_at

BeginRenderPass = calls.CmdBeginRenderPass | calls.CmdBeginRenderPass2
EndPass = calls.CmdEndRenderPass | calls.CmdEndRenderPass2 | calls.CmdEndRendering | calls.CmdEndRendering2KHR

_LOADS, _NO_LOAD = vk.VK_ATTACHMENT_LOAD_OP_LOAD, vk.VK_ATTACHMENT_LOAD_OP_NONE
_DEPTH_INDEX = -1  # in dynamic rendering, where the colour attachments count from 0


def _box(area: vk.VkRect2D, front: int, back: int) -> Box:
    x, y = area.offset.x, area.offset.y
    return x, y, front, x + area.extent.width, y + area.extent.height, back


class _Target:
    """One aspect of one attachment of the call, to which its uses are added."""

    def __init__(self, call: DeviceCall, view: ImageView, aspect: int, field: str) -> None:
        self._call, self._view, self._aspect, self._field = call, view, aspect, field
        self._spans: list[Span] = []  # that are drawn
        self._area: Box = 0, 0, 0, 0, 0, 0  # with the layers as vkCmdClearAttachments counts them

    def _layers(self, first: int, count: int) -> list[Span]:
        view = self._view
        count = min(count, view.layers - first)
        return subresources.spans(view.image, self._aspect, view.level, 1, view.layer + first, count)

    def draw_on(self, area: vk.VkRect2D, layers: int, view_mask: int) -> None:
        self._area = _box(area, 0, 1 if view_mask else layers)
        if view_mask & view_mask + 1:
            drawn = [layer for layer in range(view_mask.bit_length()) if view_mask >> layer & 1]
            self._spans = [span for layer in drawn for span in self._layers(layer, 1)]
        else:
            self._spans = self._layers(0, view_mask.bit_length() or layers)

    def use(self, kind: str, layout: int | None = None, new_layout: int | None = None) -> Use:
        use = Use(kind, self._view.image, self._spans, self._field, layout, new_layout)
        use.box = (*self._area[:2], 0, *self._area[3:5], 1)
        return use

    def lose_other_layers(self) -> None:
        """The specification moves only the layers that are drawn into a new layout, but not everybody reads it so."""
        if (whole := self._layers(0, self._view.layers)) != self._spans:
            numbers = {number for span in whole for number in range(*span)}
            numbers -= {number for span in self._spans for number in range(*span)}
            others = [(number, number + 1) for number in sorted(numbers)]
            self._call.uses.append(Use(UNSEEN, self._view.image, others, self._field))

    def load_and_store(
        self, index: int, load_op: int, store_op: int, is_writable: bool, layout: int | None
    ) -> None:
        """Only the first use has the layout, so that a wrong one is reported once."""
        uses = self._call.uses
        if load_op == _LOADS:
            uses.append(load := self.use(LOAD, layout))
            if is_writable:
                loaded = Load(load, self.use(WRITE, layout), self._area)
                self._call.render_pass.loads[index, self._aspect & STENCIL] = loaded
            layout = None
        if load_op not in (_LOADS, _NO_LOAD) or store_op == vk.VK_ATTACHMENT_STORE_OP_DONT_CARE:
            uses.append(self.use(WRITE, layout))
        elif store_op == vk.VK_ATTACHMENT_STORE_OP_STORE and is_writable:
            uses.append(self.use(WRITE, layout))
        else:
            if is_writable or store_op == vk.VK_ATTACHMENT_STORE_OP_STORE:
                uses.append(self.use(MAY_WRITE, layout))
            if load_op != _LOADS:
                uses.append(self.use(MENTION))


def _aspects(view: ImageView) -> list[int]:
    """In a framebuffer, a view of depth or of stencil stands for both."""
    has = subresources.depth_and_stencil(view.image)
    return [aspect for aspect in (DEPTH, STENCIL) if has & aspect] or [view.aspect]


def _through_subpasses(call: DeviceCall, target: _Target, index: int, aspect: Aspect, end: int) -> None:
    (_, layout), *later = aspect.layouts.items()
    call.uses.append(target.use(TRANSITION, aspect.initial_layout, layout))
    if aspect.is_resolved:
        call.uses.append(target.use(WRITE))
    else:
        target.load_and_store(index, aspect.load_op, aspect.store_op, aspect.is_writable, None)
    for subpass, new_layout in [*later, (end, aspect.final_layout)]:
        if new_layout != layout:
            call.render_pass.moves.setdefault(subpass, []).append(target.use(TRANSITION, layout, new_layout))
        layout = new_layout


def given_views(call: BeginRenderPass) -> list[int]:
    """For an imageless framebuffer."""
    given = call.find(vk.VkRenderPassAttachmentBeginInfo)
    return (given and handles_at(given.pAttachments, given.attachmentCount)) or []


def _views(call: BeginRenderPass) -> list[ImageView | None]:
    if (framebuffer := call.device.framebuffers.get(call.info.framebuffer)) and framebuffer.views:
        return framebuffer.views
    return list(map(call.device.views.get, given_views(call)))


@prepare
def read_render_pass(call: BeginRenderPass) -> None:
    """Loads and stores take effect here, as nothing inside a pass can change an owner. Later transitions wait."""
    call.uses = []
    if call.verdict & BLIND:
        return
    described = call.device.render_passes.get(call.info.renderPass) or RenderPass([])
    framebuffer = call.device.framebuffers.get(call.info.framebuffer)
    call.render_pass = PassInProgress(described.subpasses)
    for index, view in enumerate(_views(call)):
        if view is None:
            continue
        attachment = described.attachments[index] if index < len(described.attachments) else None
        for aspect in _aspects(view):
            target = _Target(call, view, aspect, f"pRenderPassBegin->framebuffer's attachment {index}")
            if framebuffer and attachment and attachment.usage:
                target.draw_on(call.info.renderArea, framebuffer.layers, described.view_mask)
                its = attachment.stencil if aspect == STENCIL else attachment.main
                _through_subpasses(call, target, index, its, len(described.subpasses))
            target.lose_other_layers()


def rendering_attachments(call: calls.CmdBeginRendering) -> list[tuple[str, int, Any]]:
    """The path, aspect and struct of each, with the colour attachments first."""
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
    info, attachments = call.info, rendering_attachments(call)
    colors = [index for index, (_, aspect, _) in enumerate(attachments) if aspect == COLOR]
    call.render_pass = PassInProgress([Subpass(colors, _DEPTH_INDEX)])
    call.render_pass.is_suspending = bool(info.flags & vk.VK_RENDERING_SUSPENDING_BIT)

    def target_of(handle: int, aspect: int, field: str) -> _Target | None:
        if (view := call.device.views.get(handle)) is None:
            return None
        target = _Target(call, view, view.aspect if aspect == COLOR else aspect, f"pRenderingInfo->{field}")
        target.draw_on(info.renderArea, info.layerCount, info.viewMask)
        return target

    for index, (path, aspect, it) in enumerate(attachments):
        if target := target_of(it.imageView, aspect, f"{path}imageView"):
            load_op = _NO_LOAD if info.flags & vk.VK_RENDERING_RESUMING_BIT else it.loadOp
            is_writable = not is_read_only(it.imageLayout, aspect)
            index = index if aspect == COLOR else _DEPTH_INDEX
            target.load_and_store(index, load_op, it.storeOp, is_writable, it.imageLayout)
        if it.imageView and it.resolveMode:
            if target := target_of(it.resolveImageView, aspect, f"{path}resolveImageView"):
                call.uses.append(target.use(WRITE, it.resolveImageLayout))


@commit
def begin_pass(call: BeginRenderPass | calls.CmdBeginRendering) -> None:
    record(call, call.commandBuffer)
    if call.uses and ((begun := call.render_pass).moves or begun.loads):
        place(call, [use for uses in begun.moves.values() for use in uses])
        place(call, [load.cleared for load in begun.loads.values()])
        recording = recording_of(call.device, call.commandBuffer)
        recording.render_pass, recording.note.is_in_followed_pass = begun, True


def _drop_load(recording: Recording, load: Load) -> None:
    uses = recording.uses
    uses[next(index for index in reversed(range(len(uses))) if uses[index] is load.use)] = load.cleared


def _doubt_loads(recording: Recording, begun: PassInProgress) -> None:
    """Commands that are not seen here may clear over them."""
    while begun.loads:
        _drop_load(recording, begun.loads.popitem()[1])


@commit
def clear_attachments(call: calls.CmdClearAttachments) -> None:
    recording = recording_of(call.device, call.commandBuffer)
    if (begun := recording.render_pass) is None or not begun.loads or begun.subpass >= len(begun.subpasses):
        return
    subpass, cleared = begun.subpasses[begun.subpass], []
    for it in array(vk.VkClearAttachment, call.pAttachments, call.attachmentCount) or ():
        if it.aspectMask & COLOR and it.colorAttachment < len(subpass.colors):
            cleared.append((subpass.colors[it.colorAttachment], 0))
        if subpass.depth is not None:
            cleared += [(subpass.depth, bit & STENCIL) for bit in (DEPTH, STENCIL) if it.aspectMask & bit]
    for it in array(vk.VkClearRect, call.pRects, call.rectCount) or ():
        box = _box(it.rect, it.baseArrayLayer, it.baseArrayLayer + it.layerCount)
        for key in cleared:
            if key in begun.loads and begun.loads[key].clear(box):
                _drop_load(recording, begun.loads.pop(key))


@commit(before=execute)
def execute_in_pass(call: calls.CmdExecuteCommands) -> None:
    if (recording := call.device.recordings.get(call.commandBuffer)) and (begun := recording.render_pass):
        for handle in array("uintptr_t", call.pCommandBuffers, call.commandBufferCount) or ():
            if (note := notes.of_commands(call.device.screen, handle)) and note.clears_attachments:
                _doubt_loads(recording, begun)


@commit
def next_subpass(call: calls.CmdNextSubpass | calls.CmdNextSubpass2) -> None:
    recording = recording_of(call.device, call.commandBuffer)
    if begun := recording.render_pass:
        begun.subpass += 1
        recording.add(begun.moves.pop(begun.subpass, ()))


@commit
def end_pass(call: EndPass) -> None:
    recording = recording_of(call.device, call.commandBuffer)
    if begun := recording.render_pass:
        for subpass in sorted(begun.moves):
            recording.add(begun.moves[subpass])
        if begun.is_suspending:
            _doubt_loads(recording, begun)
    recording.render_pass, recording.note.is_in_followed_pass = None, False
