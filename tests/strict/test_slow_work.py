"""The answer `slow_work`. Only least times are asserted, which a busy machine cannot break."""

import ctypes
import threading
import time

import pytest

from harness import vk
from harness.commands import Commands
from harness.drivers import TEST_DRIVER
from harness.names import OPAQUE_FD
from strict.asking import FENCE_SHARING, answers_given, filling, memory_for, needs, types_among

LEAST, LEAST_AT_FIRST, FOREVER = 0.010, 0.100, 2**64 - 1
TRIES = 50  # for what must happen within that least time


@pytest.fixture
def make_slow(make_strict, tmp_path):
    def make(driver=TEST_DRIVER, without=FENCE_SHARING, settings=None, **options):
        return make_strict(
            driver, {"log": tmp_path / "log.jsonl"} | (settings or {}), without=without, **options
        )

    return make


def timeline_wait(gpu, timeline, value, timeout):
    return gpu.call(
        "vkWaitSemaphores", vk.VkSemaphoreWaitInfo(pSemaphores=[timeline], pValues=[value]), timeout
    )


# Each is true once it has seen the work end.
LOOKS = {
    "a fence's wait": lambda gpu, fence, _: not gpu.wait(fence, timeout=FOREVER),
    "a short wait": lambda gpu, fence, _: not gpu.wait(fence, timeout=10**6),
    "a wait of no time": lambda gpu, fence, _: not gpu.wait(fence, timeout=0),
    "a fence's status": lambda gpu, fence, _: not gpu.call("vkGetFenceStatus", fence),
    "any fence": lambda gpu, fence, _: (
        not gpu.call("vkWaitForFences", 2, [gpu.fence(), fence], False, FOREVER)
    ),
    "an idle queue": lambda gpu, *_: not gpu.vk.vkQueueWaitIdle(gpu.queues[0]),
    "an idle device": lambda gpu, *_: not gpu.call("vkDeviceWaitIdle"),
    "a timeline's wait": lambda gpu, _, timeline: not timeline_wait(gpu, timeline, 1, FOREVER),
    "a timeline's value": lambda gpu, _, timeline: gpu.get("vkGetSemaphoreCounterValue", timeline) == 1,
}


@pytest.mark.parametrize("form", ["", "2"])
@pytest.mark.parametrize("look", LOOKS)
def test_no_look_shows_the_end_sooner(make_slow, driver, look, form):
    gpu = make_slow(driver)
    for least in (*[LEAST_AT_FIRST] * 3, LEAST):
        commands, fence, timeline = filling(gpu, form=form), gpu.fence(), gpu.semaphore(timeline=True)
        start = time.perf_counter()
        commands.submit(signal={timeline: 1} if "timeline" in look else {}, fence=fence)
        while not LOOKS[look](gpu, fence, timeline):
            time.sleep(0)
        assert time.perf_counter() - start >= least
        assert gpu.call("vkGetFenceStatus", fence) == vk.VK_SUCCESS or "timeline" in look


@pytest.mark.parametrize("kind", ["event", "query"])
def test_nor_does_an_event_or_a_query(make_slow, driver, kind):
    gpu, bottom = make_slow(driver), vk.VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT
    event = gpu.create("vkCreateEvent", vk.VkEventCreateInfo(), "vkDestroyEvent")
    info = vk.VkQueryPoolCreateInfo(queryType=vk.VK_QUERY_TYPE_TIMESTAMP, queryCount=1)
    pool = gpu.create("vkCreateQueryPool", info, "vkDestroyQueryPool")
    with Commands(gpu) as commands:
        commands.record("ResetQueryPool", pool, 0, 1)
    commands = filling(gpu)
    commands.record("SetEvent", event, bottom)
    commands.record("WriteTimestamp", bottom, pool, 0)
    start = time.perf_counter()
    commands.submit()
    while kind == "event" and gpu.call("vkGetEventStatus", event) != vk.VK_EVENT_SET:
        time.sleep(0)
    while kind == "query" and gpu.call("vkGetQueryPoolResults", pool, 0, 1, 4, ctypes.c_uint32(), 4, 0):
        time.sleep(0)
    assert time.perf_counter() - start >= LEAST


