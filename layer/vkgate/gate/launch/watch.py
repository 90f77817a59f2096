"""Puts the layer in place for a run, and reads what it logs. Both `run` and the pytest plugin use it."""

import contextlib
import itertools
import os
from collections.abc import Callable, Iterator
from pathlib import Path

from vkgate.deploy import SetupError, interposer
from vkgate.deploy.khronos import KhronosMissing
from vkgate.deploy.session import Session, run_folder
from vkgate.gate.config.policy import Config
from vkgate.gate.files import UsageError, read_text
from vkgate.gate.launch import nesting, never_loaded, unvalidated
from vkgate.gate.launch.monitor import Candidate
from vkgate.gate.logs import gate_records
from vkgate.log.command_line import shortened
from vkgate.log.reader import LiveLog, LogError, Record
from vkgate.log.settings import Settings, from_variables, variable

NEVER_LOADED = never_loaded.HEADLINE  # as released
_MOST_SELF_REPORTED = 100_000


class Watch:
    def __init__(
        self,
        session: Session,
        log: Path,
        problems: list[str],
        config: Config | None = None,
        outer: nesting.Outer | None = None,
    ) -> None:
        self.environment: dict[str, str] = session.environment
        self.log = LiveLog(log)
        self.quiet_marker: Path | None = None
        self._session, self._config, self._outer = session, config or Config(), outer
        self._is_kept = bool(self._config.log) and not problems
        self._problems = list(problems)
        self._run = os.urandom(8).hex()
        self._started = unvalidated.StartedProcesses()

    def open_log(self) -> None:
        try:
            gate_records.write(self.log.path, [gate_records.opening(self._run)])
        except OSError as error:
            self._problems.append(f"cannot write the log {self.log.path}: {error.strerror}")

    def close_log(
        self, symbols: list[Record], command: list[str], failure: str, gaps: list[str], running: list[int]
    ) -> list[str]:
        """Returns what went wrong."""
        if self.quiet_marker:
            self.quiet_marker.unlink(missing_ok=True)
        return self.append_records(symbols + gate_records.outcome(command, failure, gaps, self._run, running))

    def quieten_layer(self) -> None:
        """The layer prints no violation while the marker exists, which is as long as a summary is to come."""
        self.environment["VKGATE_QUIET"] = ""  # an outer gate may have set it
        if not self._config.is_verbose:
            with contextlib.suppress(OSError):
                (marker := Path(self.environment["VKGATE_RUN"], "quiet")).touch()
                self.quiet_marker, self.environment["VKGATE_QUIET"] = marker, str(marker)

    def spare_handle_records(self) -> None:
        """For a gate that needs only their counts. They stay if anybody else gets the log."""
        if not (self._config.log or self._outer):
            self.environment["VKGATE_TEMPORARY_LOG"] = self.environment[variable("log")]

    def new_records(self, is_expected: Callable[[Record], bool] = lambda record: False) -> Iterator[Record]:
        """Leaves out those that are expected, and keeps them from an outer gate too."""
        for record in self.log.new_records():
            if record["type"] in ("start", "vulkan_start"):
                self._started.add(record)
            if record["type"] != "run" and not is_expected(record):
                if self._outer:
                    self._outer.pass_on(record)
                yield record

    def leave_bookmark(self) -> None:
        """For a gate whose own process is validated, or that may be killed."""
        if self._outer:
            self._outer.leave_bookmark(self.log)

    def remove_bookmark(self) -> None:
        if self._outer:
            self._outer.remove_bookmark()

    def collect_inner_logs(self) -> None:
        """Once the programs have ended, and before the last `new_records`."""
        try:
            for record in nesting.left_by_inner_gates(Path(self.environment["VKGATE_RUN"])):
                gate_records.append(self.log.path, gate_records.line_of(record))
        except OSError as error:
            self._problems.append(f"cannot write the log {self.log.path}: {error.strerror}")

    def gaps(self) -> list[str]:
        return self.gaps_and_notes([])[0]

    def gaps_and_notes(self, candidates: list[Candidate]) -> tuple[list[str], list[str]]:
        """Why the log may lack something that happened; and notes on what is allowed to be missing."""
        faults, told = [*self._session.faults(), *self.log.losses], self._self_reported()
        if self._outer:
            for fault in faults + unvalidated.describe(told, self._config.unvalidated)[0]:
                self._outer.pass_on(gate_records.record("fault", message=fault))
            faults += filter(None, [self._outer.problem])
        escaped, notes = unvalidated.describe(
            told + self._started.missing(candidates), self._config.unvalidated
        )
        return [*self._problems, *faults, *escaped], notes + unvalidated.unwatched(candidates)

    def _self_reported(self) -> list[unvalidated.Unvalidated]:
        """Processes that had the layer, and said that they could not use the log."""
        faults = LiveLog(Path(self.environment["VKGATE_FAULTS"]))
        told = []
        try:
            for fault in itertools.islice(faults.new_records(), _MOST_SELF_REPORTED):
                told.append(
                    unvalidated.Unvalidated(
                        fault["pid"], fault.get("program") or "", fault.get("message") or ""
                    )
                )
        except LogError:
            faults.losses.append("damaged")
        if os.path.exists(faults.path) and (faults.losses or (faults.position and not told)):
            told.append(unvalidated.Unvalidated(0, "", "it could write neither the log nor its reason"))
        return told

    def append_records(self, records: list[Record]) -> list[str]:
        """Returns what went wrong."""
        try:
            if self._is_kept and os.path.isfile(self.log.path):
                gate_records.write(self.log.path, records)
        except OSError as error:
            return [f"cannot write the log {self._config.log} to its end: {error.strerror}"]
        return []

    def shown(self, command: list[str]) -> list[str]:
        """A command line as the log may hold it."""
        settings = Settings()
        settings.apply(from_variables((dict(os.environ) | self.environment).get))
        return shortened(command if settings.command_lines else command[:1])


