"""Bad descriptors, failed submits, lost devices, peers that die, forks, and what is left behind."""

import ctypes
import fcntl
import mmap
import os
import random
import resource
import signal as signals
import threading
import time

import pytest

from emulation.calls import (
    BRIEF,
    EMULATING,
    ends,
    imported,
    leftovers,
    peers_program,
    reaches,
    shared,
    signal,
    submit,
    value_of,
)
from harness import Gpu, run_child, vk
from harness.instance import VulkanError

SEALS = fcntl.F_SEAL_SHRINK | fcntl.F_SEAL_GROW | fcntl.F_SEAL_SEAL
NOTHING = {"threads": 0, "descriptors": 0, "mappings": 0}


def result_of(function, *arguments, **options):
    with pytest.raises(VulkanError) as failure:
        function(*arguments, **options)
    return failure.value.result


def memfd(contents, seals):
    fd = os.memfd_create("foreign", os.MFD_ALLOW_SEALING)
    os.write(fd, contents)
    fcntl.fcntl(fd, fcntl.F_ADD_SEALS, seals)
    return fd


def pipe_end(*_):
    reader, writer = os.pipe()
    os.close(writer)
    return reader


FOREIGN = {
    "a pipe": pipe_end,
    "a device": lambda fd, page: os.open("/dev/zero", os.O_RDWR),
    "an eventfd": lambda fd, page: os.eventfd(0),
    "an empty file": lambda fd, page: memfd(b"", SEALS),
    "other contents": lambda fd, page: memfd(bytes(len(page)), SEALS),
    "a cut copy": lambda fd, page: memfd(page[:64], SEALS),
    "a copy that can be cut": lambda fd, page: memfd(page, 0),
    "a copy that cannot be written": lambda fd, page: memfd(page, SEALS | fcntl.F_SEAL_WRITE),
    "the file, opened to read": lambda fd, page: os.open(f"/proc/self/fd/{fd}", os.O_RDONLY),
}


@pytest.mark.parametrize("what", FOREIGN)
def test_a_foreign_descriptor_is_refused_and_stays_open(make_emulating, what):
    gpu = make_emulating(forward=True)
    ours, theirs = shared(gpu, gpu, value=4)
    fd = gpu.export_sync_fd(ours)
    foreign = FOREIGN[what](fd, os.pread(fd, 1 << 16, 0))
    assert result_of(gpu.import_sync_fd, theirs, foreign) == vk.VK_ERROR_INVALID_EXTERNAL_HANDLE
    gpu.instance.take_messages()  # the layer knows some of these for what they are
    gpu.close(foreign, fd)
    assert value_of(gpu, theirs) == 4


@pytest.mark.parametrize("timeline", [False, True])
def test_a_payload_of_the_other_kind_is_refused(make_emulating, driver, timeline):
    gpu = make_emulating(driver, forward=True)
    fd = gpu.export_sync_fd(shared(gpu, timeline=timeline)[0])
    with gpu.reports("VkImportSemaphoreFdInfoKHR-handleType-03264"):
        assert result_of(imported, gpu, fd, not timeline) == vk.VK_ERROR_INVALID_EXTERNAL_HANDLE
    gpu.close(fd)


def test_a_peer_can_neither_cut_the_file_nor_crash_us_with_its_contents(make_emulating):
    gpu = make_emulating()
    (ours,) = shared(gpu)
    fd = gpu.export_sync_fd(ours)
    with pytest.raises(PermissionError):
        os.ftruncate(fd, 0)
    with mmap.mmap(fd, 0) as page:
        page[:] = random.Random(1).randbytes(len(page))
    assert ends(gpu, submit(gpu, ({}, {ours: 2**64 - 1}))) and value_of(gpu, ours) == 2**64 - 1
    gpu.close(fd)


def run_out_of_descriptors():
    with Gpu("lavapipe") as gpu:
        (ours,), limits = shared(gpu), resource.getrlimit(resource.RLIMIT_NOFILE)
        gpu.close(gpu.export_sync_fd(ours))
        resource.setrlimit(resource.RLIMIT_NOFILE, (0, limits[1]))
        results = result_of(gpu.export_sync_fd, ours), result_of(shared, gpu)
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
        assert results == (vk.VK_ERROR_TOO_MANY_OBJECTS, vk.VK_ERROR_OUT_OF_HOST_MEMORY)
    assert leftovers() == NOTHING


def test_with_no_descriptor_to_be_had():
    run_child(run_out_of_descriptors, settings=EMULATING).reports()


