"""Waits, signals, imports and exports between two devices."""

import os
import resource
import threading
import time

import pytest

from emulation.calls import BRIEF, SUBMITS, ends, imported, reaches, shared, signal, submit, value_of
from harness import vk
from harness.drivers import TEST_DRIVER
from harness.instance import VulkanError
from harness.names import OPAQUE_FD, SEMAPHORE_SYNC_FD


def held_back(gpu, *signals):
    """Submits binary signals behind a timeline of the driver's. Returns what lets them go."""
    submit(gpu, ({(hold := gpu.semaphore(timeline=True)): 1}, dict.fromkeys(signals, 0)))
    return lambda: signal(gpu, hold, 1)


@pytest.mark.parametrize("command", SUBMITS)
def test_a_wait_is_submitted_before_its_signal(pair, command):
    first, second = pair
    ours, theirs = shared(first, second, value=3)
    fence = submit(second, ({theirs: 5}, {theirs: 6}), ({theirs: 7}, {theirs: 2**63}), command=command)
    signal(first, ours, 4)
    assert not ends(second, fence, BRIEF) and value_of(second, theirs) == 4
    submit(first, ({}, {ours: 5}), ({ours: 6}, {ours: 7}), command=command)
    assert ends(second, fence) and value_of(first, ours) == 2**63


def test_a_signal_is_seen_everywhere_once_its_fence_is(pair):
    first, second = pair
    ours, theirs = shared(first, second)
    for value in range(1, 200):
        fence = submit(first, ({}, {ours: value}))
        assert ends(first, fence)
        assert value_of(second, theirs) == value
        first.free(fence)


@pytest.mark.parametrize("command", SUBMITS)
def test_a_binary_wait_takes_its_own_signal(lavapipes, command):
    first, second = lavapipes
    ours, theirs = shared(first, second, timeline=False)
    for _ in range(3):
        release = held_back(first, ours)
        fence = submit(second, ({theirs: 0}, {}), command=command)
        assert not ends(second, fence, BRIEF)
        release()
        assert ends(second, fence)


def test_a_temporary_import_lasts_for_one_wait(lavapipes):
    first, second = lavapipes
    lasting, theirs = shared(first, second, timeline=False)
    (passing,) = shared(first, timeline=False)
    second.import_sync_fd(theirs, fd := first.export_sync_fd(passing), temporary=True)
    first.submit(signal=[passing])
    release = held_back(first, lasting)
    assert ends(second, submit(second, ({theirs: 0}, {})))
    assert not os.path.exists(f"/proc/self/fd/{fd}") or "vkgate-semaphore" not in os.readlink(
        f"/proc/self/fd/{fd}"
    )
    assert not ends(second, fence := submit(second, ({theirs: 0}, {})), BRIEF)
    release()
    assert ends(second, fence)


def test_the_driver_s_payload_comes_back_within_one_submit(lavapipes):
    first, second = lavapipes
    (given,), plain = shared(first, timeline=False), second.semaphore()
    second.submit(signal=[plain])
    second.wait_idle()
    second.import_sync_fd(plain, first.export_sync_fd(given), temporary=True)
    first.submit(signal=[given])
    assert ends(second, submit(second, ({plain: 0}, {}), ({plain: 0}, {})))


def test_a_second_import_replaces_the_first(pair):
    first, second = pair
    old, theirs = shared(first, second, value=9)
    (new,) = shared(first, value=2)
    second.import_sync_fd(theirs, first.export_sync_fd(new))
    signal(second, theirs, 3)
    assert (value_of(first, old), value_of(first, new), value_of(second, theirs)) == (9, 3, 3)


def test_an_import_is_exported_again_after_its_source_has_gone(pair):
    first, second = pair
    (source,) = shared(first, value=7)
    middle = imported(second, first.export_sync_fd(source), export=OPAQUE_FD)
    first.free(source)
    last = imported(first, second.export_sync_fd(middle))
    signal(second, middle, 8)
    assert value_of(first, last) == 8


def test_the_layer_matches_an_import_with_its_export(make_emulating, driver, tmp_path):
    gpu = make_emulating(driver, {"log": tmp_path / "log.jsonl"})
    shared(gpu, gpu), shared(gpu, gpu)
    one, its_import, other, the_other_import = (record["payload"] for record in gpu.records("handle"))
    assert one == its_import != other == the_other_import


