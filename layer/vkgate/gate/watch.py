"""Puts the layer in place for a run, and reads what it logs. Both `run` and the pytest plugin use it."""

import contextlib
import os
from collections.abc import Iterator, Mapping
from pathlib import Path

from vkgate.deploy import SetupError
from vkgate.deploy.khronos import KhronosMissing
from vkgate.deploy.session import Session, run_folder
from vkgate.gate.config import Config
from vkgate.gate.files import UsageError, read_text
from vkgate.log.reader import LiveLog
from vkgate.settings import Settings, from_variables

NEVER_LOADED = (
    "the layer never loaded. Either no process created a Vulkan instance, or the one that did "
    "had lost vkgate's environment variables; `vkgate doctor` checks the set-up"
)


class Watch:
    def __init__(self, session: Session, log: Path, problems: list[str]) -> None:
        self.environment: Mapping[str, str] = session.environment
        self.log = LiveLog(log)
        self._session = session
        self._problems = problems

    def gaps(self) -> list[str]:
        """Why the log may lack something that happened."""
        return [*self._problems, *self._session.faults(), *self.log.losses]


@contextlib.contextmanager
def watching(config: Config) -> Iterator[Watch]:
    """Raises UsageError for what the user asked wrongly, and SetupError for what the machine lacks."""
    if complaints := Settings().apply(from_variables(os.getenv)):
        raise UsageError(complaints[0])
    for plugin in config.plugins:
        _check_plugin(plugin)
    with contextlib.ExitStack() as stack:
        problem = _why_unwritable(config.log) if config.log else ""
        try:
            if config.log and not problem:
                log = Path(os.path.realpath(config.log))
            else:
                # In place of an unwritable log too, so that the run's violations are still shown.
                log = stack.enter_context(run_folder()).absolute() / "log.jsonl"
            session = Session(
                log=log, settings=config.settings, plugins=config.plugins, khronos=config.khronos
            )
            stack.enter_context(session)
            log.write_bytes(b"")  # only now, so that bad usage costs no old log
        except KhronosMissing as error:
            raise UsageError(str(error)) from None
        except OSError as error:
            raise SetupError(f"cannot make the run's files: {error}") from None
        yield Watch(session, log, [f"cannot write the log {config.log}: {problem}"] if problem else [])


def _why_unwritable(log: Path) -> str:
    if os.path.exists(log) and not os.path.isfile(log):
        return "it is a folder" if os.path.isdir(log) else "it is not a regular file"
    try:
        open(log, "a+b").close()
    except OSError as error:
        return str(error.strerror)
    return ""


def _check_plugin(path: Path) -> None:
    source = read_text(path, "plugin", 16)
    try:
        compile(source, str(path), "exec", dont_inherit=True)
    except SyntaxError as error:
        raise UsageError(f"{path}:{error.lineno or 1}: the plugin has a syntax error: {error.msg}") from None
    except (ValueError, RecursionError, MemoryError) as error:
        raise UsageError(f"{path}: the plugin cannot be compiled: {error}") from None
