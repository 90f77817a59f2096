"""A pytest plugin for the host: starts the machines, and gives each test the reports that came from its own."""

import contextlib
import json
import os
import shlex
import tempfile
from collections import defaultdict
from pathlib import Path

import pytest

from kernel.machine import chroot, inside, qemu, tree
from kernel.machine.commands import SetupError
from kernel.machine.roots import roots
from kernel.machine.session import Session, Stopped

TEST_SECONDS = 360  # for one test: several times what the slowest takes on a busy host
LAUNCHERS = {"guest": qemu.command, "chroot": chroot.command}

# `running` is left by a test that pytest did not survive.
_SCRIPT = f"""
while :; do
    python3 -m pytest -q --color=no --tb=short -p no:cacheprovider -p kernel.machine.inside \
        -o faulthandler_timeout={TEST_SECONDS} -o faulthandler_exit_on_timeout=true {{files}} || true
    rm /results/running 2>/dev/null || break
    echo '{{{{"died": true}}}}' >>/results/{inside.EVENTS}
done
"""


def place_of(item):
    """Where the test runs, on which release, and what makes the roots. None means here."""
    marker = item.get_closest_marker("runs_in")
    return marker and (marker.args[0], item.callspec.params["release"], marker.kwargs.get("roots", roots))


def reports_of(item, session):
    """Those of its set-up, its call and its teardown. A test that gets no end fails."""
    try:
        while "report" in (event := session.next_event()):
            report = item.config.hook.pytest_report_from_serializable(
                config=item.config, data=event["report"]
            )
            assert report.nodeid == item.nodeid, f"the machine ran {report.nodeid} out of turn"
            yield report
            if report.when == "teardown":
                return
        reason = f"The test crashed or hung. The machine's console ends:\n{session.console_end()}"
    except Stopped as error:
        reason = str(error)
    yield pytest.TestReport(item.nodeid, item.location, {}, "failed", reason, "call")


class Relay:
    def __init__(self):
        self._sessions, self._cleanup = {}, contextlib.ExitStack()

    def _start(self, items):
        """All at once: a guest keeps only one core busy."""
        if "PYTEST_XDIST_WORKER" in os.environ:
            raise SetupError("they run their tests in order, and side by side already; leave out -n")
        wanted = defaultdict(list)
        for item in filter(place_of, items):
            wanted[place_of(item)].append(item.nodeid)
        work = self._cleanup.enter_context(tree.prepared(roots()["stable"]))
        for (place, release, make_roots), names in wanted.items():
            results = Path(self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="vkgate-machine-")))
            (results / inside.WANTED).write_text(json.dumps(names))
            files = dict.fromkeys(name.partition("::")[0] for name in names)
            command = LAUNCHERS[place](
                make_roots()[release], _SCRIPT.format(files=shlex.join(files)), work, results
            )
            self._sessions[place, release, make_roots] = session = Session(
                command, results, TEST_SECONDS + 30
            )
            self._cleanup.callback(session.close)

    @pytest.hookimpl(trylast=True)
    def pytest_collection_modifyitems(self, items):
        """The machines' tests go first. One of the host's leaves fixtures for the next test to tear down."""
        items.sort(key=lambda item: not item.get_closest_marker("runs_in"))

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_protocol(self, item):
        if not (place := place_of(item)):
            return None
        if not self._sessions:
            try:
                self._start(item.session.items)
            except SetupError as error:
                pytest.exit(f"the machines could not be set up: {error}", pytest.ExitCode.TESTS_FAILED)
        item.ihook.pytest_runtest_logstart(nodeid=item.nodeid, location=item.location)
        for report in reports_of(item, self._sessions[place]):
            item.ihook.pytest_runtest_logreport(report=report)
        item.ihook.pytest_runtest_logfinish(nodeid=item.nodeid, location=item.location)
        return True

    def pytest_sessionfinish(self):
        self._cleanup.close()
