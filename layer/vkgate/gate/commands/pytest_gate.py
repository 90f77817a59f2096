"""The pytest plugin at work: reads the log after each phase of each test, and judges what is new."""

from __future__ import annotations

import argparse
import contextlib
import os
from collections.abc import Generator
from typing import Any

import pytest

from vkgate.deploy import SetupError
from vkgate.gate import config, files
from vkgate.gate.commands import MODES, notes
from vkgate.gate.commands.pytest_restart import ensure_watched
from vkgate.gate.config import spelling
from vkgate.gate.judging import baseline
from vkgate.gate.judging.findings import Finding, Grouper
from vkgate.gate.judging.verdict import Status, counted
from vkgate.gate.launch import never_loaded, watchdog
from vkgate.gate.launch.monitor.remote import RemoteMonitor
from vkgate.gate.launch.watch import watching
from vkgate.gate.logs import gate_records
from vkgate.gate.logs.aggregate import Aggregate
from vkgate.gate.logs.violation import Violation
from vkgate.gate.reports import details
from vkgate.gate.reports.terminal import inert
from vkgate.gate.source.checkout import Checkout
from vkgate.log import catalogue
from vkgate.log.id_patterns import id_matches
from vkgate.log.reader import LogError, Record
from vkgate.log.settings import variable

_MARKER = "vkgate_expect"


def _uncaptured(pytest_config: pytest.Config) -> contextlib.AbstractContextManager[None]:
    capture = pytest_config.pluginmanager.getplugin("capturemanager")
    return capture.global_and_fixture_disabled() if capture else contextlib.nullcontext()


def _described(finding: Finding, *more: str) -> str:
    return "\n    ".join(
        map(inert, [f"{finding.severity} {details.heading(finding)}", *details.body(finding), *more])
    )


def _expected_in_vain(pattern: str) -> str:
    ids = [entry.id for entry in catalogue.load()]
    meant = "" if any(id_matches(rule, pattern) for rule in ids) else spelling.nearest_id(pattern, ids)
    return f"expected a violation of {pattern}, and there was none" + (meant and f"; did you mean {meant}?")


