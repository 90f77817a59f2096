"""The program shares our console, and so its Ctrl-C. A job object holds all that it starts."""

import ctypes
import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Mapping

assert sys.platform == "win32"

_CREATE_SUSPENDED = 0x4
_ASSIGN_AND_RESUME = 0x0001 | 0x0100 | 0x0800  # PROCESS_TERMINATE, _SET_QUOTA and _SUSPEND_RESUME
_FIRST_CRASH_STATUS = 0x80000000
_STATUS_CONTROL_C_EXIT = 0xC000013A

_kernel32 = ctypes.WinDLL("kernel32", use_last_error=True)
_kernel32.CreateJobObjectW.restype = _kernel32.OpenProcess.restype = ctypes.c_void_p


def run(
    command: list[str],
    variables: Mapping[str, str],
    timeout: float | None,
    look: Callable[[], float] = lambda: 1.0,
    interruptions: list[signal.Signals] | None = None,
) -> int:
    interruptions = [] if interruptions is None else interruptions
    command = [shutil.which(command[0]) or command[0], *command[1:]]  # CreateProcess finds only .exe
    environment = dict(os.environ) | {name.upper(): value for name, value in variables.items()}
    handlers = {
        key: signal.signal(key, lambda number, _: interruptions.append(signal.Signals(number)))
        for key in (signal.SIGINT, signal.SIGBREAK)
    }
    job = ctypes.c_void_p(_kernel32.CreateJobObjectW(None, None))
    try:
        # Suspended, so that it can start nothing before it is in the job.
        flags = _CREATE_SUSPENDED if timeout else 0
        program = subprocess.Popen(command, env=environment, close_fds=False, creationflags=flags)
        try:
            if timeout:
                _resume_in(job, program.pid)
            return _wait(program, time.monotonic() + timeout if timeout else float("inf"), look)
        except (subprocess.TimeoutExpired, OSError):
            _kernel32.TerminateJobObject(job, 1)
            program.kill()
            program.wait()
            raise
    finally:
        _kernel32.CloseHandle(job)
        for key, handler in handlers.items():
            signal.signal(key, handler)


def _wait(program: "subprocess.Popen[bytes]", deadline: float, look: Callable[[], float]) -> int:
    while True:
        try:
            return program.wait(look())
        except subprocess.TimeoutExpired:
            if time.monotonic() > deadline:
                raise


def end_as_interrupted() -> int:
    """The status of a process that Ctrl-C has ended."""
    return ctypes.c_int32(_STATUS_CONTROL_C_EXIT).value


def describe(status: int) -> str:
    if status >= _FIRST_CRASH_STATUS:
        return f"crashed with status 0x{status:08X}"
    return f"exited with status {status}"


def _resume_in(job: ctypes.c_void_p, pid: int) -> None:
    process = ctypes.c_void_p(_kernel32.OpenProcess(_ASSIGN_AND_RESUME, False, pid))
    try:
        if not process or not _kernel32.AssignProcessToJobObject(job, process):
            raise ctypes.WinError(ctypes.get_last_error())
        ctypes.WinDLL("ntdll").NtResumeProcess(process)
    finally:
        _kernel32.CloseHandle(process)
