"""Each edge that orders two sides' work, beside the same program without it."""

import ctypes
import os
import time

import pytest

from harness import VulkanError, vk
from harness.commands import COPIES, DESTINATION, GENERAL, SOURCE, UNDEFINED, exported_image, imported_image
from harness.drivers import Controls
from harness.names import (
    D3D11_TEXTURE,
    D3D12_FENCE,
    FENCE_SYNC_FD,
    OPAQUE_FD,
    OPAQUE_WIN32_KMT,
    SEMAPHORE_SYNC_FD,
)
from runtime.hand_overs.sides import (
    LAYOUT,
    MEMORY_ONLY,
    NOT_RELEASED,
    RACE,
    RETURNED,
    TAKEN,
    Pair,
    given,
    painted,
    play,
    recorded,
    start,
)
from runtime.payloads.queues import bind_sparse, reset, signal_value, submit2, wait_values

SYNC_FD = SEMAPHORE_SYNC_FD
ANY = vk.VK_SEMAPHORE_WAIT_ANY_BIT


@pytest.mark.parametrize("driver", ["lavapipe", "swiftshader", "test-driver"])
def test_a_read_that_nothing_orders_after_the_write(make_gpu, driver):
    pair = Pair(make_gpu, driver)
    pair.start_producer(given())
    (said,) = pair.start_consumer(TAKEN, RACE)
    assert said.severity == "error"
    assert said.text.startswith(
        "vkCmdClearColorImage(): the image is written by work that may still be running"
    )
    assert "read by this process in vkCmdCopyImageToBuffer" in said.text
    racing = [it["function"] for it in pair.other.records("violation")[-1]["story"] if it.get("racing")]
    assert racing == ["vkCmdClearColorImage", "vkCmdCopyImageToBuffer"]


@pytest.mark.parametrize("waits", [True, False])
def test_a_binary_semaphore_each_way_for_many_frames(make_gpu, waits):
    pair = Pair(make_gpu, "swiftshader")
    ready, returned = pair.semaphores(), pair.semaphores()
    for frame in range(12):
        pair.start_producer(given(), wait={returned[0]: 0} if frame else {}, signal={ready[0]: 0})
        pair.start_consumer(RETURNED, wait={ready[1]: 0}, signal={returned[1]: 0})
    said = pair.start_producer(given(), *[RACE] * (not waits), wait={returned[0]: 0} if waits else {})
    assert waits or "Wait first for the signal of this process in vkQueueSubmit" in said[0].text


def a_fence(gpu, submit):
    submit(fence=(fence := gpu.fence()))
    return lambda: gpu.wait(fence)


def a_later_fence(gpu, submit):
    submit()
    gpu.submit(fence=(fence := gpu.fence()))
    return lambda: gpu.call("vkGetFenceStatus", fence)


def a_fence_of_another_queue(gpu, submit):
    submit(signal={(semaphore := gpu.semaphore()): 0})
    submit2(gpu, wait=[semaphore], fence=(fence := gpu.fence()), queue=1)
    return lambda: gpu.wait(fence)


def a_fence_of_a_queue_that_waited_first(gpu, submit):
    gpu.submit(wait={(timeline := gpu.semaphore(timeline=True)): 1}, queue=1)
    gpu.submit(fence=(fence := gpu.fence()), queue=1)
    submit(signal={timeline: 1})
    return lambda: gpu.wait(fence)


def a_sparse_bind_s_fence(gpu, submit):
    submit(signal={(semaphore := gpu.semaphore()): 0})
    bind_sparse(gpu, wait=[semaphore], fence=(fence := gpu.fence()), queue=1)
    return lambda: gpu.wait(fence)


def a_timeline(gpu, submit):
    submit(signal={(timeline := gpu.semaphore(timeline=True)): 5})
    return lambda: wait_values(gpu, {timeline: 3})


