"""A signal's delay from one process to another, emulated and with SwiftShader's own semaphore. Prints a table."""

import statistics
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from benchmarks.run import program, run
from harness import layers
from vkgate.deploy.session import Session

TARGET = 200  # µs
BARE, CHECKED, EMULATED = "its own, no layer", "its own, under vkgate", "emulated, under vkgate"
WAYS = {
    "binary": "binary, queue to queue",
    "timeline": "timeline, queue to queue",
    "ahead": "timeline, to a queue that already waits",
    "host": "timeline, host to host",
}
ROWS = [
    ("swiftshader", BARE, "binary"),
    ("swiftshader", CHECKED, "binary"),
    *(("swiftshader", EMULATED, way) for way in WAYS if way != "binary"),
    *(("lavapipe", EMULATED, way) for way in WAYS),
]


def delay(driver, semaphore, way):
    command = [program("signal_delay"), way]
    if semaphore == BARE:
        return run(driver, command, {})["delay"]
    settings = {"emulate_semaphores": str(semaphore == EMULATED)}
    with tempfile.TemporaryDirectory() as folder:
        with Session(log=(log := Path(folder, "log.jsonl")), settings=settings) as session:
            figures = run(driver, command, session.environment)
        assert len(layers.read_log(log, "handle")) == 2 and not layers.read_log(log, "fault")
    return figures["delay"]


def print_table(rounds=5):
    samples = zip(*([delay(*row) for row in ROWS] for _ in range(rounds)), strict=True)
    print("| driver | semaphore | signal | delay | range | target |\n" + "|---" * 6 + "|")
    for (driver, semaphore, way), delays in zip(ROWS, samples, strict=True):
        median = statistics.median(delays)
        goal = f"{TARGET} µs: {'met' if median < TARGET else 'missed'}" if semaphore == EMULATED else ""
        figures = f"{median:.0f} µs | {min(delays):.0f} to {max(delays):.0f}"
        print(f"| {driver} | {semaphore} | {WAYS[way]} | {figures} | {goal} |")


if __name__ == "__main__":
    print_table(*map(int, sys.argv[1:2]))
