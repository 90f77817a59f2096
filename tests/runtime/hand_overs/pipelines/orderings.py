"""The ways in which one side's work is put before another's.

Each takes the two devices and returns `send`. That submits the giver's commands and returns `receive`, which
does the taker's part and returns the semaphores for its submit to wait on.
"""

import itertools
import os

from harness import vk
from harness.instance import check
from harness.names import FENCE_SYNC_FD, OPAQUE_FD, OPAQUE_WIN32, OPAQUE_WIN32_KMT, SEMAPHORE_SYNC_FD
from runtime.payloads.queues import ALL_COMMANDS, bind_sparse, reset, signal_value, submit2, wait_values


def shared_semaphore(giver, taker, timeline=False):
    theirs, ours = giver.semaphore(export=OPAQUE_FD, timeline=timeline), taker.semaphore(timeline=timeline)
    taker.import_sync_fd(ours, giver.export_sync_fd(theirs))
    return theirs, ours


def through(theirs, ours, values=None):
    values = values or itertools.count(1)

    def send(commands):
        commands.submit(signal={theirs: (value := next(values))})
        return lambda: {ours: value}

    return send


def a_binary_semaphore(giver, taker):
    return through(*shared_semaphore(giver, taker))


def a_timeline_with_gaps(giver, taker):
    return through(*shared_semaphore(giver, taker, True), itertools.count(1 << 40, 1000))


def a_semaphore_of_the_taker_s(giver, taker):
    return through(*reversed(shared_semaphore(taker, giver)))


def a_win32_semaphore(giver, taker, handle_type=OPAQUE_WIN32_KMT):
    theirs, ours = giver.semaphore(export=handle_type), taker.semaphore()
    taker.import_sync_win32(ours, giver.export_sync_win32(theirs, handle_type), handle_type)
    return through(theirs, ours)


def a_named_semaphore(giver, taker):
    name = f"frames-{os.urandom(8).hex()}"
    theirs = giver.semaphore(vk.VkExportSemaphoreWin32HandleInfoKHR(name=name), export=OPAQUE_WIN32)
    taker.import_sync_win32(ours := taker.semaphore(), None, name=name)
    return through(theirs, ours)


def a_semaphore_exported_again_by_a_third_device(giver, taker):
    theirs, between = shared_semaphore(giver, middle := giver.sibling())
    taker.import_sync_fd(ours := taker.semaphore(), middle.export_sync_fd(between))
    middle.destroy()
    return through(theirs, ours)


def a_new_semaphore_each_frame(giver, taker):
    def send(commands):
        commands.submit(signal={(theirs := giver.semaphore(export=OPAQUE_FD)): 0})
        taker.import_sync_fd(ours := taker.semaphore(), giver.export_sync_fd(theirs))
        return lambda: {ours: 0}

    return send


def a_temporary_import_each_frame(giver, taker, handle_type=OPAQUE_FD):
    theirs = giver.semaphore(export=handle_type)

    def send(commands):
        commands.submit(signal={theirs: 0})
        ours = taker.semaphore()
        taker.import_sync_fd(ours, giver.export_sync_fd(theirs, handle_type), handle_type, temporary=True)
        return lambda: {ours: 0}

    return send


def a_sync_descriptor(giver, taker):
    return a_temporary_import_each_frame(giver, taker, SEMAPHORE_SYNC_FD)


def a_fence_imported_each_frame(giver, taker, handle_type=OPAQUE_FD):
    ours = taker.fence()

    def receive():
        taker.wait(ours)
        reset(taker, ours)

    def send(commands):
        commands.submit(fence=(theirs := giver.fence(export=handle_type)))
        taker.import_sync_fd(ours, giver.export_sync_fd(theirs, handle_type), handle_type, temporary=True)
        return receive

    return send


def a_fence_s_sync_descriptor(giver, taker):
    return a_fence_imported_each_frame(giver, taker, FENCE_SYNC_FD)