def a_polled_timeline(gpu, submit):
    submit(signal={(timeline := gpu.semaphore(timeline=True)): 1})
    return lambda: gpu.get("vkGetSemaphoreCounterValue", timeline)


def any_of_two_timelines(gpu, submit):
    submit(signal={(timeline := gpu.semaphore(timeline=True)): 1})
    return lambda: wait_values(gpu, {timeline: 1, gpu.semaphore(timeline=True): 1}, ANY)


def an_idle_queue(gpu, submit):
    submit()
    return lambda: gpu.vk.vkQueueWaitIdle(gpu.queues[0])


def a_present(gpu, submit):
    submit()
    return lambda: gpu.present(gpu.swapchain()[0], 0)


def the_end_of_the_device(gpu, submit):
    submit()
    return gpu.destroy


HOSTS_LEARN = [
    *(
        a_fence,
        a_later_fence,
        a_fence_of_another_queue,
        a_fence_of_a_queue_that_waited_first,
        a_sparse_bind_s_fence,
    ),
    *(a_timeline, a_polled_timeline, any_of_two_timelines, an_idle_queue, a_present, the_end_of_the_device),
]


@pytest.mark.parametrize("extensions", [None, [*MEMORY_ONLY, "VK_KHR_swapchain"]], ids=["all", "memory only"])
@pytest.mark.parametrize("way", HOSTS_LEARN)
def test_what_a_host_has_learned_orders_later_work(make_gpu, way, extensions):
    for learns in (False, True):
        pair = Pair(make_gpu, gpu={"extensions": extensions})
        learn = way(pair.one, recorded(pair.one, pair.theirs, given()).submit)
        if learns:
            learn()
        pair.start_consumer(TAKEN, *[RACE] * (not learns))


@pytest.mark.parametrize("extensions", [None, MEMORY_ONLY], ids=["all", "memory only"])
def test_the_end_of_other_work_orders_nothing(make_gpu, extensions):
    pair = Pair(make_gpu, gpu={"extensions": extensions})
    gpu, earlier, beside, own = pair.one, pair.one.fence(), pair.one.fence(), pair.one.fence()
    gpu.submit(fence=earlier)
    pair.start_producer(given(), fence=own)
    gpu.submit(fence=beside, queue=1)
    gpu.wait(earlier, beside)
    reset(gpu, own)
    pair.start_consumer(TAKEN, RACE)


@pytest.mark.parametrize("poll", ["event", "query"])
def test_an_event_or_a_query_may_show_that_work_is_over(make_gpu, poll):
    pair = Pair(make_gpu, "lavapipe")
    gpu, commands = pair.one, recorded(pair.one, pair.theirs, given())
    last = vk.VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT
    if poll == "event":
        commands.record(
            "SetEvent", event := gpu.create("vkCreateEvent", vk.VkEventCreateInfo(), "vkDestroyEvent"), last
        )
        commands.submit()
        while gpu.vk.vkGetEventStatus(gpu.device, event) != vk.VK_EVENT_SET:
            pass
    else:
        info = vk.VkQueryPoolCreateInfo(queryType=vk.VK_QUERY_TYPE_TIMESTAMP, queryCount=1)
        commands.record(
            "ResetQueryPool", pool := gpu.create("vkCreateQueryPool", info, "vkDestroyQueryPool"), 0, 1
        )
        commands.record("WriteTimestamp", last, pool, 0)
        commands.submit()
        value, waits = ctypes.c_uint32(), vk.VK_QUERY_RESULT_WAIT_BIT
        gpu.call("vkGetQueryPoolResults", pool, 0, 1, 4, ctypes.addressof(value), 4, waits)
    pair.consumer(TAKEN)


def test_a_shared_fence_that_the_consumer_waits_for(pair):
    fences = pair.one.fence(export=OPAQUE_FD), pair.other.fence()
    pair.other.import_sync_fd(fences[1], pair.one.export_sync_fd(fences[0]))
    pair.start_producer(given(), fence=fences[0])
    pair.other.wait(fences[1])
    pair.consumer(RETURNED)
    reset(pair.one, fences[0])
    pair.start_producer(given(), fence=fences[0])
    pair.start_consumer(TAKEN, RACE)


