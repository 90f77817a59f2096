"""Threads submit and wait at once, as an engine's render, upload and present threads do."""

import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import VulkanError, vk
from harness.commands import DESTINATION, GENERAL, SAMPLED, SOURCE, UNDEFINED, exported_image, imported_image
from harness.drivers import Controls
from harness.names import OPAQUE_FD, SIZE
from runtime.hand_overs.pipelines.orderings import shared_semaphore
from runtime.hand_overs.pipelines.sharings import placed, shared_heap
from runtime.hand_overs.sides import LAYOUT, MEMORY_ONLY, RETURNED, TAKEN, Pair, given, play, recorded
from runtime.payloads.queues import reset, signal_value, wait_values

ONE_QUEUE_FOR_ALL = [*MEMORY_ONLY, "VK_KHR_external_semaphore_fd", "VK_KHR_internally_synchronized_queues"]
GUESSED = [("acquire", SAMPLED, SOURCE)]


@pytest.fixture
def together():
    """Runs functions at once, with threads switching as often as they can."""
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    with ThreadPoolExecutor(4) as pool:
        yield lambda *functions: [it.result(120) for it in [pool.submit(each) for each in functions]]
    sys.setswitchinterval(interval)


@pytest.mark.parametrize("extensions", [ONE_QUEUE_FOR_ALL, [*MEMORY_ONLY, ONE_QUEUE_FOR_ALL[-1]]])
def test_streams_share_one_queue_on_each_side(make_gpu, together, extensions):
    one, other = (make_gpu(extensions=extensions) for _ in range(2))

    def stream(has_timeline):
        theirs, fd = exported_image(one)
        turns = [(one, recorded(one, theirs, given()), one.fence(), one.semaphore(timeline=True))]
        ours = imported_image(other, fd)
        turns += [(other, recorded(other, ours, RETURNED), other.fence(), other.semaphore(timeline=True))]

        def run():
            for frame in range(1, 60):
                for gpu, commands, fence, timeline in turns:
                    gpu.submit()
                    commands.submit(signal={timeline: frame} if has_timeline else {}, fence=fence)
                    wait_values(gpu, {timeline: frame}) if has_timeline else gpu.wait(fence)
                    frame % 7 or gpu.vk.vkQueueWaitIdle(gpu.queues[0])
                    reset(gpu, fence)
            return theirs, ours

        return run

    for theirs, ours in together(*(stream(number % 2) for number in range(4))):
        play(one, theirs, given())
        play(other, ours, GUESSED, LAYOUT)


@pytest.mark.parametrize("is_shared", [False, True])
def test_an_idle_wait_returns_after_another_thread_has_submitted_work_that_waits(make_gpu, is_shared):
    """The test driver never blocks, so one thread can play both."""
    pair = Pair(make_gpu, gpu={"extensions": ONE_QUEUE_FOR_ALL})
    theirs, ours = pair.semaphores(timeline=True) if is_shared else (0, pair.other.semaphore(timeline=True))
    pair.producer(given()[:2])
    pair.start_consumer(TAKEN, wait={ours: 1})
    pair.other.vk.vkQueueWaitIdle(pair.other.queues[0])
    pair.producer(given()[2:])
    signal_value(*(pair.one, theirs) if is_shared else (pair.other, ours), 1)
    pair.consumer([("read", GENERAL)], LAYOUT)


def test_an_upload_s_signal_is_submitted_while_the_layer_has_the_frame_that_waits_for_it(pair, together):
    """A warning at an image's first use stops the frame's thread half way through its submit."""

    class Interrupting(list):
        def append(self, message):
            together(lambda: one.submit(signal={uploaded: 1}, queue=1))
            super().append(message)

    one, other = pair.one, pair.other
    ready, uploaded = shared_semaphore(one, other), one.semaphore(timeline=True)
    heap, imported = shared_heap(other, one)
    placed(other, heap, SIZE // 2)
    drawing = recorded(one, pair.theirs, given())
    drawing.acquire(placed(one, imported), GENERAL, SOURCE)
    one.wait_idle()
    with one.reports("VKGATE-shared-image-differs"):
        one.instance.messages = Interrupting()
        drawing.submit({uploaded: 1}, {ready[0]: 0})
    pair.start_consumer(GUESSED, LAYOUT, wait={ready[1]: 0})


def test_a_submit_that_is_refused_and_then_put_right_counts_once(pair):
    ready, fence = pair.semaphores(), pair.one.fence(export=OPAQUE_FD, signaled=True)
    commands = recorded(pair.one, pair.theirs, given())
    with pair.one.reports("vkQueueSubmit-fence-00063"):
        commands.submit(signal={ready[0]: 0}, fence=fence)
    commands.submit(signal={ready[0]: 0})
    pair.start_consumer(RETURNED, wait={ready[1]: 0})
    pair.other.wait_idle()
    pair.start_producer(given(), signal={ready[0]: 0})
    pair.start_consumer(GUESSED, LAYOUT, wait={ready[1]: 0})


@pytest.mark.parametrize("side", ["producer", "consumer"])
def test_a_submit_that_runs_out_of_memory_is_made_again(pair, side):
    ready, returned = pair.semaphores(), pair.semaphores(timeline=True)
    drawing = recorded(pair.one, pair.theirs, [("acquire", UNDEFINED, DESTINATION), *given()[1:]])
    showing = recorded(pair.other, pair.ours, RETURNED)
    for frame in range(4):
        turns = {
            "producer": (drawing, {returned[0]: frame}, {ready[0]: 0}),
            "consumer": (showing, {ready[1]: 0}, {returned[1]: frame + 1}),
        }
        for name, (commands, *semaphores) in turns.items():
            if (name, frame) == (side, 1):
                Controls().fail_next("vkQueueSubmit", vk.VK_ERROR_OUT_OF_DEVICE_MEMORY)
                with pytest.raises(VulkanError):
                    commands.submit(*semaphores)
            commands.submit(*semaphores)
    assert not pair.one.records("violation")
