"""Short calls for the tests of emulated semaphores."""

import ctypes
import os
from pathlib import Path

from harness import compile_c, vk
from harness.instance import check
from harness.names import OPAQUE_FD

EMULATING = {"emulate_semaphores": "true"}
FD_EXTENSION = "VK_KHR_external_semaphore_fd"
LONG, BRIEF = 20 * 10**9, 20 * 10**6  # nanoseconds to wait for what must come, and for what must not


def peers_program():
    return compile_c(Path(__file__).with_name("peers.c"), "-lvulkan")


def imported(gpu, fd, timeline=True, **options):
    gpu.import_sync_fd(semaphore := gpu.semaphore(timeline=timeline, **options), fd)
    return semaphore


def shared(first, *others, timeline=True, value=0):
    """A semaphore on each device, all with one payload."""
    source = first.semaphore(export=OPAQUE_FD, timeline=timeline, value=value)
    return [source, *(imported(gpu, first.export_sync_fd(source), timeline) for gpu in others)]


def signal(gpu, semaphore, value):
    gpu.call("vkSignalSemaphore", vk.VkSemaphoreSignalInfo(semaphore=semaphore, value=value))


def value_of(gpu, semaphore):
    return gpu.get("vkGetSemaphoreCounterValue", semaphore)


def reaches(gpu, values, timeout=LONG, any_one=False):
    info = vk.VkSemaphoreWaitInfo(flags=any_one, pSemaphores=list(values), pValues=list(values.values()))
    return gpu.call("vkWaitSemaphores", info, timeout) == vk.VK_SUCCESS


def ends(gpu, fence, timeout=LONG):
    return gpu.wait(fence, timeout=timeout) == vk.VK_SUCCESS


def _values(wait, signal):
    return vk.VkTimelineSemaphoreSubmitInfo(
        pWaitSemaphoreValues=list(wait.values()), pSignalSemaphoreValues=list(signal.values())
    )


def _submit_info(wait, signal):
    stages = [vk.VK_PIPELINE_STAGE_ALL_COMMANDS_BIT] * len(wait)
    lists = {"pWaitSemaphores": list(wait), "pSignalSemaphores": list(signal)}
    return vk.VkSubmitInfo(
        vk.VkProtectedSubmitInfo(), _values(wait, signal), pWaitDstStageMask=stages, **lists
    )


def _submit_info2(wait, signal):
    def infos(values):
        stage = vk.VK_PIPELINE_STAGE_ALL_COMMANDS_BIT
        return [vk.VkSemaphoreSubmitInfo(semaphore=s, value=v, stageMask=stage) for s, v in values.items()]

    return vk.VkSubmitInfo2(
        pWaitSemaphoreInfos=infos(wait) or None, pSignalSemaphoreInfos=infos(signal) or None
    )


def _bind_info(wait, signal):
    return vk.VkBindSparseInfo(
        _values(wait, signal), pWaitSemaphores=list(wait), pSignalSemaphores=list(signal)
    )


_INFOS = {"vkQueueSubmit": _submit_info, "vkQueueSubmit2": _submit_info2, "vkQueueBindSparse": _bind_info}
SUBMITS = ("vkQueueSubmit", "vkQueueSubmit2")


def submit(gpu, *batches, command="vkQueueSubmit"):
    """Each batch is its waits and its signals, as dicts from semaphore to value. Returns the submission's fence."""
    infos, fence = [_INFOS[command](*batch) for batch in batches], gpu.fence()
    array = (type(infos[0]) * len(infos))(*infos)
    check(command, getattr(gpu.vk, command)(gpu.queues[0], len(infos), array, fence))
    return fence


def leftovers():
    """The emulation's threads, descriptors and mappings in this process."""

    def count(folder, read):
        found = 0
        for name in os.listdir(folder):
            try:
                found += "vkgate-queue" in (text := read(f"{folder}/{name}")) or "vkgate-semaphore" in text
            except (FileNotFoundError, ProcessLookupError):
                pass
        return found

    return {
        "threads": count("/proc/self/task", lambda task: Path(task, "comm").read_text()),
        "descriptors": count("/proc/self/fd", os.readlink),
        "mappings": Path("/proc/self/maps").read_text().count("vkgate-semaphore"),
    }


class Variables:
    """The exported ints of a library."""

    def __init__(self, path):
        vars(self)["_library"] = ctypes.CDLL(os.fspath(path))

    def __getattr__(self, name):
        return ctypes.c_int.in_dll(self._library, name).value

    def __setattr__(self, name, value):
        ctypes.c_int.in_dll(self._library, name).value = value