def test_a_failed_submit_changes_nothing(make_altered, make_emulating):
    (gpu, driver), peer = make_altered(), make_emulating()
    (theirs, timeline), (given,), binary = shared(peer, gpu), shared(peer, timeline=False), gpu.semaphore()
    answer, answered = shared(gpu, peer, timeline=False)
    gpu.import_sync_fd(binary, peer.export_sync_fd(given), temporary=True)
    peer.submit(signal=[given])
    batch = {binary: 0}, {timeline: 1, answer: 0}
    driver.next_submit_result = vk.VK_ERROR_OUT_OF_DEVICE_MEMORY
    assert result_of(submit, gpu, batch, ({timeline: 9}, {})) == vk.VK_ERROR_OUT_OF_DEVICE_MEMORY
    assert not reaches(peer, {theirs: 1}, BRIEF)
    assert ends(gpu, submit(gpu, batch)) and value_of(peer, theirs) == 1
    assert ends(peer, submit(peer, ({answered: 0}, {})))


def test_a_lost_device_ends_its_waits_and_frees_its_peers(make_altered, make_emulating):
    (gpu, driver), peer = make_altered(), make_emulating()
    (theirs, ours), (never,) = shared(peer, gpu), shared(gpu)
    fence = submit(gpu, ({never: 1}, {ours: 1}))
    threading.Timer(0.02, setattr, [driver, "is_lost", True]).start()
    assert result_of(reaches, gpu, {never: 1}, 2**64 - 1) == vk.VK_ERROR_DEVICE_LOST
    assert result_of(value_of, gpu, never) == vk.VK_ERROR_DEVICE_LOST
    assert reaches(peer, {theirs: 1}) and ends(gpu, fence)


def die_with_a_signal_pending(driver, fd, how):
    gpu = Gpu(driver)
    submit(gpu, ({gpu.semaphore(timeline=True): 1}, {imported(gpu, fd): 5}))
    if how == "exec":
        os.execv("/bin/true", ["true"])
    os.kill(os.getpid(), signals.SIGKILL)


@pytest.mark.parametrize("how", ["kill", "exec"])
def test_a_dead_peer_s_submitted_signal_arrives_and_no_other(make_emulating, driver, how):
    gpu = make_emulating(driver)
    (ours,) = shared(gpu)
    fence, fd = submit(gpu, ({ours: 5}, {})), gpu.export_sync_fd(ours)
    child = run_child(
        die_with_a_signal_pending, driver, fd, how, settings=EMULATING, pass_fds=[fd], check=False
    )
    gpu.close(fd)
    assert child.returncode == (0 if how == "exec" else -signals.SIGKILL), child.stderr
    assert ends(gpu, fence) and not reaches(gpu, {ours: 6}, BRIEF)


def test_a_living_peer_s_signal_is_not_anticipated(pair):
    first, second = pair
    ours, theirs = shared(first, second)
    submit(first, ({(hold := first.semaphore(timeline=True)): 1}, {ours: 1}))
    assert not reaches(second, {theirs: 1}, 250 * 10**6)
    signal(first, hold, 1)


def test_work_is_finished_at_exit(driver):
    assert run_child(peers_program(), "exit", driver=driver, settings=EMULATING).stdout == "in order\n"


def destroy_with_work_pending(driver):
    with Gpu(driver, forward=True) as gpu, Gpu(driver) as peer:
        (ours, theirs), (never,) = shared(gpu, peer), shared(gpu)
        gpu.submit(wait={ours: 1}, signal={ours: 2})
        gpu.submit(wait={never: 1}, signal={ours: 3})
        gpu.free(ours, never)
        signal(peer, theirs, 1)
        assert reaches(peer, {theirs: 2}) and leftovers()["threads"] == 1
        gpu.call("vkDestroyDevice", None)
        gpu.device = 0
        assert value_of(peer, theirs) == 3
    deadline = time.monotonic() + 10  # a thread that has been joined is listed for a moment more
    while leftovers() != NOTHING and time.monotonic() < deadline:
        time.sleep(0.01)
    assert leftovers() == NOTHING


def test_semaphores_and_a_device_are_destroyed_with_work_pending(driver):
    run_child(destroy_with_work_pending, driver, settings=EMULATING)


def test_work_whose_commands_were_freed_is_never_run(driver):
    assert run_child(peers_program(), "abandon", driver=driver, settings=EMULATING).stdout == "ended\n"


def fork_while_busy():
    """Each child uses a payload that it inherited, and then runs the exit handlers."""
    with Gpu("lavapipe") as gpu:
        (ours,), (busy,), is_over = shared(gpu), shared(gpu), threading.Event()

        def churn():
            for value in range(1, 1 << 30):
                gpu.submit(signal={busy: value})
                if is_over.is_set() or not reaches(gpu, {busy: value}):
                    return

        (thread := threading.Thread(target=churn)).start()
        for value in range(1, 11):
            if not (child := os.fork()):
                signal(gpu, ours, value)
                ctypes.CDLL(None).exit(0)
            assert reaches(gpu, {ours: value}) and os.waitpid(child, 0)[1] == 0
        is_over.set()
        thread.join()


def test_forks():
    run_child(fork_while_busy, settings=EMULATING).reports()
