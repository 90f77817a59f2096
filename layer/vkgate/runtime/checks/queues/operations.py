"""Reads the waits, the signals and the command buffers of a batch."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TypeAlias

from vkgate.generated import calls, vk
from vkgate.runtime.objects.memory import Memory
from vkgate.runtime.objects.queue import UNKNOWN_VALUE
from vkgate.runtime.system.bridge import array, handles_at, view
from vkgate.runtime.system.chain_links import links

Element = calls.SubmitInfo | calls.SubmitInfo2 | calls.BindSparseInfo
Operations: TypeAlias = Iterable[tuple[int, int]]  # semaphore, timeline value

UNREADABLE = 0, UNKNOWN_VALUE  # stands for a list that cannot be read
_NV_KEYED_MUTEX = 1000058000  # the sType of a struct that has the members of the KHR one, in their order


def _operations2(batch: calls.SubmitInfo2) -> tuple[Operations, Operations]:
    info, struct = batch.info, vk.VkSemaphoreSubmitInfo
    waits = array(struct, info.pWaitSemaphoreInfos, info.waitSemaphoreInfoCount)
    signals = array(struct, info.pSignalSemaphoreInfos, info.signalSemaphoreInfoCount)
    if waits is None or signals is None:
        return [UNREADABLE], ()
    return [(w.semaphore, w.value) for w in waits], [(s.semaphore, s.value) for s in signals]


def operations_of(batch: Element) -> tuple[Operations, Operations]:
    """A batch's waits and signals. The values of a D3D12 fence count as a timeline's."""
    if isinstance(batch, calls.SubmitInfo2):
        return _operations2(batch)
    info, values = batch.info, batch.chain.get("VkTimelineSemaphoreSubmitInfo")
    waits: Operations = ()
    signals: Operations = ()
    known = None
    fences = None if values else batch.chain.get("VkD3D12FenceSubmitInfoKHR")
    if count := info.waitSemaphoreCount:
        if values:
            known = handles_at(values.pWaitSemaphoreValues, values.waitSemaphoreValueCount)
        elif fences:
            known = handles_at(fences.pWaitSemaphoreValues, fences.waitSemaphoreValuesCount)
        waits = _paired(handles_at(info.pWaitSemaphores, count), known)
    if count := info.signalSemaphoreCount:
        if values:
            known = handles_at(values.pSignalSemaphoreValues, values.signalSemaphoreValueCount)
        elif fences:
            known = handles_at(fences.pSignalSemaphoreValues, fences.signalSemaphoreValuesCount)
        signals = _paired(handles_at(info.pSignalSemaphores, count), known)
    return waits, signals


def _paired(semaphores: list[int] | None, values: list[int] | None) -> Operations:
    if semaphores is None:
        return [UNREADABLE]
    if not values or len(values) < len(semaphores):
        values = (values or []) + [UNKNOWN_VALUE] * len(semaphores)
    return zip(semaphores, values)  # noqa: B905 - the keyword doubles its cost


def batches_of(
    call: calls.QueueSubmit | calls.QueueSubmit2,
) -> Sequence[calls.SubmitInfo | calls.SubmitInfo2]:
    return call.elements


def command_buffers_of(batch: Element) -> list[int]:
    if isinstance(batch, calls.SubmitInfo):
        return array("uintptr_t", batch.info.pCommandBuffers, batch.info.commandBufferCount) or []
    if isinstance(batch, calls.BindSparseInfo):
        return []
    infos = array(
        vk.VkCommandBufferSubmitInfo, batch.info.pCommandBufferInfos, batch.info.commandBufferInfoCount
    )
    return [info.commandBuffer for info in infos or ()]


def keyed_mutexes_of(batch: Element) -> tuple[tuple[bool, Memory | None, int], ...]:
    """For each, whether it is released or acquired, its memory if that is known, and the key."""
    info = batch.find(vk.VkWin32KeyedMutexAcquireReleaseInfoKHR)
    if info is None and "VK_NV_win32_keyed_mutex" in batch.device.extensions:
        if address := dict(links(batch.info.pNext)).get(_NV_KEYED_MUTEX):
            infos = array(vk.VkWin32KeyedMutexAcquireReleaseInfoKHR, address, 1)
            info = view(vk.VkWin32KeyedMutexAcquireReleaseInfoKHR, address) if infos else None
    if info is None:
        return ()
    found: list[tuple[bool, Memory | None, int]] = []
    for is_release, memories, keys, count in (
        (False, info.pAcquireSyncs, info.pAcquireKeys, info.acquireCount),
        (True, info.pReleaseSyncs, info.pReleaseKeys, info.releaseCount),
    ):
        for handle, key in _paired(handles_at(memories, count), handles_at(keys, count)) if count else ():
            found.append((is_release, batch.device.memories.get(handle), key))
    return tuple(found)
