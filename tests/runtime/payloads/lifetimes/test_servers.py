"""Programs that never destroy their device, or never exit. Each function that is not a test runs in a child."""

import os
import signal
import time

import pytest

from harness import Gpu, run_child
from harness.memory import foreign_fd
from runtime.payloads.kinds import KINDS, LEAKED, MEMORY, SETUPS, USED_AFTER_IMPORT


def terminate():
    os.kill(os.getpid(), signal.SIGTERM)


def terminated(program, *arguments):
    done = run_child(program, *arguments, check=False)
    assert done.returncode == -signal.SIGTERM and not done.records("fault"), done.stderr
    return done


def serve(setup, closes, earlier_imports):
    driver, capabilities, name = SETUPS[setup]
    gpu, kind = Gpu(driver, **capabilities), KINDS[name]
    exporter = kind.make(gpu)
    for _ in range(earlier_imports):
        gpu.free(kind.take(gpu, kind.export(gpu, exporter)))
    kind.take(gpu, fd := kind.export(gpu, exporter))
    for _ in range(earlier_imports):
        gpu.wait_idle()
    if closes:
        os.close(fd)
    for _ in range(3):
        time.sleep(0.03 * bool(earlier_imports))
        gpu.free(gpu.allocate())  # plain calls, which do not enter Python
    terminate()


@pytest.mark.parametrize("earlier_imports", [0, 300])
@pytest.mark.parametrize("setup", ["lavapipe-memory", "swiftshader-semaphore"])
def test_a_close_after_an_import_is_found_in_any_later_call(setup, earlier_imports):
    assert len(terminated(serve, setup, True, earlier_imports).reports(USED_AFTER_IMPORT)) == 1
    terminated(serve, setup, False, earlier_imports).reports()


def close_an_old_import():
    gpu = Gpu(keeps_imported_fd=1)
    fds = [foreign_fd() for _ in range(40)]
    for fd in fds:
        gpu.import_fd(fd)
    os.close(fds[13])
    for _ in range(8):
        time.sleep(0.03)
        gpu.wait_idle()
    terminate()


def test_descriptors_that_a_driver_keeps_are_looked_at_in_turn():
    terminated(close_an_old_import).reports(USED_AFTER_IMPORT)


def import_many(name, count, payloads, most, frames_between, frames_after, is_killed=False):
    """From one line. It frees the oldest to keep `most`, and has a new payload each time if `payloads` is 0."""
    gpu, kind, live = Gpu(), KINDS[name], []
    exporters = [kind.make(gpu) for _ in range(payloads)]
    for index in range(count):
        live.append(
            kind.take(gpu, kind.export(gpu, exporters[index % payloads]) if payloads else foreign_fd())
        )
        if len(live) > most:
            gpu.free(live.pop(0))
        for _ in range(frames_between):
            gpu.wait_idle()
    for _ in range(frames_after):
        gpu.wait_idle()
    if is_killed:
        terminate()


@pytest.mark.parametrize(
    ("name", "count", "payloads", "frames_between"),
    [
        ("memory", 30, 3, 1),
        ("memory", 100, 0, 1),
        ("memory", 100, 0, 0),
        ("semaphore", 30, 1, 0),
        ("fence", 30, 1, 1),
    ],
)
def test_imports_that_pile_up_are_reported_at_exit(name, count, payloads, frames_between):
    [leak] = run_child(import_many, name, count, payloads, count, frames_between, 1).reports(LEAKED)
    assert leak["count"] == count and leak["function"] == KINDS[name].import_command
    assert f"{count} imports of {name}" in leak["message"]


@pytest.mark.parametrize(("count", "payloads"), [(600, 3), (2600, 0)])
def test_imports_that_keep_piling_up_are_reported_before_a_kill(count, payloads):
    [leak] = terminated(import_many, "memory", count, payloads, count, 1, 0, True).reports(LEAKED)
    assert "more keep coming" in leak["message"]


POOLS_AND_CACHES = {
    "a small pool": (64, 0, 64, 0, 0),
    "a large pool": (2600, 0, 2600, 0, 3),
    "an import for each resource of a block": (100, 1, 100, 0, 3),
    "a cache that has filled": (100, 0, 100, 1, 10),
    "a cache that evicts": (700, 0, 600, 1, 0),
    "frames in flight": (700, 3, 3, 1, 0),
}


@pytest.mark.parametrize("style", POOLS_AND_CACHES)
def test_pools_and_caches_are_no_leak(style):
    run_child(import_many, MEMORY.name, *POOLS_AND_CACHES[style]).reports()
