"""Checks that routes.yaml accounts for every way to an image or a buffer, and writes out those that are not seen."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import Any

from vkxml import GeneratorError
from vkxml.plan import Plan
from vkxml.registry import Member, Registry
from vkxml.source import python_source

_RESOURCES = {"VkImage", "VkImageView", "VkBuffer", "VkBufferView", "VkDeviceAddress"}
_UNIONS_WITH_ONE = re.compile(
    r"Vk(DeviceOrHostAddress|(Resource)?DescriptorData|AccelerationStructureGeometryData)"
)
_RUNS_SHADERS = re.compile(r"vkCmd(Draw|Dispatch|TraceRays|SubpassShading|ExecuteGenerated)")
_USAGES = {"IMAGE": "VkImageUsageFlagBits", "BUFFER": "VkBufferUsageFlagBits2"}


def _given(registry: Registry, members: Iterable[Member], seen: set[str]) -> Iterator[str]:
    """The types that the program passes in through these members, chains aside."""
    for member in members:
        if (member.const or not member.pointers) and member.type not in seen:
            seen.add(member.type)
            yield member.type
            if struct := registry.structs.get(member.type):
                yield from _given(registry, struct.members, seen)


def _takes_a_resource(registry: Registry, members: Iterable[Member]) -> bool:
    return any(
        name in _RESOURCES or _UNIONS_WITH_ONE.match(name) for name in _given(registry, members, set())
    )


def _listed(table: dict[str, Any]) -> set[str]:
    groups = [table["no_access"], table["by_address"]]
    for section in ("read_by_usage", "written_by_usage", "by_extension"):
        groups += table[section].values()
    return {name for group in groups for name in group}


def _check(plan: Plan, table: dict[str, Any]) -> None:
    registry, listed = plan.registry, _listed(table)
    if unknown := (listed - registry.commands.keys() - registry.structs.keys()) | (
        table["by_extension"].keys() - registry.extensions
    ):
        raise GeneratorError(f"routes.yaml names {min(unknown)}, which vk.xml lacks")
    hooked = {hooked.name: hooked for _, hooked in plan.slots}
    in_paths = {step for it in hooked.values() for path in it.watches or () for step in path.split(".")}
    routes = [
        name
        for name, command in registry.commands.items()
        if _RUNS_SHADERS.match(name) or _takes_a_resource(registry, command.params)
    ]
    routes += [
        name
        for name, struct in registry.structs.items()
        if struct.extends and not struct.returned_only and _takes_a_resource(registry, struct.members)
    ]
    if missing := sorted(set(routes) - listed - hooked.keys() - in_paths):
        advice = "hook it, or list it in routes.yaml"
        raise GeneratorError(f"{', '.join(missing)} can reach an image or a buffer; {advice}")


def _mask(registry: Registry, kind: str, names: Iterable[str]) -> int:
    values = registry.enums[_USAGES[kind]].values
    ours = [name for name in names if name.startswith(f"VK_{kind}_")]
    if unknown := set(ours) - values.keys():
        raise GeneratorError(f"routes.yaml names {min(unknown)}, which vk.xml lacks")
    return sum(values[name] for name in ours)


def module(plan: Plan, table: dict[str, Any]) -> str:
    _check(plan, table)
    out, registry = python_source(), plan.registry
    followed = {kind.lower(): _mask(registry, kind, table["followed_usages"]) for kind in _USAGES}
    only_read = {kind.lower(): _mask(registry, kind, table["read_by_usage"]) for kind in _USAGES}
    for kind in _USAGES:
        if _mask(registry, kind, table["written_by_usage"]) & (
            followed[kind.lower()] | only_read[kind.lower()]
        ):
            raise GeneratorError(f"routes.yaml has a usage of {kind.lower()}s in two sections")
    out.add(f"FOLLOWED_USAGES = {followed}", f"ONLY_READ_USAGES = {only_read}")
    out.add(f"FOLLOWED_EXTENSIONS = frozenset({sorted(registry.extensions - table['by_extension'].keys())})")
    return str(out)
