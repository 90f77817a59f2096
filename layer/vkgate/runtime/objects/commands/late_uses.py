"""The possible uses of descriptors that may be updated after their set is bound.

Which descriptors those are is settled only at the submit, and the draws before it were not looked at. So each may be
used anywhere in a command buffer that binds its set, except between a release and the next acquire.
"""

from __future__ import annotations

from vkgate.runtime.objects.commands.descriptor_sets import DescriptorSet, in_words
from vkgate.runtime.objects.commands.use import ACQUIRE, MAY_READ, MAY_WRITE, RELEASE, Use
from vkgate.runtime.objects.commands.views import InferredUse
from vkgate.runtime.objects.resource import Resource


def _possible_uses(held: DescriptorSet) -> list[InferredUse]:
    known = held.known_uses  # another thread may write to the set meanwhile, which replaces this
    if (uses := known.get(None)) is None:
        uses = []
        for place, (binding, it) in list(held.late.items()):
            field = f"the {it.view.resource.kind} in {in_words(binding, place)}"
            for kind in (MAY_READ, MAY_WRITE)[: 1 + it.is_storage] if it.is_live else ():
                uses.append(it.view.use(kind, it.layout, field, it.command, it.site))
        known[None] = uses
    return uses


def with_late_uses(recorded: list[Use], sets: list[DescriptorSet]) -> list[Use]:
    possible: dict[Resource, list[Use]] = {}
    for held in sets:
        for late in _possible_uses(held):
            if late.resource.is_followed:
                possible.setdefault(late.resource, []).append(late)
    first = dict(possible)
    rest: list[Use] = []
    seen: set[Resource] = set()
    for use in recorded:
        rest.append(use)
        if (resource := use.resource) in possible and not use.is_inferred:
            if use.kind == ACQUIRE and resource not in seen:
                del first[resource]
            seen.add(resource)
            if use.kind != RELEASE:
                rest += possible[resource]
    return [use for uses in first.values() for use in uses] + rest
