"""Before a call that reads or changes the state of queues, Python catches up with the journal."""

from vkgate.generated import calls
from vkgate.runtime.checks.declare import prepare
from vkgate.runtime.system.bridge import load
from vkgate.runtime.system.locks import fork_safe_lock

_replaying = fork_safe_lock()


@prepare
def catch_up(
    call: calls.QueueSubmit
    | calls.QueueSubmit2
    | calls.QueueBindSparse
    | calls.QueuePresentKHR
    | calls.AcquireNextImageKHR
    | calls.AcquireNextImage2KHR
    | calls.QueueWaitIdle
    | calls.DeviceWaitIdle
    | calls.WaitForFences
    | calls.GetFenceStatus
    | calls.ResetFences
    | calls.WaitSemaphores
    | calls.GetSemaphoreCounterValue
    | calls.SignalSemaphore
    | calls.GetEventStatus
    | calls.GetQueryPoolResults
    | calls.DestroySemaphore
    | calls.DestroyFence
    | calls.GetSemaphoreFdKHR
    | calls.GetFenceFdKHR
    | calls.GetSemaphoreWin32HandleKHR
    | calls.GetFenceWin32HandleKHR
    | calls.ImportSemaphoreFdKHR
    | calls.ImportFenceFdKHR
    | calls.ImportSemaphoreWin32HandleKHR
    | calls.ImportFenceWin32HandleKHR,
) -> None:
    screen = call.device.screen
    if screen.has_journal():
        journal = load("vkgate.runtime.checks.queues.journal")
        with _replaying:
            words, end = screen.read_journal()
            journal.replay(call, words)
            screen.clear_journal(end)  # only now, so that other threads wait here
