"""Runs the user's program as a shell would. All that differs between systems is in this package."""

import signal
import subprocess
import sys
from collections.abc import Callable, Mapping
from typing import NamedTuple

if sys.platform == "win32":
    from vkgate.gate.launch.process import windows as _system
else:
    from vkgate.gate.launch.process import linux as _system


class Ending(NamedTuple):
    failure: str  # empty if the program did not fail
    has_run: bool = True  # it started, and was left to end by itself
    by_ctrl_c: bool = False
    status: int = 0  # that the program exited with, if it was left to; negative for a signal


def run(command: list[str], variables: Mapping[str, str], timeout: float | None) -> str:
    """Returns how the program failed, or "" if it did not."""
    return supervise(command, variables, timeout, lambda: 1.0).failure


def supervise(
    command: list[str], variables: Mapping[str, str], timeout: float | None, look: Callable[[], float]
) -> Ending:
    """Calls `look` meanwhile, which says in how many seconds to call it again."""
    interruptions: list[signal.Signals] = []
    status = 0
    try:
        status = _system.run(command, variables, timeout, look, interruptions)
        failure = f"{command[0]} {_system.describe(status)}" if status else ""
    except subprocess.TimeoutExpired:
        failure = f"{command[0]} timed out after {timeout:g} s, and was ended with all that it had started"
    except (OSError, ValueError) as error:
        return Ending(f"cannot start {command[0]!r}: {getattr(error, 'strerror', None) or error}", False)
    if not interruptions:
        return Ending(failure, status=status)
    # However well the program took it, the rest of its work was not done.
    reason = f"the run was interrupted by {interruptions[0].name}"
    return Ending(f"{reason}, and {failure}" if failure else reason, False, signal.SIGINT in interruptions)


end_as_interrupted = _system.end_as_interrupted