@pytest.mark.parametrize("queue", [0, 1])
def test_what_follows_slow_work_is_slow(make_slow, queue):
    gpu = make_slow()
    commands, fence, between = filling(gpu), gpu.fence(), gpu.semaphore()
    start = time.perf_counter()
    commands.submit(signal={between: 0})
    gpu.submit(wait=[between] * queue, fence=fence, queue=queue)
    assert gpu.wait(fence) == vk.VK_SUCCESS and time.perf_counter() - start >= LEAST


def test_other_work_is_not(make_slow):
    gpu = make_slow()
    with filling(gpu, is_shared=False):
        pass
    for _ in range(5):
        earlier, elsewhere, timeline = gpu.fence(), gpu.fence(), gpu.semaphore(timeline=True)
        gpu.submit(signal={timeline: 1}, fence=earlier)
        filling(gpu).submit(signal={timeline: 2})
        gpu.submit(fence=elsewhere, queue=1)
        assert gpu.wait(earlier, elsewhere) == timeline_wait(gpu, timeline, 1, FOREVER) == vk.VK_SUCCESS
        gpu.vk.vkQueueWaitIdle(gpu.queues[1])
        time.sleep(LEAST_AT_FIRST)
    assert "slow_work" not in answers_given(gpu)


@pytest.mark.parametrize("timeout", [0, 2 * 10**6])
def test_a_wait_times_out_when_its_time_is_over(make_slow, timeout):
    gpu = make_slow()
    for _ in range(TRIES):
        filling(gpu).submit(fence=(fence := gpu.fence()))
        start = time.perf_counter_ns()
        if gpu.wait(fence, timeout=timeout) == vk.VK_TIMEOUT:
            assert time.perf_counter_ns() - start >= timeout and "slow_work" in answers_given(gpu)
            return
    pytest.fail("no wait timed out")


@pytest.mark.parametrize("way", ["its semaphore", "a later semaphore", "a shared fence", "a wait for any"])
def test_a_fence_is_not_denied_where_the_program_can_know_better(make_slow, way):
    gpu = make_slow(without=() if way == "a shared fence" else FENCE_SHARING)
    for _ in range(5):
        fence, signal = gpu.fence(), {gpu.semaphore(): 0}
        filling(gpu).submit(signal=signal if way == "its semaphore" else {}, fence=fence)
        if way == "a later semaphore":
            gpu.submit(signal=list(signal))
        if way == "a wait for any":
            assert gpu.call("vkWaitForFences", 2, [gpu.fence(), fence], False, 0) == vk.VK_SUCCESS
        assert gpu.wait(fence, timeout=0) == gpu.call("vkGetFenceStatus", fence) == vk.VK_SUCCESS
        gpu.wait_idle()


def hand_over(producer, consumer, waits_first):
    """The producer's wait is on another thread, and has every chance to end before the consumer submits."""
    usage = vk.VK_BUFFER_USAGE_TRANSFER_DST_BIT
    ours, theirs = (gpu.buffer(external=OPAQUE_FD, usage=usage) for gpu in (producer, consumer))
    found, fd = needs(consumer, theirs), producer.export_fd(memory_for(producer, ours, export=OPAQUE_FD))
    index = types_among(consumer, found.bits)[0]
    consumer.bind(theirs, consumer.import_fd(fd, size=found.size, type_index=index))
    writing, overwriting = Commands(producer), Commands(consumer)
    writing.fill(ours)
    writing.release(ours)
    overwriting.acquire(theirs)
    overwriting.fill(theirs)
    writing.submit(fence=(fence := producer.fence()))
    (waiting := threading.Thread(target=producer.wait, args=[fence])).start()
    waiting.join(None if waits_first else 0.003)
    overwriting.submit()
    waiting.join()
    consumer.wait_idle()
    return {message.id for message in consumer.instance.take_messages()}


def test_a_consumer_that_is_told_too_early_is_found(make_slow, driver):
    producer, consumer = (make_slow(driver, without=(), forward=True) for _ in range(2))
    assert not any(hand_over(producer, consumer, waits_first=True) for _ in range(4))
    found = (hand_over(producer, consumer, waits_first=False) for _ in range(TRIES))
    assert next(filter(None, found), None) == {"VKGATE-race"}