@contextlib.contextmanager
def watching(config: Config, is_worker: bool = False, strict_driver: bool = False) -> Iterator[Watch]:
    """Raises UsageError for what the user asked wrongly, and SetupError for what the machine lacks."""
    if complaints := Settings().apply(from_variables(os.getenv)):
        raise UsageError(complaints[0])
    if reason := interposer.refusal(config.apis):
        raise UsageError(reason)
    for plugin in config.plugins:
        check_plugin(plugin)
    outer = nesting.find_outer(is_worker)
    if outer and config.log and os.path.realpath(config.log) == os.path.realpath(outer.log):
        config.log = None  # both have it from one vkgate.yaml, and the outer gate keeps it
    with contextlib.ExitStack() as stack:
        problem = _why_unwritable(config.log) if config.log else ""
        try:
            if config.log and not problem:
                log = Path(os.path.realpath(config.log))
            elif outer:  # it must outlast this process
                log = outer.folder / f"log-{os.urandom(8).hex()}.jsonl"
            else:
                # In place of an unwritable log too, so that the run's violations are still shown.
                log = stack.enter_context(run_folder()).absolute() / "log.jsonl"
            session = Session(
                log=log,
                settings=config.settings,
                plugins=config.plugins,
                khronos=config.khronos,
                is_gate=True,
                apis=config.apis,
            )
            overrides = config.overrides | ({"strict_driver": "true"} if strict_driver else {})
            session.environment |= {variable(name): value for name, value in overrides.items()}
            stack.enter_context(session)
            if outer:
                outer.show_to_workers(Path(session.environment["VKGATE_RUN"]))
            log.write_bytes(b"")  # only now, so that bad usage costs no old log
        except KhronosMissing as error:
            raise UsageError(str(error)) from None
        except OSError as error:
            raise SetupError(f"cannot make the run's files: {error}") from None
        problems = [f"cannot write the log {config.log}: {problem}"] if problem else []
        watch = Watch(session, log, problems, config, outer)
        watch.open_log()
        watch.quieten_layer()
        yield watch


def _why_unwritable(log: Path) -> str:
    if os.path.exists(log) and not os.path.isfile(log):
        return "it is a folder" if os.path.isdir(log) else "it is not a regular file"
    try:
        open(log, "a+b").close()
    except OSError as error:
        return str(error.strerror)
    return ""


def check_plugin(path: Path) -> None:
    source = read_text(path, "plugin", 16)
    try:
        compile(source, str(path), "exec", dont_inherit=True)
    except SyntaxError as error:
        raise UsageError(f"{path}:{error.lineno or 1}: the plugin has a syntax error: {error.msg}") from None
    except (ValueError, RecursionError, MemoryError) as error:
        raise UsageError(f"{path}: the plugin cannot be compiled: {error}") from None
