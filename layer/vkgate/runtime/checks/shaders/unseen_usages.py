"""Marks a new followed resource whose usage, or whose device's extensions, allow commands that are not hooked."""

from vkgate.generated import calls
from vkgate.generated.routes import FOLLOWED_EXTENSIONS, FOLLOWED_USAGES, ONLY_READ_USAGES
from vkgate.runtime.checks.declare import finish
from vkgate.runtime.checks.use.following import follow
from vkgate.runtime.reporting.notices import notice

_ONLY_BY_REQUEST = {"VK_EXT_metal_objects"}  # of a struct in the resource's chain
_CONSEQUENCE = "shared resources can be used in ways that are not followed, so fewer mistakes are found"


@finish(after=follow)
def mark_by_usage(call: calls.CreateBuffer | calls.CreateImage, result: int, handle: int) -> None:
    if not (resource := call.created).is_followed:
        return
    unfollowed = call.device.extensions - FOLLOWED_EXTENSIONS
    if unfollowed and (resource.exotic or unfollowed != _ONLY_BY_REQUEST):
        notice(f"with {', '.join(sorted(unfollowed))}, {_CONSEQUENCE}")
        resource.has_unseen_reads = resource.has_unseen_writes = True
    elif others := (resource.usage | getattr(resource, "stencil_usage", 0)) & ~FOLLOWED_USAGES[resource.kind]:
        resource.has_unseen_reads = True
        resource.has_unseen_writes = bool(others & ~ONLY_READ_USAGES[resource.kind])
