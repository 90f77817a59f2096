"""Prints a run's findings if the gate is killed before it can. On Windows there is none."""

import contextlib
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import vkgate

# A shell does the waiting, as it costs a run next to nothing. The pipe closes without a line if the gate dies.
_WAIT = 'read -r line || { rm -f "$0"; exec "$@"; }'
# The working folder, which `-c` puts first, may have modules of any name.
_VKGATE = "import sys; sys.path[0] = sys.argv.pop(1); from vkgate.cli import main; main()"


@contextlib.contextmanager
def reporting_if_killed(arguments: list[str], quiet_marker: Path) -> Iterator[None]:
    """`arguments` are those of `vkgate report`. Without the marker, the layer prints what it finds from then on."""
    report = [sys.executable, "-c", _VKGATE, str(Path(vkgate.__file__).parents[1]), "report", *arguments]
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            if sys.platform != "win32":
                command = ["/bin/sh", "-c", _WAIT, str(quiet_marker), *report]
                # In a session of its own, it outlives a signal to the whole group.
                shell = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=2, start_new_session=True)
                stack.callback(shell.communicate, b"\n")
        yield
