"""What the layer concludes from submitted work, and the structs that extend a submit."""

import pytest

from harness import VulkanError, vk
from harness.memory import FOREIGN_HANDLE, foreign_fd
from harness.names import (
    D3D11_TEXTURE,
    D3D11_TEXTURE_KMT,
    FENCE_SYNC_FD,
    OPAQUE_FD,
    OPAQUE_WIN32,
    SEMAPHORE_SYNC_FD,
)
from harness.paths import library_of
from runtime.payloads.kinds import SEMAPHORE
from runtime.payloads.queues import SUBMITS, signal_value, wait_values

IN_USE = "vkImportSemaphoreFdKHR-semaphore-01142"
UNSUBMITTED = "VkSemaphoreGetFdInfoKHR-handleType-03254"
FOLLOWED = """vkQueueSubmit vkQueueSubmit2 vkQueueWaitIdle vkDeviceWaitIdle vkWaitForFences
    vkGetFenceStatus vkResetFences vkWaitSemaphores vkGetSemaphoreCounterValue vkSignalSemaphore""".split()


def import_into(gpu, semaphore):
    gpu.import_sync_fd(semaphore, -1, SEMAPHORE_SYNC_FD, temporary=True)


def keyed_mutex(acquire=(), release=()):
    return vk.VkWin32KeyedMutexAcquireReleaseInfoKHR(
        pAcquireSyncs=list(acquire),
        pAcquireKeys=[0] * len(acquire),
        pAcquireTimeouts=[100] * len(acquire),
        pReleaseSyncs=list(release),
        pReleaseKeys=[1] * len(release),
    )


def test_an_import_into_a_semaphore_in_use(swiftshader):
    semaphore, fence, fd = swiftshader.semaphore(), swiftshader.fence(), SEMAPHORE.new_fd(swiftshader)
    swiftshader.submit(signal=[semaphore])
    swiftshader.submit(wait=[semaphore], fence=fence)
    with swiftshader.reports(IN_USE):
        swiftshader.import_sync_fd(semaphore, fd)
    swiftshader.wait(fence)
    swiftshader.import_sync_fd(semaphore, fd)


@pytest.mark.parametrize("submit", SUBMITS)
def test_an_import_into_a_fence_in_use(fake, submit):
    submit(fake, fence=(fence := fake.fence()))
    fd = foreign_fd()
    with fake.reports("vkImportFenceFdKHR-fence-01463"):
        fake.import_sync_fd(fence, fd)
    with fake.reports("vkImportFenceWin32HandleKHR-fence-04448"):
        fake.import_sync_win32(fence, FOREIGN_HANDLE)
    fake.wait(fence)
    fake.import_sync_fd(fence, fd)
    fake.import_sync_win32(fence, FOREIGN_HANDLE)


def a_later_fence(gpu):
    gpu.submit(fence=(fence := gpu.fence()))
    gpu.wait(fence)


def a_polled_fence(gpu):
    gpu.submit(fence=(fence := gpu.fence()))
    assert gpu.call("vkGetFenceStatus", fence) == vk.VK_SUCCESS


def any_of_two_fences(gpu):
    gpu.submit(fence=(fence := gpu.fence()))
    gpu.call("vkWaitForFences", 2, [gpu.fence(), fence], False, 10**9)


def an_idle_queue(gpu):
    gpu.vk.vkQueueWaitIdle(gpu.queues[0])


def a_timeline_wait_for_less_than_was_signalled(gpu):
    gpu.submit(signal={(timeline := gpu.semaphore(timeline=True)): 10})
    wait_values(gpu, {timeline: 3})


def any_of_two_timelines(gpu):
    gpu.submit(signal={(timeline := gpu.semaphore(timeline=True)): 1})
    wait_values(gpu, {gpu.semaphore(timeline=True): 1, timeline: 1}, vk.VK_SEMAPHORE_WAIT_ANY_BIT)


def a_polled_timeline(gpu):
    gpu.submit(signal={(timeline := gpu.semaphore(timeline=True)): 1})
    assert gpu.get("vkGetSemaphoreCounterValue", timeline) == 1


def a_timeline_far_behind(gpu):
    timeline = gpu.semaphore(timeline=True)
    for value in range(1, 300):
        gpu.submit(signal={timeline: value})
    wait_values(gpu, {timeline: 1})


def a_fence_of_a_queue_that_waited(gpu):
    gpu.submit(signal=[link := gpu.semaphore()])
    gpu.submit(wait=[link], fence=(fence := gpu.fence()), queue=1)
    gpu.wait(fence)


