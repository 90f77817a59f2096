"""The `vkgate` command."""

from __future__ import annotations

import argparse
import io
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from vkgate import LAYER_NAME, __version__
from vkgate.deploy import SetupError, environment, install, interposer
from vkgate.deploy.host import host
from vkgate.deploy.stage import stage
from vkgate.gate import commands as gate_commands
from vkgate.gate.status import Status
from vkgate.log.text import printable

NOT_VALIDATED = int(Status.NOT_VALIDATED)


def _env(arguments: argparse.Namespace) -> int:
    from vkgate.gate.config import Config
    from vkgate.log.settings import variable

    (modes := Config()).override_modes(arguments.all, arguments.apis or (), ())
    if reason := interposer.refusal(apis := modes.apis):
        print(f"vkgate: {reason}", file=sys.stderr)
        return int(Status.BAD_USAGE)
    host.require_variables_to_suffice()
    variables = environment.layer_environment(stage(), os.environ)
    variables |= {variable(name): value for name, value in modes.overrides.items()}
    for name, value in (variables | interposer.environment(stage(), apis, os.environ)).items():
        print(environment.SHELLS[arguments.shell](name, value))
    return 0


def _install(arguments: argparse.Namespace) -> int:
    print(f"Installed {printable(str(install.install()))}")
    print(f"Set VK_INSTANCE_LAYERS={LAYER_NAME} to use it. Install again after upgrading vkgate or Python.")
    return 0


def _uninstall(arguments: argparse.Namespace) -> int:
    removed = install.uninstall()
    print(f"Removed {printable(str(removed))}" if removed else "The layer was not installed.")
    return 0


def _rules(arguments: argparse.Namespace) -> int:
    from vkgate.gate.commands.explain import list_rules

    return list_rules(arguments.form)


def _explain(arguments: argparse.Namespace) -> int:
    from vkgate.gate.commands.explain import explain

    return explain(arguments.id)


def _doctor(arguments: argparse.Namespace) -> int:
    from vkgate.gate.commands.doctor import doctor

    return doctor(arguments.config)


def _demo(arguments: argparse.Namespace) -> int:
    from vkgate.gate.commands.demo.show import demo

    return demo()


class _Parser(argparse.ArgumentParser):
    """Names the nearest option, command or value to one that is misspelt."""

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        parsed, unknown = super().parse_known_args(args, namespace)
        for word in unknown:
            self._suggest(
                f"unrecognized argument {word}", word.partition("=")[0], self._option_string_actions
            )
        return parsed, unknown

    def _check_value(self, action: argparse.Action, value: Any) -> None:
        if action.choices is not None and value not in action.choices:
            self._suggest(f"invalid choice: {value!r}", value, action.choices)
        super()._check_value(action, value)

    def _suggest(self, problem: str, word: str, choices: Iterable[str]) -> None:
        from vkgate.gate.config.spelling import nearest

        if meant := nearest(word, choices):
            self.error(printable(f"{problem}; did you mean {meant}?"))


def _parser() -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = _Parser(
        prog="vkgate",
        description="Validates how Vulkan programs share memory, semaphores and fences.",
        epilog="exit status: 0 passed, 1 violations, 2 bad usage, 3 not validated, 4 the program failed",
    )
    parser.add_argument("--version", action="version", version=f"vkgate {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    gate_commands.register(commands)

    def add(name: str, handler: Callable[[argparse.Namespace], int], summary: str) -> argparse.ArgumentParser:
        command = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        command.set_defaults(handler=handler)
        return command

    gate_commands.add_api_options(env := add("env", _env, "print the variables that turn the layer on"))
    env.add_argument("--all", action="store_true", help="turn on the modes of `vkgate run --all`")
    env.add_argument(
        "--shell", choices=environment.SHELLS, default="powershell" if sys.platform == "win32" else "sh"
    )
    add("install", _install, "register the layer for this user")
    add("uninstall", _uninstall, "undo `install`")
    forms = add("rules", _rules, "list every rule and its status").add_mutually_exclusive_group()
    for form in ("json", "markdown"):
        forms.add_argument(f"--{form}", dest="form", action="store_const", const=form, help=f"print {form}")
    add("explain", _explain, "describe a rule").add_argument("id", help="an id, or its number, such as 00671")
    add("doctor", _doctor, "check the set-up, and name the fix for what is wrong").add_argument(
        "--config",
        type=Path,
        metavar="FILE",
        help="default: the nearest vkgate.yaml, up to the repository's root",
    )
    add("demo", _demo, "catch the bugs of a bundled program on a real driver")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    # On Windows a pipe has the system's code page, which lacks most letters.
    if isinstance(sys.stdout, io.TextIOWrapper) and (sys.stdout.errors == "strict" or os.name == "nt"):
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = _parser().parse_args(argv)
    try:
        status: int = arguments.handler(arguments)
        sys.stdout.flush()
    except SetupError as error:
        print(f"vkgate: {printable(str(error))}", file=sys.stderr)
        return NOT_VALIDATED
    except BrokenPipeError:  # as in `vkgate rules | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + 13
    except KeyboardInterrupt:
        from vkgate.gate.launch.process import end_as_interrupted

        return end_as_interrupted()
    except Exception as error:  # Python's own status would be 1, which means violations
        print(f"vkgate: internal error: {_describe(error)}; please report it", file=sys.stderr)
        return int(Status.BAD_USAGE)
    return status


def _describe(error: Exception) -> str:
    import traceback

    last = traceback.extract_tb(error.__traceback__)[-1]
    return printable(f"{type(error).__name__}: {error}"[:300] + f" at {last.filename}:{last.lineno}")
