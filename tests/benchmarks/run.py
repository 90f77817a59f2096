"""`make bench`: no layer, the Khronos layer and vkgate in turn, on lavapipe. Prints medians as a table."""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from harness import layers
from harness.build import compile_c
from harness.drivers import driver_environment
from vkgate.deploy.session import Session

# key in the program's output: (work, unit, target for vkgate's added cost over Khronos')
ROWS = {
    "start": ("creating the instance and device", "ms", 2.5),
    "first-use": ("the first allocation and buffer, once", "ms", None),
    "allocate": ("allocate + free", "µs", 3),
    "buffer": ("create, query, bind and destroy a buffer", "µs", 3),
    "command": ("recording a command", "µs", None),
    "frame": ("a frame of 2,000 commands, 10 buffers and a submit", "µs", 0.2),
    "memory": ("peak memory", "MB", 1),
    "round-trip": ("export + import round trip", "µs", None),
    "dedicated-round-trip": ("the same, dedicated to a buffer", "µs", None),
    "threads": ("allocate + free on four threads, wall time a pair", "µs", None),
    **{
        f"{key}-{live}": (f"{work} among {live:,} live objects", "µs", None)
        for key, work in (("allocate", "allocate + free"), ("buffer", "a buffer's life"))
        for live in (1000, 10000, 100000)
    },
}
ROUND_TRIP_TARGET = 4
SHORT_RUNS = 7  # a round, of the noisiest rows alone: start-up and the round trip


def run(command, variables):
    environment = os.environ | driver_environment("lavapipe") | variables
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    assert "VUID" not in done.stdout + done.stderr, done.stdout + done.stderr
    return {key: float(value) for key, value in map(str.split, done.stdout.splitlines())}


def run_under_vkgate(command):
    """As under `vkgate run`: every rule on, with a log and a ledger."""
    with tempfile.TemporaryDirectory() as folder, Session(log=(log := Path(folder, "log.jsonl"))) as session:
        figures = run(command, session.environment)
        kinds = {record["type"] for record in layers.read_log(log)}
    assert kinds == {"start", "handle", "summary"}, kinds
    return figures


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=15)
    program = compile_c(Path(__file__).with_name("workloads.c"), "-O2", "-lvulkan")
    contenders = {
        "none": lambda command: run(command, {}),
        "khronos": lambda command: run(command, layers.layer_environment("khronos")),
        "vkgate": run_under_vkgate,
    }
    samples = defaultdict(list)
    for _ in range(parser.parse_args().rounds):
        for command in [[program], *[[program, "short"]] * SHORT_RUNS]:
            for name, contender in contenders.items():
                for key, value in contender(command).items():
                    samples[key, name].append(value)

    print(
        "| work | no layer | Khronos adds | vkgate adds | vkgate / Khronos | target |",
        "|---" * 6 + "|",
        sep="\n",
    )
    for key, (work, unit, target) in ROWS.items():
        bare, khronos, vkgate = (statistics.median(samples[key, name]) for name in contenders)
        added = max(0.0, vkgate - bare)
        ratio = added / (khronos - bare)
        goal = f"{target}x: {'met' if ratio <= target else 'missed'}" if target else ""
        if key == "round-trip":
            met = "met" if vkgate / bare <= ROUND_TRIP_TARGET else "missed"
            goal = f"{ROUND_TRIP_TARGET}x no layer: {met}, {vkgate / bare:.1f}x"
        digits = 0 if bare >= 100 else 2 if key == "command" else 1
        costs = (f"{value:.{digits}f} {unit}" for value in (bare, khronos - bare, added))
        print(f"| {work} | {' | '.join(costs)} | {ratio:.2f}x | {goal} |")


if __name__ == "__main__":
    main()