class PytestGate:
    def __init__(self, pytest_config: pytest.Config, options: argparse.Namespace) -> None:
        self._aggregate = Aggregate()
        self._expected: dict[str, bool] = {}  # the running test's patterns, and whether each was seen
        self._strays: list[str] = []  # violations outside any test
        self._gaps: list[str] = []
        self._notes: dict[str, None] = {}
        self._warnings: dict[str, str] = {}  # by heading: the whole text, of those that fail no test
        self._test = ""  # the running one
        self._tried: pytest.Item | None = None  # the last test, which another plugin may run again
        self._earlier: list[str] = []  # the violations of its tries
        self._unshown: list[str] = []  # of those, the ones that this try has yet to fail for
        self._has_workers = False
        self._ran = False  # the running test's body passed
        self._judged = False
        cleanup = contextlib.ExitStack()
        pytest_config.add_cleanup(cleanup.close)
        try:
            self._start(pytest_config, options, cleanup)
        except (files.UsageError, SetupError) as error:
            raise pytest.UsageError(f"vkgate: {inert(str(error))}") from None

    def _start(
        self, pytest_config: pytest.Config, options: argparse.Namespace, cleanup: contextlib.ExitStack
    ) -> None:
        self._config = settings = config.load(options.vkgate_config, pytest_config.rootpath)
        asked = [mode for mode in MODES if getattr(options, f"vkgate_{mode}")]
        left_out = [mode for mode in MODES if getattr(options, f"vkgate_no_{mode}")]
        settings.override_modes(options.vkgate_all, asked, left_out)
        settings.is_verbose = options.vkgate_verbose
        ensure_watched(pytest_config, settings.apis)
        accepted = options.vkgate_baseline or settings.baseline
        self._entries = baseline.read(accepted) if accepted else []
        self._fail_on = options.vkgate_fail_on or ("warning" if options.vkgate_all else settings.fail_on)
        self._checkout = Checkout(pytest_config.rootpath)
        self._grouper = Grouper(settings, self._checkout)
        if log := options.vkgate_log or settings.log:
            worker = os.environ.get("PYTEST_XDIST_WORKER")
            settings.log = log.with_name(f"{log.stem}-{worker}{log.suffix}") if worker else log
            inputs = [path for path in (settings.path, accepted, *settings.plugins) if path]
            files.check_distinct({"--vkgate-log": log}, inputs)
        is_worker = "PYTEST_XDIST_WORKER" in os.environ
        self._watch = cleanup.enter_context(watching(settings, is_worker))
        self._watch.leave_bookmark()
        with _uncaptured(pytest_config):  # the driver may crash pytest on the very call that was wrong
            judging = settings.as_options(self._fail_on, accepted)
            cleanup.enter_context(watchdog.reporting_if_killed(self._watch, judging, is_detached=True))
        self._monitor = RemoteMonitor(self._watch.environment)
        cleanup.callback(self._monitor.finish)
        patch = cleanup.enter_context(pytest.MonkeyPatch.context())
        for name, value in self._watch.environment.items():
            patch.setenv(name, value)
        # With a limit, the eleventh test to reach a faulty line would pass.
        patch.setenv(variable("duplicate_message_limit"), "0")

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_logstart(self) -> None:
        self._expected, self._test = {}, ""
        self._strays += self._new_violations()

    @pytest.hookimpl(hookwrapper=True, tryfirst=True)
    def pytest_runtest_makereport(self, item: pytest.Item) -> Generator[None, Any, None]:
        report: pytest.TestReport = (yield).get_result()
        problems = []
        if report.when == "setup":
            markers = list(item.iter_markers(_MARKER))
            self._expected = {str(pattern): False for marker in markers for pattern in marker.args}
            self._ran, self._test = False, item.nodeid
            self._earlier, self._tried = self._earlier if item is self._tried else [], item
            self._unshown = self._earlier[:]
            if any(not marker.args for marker in markers):
                problems.append(f'{_MARKER} needs the ids that it expects, as in {_MARKER}("00671")')
        elif report.when == "call":
            self._ran = report.passed
        problems += (violations := self._new_violations())
        self._earlier += violations
        if report.when != "setup":  # a bug that shows only the first time must not be retried away
            problems += [f"in an earlier try: {text}" for text in self._unshown[:1] if not violations]
            self._unshown = []
        if report.when == "teardown":
            missing = [pattern for pattern, seen in self._expected.items() if self._ran and not seen]
            problems += map(_expected_in_vain, missing)
            self._expected, self._test = {}, ""
        if not problems:
            return
        text = "\n".join(f"vkgate: {problem}" for problem in problems)
        if report.failed:
            report.sections.append(("vkgate", text))
        else:
            report.outcome, report.longrepr = "failed", text
            vars(report).pop("wasxfail", None)

    @pytest.hookimpl(optionalhook=True)
    def pytest_testnodedown(self, node: Any) -> None:
        """Under pytest-xdist, each worker has its own log."""
        self._has_workers = True
        if (results := getattr(node, "workeroutput", {}).get("vkgate")) is None:
            self._gaps.append("a pytest-xdist worker ended without its results")
            return
        self._aggregate.processes += results["processes"]
        self._aggregate.programs.update(results["programs"])
        self._aggregate.handles.merge(results["handles"])
        self._aggregate.hand_overs.add(results["hand_overs"], {})
        self._warnings = results["warnings"] | self._warnings
        self._strays += results["strays"]
        self._gaps += results["gaps"]
        self._notes |= dict.fromkeys(results["notes"])

    @pytest.hookimpl(hookwrapper=True, trylast=True)
    def pytest_sessionfinish(self, session: pytest.Session) -> Generator[None, Any, None]:
        yield  # fixtures that are still alive are torn down here
        aggregate = self._aggregate
        self._finish_log(session)
        if (output := getattr(session.config, "workeroutput", None)) is not None:
            output["vkgate"] = {
                "processes": aggregate.processes,
                "programs": list(aggregate.programs),
                "handles": aggregate.handles.rows(),
                "hand_overs": aggregate.hand_overs.as_logged(),
                "warnings": self._warnings,
                "strays": self._strays,
                "gaps": self._gaps,
                "notes": list(self._notes),
            }
            return
        self._judged = bool(session.testscollected) and not session.config.option.collectonly
        if self._judged and not (aggregate.processes or self._gaps):
            self._gaps.append(never_loaded.explain(self._monitor.saw_loader, self._monitor.without_variables))
        self._gaps += notes.unmet_requirements(self._config, aggregate)
        if self._judged and session.exitstatus == pytest.ExitCode.OK and (self._strays or self._gaps):
            session.exitstatus = int(Status.VIOLATIONS if self._strays else Status.NOT_VALIDATED)

    def _finish_log(self, session: pytest.Session) -> None:
        if not self._monitor.finish():
            self._gaps.append("the process that looks for unvalidated children has failed")
        self._watch.collect_inner_logs()
        self._strays += self._new_violations()
        # A worker answers for itself and its children, whose starts are in its own log.
        gaps, remarks = self._watch.gaps_and_notes([] if self._has_workers else self._monitor.candidates)
        running = self._aggregate.mark_running(self._monitor.running)
        remarks += notes.on_setup(self._config, self._aggregate, is_this_run=True)
        remarks += self._aggregate.unfinished(but=os.getpid())
        remarks += self._aggregate.strict.notes(has_failed=session.testsfailed > 0)
        self._notes |= dict.fromkeys([*(f"notice: {notice}" for notice in self._aggregate.notices), *remarks])
        failure = "the run was interrupted" if session.exitstatus == pytest.ExitCode.INTERRUPTED else ""
        lines = gate_records.symbols(self._grouper.stacks.symbolised)
        gaps += self._watch.close_log(lines, ["pytest"], failure, gaps, running)
        self._gaps += [*self._aggregate.faults, *gaps]

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        if not self._judged:
            return
        terminalreporter.section("vkgate")
        for warning in self._warnings.values():
            terminalreporter.line(warning, yellow=True)
        if self._warnings:
            terminalreporter.line(
                "Warnings fail no test. To fail on them, add --vkgate-all or --vkgate-fail-on warning."
            )
        for note in self._notes:
            terminalreporter.line(inert(note))
        for stray in self._strays:
            terminalreporter.line(f"outside any test: {stray}", red=True)
        for gap in self._gaps:
            terminalreporter.line(f"not validated: {inert(gap)}", red=True)
        terminalreporter.line(f"checked {counted(self._aggregate.processes, 'process')}")
        for number, line in enumerate(self._aggregate.hand_overs.lines):
            terminalreporter.line("    " * bool(number) + inert(line))
        terminalreporter.line(f"saw {self._aggregate.handles}")
        for line in self._aggregate.handles.by_type:
            terminalreporter.line(f"    {inert(line)}")

    def _new_violations(self) -> list[str]:
        """Describes those that were logged since the last call, and fail."""
        recent: dict[Violation, None] = {}
        try:
            for record in self._watch.new_records(self._is_expected):
                if (violation := self._aggregate.add(record)) and violation not in recent:
                    self._aggregate.reword(violation, record)  # it may have an earlier test's words
                    recent[violation] = None
        except LogError as error:
            self._gaps.append(str(error))
        self._watch.leave_bookmark()
        if not recent:
            return []
        # All of the session's findings count against the baseline, whichever test reached them.
        violations = [*recent, *(s for s in self._aggregate.violations if s not in recent)]
        findings = self._grouper.findings(violations, self._aggregate)
        baseline.apply(self._entries, findings, self._checkout)
        self._notes |= {
            f"library {f.severity} {f.id} at {f.site}": None for f in findings if f.state == "library"
        }
        new = [finding for finding in findings if finding.state == "new" and finding.first in recent]
        for finding in new:
            if not finding.fails(self._fail_on):
                when = f"during {self._test}" if self._test else "outside any test"
                self._warnings.setdefault(details.heading(finding), _described(finding, when))
        return [_described(finding) for finding in new if finding.fails(self._fail_on)]

    def _is_expected(self, record: Record) -> bool:
        if record["type"] != "violation":
            return False
        matching = {pattern: True for pattern in self._expected if id_matches(record["id"], pattern)}
        self._expected |= matching
        return bool(matching)
