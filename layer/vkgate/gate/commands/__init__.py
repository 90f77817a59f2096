"""The command lines of `vkgate run` and `vkgate report`. What they do is imported only when they run."""

import argparse
import importlib
import os
import sys
from pathlib import Path
from typing import Any

from vkgate.gate.status import Status

_EXIT_STATUSES = (
    "exit status: 0 passed, 1 violations, 2 bad usage, configuration or log, "
    "3 not validated, 4 the program failed or timed out"
)
_THOROUGH = (
    "The strict driver hides mistakes in pooled memory, so a thorough job runs twice: with --all, and with "
    "--all --no-strict-driver. --khronos adds the rest of the API."
)
ALL = "--gl --cuda --strict-driver --emulate-semaphores --fail-on warning"
MODES = ("gl", "cuda", "strict_driver", "emulate_semaphores")


def register(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    run = subparsers.add_parser(
        "run",
        help="run a program under the layer and judge it",
        description=f"Runs CMD and its children under the layer, and prints a summary to stderr. {_THOROUGH}",
        usage="%(prog)s [options] -- CMD...",
        epilog=_EXIT_STATUSES,
    )
    run.add_argument("--all", action="store_true", help=f"{ALL}, less what this system lacks")
    run.add_argument("--log", **_file("keep the log in FILE, replacing what it holds"))
    run.add_argument("--timeout", type=_seconds, metavar="SECONDS", help="then end CMD and all it started")
    run.add_argument("--verbose", action="store_true", help="also print each violation as it happens")
    run.add_argument("--khronos", action="store_true", help="also judge the Khronos layer's messages")
    run.add_argument("--strict-driver", action="store_true", help="answer CMD as demanding GPUs do")
    run.add_argument(
        "--emulate-semaphores", action="store_true", help="let CMD share semaphores on a software driver"
    )
    add_api_options(run)
    for mode in MODES:
        flag = mode.replace("_", "-")
        description = f"leave out --{flag}, despite --all or vkgate.yaml"
        run.add_argument(f"--no-{flag}", dest="left_out", action="append_const", const=mode, help=description)
    run.add_argument("--plugin", action="append", default=[], **_file("also apply the rules in FILE"))
    _add_shared_options(run)
    run.add_argument("--ctest", action="store_true", help="end as vkgate_add_test needs")
    run.add_argument("program", nargs=argparse.REMAINDER, metavar="CMD", help="the program and its arguments")
    run.set_defaults(handler=lambda args: _handle("run", args))

    report = subparsers.add_parser(
        "report",
        help="judge existing logs",
        description="Judges the logs of any number of shards as one run, and prints a summary.",
        epilog=_EXIT_STATUSES,
    )
    report.add_argument(
        "--all", action="store_true", help="judge as `vkgate run --all` does: --fail-on warning"
    )
    _add_shared_options(report)
    report.add_argument("logs", nargs="+", type=_path, metavar="LOG", help="a log that the layer wrote")
    report.set_defaults(handler=lambda args: _handle("report", args))


def add_api_options(parser: argparse.ArgumentParser) -> None:
    for api, calls in ("gl", "OpenGL's and EGL's"), ("cuda", "the CUDA driver's"):
        description = f"also watch {calls} sharing calls (Linux)"
        parser.add_argument(f"--{api}", dest="apis", action="append_const", const=api, help=description)


def _add_shared_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", **_file("default: the nearest vkgate.yaml, up to the repository's root"))
    parser.add_argument("--source-dir", type=Path, metavar="DIR", help="look for vkgate.yaml from DIR first")
    parser.add_argument("--fail-on", choices=("error", "warning"), help="what fails (default: error)")
    parser.add_argument(
        "--fail-on-libraries", action="store_true", help="also fail on the calls of zink, ANGLE and the like"
    )
    parser.add_argument("--baseline", **_file("accept the violations that FILE lists"))
    parser.add_argument("--write-baseline", **_file("accept today's violations, and list them in FILE"))
    parser.add_argument("--sarif", **_file("write a SARIF 2.1.0 report; a FILE of - is stdout"))
    parser.add_argument("--junit", **_file("write a JUnit XML report"))
    parser.add_argument("--html", **_file("write a report as one HTML page"))


def _file(description: str) -> dict[str, Any]:
    return {"type": _path, "metavar": "FILE", "help": description}


def _path(text: str) -> Path:
    """A Path would take `./-` for `-`."""
    return Path(os.path.abspath(text) if text != "-" and Path(text) == Path("-") else text)


def _seconds(text: str) -> float:
    try:
        seconds = float(text)
    except ValueError:
        seconds = 0
    if not 0 < seconds <= 1_000_000:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds above 0 and up to 1000000")
    return seconds


def _handle(command: str, args: argparse.Namespace) -> int:
    from vkgate.gate.commands import ctest
    from vkgate.gate.files import UsageError
    from vkgate.gate.reports import terminal
    from vkgate.log.reader import LogError

    try:
        return int(importlib.import_module(f"{__name__}.{command}").main(args))
    except (UsageError, LogError) as error:
        terminal.write(sys.stderr, f"vkgate: {terminal.inert(str(error))}\n")
        status = int(Status.BAD_USAGE)
        return ctest.exit_status(status, 0, True) if getattr(args, "ctest", False) else status
