"""Run this file to measure the time and peak memory of `vkgate report` on made-up logs."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from records import handle, lines, native, start, summary, violation

SHARDS, SITES, FRAMES = 10, 500, 12


def process(pid):
    """100 records: 49 exports of new payloads, and a violation about each."""
    yield start(pid=pid)
    for number in range(pid * 49, pid * 49 + 49):
        site = number % SITES
        stack = [native("/opt/project/build/libengine.so", 4096 * depth + site) for depth in range(FRAMES)]
        yield handle("export", f"{number:016x}", pid)
        yield violation(*stack, pid=pid, site=site, payload=f"{number:016x}")
    yield summary(pid=pid)


def measure(folder, *arguments):
    command = [sys.executable, "-m", "vkgate", "report", *arguments]
    began = time.perf_counter()
    child = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    assert os.waitstatus_to_exitcode(status) == 1
    seconds, processor = time.perf_counter() - began, usage.ru_utime + usage.ru_stime
    return f"{seconds:.1f} s ({processor:.1f} s of CPU), {usage.ru_maxrss / 1024:.0f} MiB"


def main():
    with tempfile.TemporaryDirectory() as folder:
        logs = [Path(folder, f"{shard}.jsonl") for shard in range(SHARDS)]
        for shard, path in enumerate(logs):
            with open(path, "w") as file:
                file.writelines(lines(*process(1000 * shard + pid)) for pid in range(1000))
        for some in (logs[:1], logs):
            print(f"{100_000 * len(some):,} records, {sum(p.stat().st_size for p in some) / 1e6:.0f} MB")
            print("  summary only:", measure(folder, *some))
            print("  all reports: ", measure(folder, *some, "--sarif=s", "--junit=j", "--html=h"))


if __name__ == "__main__":
    main()
