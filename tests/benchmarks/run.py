"""`make bench`: no layer, the Khronos layer and vkgate in turn. Prints a table of medians."""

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
from harness.drivers import TEST_DRIVER, driver_environment
from harness.shaders import spirv_file
from vkgate.deploy.session import Session

# By the key in a program's output: the work, its unit, and the target. That is for vkgate's added cost over
# Khronos', or with BARE for the whole time over that with no layer.
BARE = "no layer"
ROWS = {
    "image_life": ("a dedicated image's life", "µs", 2),
    "buffer_life": ("a buffer's life, through the `2` commands", "µs", 2),
    "submit_and_wait": ("a followed submit and its wait", "µs", 1),
    "share_image": ("a dedicated image's export and import", "µs", (10, BARE)),
    "share_semaphore": ("a semaphore's export and import", "µs", (4, BARE)),
    "threads": ("allocate + free on four threads, wall time a pair", "µs", 2),
    "start": ("creating the instance and device", "ms", 2),
    "first-use": ("the first allocation and buffer, once", "ms", None),
    "allocate": ("allocate + free", "µs", 3),
    "buffer": ("create, query, bind and destroy a buffer", "µs", 3),
    "command": ("recording a command", "µs", None),
    "frame": ("a frame of 2,000 commands, 10 buffers and a submit", "µs", 0.2),
    "ordinary-frame": ("2,000 commands, 200 of them barriers and copies on ordinary images", "µs", 0.1),
    "shared-frame": ("the same, with four shared images acquired and released", "µs", 0.2),
    "hand-over": ("those four hand-overs alone, submitted and waited for", "µs", None),
    "hand-over-crowded": ("the same among 10,000 live followed images", "µs", None),
    "draw": ("recording a draw that uses no shared resource", "µs", 0.05),
    "sampled-frame": (
        "2,000 commands that sample four shared images; Khronos validates synchronization",
        "µs",
        0.25,
    ),
    "written-frame": ("the same, with their descriptors written anew", "µs", None),
    "memory": ("peak memory", "MB", 1),
    "round-trip": ("export + import round trip", "µs", (4, BARE)),
    "dedicated-round-trip": ("the same, dedicated to a buffer", "µs", None),
    "round-trip-threads": ("12,000 round trips on eight threads, wall time for each", "µs", None),
    "sync-frame": ("a frame that exports and imports a sync descriptor, on the test driver", "µs", None),
    **{
        f"{key}-{live}": (f"{work} among {live:,} live objects", "µs", None)
        for key, work in (("allocate", "allocate + free"), ("buffer", "a buffer's life"))
        for live in (1000, 10000, 100000)
    },
}
# By key, what must not grow, and its unit. These run on the test driver, which the Khronos layer objects to.
GROWTHS = {"memory-growth": ("memory", "MB"), "ledger-growth": ("the ledger", "kB")}
VERTEX_SHADER = "layout(push_constant) uniform Push { vec4 place; }; void main() { gl_Position = place; }"
FRAGMENT_SHADER = """layout(binding = 0) uniform sampler2D frame; layout(location = 0) out vec4 color;
    void main() { color = texture(frame, gl_FragCoord.xy); }"""
SHORT_RUNS = 7  # a round, of the noisiest rows alone: start-up and the round trip


def run(driver, command, variables):
    environment = os.environ | driver_environment(driver) | variables
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    assert "VUID" not in done.stdout + done.stderr, done.stdout + done.stderr
    return {key: float(value) for key, value in map(str.split, done.stdout.splitlines())}


def run_bare(driver, command):
    return run(driver, command, {})


def run_under_khronos(driver, command):
    return run(driver, command, layers.layer_environment("khronos"))


def run_under_vkgate(driver, command):
    """As under `vkgate run`: every rule on, with a log and a ledger."""
    with tempfile.TemporaryDirectory() as folder, Session(log=(log := Path(folder, "log.jsonl"))) as session:
        figures = run(driver, command, session.environment)
        kinds = {record["type"] for record in layers.read_log(log)}
    assert kinds - {"site", "counts"} == {"start", "handle", "summary"}, kinds
    return figures


def program(name):
    return compile_c(Path(__file__).with_name(f"{name}.c"), "-O2", "-lvulkan")


def shader_frames(work):
    return [
        program("shader_frames"),
        work,
        spirv_file(VERTEX_SHADER, "vert"),
        spirv_file(FRAGMENT_SHADER, "frag"),
    ]


def commands(rounds):
    engine, workloads, hand_overs = map(program, ("engine", "workloads", "hand_overs"))
    return rounds * [
        ("lavapipe", shader_frames("draws")),
        ("lavapipe", shader_frames("frames")),
        ("lavapipe", [hand_overs]),
        ("swiftshader", [engine]),
        (TEST_DRIVER, [program("sync_frames")]),
        ("lavapipe", [workloads]),
        *[("lavapipe", [workloads, "short"])] * SHORT_RUNS,
    ]


def sample(runs, run_ours):
    """By row: the figures with no layer, under Khronos' and under `run_ours`, which take turns at each run."""
    samples = defaultdict(lambda: ([], [], []))
    for driver, command in runs:
        for column, contender in enumerate((run_bare, run_under_khronos, run_ours)):
            for key, value in contender(driver, command).items():
                samples[key][column].append(value)
    return samples


def costs(columns, unit):
    """The median with no layer, and what each layer adds to it. The last also has its least and its most."""
    bare, khronos, ours = map(statistics.median, columns)
    digits = 0 if bare >= 100 or ours >= 100 else 3 if bare < 0.1 else 1
    cells = [f"{max(0.0, value):.{digits}f} {unit}" for value in (bare, khronos - bare, ours - bare)]
    spread = " to ".join(f"{max(0.0, end(columns[2]) - bare):.{digits}f}" for end in (min, max))
    return " | ".join([*cells, spread])


def goal(target, bare, khronos, vkgate):
    if isinstance(target, tuple):
        return (
            f"{target[0]}x {BARE}: {'met' if vkgate / bare <= target[0] else 'missed'}, {vkgate / bare:.1f}x"
        )
    return f"{target}x: {'met' if vkgate - bare <= target * (khronos - bare) else 'missed'}" if target else ""


def print_growth():
    bare, vkgate = (it(TEST_DRIVER, shader_frames("long")) for it in (run_bare, run_under_vkgate))
    print("\n| growth over 200,000 frames between two instances | no layer | vkgate |\n|---|---|---|")
    for key, (what, unit) in GROWTHS.items():
        print(f"| {what} | {bare[key]:.1f} {unit} | {vkgate[key]:.1f} {unit} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=9)
    samples = sample(commands(parser.parse_args().rounds), run_under_vkgate)

    print(
        "| work | no layer | Khronos adds | vkgate adds | range | vkgate / Khronos | target |\n"
        + "|---" * 7
        + "|"
    )
    for key, (work, unit, target) in ROWS.items():
        bare, khronos, vkgate = map(statistics.median, samples[key])
        ratio = f"{max(0.0, vkgate - bare) / (khronos - bare):.2f}x" if khronos > bare else ""
        print(f"| {work} | {costs(samples[key], unit)} | {ratio} | {goal(target, bare, khronos, vkgate)} |")
    print_growth()


if __name__ == "__main__":
    main()