@pytest.mark.parametrize("relays", [True, False])
def test_a_third_side_that_never_sees_the_image_passes_the_signal_on(make_gpu, pair, relays):
    third = make_gpu()
    first, second = pair.one.semaphore(export=OPAQUE_FD), third.semaphore(export=OPAQUE_FD)
    third.import_sync_fd(heard := third.semaphore(), pair.one.export_sync_fd(first))
    pair.other.import_sync_fd(last := pair.other.semaphore(), third.export_sync_fd(second))
    pair.start_producer(given(), signal={first: 0})
    third.submit(wait=[heard] * relays, signal=[second])
    pair.start_consumer(TAKEN, *[RACE] * (not relays), wait={last: 0})


@pytest.mark.parametrize("timeline", [False, True])
def test_a_signal_that_was_submitted_before_the_export(pair, timeline):
    theirs, ours = (
        pair.one.semaphore(export=OPAQUE_FD, timeline=timeline),
        pair.other.semaphore(timeline=timeline),
    )
    pair.start_producer(painted(), signal={theirs: 1})
    pair.other.import_sync_fd(ours, pair.one.export_sync_fd(theirs))
    pair.start_consumer([("acquire", DESTINATION, SOURCE)], NOT_RELEASED, wait={ours: 1})


def test_a_sync_descriptor_orders_only_the_work_before_it(pair):
    theirs, ours = pair.one.semaphore(export=SYNC_FD), pair.other.semaphore()
    for is_late in (False, True):
        if is_late:
            pair.one.submit(signal=[theirs])
        else:
            pair.start_producer(given(), signal={theirs: 0})
        pair.other.import_sync_fd(ours, pair.one.export_sync_fd(theirs, SYNC_FD), SYNC_FD, temporary=True)
        if is_late:
            pair.start_producer(given())
        pair.start_consumer(RETURNED, *[RACE] * is_late, wait={ours: 0})
        pair.other.wait_idle()


@pytest.mark.parametrize(
    ("kind", "handle_type"),
    [("semaphore", SYNC_FD), ("semaphore", OPAQUE_FD), ("fence", FENCE_SYNC_FD), ("fence", OPAQUE_FD)],
)
def test_a_signal_that_no_import_accounts_for_may_be_seen_anywhere(pair, kind, handle_type):
    signal = getattr(pair.one, kind)(export=handle_type)
    pair.start_producer(given(), **{"fence": signal} if kind == "fence" else {"signal": {signal: 0}})
    os.close(pair.one.export_sync_fd(signal, handle_type))
    pair.start_consumer(TAKEN)


def test_a_second_export_that_no_import_accounts_for(pair):
    theirs, _ = pair.semaphores(timeline=True)
    os.close(pair.one.export_sync_fd(theirs))
    pair.start_producer(given(), signal={theirs: 1})
    pair.start_consumer(TAKEN)


def test_many_exports_that_imports_account_for(pair):
    theirs, _ = pair.semaphores(timeline=True)
    for _ in range(20):
        pair.other.import_sync_fd(pair.other.semaphore(timeline=True), pair.one.export_sync_fd(theirs))
    pair.start_producer(given(), signal={theirs: 1})
    pair.start_consumer(TAKEN, RACE)


def test_a_wait_for_a_stranger_s_signal_may_order_anything(make_gpu, pair):
    pair.other.import_sync_win32(ours := pair.other.semaphore(), 0x7770, OPAQUE_WIN32_KMT)
    pair.start_producer(given())
    pair.start_consumer(TAKEN, wait={ours: 0})


