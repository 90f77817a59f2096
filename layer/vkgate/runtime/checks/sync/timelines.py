"""A wait on a timeline can come before its signal, so it takes a submit to Python even where no other would."""

from vkgate.generated import calls
from vkgate.runtime.checks.declare import commit, finish
from vkgate.runtime.checks.sync.steps import destroy, end_creation
from vkgate.runtime.objects.device import Device


def _passes_submits(device: Device) -> bool:
    return device.shares_memory and not device.shares_sync


@finish(after=end_creation)
def follow_timeline(call: calls.CreateSemaphore, result: int, handle: int) -> None:
    if result == 0 and call.created.timeline and _passes_submits(call.device):
        call.device.screen.follow(handle)


@commit(after=destroy)
def unfollow_timeline(call: calls.DestroySemaphore) -> None:
    if call.semaphore is not None and call.semaphore.timeline and _passes_submits(call.device):
        call.device.screen.follow(call.semaphore.handle, False)
