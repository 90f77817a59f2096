"""The layouts of glWaitSemaphoreEXT are an acquire, and those of glSignalSemaphoreEXT a release."""

from __future__ import annotations

from vkgate.generated import vk
from vkgate.runtime.checks.declare import commit
from vkgate.runtime.interop import placements
from vkgate.runtime.interop.calls import PlacingImage, signed, unsigned
from vkgate.runtime.interop.gl import GlCall, TextureStorage
from vkgate.runtime.interop.images import exporter_of, residence_of
from vkgate.runtime.interop.records import GlSemaphore, GlTexture
from vkgate.runtime.objects import subresources
from vkgate.runtime.objects.use import ACQUIRE, RELEASE, Use
from vkgate.runtime.payloads.hand_overs.layouts import UNDEFINED
from vkgate.runtime.payloads.hand_overs.party import Party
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
        return bool(self.layouts)


def _party_of(call: HandOver, texture: GlTexture) -> Party:
    if texture.party is None:
        memory, offset, _ = texture.memories[0]
        texture.party = Party(residence_of(call, memory), texture, offset, 0)
        texture.party.turns.writes_unseen = lambda layout: True  # no draw is watched
        texture.party.join()
    party: Party = texture.party
    return party


@commit
def hand_over(call: HandOver) -> None:
    """Before the driver, so that the party that waits for a signal already finds the release."""
    site = site_of(call.frame, False)
    for index, (texture, given) in enumerate(zip(call.textures, call.layouts or (), strict=False)):
        if texture is None or (texture in call.textures[:index]):
            continue
        party, layout = _party_of(call, texture), _LAYOUTS.get(given)
        spans, field = [(0, subresources.count(texture))], f"textures[{index}]"
        if call.command == "glWaitSemaphoreEXT":
            # A wait on a timeline may come before its signal.
            party.holder.is_muted |= call.semaphore is None or call.semaphore.timeline
            if layout:
                placements.rely_on(call.context.blocks, texture.payload, texture)
            use = Use(ACQUIRE, texture, spans, field, layout)
        else:
            use = Use(RELEASE, texture, spans, field, layout or None, layout or None)
        use.command, use.site = call.command, site
        party.play([use])
