"""A sharing extension is enabled together with those that it builds on."""

from collections.abc import Callable, Iterator

from vkgate.generated.dependencies import NEEDS, ON_INSTANCE, SHARING
from vkgate.runtime.objects.calls import InstanceCall
from vkgate.runtime.reporting.delivery import report_finding
from vkgate.runtime.reporting.enumerants import either
from vkgate.runtime.reporting.problem import Problem, finding

Choice = tuple[str, ...]


def _worded(name: str) -> str:
    if name.startswith("VK_VERSION_"):
        return "Vulkan " + name.removeprefix("VK_VERSION_").replace("_", ".")
    return f"the instance's {name}" if name in ON_INSTANCE else name


def _lacks(name: str, missing: list[Choice]) -> Problem:
    needs = "; and ".join(either([_worded(one) for one in choice]) for choice in missing)
    return Problem(
        "pCreateInfo->ppEnabledExtensionNames", f"has {name} without what it needs; enable {needs}"
    )


@finding("VUID-vkCreateInstance-ppEnabledExtensionNames-01388", partial="For the sharing extensions.")
def instance_lacks(name: str, missing: list[Choice]) -> Problem:
    """An instance extension comes with the extensions or the version that it depends on."""
    return _lacks(name, missing)


@finding("VUID-vkCreateDevice-ppEnabledExtensionNames-01387", partial="For the sharing extensions.")
def device_lacks(name: str, missing: list[Choice]) -> Problem:
    """A device extension comes with the extensions or the version that it depends on."""
    return _lacks(name, missing)


def _versions(version: tuple[int, int]) -> set[str]:
    return {f"VK_VERSION_1_{minor}" for minor in range(version[1] + 1)}


def _needed(extensions: frozenset[str]) -> Iterator[str]:
    """The sharing extensions, and those of the others that they build on."""
    found = sorted(extensions & SHARING)
    for name in found:
        yield name
        found += sorted({one for choice in NEEDS[name] for one in choice if one in extensions} - {*found})


def _check(
    call: InstanceCall, describe: Callable[..., Problem], extensions: frozenset[str], version: tuple[int, int]
) -> None:
    instance = call.instance
    enabled = extensions | instance.extensions | _versions(version)
    # The version that replaces an instance extension is the instance's, which may be the higher one.
    newer = _versions(instance.version)
    for name in _needed(extensions):
        if missing := [
            choice
            for choice in NEEDS[name]
            if enabled.isdisjoint(choice) and (ON_INSTANCE.isdisjoint(choice) or newer.isdisjoint(choice))
        ]:
            report_finding(call, describe, name, missing)


def check_instance(call: InstanceCall) -> None:
    _check(call, instance_lacks, call.instance.extensions, call.instance.version)


def check_device(call: InstanceCall, physical_device: int, extensions: frozenset[str]) -> None:
    if not SHARING.isdisjoint(extensions):
        _check(call, device_lacks, extensions, call.instance.physical_device(physical_device).version)