@pytest.mark.parametrize("late", ["shared", "second shared", "plain"])
@pytest.mark.parametrize("any_one", [False, True])
def test_a_host_waits_for_several(pair, late, any_one):
    first, second = pair
    givers = {name: shared(first, second) for name in ("shared", "second shared")}
    semaphores = {name: theirs for name, (_, theirs) in givers.items()}
    if late == "plain" or not any_one:
        semaphores["plain"] = second.semaphore(timeline=True)
    for name in [] if any_one else semaphores.keys() - {late}:
        signal(second, semaphores[name], 1)
    values = dict.fromkeys(semaphores.values(), 1)
    started = time.monotonic_ns()
    assert not reaches(second, values, 0, any_one) and not reaches(second, values, BRIEF, any_one)
    assert time.monotonic_ns() - started >= BRIEF
    giver = (first, givers[late][0]) if late in givers else (second, semaphores[late])
    (timer := threading.Timer(0.02, signal, [*giver, 1])).start()
    assert reaches(second, values, 2**64 - 1, any_one)
    timer.join()


def test_a_wait_for_any_of_more_than_the_kernel_takes(make_emulating):
    gpu = make_emulating()
    semaphores = [shared(gpu)[0] for _ in range(130)]
    (timer := threading.Timer(0.02, signal, [gpu, semaphores[-1], 1])).start()
    assert reaches(gpu, dict.fromkeys(semaphores, 1), any_one=True)
    timer.join()


@pytest.mark.parametrize("any_one", [False, True])
def test_waiting_threads_sleep(pair, any_one):
    """Counted in wake-ups and in the processor's time, which a busy machine does not add to."""
    first, second = pair
    (ours, theirs), (other,) = shared(first, second), shared(second)
    submit(second, ({theirs: 1}, {theirs: 2}))
    before = resource.getrusage(resource.RUSAGE_SELF)
    assert not reaches(second, {theirs: 2, other: 1}, 400 * 10**6, any_one)
    after = resource.getrusage(resource.RUSAGE_SELF)
    signal(first, ours, 1)
    assert after.ru_nvcsw - before.ru_nvcsw < 100
    assert sum(after[:2]) - sum(before[:2]) < 0.1


def test_a_sparse_bind(make_altered, make_emulating):
    """Neither driver binds sparsely here, so the altered one runs the bind as a submit."""
    (second, given), first = make_altered(), make_emulating()
    ours, theirs = shared(first, second)
    fence = submit(second, ({theirs: 1}, {theirs: 2}), command="vkQueueBindSparse")
    assert given.sparse_binds == 1 and not ends(second, fence, BRIEF)
    signal(first, ours, 1)
    assert ends(second, fence) and value_of(first, ours) == 2


def test_acquires_and_presents(make_altered):
    """Only SwiftShader presents with no window, so its own descriptors are hidden."""
    first, second = (make_altered("swiftshader", ["hides_fd_extension"])[0] for _ in range(2))
    ours, theirs = shared(first, second, timeline=False)
    swapchain, _ = second.swapchain()
    for _ in range(4):
        index = second.acquire(swapchain, theirs)
        assert ends(second, submit(second, ({theirs: 0}, {})))
        second.submit(signal=[plain := second.semaphore()])
        release, released = held_back(first, ours), threading.Event()
        (timer := threading.Timer(0.02, lambda: (released.set(), release()))).start()  # noqa: B023
        second.present(swapchain, index, wait=[plain, theirs])
        second.wait_idle()
        assert released.is_set()
        timer.join()


def test_the_strict_driver_lies_above(make_emulating, driver):
    gpu = make_emulating(driver, {"strict_driver": "true", "fail_imports": 1})
    fd = gpu.export_sync_fd(shared(gpu)[0])
    with pytest.raises(VulkanError) as failure:
        imported(gpu, fd)
    gpu.close(fd)
    assert failure.value.result == vk.VK_ERROR_INVALID_EXTERNAL_HANDLE


def test_an_emulated_signal_is_exported_as_a_sync_descriptor(make_altered, make_emulating):
    """Lavapipe has such descriptors only beside a kernel's udmabuf, so the test driver stands in for it."""
    across_drivers = {"message_id_filter": "VUID-VkImportSemaphoreFdInfoKHR-fd-01544"}
    second, _ = make_altered(TEST_DRIVER, settings=across_drivers, semaphore_features={OPAQUE_FD: 0})
    first = make_emulating()
    (ours,) = shared(first, timeline=False)
    theirs = imported(
        second, first.export_sync_fd(ours), timeline=False, export=OPAQUE_FD | SEMAPHORE_SYNC_FD
    )
    for _ in range(2):
        release, released = held_back(first, ours), threading.Event()
        (timer := threading.Timer(0.02, lambda: (released.set(), release()))).start()  # noqa: B023
        fd = second.export_sync_fd(theirs, SEMAPHORE_SYNC_FD)
        assert released.is_set()
        second.import_sync_fd(theirs, fd, SEMAPHORE_SYNC_FD, temporary=True)
        assert ends(second, submit(second, ({theirs: 0}, {})))
        timer.join()