@pytest.mark.parametrize("is_shared", [True, False])
def test_work_that_waits_first_is_judged_when_its_signal_comes(pair, is_shared):
    theirs, ours = pair.semaphores(timeline=True) if is_shared else (0, pair.other.semaphore(timeline=True))
    pair.start_consumer([("acquire", SOURCE, SOURCE)], wait={ours: 1})
    pair.producer(given())
    with pair.one.reports(*[LAYOUT] * is_shared), pair.other.reports(*[LAYOUT] * (not is_shared)):
        signal_value(*(pair.one, theirs) if is_shared else (pair.other, ours), 1)


def test_turns_on_a_timeline_that_a_stranger_holds_too_are_judged(pair):
    theirs, ours = pair.semaphores(timeline=True)
    os.close(pair.one.export_sync_fd(theirs))
    pair.start_consumer([("acquire", SOURCE, SOURCE)], wait={ours: 1})
    pair.start_producer(given(), LAYOUT, signal={theirs: 1})


def test_judging_resumes_after_work_whose_place_was_unknown(pair):
    theirs, ours = pair.semaphores(timeline=True)
    os.close(pair.one.export_sync_fd(theirs))
    pair.start_consumer([("acquire", SOURCE, SOURCE)], wait={ours: 1})
    pair.producer(given())
    signal_value(pair.one, theirs, 1)
    pair.other.wait_idle()
    pair.producer(given())
    pair.consumer([("acquire", SOURCE, SOURCE)], LAYOUT)


def test_a_wait_for_an_old_value(pair):
    theirs, ours = pair.semaphores(timeline=True, value=7)
    pair.start_producer(given(), signal={theirs: 8})
    pair.start_consumer(TAKEN, RACE, wait={ours: 7})


@pytest.mark.parametrize("form", ["", "2"])
@pytest.mark.parametrize("value", [3, 4, 5])
def test_a_signal_must_raise_a_timeline_that_another_side_signals(pair, value, form):
    theirs, ours = pair.semaphores(timeline=True)
    pair.one.submit(signal={theirs: 4})
    vuid = "VkSubmitInfo2-semaphore-03882" if form else "VkSubmitInfo-pSignalSemaphores-03242"
    with pair.other.reports(*[vuid] * (value < 5)):
        (submit2 if form else type(pair.other).submit)(pair.other, wait={ours: 4}, signal={ours: value})


def test_a_lower_value_may_come_while_the_higher_still_waits(pair):
    theirs, ours = pair.semaphores(timeline=True)
    pair.one.submit(wait={theirs: 1}, signal={theirs: 2})
    pair.other.submit(signal={ours: 1})


@pytest.mark.parametrize("value", [4, 5])
def test_a_host_s_signal_must_raise_it_too(pair, value):
    _, ours = pair.semaphores(timeline=True, value=4)
    with pair.other.reports(*["VkSemaphoreSignalInfo-value-03258"] * (value == 4)):
        signal_value(pair.other, ours, value)


def test_two_readers_and_disjoint_layers_do_not_race(make_gpu):
    pair = Pair(make_gpu, arrayLayers=2)
    pair.producer(given())
    pair.start_producer(given(1))
    pair.start_consumer([("acquire", GENERAL, GENERAL), ("read", GENERAL)])
    pair.start_producer([("read", GENERAL)], "VKGATE-not-acquired")
    (said,) = pair.start_consumer([("acquire", GENERAL, GENERAL, 1), ("read", GENERAL, 1)], RACE)
    assert "the image (layer 1) is written" in said.text


@pytest.mark.parametrize(("offset", "races"), [(0, False), (1023, True), (2048, False)])
def test_a_buffer_races_in_the_bytes_that_both_touch(make_gpu, offset, races):
    one, other = make_gpu(), make_gpu()
    theirs, ours = (gpu.buffer(external=OPAQUE_FD, usage=COPIES) for gpu in (one, other))
    one.bind(theirs, memory := one.allocate(export=OPAQUE_FD))
    other.bind(ours, other.import_fd(one.export_fd(memory)))
    start(one, theirs, [("fill", 1024, 1024), ("release", None, None, 1024, 1024)])
    start(other, ours, [("copy_buffer", {"offset": offset, "size": 4})], *[RACE] * races)


