"""Prints what the gate's start, sway's session and the final report each cost under QEMU.

The figures are QEMU's processor time, which a busy host changes less than it does the guest's clock.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from kernel.machine import qemu, tree
from kernel.machine.roots import roots
from programs.sharing import runs
from programs.sharing.roots import program_roots

CONSOLE = Path("/dev/ttyS0")
ROUNDS = {
    "no layer, first run": runs.BARE,
    "no layer": runs.BARE,
    "vkgate, first run": runs.DEFAULT,  # which stages the layer
    "vkgate": runs.DEFAULT,
}


def in_guest():
    """Each line names the part that has just ended."""
    launcher = ["sh", "-c", f'echo @start >{CONSOLE}; "$@"; echo @session >{CONSOLE}', "sh"]
    for number, (name, options) in enumerate(ROUNDS.items()):
        CONSOLE.write_text(f"#{name}\n")
        outcome = runs.sway(Path("/tmp", str(number)), options, launcher, XDG_CACHE_HOME="/tmp/cache")
        assert outcome.output == "client: 0\n", outcome.errors
        CONSOLE.write_text("@report\n")


def processor_seconds(pid):
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def main():
    with tree.prepared(roots()["stable"]) as work, tempfile.TemporaryDirectory() as results:
        script = "python3 -m programs.sharing.sway_cost --in-guest"
        command = qemu.command(program_roots()["backports"], script, work, Path(results))
        with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True) as guest:
            before = 0.0
            for line in map(str.strip, guest.stdout):
                now = processor_seconds(guest.pid)
                print(f"  {line[1:]:8}{now - before:5.1f} s" if line.startswith("@") else line.lstrip("#"))
                before = now


if __name__ == "__main__":
    in_guest() if "--in-guest" in sys.argv else main()
