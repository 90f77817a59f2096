"""A wait on a timeline can come before its signal, so it takes a submit to Python even where no other would."""

from vkgate.generated import calls
from vkgate.runtime.checks.declare import commit, finish
from vkgate.runtime.checks.sync.steps import destroy, end_creation


@finish(after=end_creation)
def follow_timeline(call: calls.CreateSemaphore, result: int, handle: int) -> None:
    device = call.device
    if (
        result == 0
        and call.created.timeline
        and device.shares_memory
        and not (device.shares_sync or device.runs_ahead)
    ):
        device.followed_timelines.add(handle)
        device.screen.follow(handle)


@commit(after=destroy)
def unfollow_timeline(call: calls.DestroySemaphore) -> None:
    if call.semaphore is not None and call.semaphore.handle in call.device.followed_timelines:
        call.device.followed_timelines.discard(call.semaphore.handle)
        call.device.screen.follow(call.semaphore.handle, False)
