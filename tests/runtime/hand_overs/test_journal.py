"""Plain submits and waits reach Python late, through C's journal, and nothing is lost on the way."""

import random

import pytest

from harness import VulkanError, vk
from harness.drivers import Controls
from harness.names import SEMAPHORE_SYNC_FD
from runtime.payloads.queues import reset, submit, submit2, wait_values

IN_USE = "vkImportSemaphoreFdKHR-semaphore-01142"


def probe(gpu, semaphore, is_in_use):
    with gpu.reports(*[IN_USE] * is_in_use):
        gpu.import_sync_fd(semaphore, -1, SEMAPHORE_SYNC_FD, temporary=True)


@pytest.mark.parametrize("seed", range(4))
def test_a_semaphore_is_in_use_until_a_wait_covers_it_however_long_the_journal(fake, seed):
    choose, timelines = random.Random(seed), [fake.semaphore(timeline=True) for _ in range(2)]
    signalled, complete = (
        [[], []],
        [0, 0],
    )  # by queue: each batch's semaphore and fence, and how many are over
    for _ in range(choose.choice([20, 200])):
        batches = signalled[queue := choose.randrange(2)]
        if len(batches) == complete[queue] or choose.random() < 0.7:
            batches.append((fake.semaphore(), fake.fence()))
            signals = {batches[-1][0]: 0, timelines[queue]: len(batches)}
            choose.choice([submit, submit2])(fake, signal=signals, fence=batches[-1][1], queue=queue)
            continue
        complete[queue] = count = choose.randint(complete[queue] + 1, len(batches))
        if choose.random() < 0.5:
            fake.wait(batches[count - 1][1])
            reset(fake, batches[count - 1][1])
        else:
            wait_values(fake, {timelines[queue]: count})
    for batches, count in zip(signalled, complete, strict=True):
        for index, (semaphore, _) in list(enumerate(batches))[max(0, count - 3) :]:
            probe(fake, semaphore, index >= count)


def test_a_submit_too_long_for_the_journal_goes_to_python(fake):
    fake.submit(signal=(semaphores := [fake.semaphore() for _ in range(100)]))
    probe(fake, semaphores[-1], True)


def test_a_failure_is_in_the_journal(fake):
    Controls().fail_next("vkQueueSubmit", vk.VK_ERROR_OUT_OF_DEVICE_MEMORY)
    with pytest.raises(VulkanError):
        fake.submit(signal=[semaphore := fake.semaphore()])
    probe(fake, semaphore, False)
