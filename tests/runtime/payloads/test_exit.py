"""What is reported when a process exits. Each function that is not a test runs in a child."""

import contextlib
import os
import resource

import pytest

from harness import Gpu, VulkanError, run_child
from harness.names import FENCE_SYNC_FD, OPAQUE_FD
from runtime.payloads.kinds import FENCE, KINDS, LEAKED, MEMORY, USED_AFTER_IMPORT
from runtime.payloads.processes import KERNELS


def leak_one_of_each():
    with Gpu("swiftshader") as gpu, Gpu() as fake:
        KINDS["memory"].new_fd(gpu)
        KINDS["semaphore"].new_fd(gpu)
        KINDS["fence"].new_fd(fake)


@pytest.mark.parametrize("kernel", KERNELS)
def test_an_export_that_is_never_closed(kernel):
    leaks = run_child(leak_one_of_each, variables=KERNELS[kernel]).reports(LEAKED)
    assert [leak["function"] for leak in leaks] == [
        "vkGetMemoryFdKHR",
        "vkGetSemaphoreFdKHR",
        "vkGetFenceFdKHR",
    ]
    assert all(
        leak["severity"] == "warning" and "run with --gl and --cuda" in leak["message"] for leak in leaks
    )


def leak_every_frame():
    with Gpu() as gpu:
        fence = gpu.fence(export=FENCE_SYNC_FD)
        for frame in range(50):
            fd = gpu.export_sync_fd(FENCE.signal(gpu, fence), FENCE_SYNC_FD)
            if frame < 10:
                os.close(fd)


def test_a_leak_in_a_loop_is_one_record_with_a_count():
    [leak] = run_child(leak_every_frame).reports(LEAKED)
    assert leak["count"] == 40 and "40 fence descriptors" in leak["message"]


def leak_after_failed_imports():
    with Gpu() as gpu:
        for kind in KINDS.values():
            fd = kind.new_fd(gpu)
            gpu.driver.fail_next(kind.import_command)
            with contextlib.suppress(VulkanError):
                kind.take(gpu, fd)


def test_a_failed_import_that_is_never_closed():
    leaks = run_child(leak_after_failed_imports).reports(LEAKED)
    assert [leak["function"] for leak in leaks] == [kind.import_command for kind in KINDS.values()]
    assert all("failed import" in leak["message"] for leak in leaks)


def give_everything_up():
    with Gpu("lavapipe") as gpu:
        outlives_its_device, replaced, reused = (MEMORY.new_fd(gpu) for _ in range(3))
        os.dup2(0, replaced)
        os.close(reused)
        os.open(os.devnull, os.O_RDONLY)
        gpu.import_fd(MEMORY.new_fd(gpu))
    os.close(outlives_its_device)


def exit_with_live_imports():
    """The driver's own duplicate takes the number that the export had."""
    gpu = Gpu()
    for kind in (KINDS["semaphore"], FENCE):
        copy = os.dup(fd := kind.new_fd(gpu))
        os.close(fd)
        gpu.import_sync_fd(kind.make(gpu, OPAQUE_FD), copy)
        assert os.path.exists(f"/proc/self/fd/{fd}")


def close_every_descriptor():
    with Gpu("lavapipe") as gpu:
        gpu.free(gpu.import_fd(gpu.export_fd(memory := MEMORY.make(gpu))), memory)
        os.closerange(3, 1024)
        gpu.import_fd(MEMORY.new_fd(gpu))


def fork_a_child_that_closes_what_it_inherited():
    with Gpu(keeps_imported_fd=1) as gpu:
        gpu.import_fd(imported := MEMORY.new_fd(gpu))
        exported = MEMORY.new_fd(gpu)
        if not (child := os.fork()):
            os.close(imported)
            return
        assert os.waitpid(child, 0)[1] == 0
        os.close(exported)


def free_with_no_descriptor_to_spare():
    """An old kernel's tags cannot be read then."""
    with Gpu("swiftshader") as gpu:
        importer = gpu.import_fd(MEMORY.new_fd(gpu))
        limits = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (3, limits[1]))
        gpu.free(importer)
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)


@pytest.mark.parametrize(
    ("program", "kernel"),
    [
        (give_everything_up, "new-kernel"),
        (give_everything_up, "old-kernel"),
        (exit_with_live_imports, "new-kernel"),
        (close_every_descriptor, "new-kernel"),
        (fork_a_child_that_closes_what_it_inherited, "new-kernel"),
        (free_with_no_descriptor_to_spare, "old-kernel"),
    ],
)
def test_a_correct_program_exits_in_silence(program, kernel):
    run_child(program, variables=KERNELS[kernel]).reports()


def close_imports_and_never_free():
    gpus = [Gpu("lavapipe"), Gpu("swiftshader")]
    fds = [MEMORY.new_fd(gpu) for gpu in gpus]
    for gpu, fd in zip(gpus, fds, strict=True):
        gpu.import_fd(fd)
    Gpu.close(*fds)


@pytest.mark.parametrize("kernel", KERNELS)
def test_a_closed_import_is_found_at_the_latest_at_exit(kernel):
    found = run_child(close_imports_and_never_free, variables=KERNELS[kernel]).reports(USED_AFTER_IMPORT)
    assert len(found) == 2
