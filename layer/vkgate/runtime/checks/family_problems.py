"""The words for the rules that vkxml/tables/families.yaml generates."""

from __future__ import annotations

from vkgate.runtime.objects.device import Device
from vkgate.runtime.objects.transfer import Shareable
from vkgate.runtime.reporting.enumerants import any_of, bits, name_of
from vkgate.runtime.reporting.problem import Problem

_MOST_NAMED = 4


def not_one_of(field: str, enum: str, value: int, allowed: tuple[int, ...]) -> Problem:
    return Problem(
        field, f"is {name_of(enum, value)}, which does not belong here; use {any_of(enum, allowed)}"
    )


def opaque_query(field: str, enum: str, value: int) -> Problem:
    text = "an opaque handle has no properties to ask for; take the memory type from its exporter"
    return Problem(field, f"is {name_of(enum, value)}, but {text}")


def undeclared(field: str, enum: str, value: int, declared: int, subject: str, struct: str) -> Problem:
    made = f"exportable only as {name_of(enum, declared)}" if declared else "not exportable"
    advice = f"add it to {struct}::handleTypes when you create the {subject}"
    return Problem(field, f"is {name_of(enum, value)}, but the {subject} is {made}; {advice}")


def ignored(struct: str, provider: str, enum: str, mask: int) -> Problem:
    advice = (
        f"chain one with {any_of(enum, bits(mask))}, or, if an import was meant, correct this struct's sType"
    )
    return Problem(struct, f"has no effect without a {provider}; {advice}")


def lacks_bit(struct: str, provider: str, enum: str, types: int, mask: int, formerly: int) -> Problem:
    text = f"is chained, but {provider}::handleTypes is {name_of(enum, types)}"
    text += f"; add {any_of(enum, bits(mask))}, or remove the struct"
    if types & formerly:
        text += (
            f". The 2019 specification allowed it with {name_of(enum, types & formerly)}; today's does not"
        )
    return Problem(struct, text)


def _resources_in(memory: Shareable, device: Device) -> list[str]:
    """In the order of their offsets."""
    resources = [*device.images.values(), *device.buffers.values()]
    placed = [
        (offset, str(resource))
        for resource in filter(None, resources)
        for bound_to, offset, _ in resource.memories
        if bound_to is memory
    ]
    return [f"{name} at offset {offset}" for offset, name in sorted(placed)]


def exported_again(field: str, enum: str, value: int, owner: Shareable, device: Device) -> Problem:
    text = f"is {name_of(enum, value)}, which this {owner.kind} has already exported"
    if len(resources := _resources_in(owner, device)) < 2:
        return Problem(field, f"{text}; keep the first handle, and call DuplicateHandle for more")
    more = len(resources) - _MOST_NAMED
    listed = ", ".join(resources[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
    return Problem(
        field,
        f"{text}. A handle stands for the whole block, which holds {listed}. Export it once and give the "
        "importer each resource's offset, or give each a dedicated allocation",
    )


def cannot_be_named(enum: str, value: int, allowed: tuple[int, ...]) -> Problem:
    advice = f"set it to NULL and pass a handle, or use {any_of(enum, allowed)}"
    return Problem("name", f"is set, but handles of type {name_of(enum, value)} have no names; {advice}")


def both_chained(struct: str, other: str) -> Problem:
    return Problem(struct, f"is in the same chain as {other}; remove one of them")
