"""What --gl and --cuda cost calls that touch nothing shared. Prints medians as a table."""

import os
import statistics
import subprocess
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from harness import compile_c
from interop.cases import watched

ROWS = {
    "draw_before": ("an empty GL draw call", "ns"),
    "draw_after": ("the same, once GL has imported something", "ns"),
    "bind_after": ("binding a texture, once GL has imported something", "ns"),
    "load": ("loading libEGL and libGL", "µs"),
    "process": ("starting a process", "µs"),
}


def measure(variables):
    program = compile_c(Path(__file__).with_suffix(".c"), "-O2", "-ldl")
    environment = os.environ | {"LIBGL_ALWAYS_SOFTWARE": "1"} | variables
    printed = subprocess.run([program], env=environment, capture_output=True, text=True, check=True).stdout
    return {key: float(value) for key, value in map(str.split, printed.splitlines())}


def print_table(rounds=9):
    samples = [(measure({}), measure(watched())) for _ in range(rounds)]
    print("| work | no interposer | `--gl --cuda` |\n|---|---|---|")
    for key, (work, unit) in ROWS.items():
        medians = (statistics.median(pair[side][key] for pair in samples) for side in (0, 1))
        print(f"| {work} | {' | '.join(f'{median:.1f} {unit}' for median in medians)} |")


if __name__ == "__main__":
    print_table(*map(int, sys.argv[1:2]))
