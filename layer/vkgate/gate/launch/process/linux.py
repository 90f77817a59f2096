"""The program stays in our process group, so the terminal and job control treat it as usual."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from pathlib import Path

assert sys.platform != "win32"

_FROM_KEYBOARD = {signal.SIGINT, signal.SIGQUIT}
_INTERRUPTING = {*_FROM_KEYBOARD, signal.SIGTERM, signal.SIGHUP}
_AWAITED = {*_INTERRUPTING, signal.SIGUSR1, signal.SIGUSR2, signal.SIGCHLD}
_IGNORED_BY_PYTHON = (signal.SIGPIPE, signal.SIGXFSZ)
_SI_KERNEL = 0x80
_PR_SET_CHILD_SUBREAPER = 36
_GRACE_SECONDS = 2.0


def run(
    command: list[str],
    variables: Mapping[str, str],
    timeout: float | None,
    look: Callable[[], float] = lambda: 1.0,
    interruptions: list[signal.Signals] | None = None,
) -> int:
    """The exit status, or minus the fatal signal. Adds the signals that asked the run to end to `interruptions`."""
    interruptions = [] if interruptions is None else interruptions
    _adopt_orphans()
    strangers = _descendants(set()) if timeout else set()  # a shell that execs us leaves us its children
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # while it is ignored, exit statuses are thrown away
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, _AWAITED)
    try:
        environment = _callers_environment() | dict(variables)
        pid = os.posix_spawnp(command[0], command, environment, setsigmask=mask, setsigdef=_IGNORED_BY_PYTHON)
        status = _wait(pid, time.monotonic() + timeout if timeout else float("inf"), look, interruptions)
        if status is None:
            _end_tree(pid, strangers)
            raise subprocess.TimeoutExpired(command, timeout or 0)
        return status
    finally:
        while _receive(0, interruptions):
            pass  # it was meant for the program, and must not cost the report
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def end_as_interrupted() -> int:
    """A shell leaves its loop or script only if the command died of the signal. Returns a status if it is blocked."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.raise_signal(signal.SIGINT)
    return 128 + signal.SIGINT


def describe(status: int) -> str:
    if status > 0:
        return f"exited with status {status}"
    names = {known.value: f" ({known.name})" for known in signal.Signals}
    return f"was killed by signal {-status}{names.get(-status, '')}"


def _callers_environment() -> dict[str, str]:
    """Undoes the LC_CTYPE that Python sets for itself when it starts in the C locale."""
    environment = dict(os.environ)
    with contextlib.suppress(OSError):
        entries = os.fsdecode(Path("/proc/self/environ").read_bytes()).split("\0")
        environment.pop("LC_CTYPE", None)
        environment |= dict(entry.split("=", 1) for entry in entries if entry.startswith("LC_CTYPE="))
    return environment


def _receive(seconds: float, interruptions: list[signal.Signals]) -> signal.struct_siginfo | None:
    received = signal.sigtimedwait(_AWAITED, seconds)
    # A blocked signal arrives even if it is ignored, as under nohup.
    if (
        received
        and received.si_signo in _INTERRUPTING
        and signal.getsignal(received.si_signo) != signal.SIG_IGN
    ):
        interruptions.append(signal.Signals(received.si_signo))
    return received


def _wait(
    pid: int, deadline: float, look: Callable[[], float], interruptions: list[signal.Signals]
) -> int | None:
    while (status := _reap().get(pid)) is None:
        remaining = deadline - time.monotonic()
        if remaining <= 0:
            return None
        received = _receive(min(remaining, look()), interruptions)
        if received is None or received.si_signo not in _AWAITED - {signal.SIGCHLD}:
            continue
        # The terminal has sent Ctrl-C to the program too, and a second one often means "quit at once".
        if not (received.si_signo in _FROM_KEYBOARD and received.si_code == _SI_KERNEL):
            _send({pid}, received.si_signo)
    return status


def _reap() -> dict[int, int]:
    statuses = {}
    with contextlib.suppress(ChildProcessError):
        while (ended := os.waitpid(-1, os.WNOHANG))[0]:
            statuses[ended[0]] = os.waitstatus_to_exitcode(ended[1])
    return statuses


def _adopt_orphans() -> None:
    """Keeps a daemon that leaves its parent and its session among our descendants."""
    import ctypes

    ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, *map(ctypes.c_ulong, (1, 0, 0, 0)))


def _descendants(strangers: set[int]) -> set[int]:
    children: defaultdict[int, set[int]] = defaultdict(set)
    for folder in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError, IndexError):
            parent = (folder / "stat").read_bytes().rpartition(b")")[2].split()[1]
            children[int(parent)].add(int(folder.name))
    found: set[int] = set()
    generation = {os.getpid()}
    while generation := {child for pid in generation for child in children.pop(pid, ())} - strangers:
        found |= generation
    return found


def _end_tree(pid: int, strangers: set[int]) -> None:
    unreaped = {pid}  # known even without /proc
    _send(unreaped | _descendants(strangers), signal.SIGTERM)
    start = time.monotonic()
    while (waited := time.monotonic() - start) < 2 * _GRACE_SECONDS:
        unreaped -= _reap().keys()
        if not (alive := unreaped | _descendants(strangers)):
            return
        if waited > _GRACE_SECONDS:
            _send(alive, signal.SIGKILL)
        time.sleep(0.02)


def _send(pids: set[int], number: int) -> None:
    for pid in pids:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.kill(pid, number)
