"""The followed resources that are bound to one memory object, and how the model knows each."""

from __future__ import annotations

from vkgate.runtime.hand_overs.descriptions import Shape
from vkgate.runtime.objects import subresources
from vkgate.runtime.objects.holding import Holding, key_from
from vkgate.runtime.objects.image import Image
from vkgate.runtime.objects.memory import Memory
from vkgate.runtime.objects.resource import Resource
from vkgate.runtime.reporting.audience import Audience

MAX_COMPARED = 256  # resources in one memory; each further one counts as aliased
_MAX_GONE = 8


class Binding:
    """A resource in its memory. It is made at its first submitted use."""

    key = 0  # of its subject, once the model has been told
    is_followable = True  # or else some of its uses cannot be seen
    last_use: object = None  # that the model was told of

    def __init__(
        self, resource: Resource, memory: Memory, holding: Holding, offset: int, traits: int
    ) -> None:
        self.resource, self.memory, self.holding, self.offset = resource, memory, holding, offset
        self.traits = traits  # those that never change

    def subject_key(self, payload: int) -> int:
        """All buffers in a payload are one subject. So are images whose subresources are numbered alike."""
        image = self.resource
        if not isinstance(image, Image):
            return key_from(payload, -1)
        return key_from(payload, self.offset, image.mip_levels, image.array_layers, subresources.count(image))

    def end(self, audience: Audience) -> None:
        if users.get((self.key, audience)) is self:
            del users[self.key, audience]


users: dict[tuple[int, Audience], Binding] = {}  # by a subject's key and a side: the last that was used


class Bindings:
    def __init__(self) -> None:
        self.spans: dict[Resource, tuple[int, int]] = {}  # from and up to
        # Another resource, which the model does not take for it, overlaps it.
        self.aliased: set[Resource] = set()
        self.gone: list[Shape] = []  # the last images that were destroyed, where nothing has come since
        self.has_forgotten = False  # some that were destroyed before those
        self.successors: dict[Resource, bool] = {}  # of destroyed images, and whether each has the same shape
        self.is_published = False

    def add(self, resource: Resource, start: int, end: int) -> None:
        if len(self.spans) > MAX_COMPARED:
            self.aliased.add(resource)
        else:
            for other, (low, high) in list(self.spans.items()):
                if low < end and start < high and not _are_one_subject(resource, other, low == start):
                    self.aliased |= {resource, other}
        self.spans[resource] = start, end
        before = [shape for shape in self.gone if shape[0] < end and start < shape[1]]
        self.gone = [shape for shape in self.gone if shape not in before]
        if isinstance(resource, Image) and (before or self.has_forgotten):
            self.successors[resource] = set(before) == {resource.shape(start, end)}

    def remove(self, resource: Resource) -> None:
        self.aliased.discard(resource)
        self.successors.pop(resource, None)
        span = self.spans.pop(resource, None)
        if span and isinstance(resource, Image) and not resource.disjoint:
            self.has_forgotten |= len(self.gone) >= _MAX_GONE
            self.gone = [*self.gone[1 - _MAX_GONE :], resource.shape(*span)]


def _are_one_subject(one: Resource, other: Resource, start_together: bool) -> bool:
    if isinstance(one, Image) and isinstance(other, Image):
        return one is other or (start_together and is_same_image(one, other))
    return one.kind == other.kind


def is_same_image(one: Resource, other: Resource) -> bool:
    layouts = [getattr(image, "plane_layouts", ()) for image in (one, other)]
    return one.described() == other.described() and layouts[0] == layouts[1]
