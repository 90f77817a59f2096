"""Reads the submits and waits that C has let pass. layer/native/recording/journal.h writes them."""

from __future__ import annotations

from collections.abc import Callable

from vkgate.runtime.checks.queues import submit_steps, wait_steps
from vkgate.runtime.checks.queues.unknowns import order
from vkgate.runtime.objects.calls import DeviceCall
from vkgate.runtime.objects.queue import UNKNOWN_VALUE, lock
from vkgate.runtime.reporting.stacks import Site
from vkgate.runtime.system.bridge import lib

_SUBMIT, _FENCES_SEEN, _FENCES_RESET = lib.VKGATE_SUBMIT, lib.VKGATE_FENCES_SEEN, lib.VKGATE_FENCES_RESET
_VALUES_SEEN, _IDLE = lib.VKGATE_VALUES_SEEN, lib.VKGATE_IDLE
_UNSEEN_CALL = "vkQueueSubmit", Site((), [])


def _pairs(take: Callable[[], int]) -> list[tuple[int, int]]:
    count, has_values = take(), take()
    if count == 1:
        handle, value = take(), take()
        return [(handle, value if has_values else UNKNOWN_VALUE)]
    pairs = [(take(), take()) for _ in range(count)]
    return pairs if has_values else [(handle, UNKNOWN_VALUE) for handle, _ in pairs]


def _submit(call: DeviceCall, take: Callable[[], int]) -> None:
    device = call.device
    queue, fence, count = submit_steps.queue_of(device, take()), device.fences.get(take()), take()
    with lock:
        for left in range(count or 1, 0, -1):
            waits, signals = (_pairs(take), _pairs(take)) if count else ((), ())
            batch, is_shared = submit_steps.add_batch(
                device, queue, waits, signals, None if left > 1 else fence
            )
            if not submit_steps.place(device, batch, is_shared):
                batch.call = _UNSEEN_CALL
    if device.held_batches or device.unexposed:
        order().submitted(device, False)


def replay(call: DeviceCall, words: list[int]) -> None:
    """`call` is the one that has need of them."""
    device, stream = call.device, iter(words)
    take, fences = stream.__next__, device.fences
    for kind in stream:
        if kind == _SUBMIT:
            _submit(call, take)
        elif kind == _IDLE:
            wait_steps.saw_idle(call, take())
        elif kind in (_FENCES_SEEN, _FENCES_RESET, _VALUES_SEEN):
            is_certain, pairs = bool(take()), _pairs(take)
            if kind == _FENCES_SEEN:
                wait_steps.saw_fences(call, [fences.get(handle) for handle, _ in pairs], is_certain)
            elif kind == _FENCES_RESET:
                for handle, _ in pairs:
                    wait_steps.reset(fences.get(handle))
            else:
                wait_steps.saw_values(
                    call, [(device.semaphores.get(it), value) for it, value in pairs], is_certain
                )
        else:
            submit_steps.submit_failed(device, "", 0)
