"""Signals and waits on semaphores and fences that can be shared, while their state is known."""

import pytest

from harness import vk
from harness.commands import Commands
from harness.names import FENCE_SYNC_FD, OPAQUE_FD, SEMAPHORE_SYNC_FD

each_form = pytest.mark.parametrize("form", ["", "2"])


@each_form
def test_a_binary_semaphore_is_signalled_and_waited_on_in_turn(fake, form):
    submit, semaphore = Commands(fake, form=form).submit, fake.semaphore(export=SEMAPHORE_SYNC_FD)
    submit(signal={semaphore: 0})
    submit(wait={semaphore: 0}, signal={semaphore: 0})
    with fake.reports("vkQueueSubmit2-semaphore-03868" if form else "vkQueueSubmit-pSignalSemaphores-00067"):
        submit(signal={semaphore: 0})
    fd = fake.export_sync_fd(semaphore, SEMAPHORE_SYNC_FD)
    with fake.reports("vkQueueSubmit2-semaphore-03873" if form else "vkQueueSubmit-pWaitSemaphores-03238"):
        submit(wait={semaphore: 0})
    fake.import_sync_fd(semaphore, fd, SEMAPHORE_SYNC_FD, temporary=True)
    submit(wait={semaphore: 0}, signal={semaphore: 0})


def test_of_a_shared_payload_only_a_timeline_s_values_are_known(fake):
    binary, timeline = (
        fake.semaphore(export=OPAQUE_FD),
        fake.semaphore(export=OPAQUE_FD, timeline=True, value=5),
    )
    fence = fake.fence(export=OPAQUE_FD, signaled=True)
    fake.close(*map(fake.export_sync_fd, (binary, timeline, fence)))
    for _ in range(2):
        fake.submit(wait=[binary], fence=fence)
    for value in (9, 10):
        fake.submit(signal={binary: 0, timeline: value})
    with fake.reports("VkSubmitInfo-pSignalSemaphores-03242"):
        fake.submit(signal={timeline: 10})


@each_form
def test_a_timeline_rises(make_gpu, form):
    gpu = make_gpu(queues=1)
    submit, timeline = (
        Commands(gpu, form=form).submit,
        gpu.semaphore(export=OPAQUE_FD, timeline=True, value=1),
    )
    submit(signal={timeline: 2})
    with gpu.reports("VkSubmitInfo2-semaphore-03882" if form else "VkSubmitInfo-pSignalSemaphores-03242"):
        submit(signal={timeline: 2})


def test_the_host_signals_between_what_is_reached_and_what_is_pending(fake):
    timeline = fake.semaphore(export=OPAQUE_FD, timeline=True, value=1)
    fake.submit(wait={timeline: 2}, signal={timeline: 5})
    for value, ids in ((1, ["03258"]), (5, ["03259"]), (2, [])):
        with fake.reports(*[f"VkSemaphoreSignalInfo-value-{number}" for number in ids]):
            fake.call("vkSignalSemaphore", vk.VkSemaphoreSignalInfo(semaphore=timeline, value=value))


@each_form
def test_a_fence_is_reset_between_submits(fake, form):
    submit, fence = Commands(fake, form=form).submit, fake.fence(export=FENCE_SYNC_FD)
    submit(fence=fence)
    with fake.reports("vkQueueSubmit2-fence-04895" if form else "vkQueueSubmit-fence-00064"):
        submit(fence=fence)
    fake.wait(fence)
    with fake.reports("vkQueueSubmit2-fence-04894" if form else "vkQueueSubmit-fence-00063"):
        submit(fence=fence)
    fake.close(fake.export_sync_fd(fence, FENCE_SYNC_FD))  # which resets it
    submit(fence=fence)
