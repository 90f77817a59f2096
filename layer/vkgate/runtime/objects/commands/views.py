"""The part of a followed resource that a view, a descriptor or a bound buffer names."""

from __future__ import annotations

from vkgate.generated import vk
from vkgate.runtime.objects import subresources
from vkgate.runtime.objects.buffer import Buffer
from vkgate.runtime.objects.commands.use import Span, Use
from vkgate.runtime.objects.image import Image
from vkgate.runtime.objects.resource import Resource
from vkgate.runtime.reporting.stacks import Site
from vkgate.runtime.system.caches import cache

_MOST_USES = 32  # of one view


class InferredUse(Use):
    is_inferred = True

    def __init__(
        self, kind: str, resource: Resource, spans: list[Span], field: str, layout: int | None
    ) -> None:
        super().__init__(kind, resource, spans, field, layout)
        self.effect = kind, layout, *spans  # two with the same on one resource say the same to the model


class View:
    is_destroyed = False

    def __init__(self, resource: Resource, spans: list[Span], usage: int) -> None:
        self.resource, self.spans, self.usage = resource, spans, usage
        self._uses: dict[object, InferredUse] = {}

    def use(self, kind: str, layout: int | None, field: str, command: str, site: Site) -> InferredUse:
        """The same object for each frame's draw."""
        if (use := self._uses.get(key := (kind, layout, field, site))) is None:
            use = cache(
                self._uses, key, InferredUse(kind, self.resource, self.spans, field, layout), _MOST_USES
            )
            use.command, use.site = command, site
        return use


class ImageView(View):
    def __init__(self, image: Image, part: vk.VkImageSubresourceRange, usage: int) -> None:
        super().__init__(image, subresources.of_range(image, part), usage)
        self.image = image
        self.aspect, self.level, self.layer = part.aspectMask, part.baseMipLevel, part.baseArrayLayer
        self.layers: int = min(part.layerCount, max(1, image.array_layers - self.layer))


class BufferRange(View):
    def __init__(self, buffer: Buffer, offset: int, size: int, usage: int = 0) -> None:
        """The size may be VK_WHOLE_SIZE."""
        self.buffer, self.start, self.end = buffer, offset, max(offset, min(offset + size, buffer.size))
        super().__init__(buffer, [(offset, self.end)], usage or buffer.usage)
