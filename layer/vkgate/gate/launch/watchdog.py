"""Prints a run's findings if the gate is killed or crashes before it can. On Windows there is none."""

import contextlib
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import vkgate
from vkgate.gate.launch.watch import Watch

# A shell does the waiting, as it costs a run next to nothing. The pipe closes without a line if the gate dies.
# Without the marker, a program that lives on prints its own findings.
_WAIT = 'read -r line || { rm -f "$0"; exec "$@"; }'
_WAIT_DETACHED = f"exec 3<&0; {{ {_WAIT}; }} <&3 &"
# The working folder, which `-c` puts first, may have modules of any name.
_VKGATE = "import sys; sys.path[0] = sys.argv.pop(1); from vkgate.cli import main; main()"


@contextlib.contextmanager
def reporting_if_killed(watch: Watch, options: list[str], is_detached: bool = False) -> Iterator[None]:
    """`options` are those of `vkgate report`. `is_detached` keeps it from a test that waits for all its children."""
    python = [sys.executable, "-c", _VKGATE, str(Path(vkgate.__file__).parents[1])]
    command = ["/bin/sh", "-c", _WAIT_DETACHED if is_detached else _WAIT, str(watch.quiet_marker)]
    command += [*python, "report", *options, "--", str(watch.log.path)]
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            if watch.quiet_marker and sys.platform != "win32":
                # In a session of its own, it outlives a signal to the whole group.
                shell = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=2, start_new_session=True)
                stack.callback(shell.communicate, b"\n")
                if is_detached:
                    shell.wait()
        yield
