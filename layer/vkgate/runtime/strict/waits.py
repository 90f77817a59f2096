"""The strict driver's submits, waits and polls, while a device has slow work.

A call that would show the end of such work returns when the work is due, or when its timeout ends if that is sooner.
A fence is then called unsignalled, unless the program could know better. Any other result stays the driver's.
"""

from __future__ import annotations

from _thread import allocate_lock
from time import perf_counter
from typing import Any

from vkgate.generated import vk
from vkgate.runtime.strict.slow_work import Operations, SlowWork
from vkgate.runtime.strict.state import Strict
from vkgate.runtime.strict.structs import chained
from vkgate.runtime.system.bridge import array, handles_at, view

_NO_TIMEOUT = 2**64 - 1


def _work_of(strict: Strict, call: Any) -> SlowWork:
    return strict.devices[call.owner].slow_work


def _numbers(address: int, count: int) -> list[int]:
    return handles_at(address, count) or []


def _paired(semaphores: list[int], values: list[int]) -> Operations:
    return list(zip(semaphores, values + [0] * len(semaphores), strict=False))


def submit(strict: Strict, call: Any) -> None:
    queue, count, infos, fence = call.args[0:4]
    waits: list[tuple[int, int]] = []
    signals: list[tuple[int, int]] = []
    for info in array(vk.VkSubmitInfo, infos, count) or ():
        waits += _paired(_numbers(info.pWaitSemaphores, info.waitSemaphoreCount), [])
        timeline = chained(vk.VkTimelineSemaphoreSubmitInfo, info.pNext)
        values = (
            _numbers(timeline.pSignalSemaphoreValues, timeline.signalSemaphoreValueCount) if timeline else []
        )
        signals += _paired(_numbers(info.pSignalSemaphores, info.signalSemaphoreCount), values)
    _work_of(strict, call).submit(queue, waits, signals, fence)


def _operations(address: int, count: int) -> Operations:
    return [(info.semaphore, info.value) for info in array(vk.VkSemaphoreSubmitInfo, address, count) or ()]


def submit2(strict: Strict, call: Any) -> None:
    queue, count, infos, fence = call.args[0:4]
    waits: list[tuple[int, int]] = []
    signals: list[tuple[int, int]] = []
    for info in array(vk.VkSubmitInfo2, infos, count) or ():
        waits += _operations(info.pWaitSemaphoreInfos, info.waitSemaphoreInfoCount)
        signals += _operations(info.pSignalSemaphoreInfos, info.signalSemaphoreInfoCount)
    _work_of(strict, call).submit(queue, waits, signals, fence)


def _sleep_until(end: float) -> None:
    """On a lock, as a sandbox may forbid the system call behind `time.sleep`."""
    never_free = allocate_lock()
    never_free.acquire()
    while (rest := end - perf_counter()) > 0:
        never_free.acquire(timeout=rest)


def _hold_back(
    strict: Strict, work: SlowWork, due: float, timeout: int = _NO_TIMEOUT, may_deny: bool = False
) -> bool:
    """True if the call is to say that the work has not ended."""
    is_denied = False
    if due > (now := perf_counter()):
        _sleep_until(end := min(due, now + timeout / 1e9))
        is_denied = end < due and may_deny and work.can_be_denied()
        if end < due and not is_denied:
            work.admit(due)
        if is_denied or timeout:
            strict.gave("slow_work")
    work.end_if_over()
    return is_denied


def queue_idle(strict: Strict, call: Any) -> None:
    work = _work_of(strict, call)
    _hold_back(strict, work, work.due_of_queue(call.args[0]))


def any_work(strict: Strict, call: Any) -> None:
    """Also for queries and events, since it is not known here which submit writes them."""
    work = _work_of(strict, call)
    _hold_back(strict, work, work.due_of_device())


def event_status(strict: Strict, call: Any) -> None:
    if call.result == vk.VK_EVENT_SET:
        any_work(strict, call)


def fences(strict: Strict, call: Any) -> int | None:
    if call.result != vk.VK_SUCCESS:
        return None
    work, (count, address, waits_for_all, timeout) = _work_of(strict, call), call.args[1:5]
    dues = [work.due_of_fence(fence) for fence in _numbers(address, count)]
    # A wait for any one may have ended by a fence that is not slow.
    may_deny = bool(waits_for_all) or count == 1
    return vk.VK_TIMEOUT if _hold_back(strict, work, max(dues, default=0.0), timeout, may_deny) else None


def fence_status(strict: Strict, call: Any) -> int | None:
    if call.result != vk.VK_SUCCESS:
        return None
    work = _work_of(strict, call)
    timeout = 0 if work.can_be_denied() else _NO_TIMEOUT
    is_denied = _hold_back(strict, work, work.due_of_fence(call.args[1]), timeout, may_deny=True)
    return vk.VK_NOT_READY if is_denied else None


def timelines(strict: Strict, call: Any) -> None:
    if call.result == vk.VK_SUCCESS:
        work, info = _work_of(strict, call), view(vk.VkSemaphoreWaitInfo, call.args[1])
        semaphores, values = (
            _numbers(first, info.semaphoreCount) for first in (info.pSemaphores, info.pValues)
        )
        _hold_back(strict, work, max(map(work.due_of_value, semaphores, values), default=0.0), call.args[2])


def counter_value(strict: Strict, call: Any) -> None:
    work = _work_of(strict, call)
    for value in _numbers(call.args[2], 1):
        _hold_back(strict, work, work.due_of_value(call.args[1], value))