def a_fence_of_a_queue_that_waited_before_the_signal(gpu):
    gpu.submit(wait={(timeline := gpu.semaphore(timeline=True)): 1}, fence=(fence := gpu.fence()), queue=1)
    gpu.submit(signal={timeline: 1})
    gpu.wait(fence)


def a_semaphore_s_sync_descriptor(gpu):
    gpu.close(SEMAPHORE.new_sync_fd(gpu))


def a_fence_s_sync_descriptor(gpu):
    gpu.submit(fence=(fence := gpu.fence(export=FENCE_SYNC_FD)))
    gpu.close(gpu.export_sync_fd(fence, FENCE_SYNC_FD))


def a_shared_timeline(gpu):
    gpu.close(gpu.export_sync_fd(timeline := gpu.semaphore(export=OPAQUE_FD, timeline=True)))
    gpu.submit(signal={timeline: 1})


def a_timeline_shared_afterwards(gpu):
    gpu.submit(signal={(timeline := gpu.semaphore(export=OPAQUE_FD, timeline=True)): 1})
    gpu.close(gpu.export_sync_fd(timeline))


def a_shared_semaphore_of_a_queue_that_waited_before_the_signal(gpu):
    timeline, shared = gpu.semaphore(timeline=True), SEMAPHORE.take(gpu, foreign_fd())
    gpu.submit(wait={timeline: 1}, signal=[shared], queue=1)
    gpu.submit(signal={timeline: 1})


def a_keyed_mutex(gpu):
    gpu.submit(keyed_mutex(release=[gpu.import_win32(FOREIGN_HANDLE, D3D11_TEXTURE)]))


def an_nv_keyed_mutex(gpu):
    texture = gpu.import_win32(FOREIGN_HANDLE, D3D11_TEXTURE)
    gpu.submit(vk.VkWin32KeyedMutexAcquireReleaseInfoNV(pReleaseSyncs=[texture], pReleaseKeys=[1]))


def a_present(gpu):
    swapchain, _ = gpu.swapchain()
    gpu.submit(signal=[drawn := gpu.semaphore()])
    gpu.present(swapchain, gpu.acquire(swapchain, fence=gpu.fence()), wait=[drawn], queue=1)


@pytest.mark.parametrize(
    "learn_of_the_end",
    [
        a_later_fence,
        a_polled_fence,
        any_of_two_fences,
        an_idle_queue,
        a_timeline_wait_for_less_than_was_signalled,
        any_of_two_timelines,
        a_polled_timeline,
        a_timeline_far_behind,
        a_fence_of_a_queue_that_waited,
        a_fence_of_a_queue_that_waited_before_the_signal,
        a_semaphore_s_sync_descriptor,
        a_fence_s_sync_descriptor,
        a_shared_timeline,
        a_timeline_shared_afterwards,
        a_shared_semaphore_of_a_queue_that_waited_before_the_signal,
        a_keyed_mutex,
        an_nv_keyed_mutex,
        a_present,
    ],
)
def test_a_semaphore_is_free_once_the_program_can_know_it(fake, learn_of_the_end):
    fake.submit(signal=[semaphore := fake.semaphore()])
    with fake.reports(IN_USE):
        import_into(fake, semaphore)
    learn_of_the_end(fake)
    import_into(fake, semaphore)


@pytest.mark.parametrize("submit", SUBMITS)
def test_the_end_of_other_work_frees_nothing(fake, submit):
    semaphore, timeline = fake.semaphore(), fake.semaphore(timeline=True)
    earlier, elsewhere = fake.fence(), fake.fence()
    submit(fake, signal={timeline: 1}, fence=earlier)
    submit(fake, signal={semaphore: 0, timeline: 2})
    submit(fake, fence=elsewhere, queue=1)
    fake.wait(earlier, elsewhere)
    wait_values(fake, {timeline: 1})
    with fake.reports(IN_USE):
        import_into(fake, semaphore)
    wait_values(fake, {timeline: 2})
    import_into(fake, semaphore)


def test_a_wait_that_times_out_frees_nothing(make_gpu):
    gpu = make_gpu(slow_queues=1)
    gpu.submit(signal=[semaphore := gpu.semaphore()], fence=(fence := gpu.fence()))
    assert gpu.wait(fence, timeout=0) == vk.VK_TIMEOUT
    with gpu.reports(IN_USE):
        import_into(gpu, semaphore)


def test_after_a_failed_submit_nothing_is_known(fake):
    fake.driver.fail_next("vkQueueSubmit")
    with pytest.raises(VulkanError):
        fake.submit(signal=[semaphore := fake.semaphore()])
    import_into(fake, semaphore)


