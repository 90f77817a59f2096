"""The layouts of glWaitSemaphoreEXT are an acquire, and those of glSignalSemaphoreEXT a release."""

from __future__ import annotations

from vkgate.generated import vk
from vkgate.runtime.checks.declare import commit
from vkgate.runtime.hand_overs import events
from vkgate.runtime.hand_overs.actions import ACQUIRE, RELEASE
from vkgate.runtime.hand_overs.events import Command, Operation, Subject, Uses, Work
from vkgate.runtime.hand_overs.layouts import UNDEFINED
from vkgate.runtime.interop import placements
from vkgate.runtime.interop.calls import PlacingImage, signed, unsigned
from vkgate.runtime.interop.gl import GlCall, TextureStorage
from vkgate.runtime.interop.images import exporter_of
from vkgate.runtime.interop.records import GlSemaphore, GlTexture
from vkgate.runtime.objects import subresources
from vkgate.runtime.payloads.hand_overs.bindings import Binding, users
from vkgate.runtime.payloads.hand_overs.transaction import Transaction
from vkgate.runtime.reporting.stacks import site_of
from vkgate.runtime.system.bridge import array

_LAYOUTS = {
    0: UNDEFINED,
    0x958D: vk.VK_IMAGE_LAYOUT_GENERAL,
    0x958E: vk.VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL,
    0x958F: vk.VK_IMAGE_LAYOUT_DEPTH_STENCIL_ATTACHMENT_OPTIMAL,
    0x9590: vk.VK_IMAGE_LAYOUT_DEPTH_STENCIL_READ_ONLY_OPTIMAL,
    0x9591: vk.VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL,
    0x9592: vk.VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL,
    0x9593: vk.VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL,
    0x9530: vk.VK_IMAGE_LAYOUT_DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL,
    0x9531: vk.VK_IMAGE_LAYOUT_DEPTH_ATTACHMENT_STENCIL_READ_ONLY_OPTIMAL,
}


@commit
def note_texture(call: PlacingImage) -> None:
    if not isinstance(call, TextureStorage) or not call.name or call.context.find(GlTexture, call.name):
        return  # a texture's storage cannot be replaced
    texture = call.context.records[GlTexture.type_name][call.name] = GlTexture()
    texture.handle, texture.format, texture.mip_levels = call.name, call.format, call.levels
    texture.extent, texture.array_layers = call.forms[0]
    texture.memories = ((call.memory, call.offset, 0),)
    texture.payload = call.operation.payload
    placements.note(call, texture)
    exporter = exporter_of(call)
    for offset, _, vk_format, extent, _, layers, *_ in exporter.live if exporter else ():
        if offset == call.offset and (extent, layers) in call.forms:
            texture.format, texture.extent, texture.array_layers = vk_format, extent, layers


class HandOver(GlCall):
    command = "a hand-over"

    def read(self) -> bool:
        count, textures, layouts = self.args[3:6]
        self.textures = self.listed(GlTexture, count, textures)
        self.layouts = array("uint32_t", layouts, signed(count)) if any(self.textures) else None
        self.semaphore = self.context.find(GlSemaphore, unsigned(self.args[0]))
        return bool(self.layouts or self.semaphore)


# No draw is watched.
_TRAITS = events.IMPORTED | events.ALIASED | events.WITHOUT_TRANSFERS


def _subject(transaction: Transaction, texture: GlTexture) -> Subject | None:
    memory, offset, _ = texture.memories[0]
    if memory.holding is None:
        return None
    payload = transaction.key_of(memory.holding)
    if (binding := texture.binding) is None:
        binding = texture.binding = Binding(texture, memory, memory.holding, offset, _TRAITS)
        binding.key = binding.subject_key(payload)
    users[binding.key, transaction.audience] = binding
    counts = subresources.count(texture), texture.mip_levels, texture.array_layers
    return Subject(binding.key, payload, *counts, _TRAITS)


def _operation(transaction: Transaction, semaphore: GlSemaphore | None) -> Operation | None:
    if semaphore is None or semaphore.holding is None:
        return None
    if semaphore.timeline:  # its value is not watched
        transaction.distrust(semaphore.holding)
        return None
    key = transaction.key_of(semaphore.holding)
    return Operation(events.BINARY, key, key)


@commit
def hand_over(call: HandOver) -> None:
    """Before the driver, so that the side that waits for a signal already finds the release."""
    context, is_wait = call.context, call.command == "glWaitSemaphoreEXT"
    for texture, given in zip(call.textures, call.layouts or (), strict=False):
        if texture is not None and is_wait and _LAYOUTS.get(given):
            placements.rely_on(context.blocks, texture.payload, texture)
    with Transaction(context.instance) as transaction:
        origin = transaction.origin(call.command, site_of(call.frame, False))
        context.batches += 1
        work = Work(context.key, context.key, context.batches, "GL", origin)
        operation = _operation(transaction, call.semaphore)
        (work.waits if is_wait else work.signals).extend(filter(None, [operation]))
        work.has_unknown_wait = is_wait and operation is None
        for index, (texture, given) in enumerate(zip(call.textures, call.layouts or (), strict=False)):
            if (
                texture is None
                or texture in call.textures[:index]
                or not (subject := _subject(transaction, texture))
            ):
                continue
            if call.semaphore is None or call.semaphore.timeline:  # the wait may come before its signal
                transaction.model.abandon(subject.key)
            layout, spans, field = _LAYOUTS.get(given), [(0, subject.size)], f"textures[{index}]"
            if is_wait:
                command = Command(ACQUIRE, spans, origin, field, layout)
            else:
                command = Command(RELEASE, spans, origin, field, None, layout or None)
            work.uses.append(Uses(subject, [command]))
        transaction.model.submit(work)
        transaction.model.expose(work.queue, work.number)  # glFinish and its kin are not watched
