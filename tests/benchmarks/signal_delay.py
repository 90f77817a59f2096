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
# With this plugin no call enters Python, which leaves the semaphore's own delay.
NO_CHECKS = "from vkgate.runtime.system.bridge import lib\nlib.vkgate_step_aside()\n"
WAYS = {
    "binary": "binary, queue to queue",
    "timeline": "timeline, queue to queue",
    "ahead": "timeline, to a queue that already waits",
    "host": "timeline, host to host",
}
ROWS = [(driver, way) for driver in ("swiftshader", "lavapipe") for way in WAYS]


def is_emulated(driver, way):
    return (driver, way) != ("swiftshader", "binary")


def delay(driver, way, is_checked):
    settings = {"emulate_semaphores": str(is_emulated(driver, way))}
    with tempfile.TemporaryDirectory() as folder:
        (plugin := Path(folder, "no_checks.py")).write_text(NO_CHECKS)
        log, plugins = Path(folder, "log.jsonl"), [] if is_checked else [plugin]
        with Session(log=log, settings=settings, plugins=plugins) as session:
            figures = run(driver, [program("signal_delay"), way], session.environment)
        assert len(layers.read_log(log, "handle")) == 2 * is_checked and not layers.read_log(log, "fault")
    return figures["delay"]


def cell(delays, has_target):
    median = statistics.median(delays)
    verdict = f": {'met' if median < TARGET else 'missed'}" if has_target else ""
    return f"{median:.0f} µs ({min(delays):.0f} to {max(delays):.0f}){verdict}"


def print_table(rounds=5):
    runs = [(*row, is_checked) for row in ROWS for is_checked in (False, True)]
    samples = dict(
        zip(runs, zip(*([delay(*each) for each in runs] for _ in range(rounds)), strict=True), strict=True)
    )
    print(f"| driver | semaphore | signal | with no checks; target {TARGET} µs | with vkgate's checks |")
    print("|---" * 5 + "|")
    for driver, way in ROWS:
        emulated = is_emulated(driver, way)
        cells = " | ".join(cell(samples[driver, way, is_checked], emulated) for is_checked in (False, True))
        print(f"| {driver} | {'emulated' if emulated else 'its own'} | {WAYS[way]} | {cells} |")


if __name__ == "__main__":
    print_table(*map(int, sys.argv[1:2]))
