"""The textures and buffers that lie in imported memory, from their storage to their deletion."""

from __future__ import annotations

from vkgate.runtime.checks import handles
from vkgate.runtime.checks.declare import commit
from vkgate.runtime.hand_overs import events
from vkgate.runtime.interop import placements
from vkgate.runtime.interop.calls import Placing, PlacingImage
from vkgate.runtime.interop.gl import BUFFER, TEXTURE, BufferStorage, GlCall, TextureStorage
from vkgate.runtime.interop.images import exporter_of
from vkgate.runtime.interop.records import GlBuffer, GlTexture
from vkgate.runtime.payloads.hand_overs.bindings import Binding
from vkgate.runtime.system.bridge import lib

_TRAITS = events.IMPORTED | events.ALIASED | events.WITHOUT_TRANSFERS  # not every write is seen
_MARKS = {GlTexture: TEXTURE, GlBuffer: BUFFER}


def _keep(call: TextureStorage | BufferStorage, resource: GlTexture | GlBuffer) -> None:
    memory = call.memory
    if memory.holding is None or not call.name or call.context.find(type(resource), call.name):
        return  # storage cannot be replaced
    resource.handle, resource.memories = call.name, ((memory, call.offset, 0),)
    resource.binding = Binding(resource, memory, memory.holding, call.offset, _TRAITS)
    # A driver may order the uses of a dma-buf by itself.
    facts = handles.opaque_origin(call.operation, "OPAQUE_FD")
    resource.is_judged = facts is not None and "DMA_BUF" not in facts.handle_types
    call.context.records[resource.type_name][call.name] = resource
    call.native.mark(_MARKS[type(resource)], call.native.share_group, call.name, 1)
    placements.note(call, resource)


@commit
def note_texture(call: PlacingImage) -> None:
    if not isinstance(call, TextureStorage):
        return
    texture = GlTexture()
    texture.format, texture.mip_levels = call.format, call.levels
    texture.extent, texture.array_layers = call.forms[0]
    exporter = exporter_of(call)
    for offset, _, vk_format, extent, _, layers, *_ in exporter.live if exporter else ():
        if offset == call.offset and (extent, layers) in call.forms:
            texture.format, texture.extent, texture.array_layers = vk_format, extent, layers
    _keep(call, texture)
    if screen := call.native.gl:  # it may have been bound before it was known
        screen.units |= 1 << call.active_unit() & (1 << 64) - 1
        screen.is_stale, screen.looks_left = True, lib.VKGATE_LOOKS


@commit
def note_buffer(call: Placing) -> None:
    if isinstance(call, BufferStorage):
        buffer = GlBuffer()
        buffer.size = call.size
        _keep(call, buffer)
        if call.native.gl:
            call.native.gl.buffer_targets = (1 << 64) - 1


class DeleteResources(GlCall):
    def read(self) -> bool:
        kind = GlTexture if "Textures" in self.command else GlBuffer
        for resource in self.listed(kind, *self.args[:2]):
            if resource and self.context.records[kind.type_name].pop(resource.handle, None):
                self.native.mark(_MARKS[kind], self.native.share_group, resource.handle, -1)
                resource.binding.end(self.context.instance)
                placements.end(self.context.blocks, resource.binding.holding.payload, resource)
        return False
