"""The ending of `vkgate run --ctest`, which vkgate_add_test uses so that a test's properties keep their meaning."""

import os
import signal
import sys

from vkgate.gate.reports import terminal
from vkgate.gate.status import Status

FAILURE_LINE = "vkgate: this test fails"  # for FAIL_REGULAR_EXPRESSION, as other properties ignore the status
_FIRST_OF_THE_GATES = 100  # clear of the usual values of SKIP_RETURN_CODE
_CAN_SKIP = "VKGATE_CTEST_CAN_SKIP"  # the test has a SKIP_REGULAR_EXPRESSION
_WINDOWS_CRASH = 0xC0000001 - (1 << 32)  # STATUS_UNSUCCESSFUL


def exit_status(status: int, program_status: int, has_gaps: bool) -> int:
    """The program's own status if it chose to exit with one, and broke no rule."""
    is_programs = status == Status.PROGRAM_FAILED and program_status > 0
    if status and (has_gaps or not is_programs):
        terminal.write(sys.stderr, f"{FAILURE_LINE}\n")
    if status == Status.VIOLATIONS and os.environ.get(_CAN_SKIP):  # ctest skips whatever exits normally
        if sys.platform == "win32":
            return _WINDOWS_CRASH
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.raise_signal(signal.SIGTERM)
    return program_status if is_programs else status and _FIRST_OF_THE_GATES + status