def test_hazards_within_one_instance_are_left_to_others(fake):
    first, fd = exported_image(fake)
    second = imported_image(fake, fd)
    start(fake, first, painted())
    start(fake, second, painted(), queue=1)


def test_more_than_four_sides(make_gpu):
    gpus = [make_gpu() for _ in range(7)]
    image = gpus[0].image(external=OPAQUE_FD, usage=COPIES)
    gpus[0].bind(image, memory := gpus[0].allocate(export=OPAQUE_FD, dedicated=image))
    images = [image, *(imported_image(gpu, gpus[0].export_fd(memory), usage=COPIES) for gpu in gpus[1:])]
    play(gpus[0], image, given())
    for gpu, own in zip(gpus[1:], images[1:], strict=True):
        start(gpu, own, RETURNED)
        gpu is gpus[-1] or gpu.wait_idle()
    start(gpus[0], image, given(), RACE)


@pytest.mark.parametrize("value", [0, 1])
def test_a_d3d12_fence_is_a_timeline(pair, value):
    name = f"frames-{os.getpid()}-{time.monotonic_ns()}"
    theirs = pair.one.semaphore(vk.VkExportSemaphoreWin32HandleInfoKHR(name=name), export=D3D12_FENCE)
    pair.one.export_sync_win32(theirs, D3D12_FENCE)
    pair.other.import_sync_win32(ours := pair.other.semaphore(), None, D3D12_FENCE, name=name)
    pair.start_producer(given())
    pair.one.submit(vk.VkD3D12FenceSubmitInfoKHR(pSignalSemaphoreValues=[1]), signal=[theirs])
    pair.other.submit(vk.VkD3D12FenceSubmitInfoKHR(pWaitSemaphoreValues=[value]), wait=[ours])
    pair.start_consumer(TAKEN, *[RACE] * (not value))


def test_a_keyed_mutex_of_direct3d_s_orders_its_texture(make_gpu):
    sides = []
    for gpu in (make_gpu(), make_gpu()):
        image = gpu.image(external=D3D11_TEXTURE, usage=COPIES)
        gpu.bind(image, memory := gpu.import_win32(0x7770, D3D11_TEXTURE, dedicated=image))
        sides.append((gpu, image, memory))
    for key, (gpu, image, memory) in enumerate(sides):
        info = vk.VkWin32KeyedMutexAcquireReleaseInfoKHR
        gpu.submit(info(pAcquireSyncs=[memory], pAcquireKeys=[key], pAcquireTimeouts=[1000]))
        start(gpu, image, [("acquire", UNDEFINED, SOURCE), ("read", SOURCE)] if key else given())
        gpu.submit(info(pReleaseSyncs=[memory], pReleaseKeys=[key + 1]))


@pytest.mark.parametrize("extensions", [None, MEMORY_ONLY], ids=["all", "memory only"])
@pytest.mark.parametrize("command", ["vkQueueSubmit", "vkWaitForFences", "vkDeviceWaitIdle"])
def test_after_a_failure_nothing_is_said_but_that(make_gpu, command, extensions):
    pair = Pair(make_gpu, gpu={"extensions": extensions})
    gpu, fence = pair.one, pair.one.fence()
    pair.start_producer(painted(), fence=fence)
    Controls().fail_next(command, vk.VK_ERROR_DEVICE_LOST)
    with pytest.raises(VulkanError):
        {"vkQueueSubmit": gpu.submit, "vkWaitForFences": lambda: gpu.wait(fence)}.get(
            command, gpu.wait_idle
        )()
    pair.start_consumer(TAKEN)
    pair.start_producer(given())
    gpu.free(pair.theirs)
