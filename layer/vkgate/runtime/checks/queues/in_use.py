"""A shared object is not destroyed while submitted work uses it."""

from vkgate.generated import calls
from vkgate.runtime.checks.declare import rule
from vkgate.runtime.objects.sync import subject_of
from vkgate.runtime.reporting.problem import Problem

_STILL_USED = "is used by submitted work that nothing has waited for; wait for a fence or the queue first"


@rule(
    "VUID-vkFreeMemory-memory-00677",
    "VUID-vkDestroyBuffer-buffer-00922",
    "VUID-vkDestroyImage-image-01000",
    partial="Where the use is certain, and unless the work's end could have been seen outside Vulkan.",
)
def resource_is_idle(call: calls.FreeMemory | calls.DestroyBuffer | calls.DestroyImage) -> Problem | None:
    """Shared memory, and a buffer or image in it, lives until the work that uses it is complete."""
    field = call.parameters[1]
    if (subject := getattr(call, field)) is not None and subject.work is not None:
        return Problem(field, _STILL_USED) if subject.work.is_pending() and not call.device.disorder else None
    return None


@rule(
    "VUID-vkDestroySemaphore-semaphore-05149",
    "VUID-vkDestroyFence-fence-01120",
    partial="Unless the work's end could have been seen outside Vulkan.",
)
def sync_object_is_idle(call: calls.DestroySemaphore | calls.DestroyFence) -> Problem | None:
    """A shared semaphore or fence lives until the work that uses it is complete."""
    subject = subject_of(call)
    if subject is None or not (subject.uses and subject.is_external and call.device.sync_is_known):
        return None
    is_used = any(batch.is_pending() for batch in list(subject.uses.values()))
    return Problem(subject.kind, _STILL_USED) if is_used else None