def test_a_present_that_runs_out_of_memory_leaves_the_signal(fake):
    swapchain, _ = fake.swapchain()
    fake.submit(signal=[drawn := fake.semaphore(export=SEMAPHORE_SYNC_FD)])
    fake.driver.fail_next("vkQueuePresentKHR")
    with pytest.raises(VulkanError):
        fake.present(swapchain, fake.acquire(swapchain, fence=fake.fence()), wait=[drawn])
    fake.close(fake.export_sync_fd(drawn, SEMAPHORE_SYNC_FD))


@pytest.mark.parametrize(
    "signal",
    [
        lambda gpu, timeline: signal_value(gpu, timeline, 5),
        lambda gpu, timeline: gpu.submit(signal={timeline: 6}, queue=1),
        lambda gpu, timeline: gpu.close(gpu.export_sync_fd(timeline)),
    ],
    ids=["host", "queue", "another API"],
)
def test_a_sync_descriptor_cannot_depend_on_a_signal_yet_to_be_submitted(fake, signal):
    timeline, done = fake.semaphore(export=OPAQUE_FD, timeline=True), fake.semaphore(export=SEMAPHORE_SYNC_FD)
    fake.submit(signal={timeline: 4}, queue=1)
    fake.vk.vkQueueWaitIdle(fake.queues[1])  # or the host's signal could overtake that one
    fake.submit(wait={timeline: 5}, signal=[done])
    with fake.reports(UNSUBMITTED) as said:
        fake.export_sync_fd(done, SEMAPHORE_SYNC_FD)
    assert "timeline value 5" in said[0].text
    signal(fake, timeline)
    fake.close(fake.export_sync_fd(done, SEMAPHORE_SYNC_FD))


def test_a_d3d12_value_for_each_semaphore(fake):
    def submit(waits, signals):
        values = vk.VkD3D12FenceSubmitInfoKHR(pWaitSemaphoreValues=waits, pSignalSemaphoreValues=signals)
        fake.submit(values, wait=[shared], signal=[shared])

    shared = SEMAPHORE.take_win32(fake, FOREIGN_HANDLE, vk.VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_D3D12_FENCE_BIT)
    submit([1], [2])
    with fake.reports("VkD3D12FenceSubmitInfoKHR-waitSemaphoreValuesCount-00079"):
        submit([], [3])
    with fake.reports("VkD3D12FenceSubmitInfoKHR-signalSemaphoreValuesCount-00080"):
        submit([2], [3, 4])


@pytest.mark.parametrize("side", ["acquire", "release"])
def test_only_a_d3d11_texture_has_a_keyed_mutex(fake, side):
    textures = [fake.import_win32(FOREIGN_HANDLE, kind) for kind in (D3D11_TEXTURE, D3D11_TEXTURE_KMT)]
    fake.submit(keyed_mutex(**{side: textures}))
    for memory in (fake.allocate(), fake.import_win32(FOREIGN_HANDLE, OPAQUE_WIN32)):
        with fake.reports("VkWin32KeyedMutexAcquireReleaseInfoKHR-pAcquireSyncs-00081") as said:
            fake.submit(keyed_mutex(**{side: [*textures, memory]}))
        assert f"p{side.title()}Syncs[2]" in said[0].text


@pytest.mark.parametrize(
    ("extensions", "followed"),
    [
        ([], False),
        (["VK_KHR_swapchain"], False),
        (["VK_KHR_external_semaphore_fd"], True),
        (["VK_KHR_external_fence_win32"], True),
        (["VK_KHR_external_memory_win32", "VK_KHR_win32_keyed_mutex"], True),
    ],
)
def test_submits_go_straight_to_the_driver_unless_something_is_shared(make_gpu, extensions, followed):
    gpu = make_gpu(extensions=extensions)
    direct = {"test_driver" in library_of(gpu.vk.find(command)) for command in FOLLOWED}
    assert direct == {not followed}


@pytest.mark.parametrize("extensions", [[], ["VK_KHR_external_semaphore_fd"], ["VK_KHR_external_memory_fd"]])
def test_commands_are_hooked_only_if_memory_can_be_shared(make_gpu, extensions):
    gpu, commands = (
        make_gpu(extensions=extensions),
        ("vkCmdPipelineBarrier", "vkCmdCopyImage", "vkBeginCommandBuffer"),
    )
    direct = {"test_driver" in library_of(gpu.vk.find(command)) for command in commands}
    assert direct == {"VK_KHR_external_memory_fd" not in extensions}