def a_fence_that_the_giver_resets(giver, taker):
    theirs, ours = giver.fence(export=OPAQUE_FD), taker.fence()
    taker.import_sync_fd(ours, giver.export_sync_fd(theirs))

    def receive():
        assert taker.wait(ours) == vk.VK_SUCCESS

    def send(commands):
        reset(giver, theirs)
        commands.submit(fence=theirs)
        return receive

    return send


def a_sync_descriptor_that_is_only_polled(giver, taker):
    def send(commands):
        commands.submit(fence=(fence := giver.fence(export=FENCE_SYNC_FD)))
        fd = giver.export_sync_fd(fence, FENCE_SYNC_FD)
        return lambda: os.close(fd)

    return send


def a_timeline_that_the_taker_s_host_waits_for(giver, taker):
    send = through(*shared_semaphore(giver, taker, True))

    def send_to_host(commands):
        receive = send(commands)
        return lambda: wait_values(taker, receive())

    return send_to_host


def a_timeline_that_the_giver_s_host_signals(giver, taker):
    (theirs, ours), values = shared_semaphore(giver, taker, True), itertools.count(1)

    def send(commands):
        commands.submit(fence=(fence := giver.fence()))

        def receive():
            taker.submit(wait={ours: (value := next(values))})
            giver.wait(fence)
            signal_value(giver, theirs, value)

        return receive

    return send


def _with_empty_batches(giver, taker, submit):
    theirs, ours = shared_semaphore(giver, taker)
    before, after = giver.semaphore(), taker.semaphore()

    def receive():
        submit(taker, wait=[ours], signal=[after], queue=1)
        return {after: 0}

    def send(commands):
        commands.submit(signal={before: 0})
        submit(giver, wait=[before], signal=[theirs], queue=1)
        return receive

    return send


def empty_submits_on_other_queues(giver, taker):
    return _with_empty_batches(giver, taker, submit2)


def sparse_binds_on_other_queues(giver, taker):
    return _with_empty_batches(giver, taker, bind_sparse)


def many_batches_in_one_submit(giver, taker):
    theirs, ours = shared_semaphore(giver, taker)
    local = giver.semaphore()

    def send(commands):
        giver.vk.vkEndCommandBuffer(commands.handle)
        batches = [
            vk.VkSubmitInfo(),
            vk.VkSubmitInfo(pCommandBuffers=[commands.handle], pSignalSemaphores=[local]),
            vk.VkSubmitInfo(pWaitSemaphores=[local], pWaitDstStageMask=[ALL_COMMANDS]),
            vk.VkSubmitInfo(pSignalSemaphores=[theirs]),
            vk.VkSubmitInfo(),
        ]
        check("vkQueueSubmit", giver.vk.vkQueueSubmit(giver.queues[0], len(batches), batches, 0))
        return lambda: {ours: 0}

    return send


def a_submit_of_nothing_but_a_fence(giver, taker):
    def send(commands):
        commands.submit()
        check("vkQueueSubmit", giver.vk.vkQueueSubmit(giver.queues[0], 0, None, fence := giver.fence()))

        def receive():
            giver.wait(fence)

        return receive

    return send


WATCHED = [
    a_binary_semaphore,
    a_timeline_with_gaps,
    a_semaphore_of_the_taker_s,
    a_win32_semaphore,
    a_named_semaphore,
    a_semaphore_exported_again_by_a_third_device,
    a_new_semaphore_each_frame,
    a_temporary_import_each_frame,
    a_fence_imported_each_frame,
    a_fence_that_the_giver_resets,
    a_timeline_that_the_taker_s_host_waits_for,
    a_timeline_that_the_giver_s_host_signals,
    empty_submits_on_other_queues,
    sparse_binds_on_other_queues,
    many_batches_in_one_submit,
    a_submit_of_nothing_but_a_fence,
]
# The end of the work can be learned out of sight, so a missing wait goes unreported.
EXPOSED = [a_sync_descriptor, a_fence_s_sync_descriptor, a_sync_descriptor_that_is_only_polled]
