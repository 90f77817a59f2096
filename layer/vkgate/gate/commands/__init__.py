"""The command lines of `vkgate run` and `vkgate report`. What they do is imported only when they run."""

import argparse
import importlib
import sys
from pathlib import Path
from typing import Any

from vkgate.gate.status import Status

_EXIT_STATUSES = (
    "exit status: 0 passed, 1 violations, 2 bad usage, configuration or log, "
    "3 not validated, 4 the program failed or timed out"
)


def register(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    run = subparsers.add_parser(
        "run",
        help="run a program under the layer and judge it",
        description="Runs CMD and its children under the layer, and prints a summary to stderr.",
        usage="%(prog)s [options] -- CMD...",
        epilog=_EXIT_STATUSES,
    )
    run.add_argument("--log", **_file("keep the log in FILE, replacing what it holds"))
    run.add_argument("--timeout", type=_seconds, metavar="SECONDS", help="then end CMD and all it started")
    run.add_argument("--khronos", action="store_true", help="also judge the Khronos layer's messages")
    run.add_argument("--strict-driver", action="store_true", help="answer CMD as demanding GPUs do")
    run.add_argument(
        "--emulate-semaphores", action="store_true", help="let CMD share semaphores on a software driver"
    )
    add_api_options(run)
    run.add_argument("--plugin", action="append", default=[], **_file("also apply the rules in FILE"))
    _add_shared_options(run)
    run.add_argument("program", nargs=argparse.REMAINDER, metavar="CMD", help="the program and its arguments")
    run.set_defaults(handler=lambda args: _handle("run", args))

    report = subparsers.add_parser(
        "report",
        help="judge existing logs",
        description="Judges the logs of any number of shards as one run, and prints a summary.",
        epilog=_EXIT_STATUSES,
    )
    _add_shared_options(report)
    report.add_argument("logs", nargs="+", type=Path, metavar="LOG", help="a log that the layer wrote")
    report.set_defaults(handler=lambda args: _handle("report", args))


def add_api_options(parser: argparse.ArgumentParser) -> None:
    for api, calls in ("gl", "OpenGL's and EGL's"), ("cuda", "the CUDA driver's"):
        description = f"also watch {calls} sharing calls (Linux)"
        parser.add_argument(f"--{api}", dest="apis", action="append_const", const=api, help=description)


def _add_shared_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", **_file("the configuration (default: vkgate.yaml, if there is one)"))
    parser.add_argument("--fail-on", choices=("error", "warning"), help="what fails (default: error)")
    parser.add_argument(
        "--fail-on-libraries", action="store_true", help="also fail on the calls of zink, ANGLE and the like"
    )
    parser.add_argument("--baseline", **_file("accept the violations that FILE lists"))
    parser.add_argument("--write-baseline", **_file("accept today's violations, and list them in FILE"))
    parser.add_argument("--sarif", **_file("write a SARIF 2.1.0 report"))
    parser.add_argument("--junit", **_file("write a JUnit XML report"))
    parser.add_argument("--html", **_file("write a report as one HTML page"))


def _file(description: str) -> dict[str, Any]:
    return {"type": Path, "metavar": "FILE", "help": description}


def _seconds(text: str) -> float:
    try:
        seconds = float(text)
    except ValueError:
        seconds = 0
    if not 0 < seconds <= 1_000_000:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds above 0 and up to 1000000")
    return seconds


def _handle(command: str, args: argparse.Namespace) -> int:
    from vkgate.gate.files import UsageError
    from vkgate.gate.reports import terminal
    from vkgate.log.reader import LogError
    from vkgate.log.text import printable

    try:
        return int(importlib.import_module(f"{__name__}.{command}").main(args))
    except (UsageError, LogError) as error:
        terminal.write(sys.stderr, f"vkgate: {printable(str(error))}\n")
        return int(Status.BAD_USAGE)
