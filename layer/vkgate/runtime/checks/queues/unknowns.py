"""What the layer cannot follow of the order of work. `order` is loaded only once a device has need of it."""

from __future__ import annotations

from typing import Any

from vkgate.runtime.objects.device import Device
from vkgate.runtime.objects.queue import Batch, lock
from vkgate.runtime.system.bridge import load

LOST_DEVICE = "the device was lost"
UNREADABLE_CALL = "a submit or a wait could not be read"


def order() -> Any:
    return load("vkgate.runtime.checks.queues.order")


def expose(device: Device, batches: list[Batch]) -> None:
    """The program can learn of their end in a way that the layer does not follow."""
    with lock:
        for batch in batches:
            batch.escape()
            batch.queue.exposed = max(batch.queue.exposed, batch.number)
    if device.has_told_work:
        order().expose(device, batches)


def lose_order(device: Device, reason: str) -> None:
    """For good. `reason` reads on from "hand-overs were not judged after"."""
    device.sync_is_known = False
    if not device.disorder:
        device.disorder = reason
        order().withdraw(device)
