"""Prints a run's findings if the gate is killed or crashes before it can. On Windows there is none."""

import contextlib
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import vkgate
from vkgate.gate.launch.watch import Watch

if sys.platform != "win32":
    import fcntl

# A shell does the waiting, as it costs a run next to nothing. The pipe closes without a line if the gate dies.
# Without the marker, a program that lives on prints its own findings.
_WAIT = 'read -r line || { rm -f "$0"; exec "$@"; }'
_WAIT_DETACHED = f"exec 3<&0; {{ {_WAIT}; }} <&3 &"
_FIRST_FREE = 10  # the shell uses lower descriptors
# The working folder, which `-c` puts first, may have modules of any name.
_VKGATE = "import sys; sys.path[0] = sys.argv.pop(1); from vkgate.cli import main; main()"


@contextlib.contextmanager
def reporting_if_killed(watch: Watch, options: list[str], is_detached: bool = False) -> Iterator[None]:
    """`options` are those of `vkgate report`. `is_detached` keeps it from a test that waits for all its children."""
    python = [sys.executable, "-c", _VKGATE, str(Path(vkgate.__file__).parents[1])]
    command = ["/bin/sh", "-c", _WAIT_DETACHED if is_detached else _WAIT, str(watch.quiet_marker)]
    command += [*python, "report", *options, "--"]
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            if watch.quiet_marker and sys.platform != "win32":
                # By a descriptor, as any other run removes a dead one's folder, and a temporary log with it.
                log = stack.enter_context(watch.log.path.open("rb")).fileno()
                stack.callback(os.close, log := fcntl.fcntl(log, fcntl.F_DUPFD_CLOEXEC, _FIRST_FREE))
                is_temporary = (watch.log.path.parent / "lock").exists()
                command.append(f"/dev/fd/{log}" if is_temporary else str(watch.log.path))
                # In a session of its own, it outlives a signal to the whole group.
                shell = subprocess.Popen(
                    command, stdin=subprocess.PIPE, stdout=2, start_new_session=True, pass_fds=[log]
                )
                stack.callback(shell.communicate, b"\n")
                if is_detached:
                    shell.wait()
        yield
