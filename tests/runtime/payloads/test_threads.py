"""Long correct runs give no report, and use bounded descriptors, memory and disk."""

import pytest

from harness import run_child
from runtime.payloads.processes import KERNELS, program

THREADS, TRIPS = 8, 10_000
MAX_PLACEHOLDERS, MAX_LEDGER = 16, (16 << 20) + 4


def round_trips(driver, mode, threads, trips, *more, **variables):
    """Returns the extra descriptors, the growth in KiB, and the handle records."""
    done = run_child(program("round_trips"), mode, threads, trips, *more, driver=driver, variables=variables)
    done.reports()
    return *map(int, done.stdout.split()), done.records("handle")


@pytest.mark.parametrize(
    ("driver", "mode"),
    [
        ("lavapipe", "own_memory"),
        ("lavapipe", "same_memory"),
        ("swiftshader", "own_memory"),
        ("swiftshader", "same_memory"),
    ],
)
def test_eight_threads(driver, mode):
    descriptors, _, records = round_trips(driver, mode, THREADS, TRIPS)
    assert descriptors <= MAX_PLACEHOLDERS + 4 * THREADS
    assert len(records) == 2 * TRIPS
    assert len({record["payload"] for record in records}) == (1 if mode == "same_memory" else TRIPS)


def test_eight_threads_share_semaphores():
    descriptors, _, records = round_trips("swiftshader", "semaphores", THREADS, 1600)
    assert descriptors <= MAX_PLACEHOLDERS + 4 * THREADS
    assert len({record["payload"] for record in records}) == 1600


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("driver", ["lavapipe", "swiftshader"])
def test_eight_threads_import_duplicates_of_one_descriptor(driver, kernel):
    descriptors, _, records = round_trips(driver, "same_descriptor", THREADS, 800, **KERNELS[kernel])
    assert descriptors <= MAX_PLACEHOLDERS + 4 * THREADS
    assert len(records) == 801


@pytest.mark.parametrize("mode", ["own_memory", "frames"])
def test_memory_and_the_ledger_stop_growing(tmp_path, mode):
    """The first pass fills the ledger's 8192 slots."""
    _, growth, _ = round_trips("test-driver", mode, 1, 8400, 3000, VKGATE_RUN=str(tmp_path))
    assert growth < 200
    assert 0 < sum(512 * file.stat().st_blocks for file in tmp_path.iterdir()) <= MAX_LEDGER
