"""Runs the user's program as a shell would. All that differs between systems is in this package."""

import subprocess
import sys
from collections.abc import Mapping

if sys.platform == "win32":
    from vkgate.gate.process import windows as _system
else:
    from vkgate.gate.process import linux as _system


def run(command: list[str], variables: Mapping[str, str], timeout: float | None) -> str:
    """Returns how the program failed, or "" if it did not."""
    try:
        status = _system.run(command, variables, timeout)
    except subprocess.TimeoutExpired:
        return f"{command[0]} timed out after {timeout:g} s, and was ended with all that it had started"
    except (OSError, ValueError) as error:
        return f"cannot start {command[0]!r}: {getattr(error, 'strerror', None) or error}"
    return f"{command[0]} {_system.describe(status)}" if status else ""
