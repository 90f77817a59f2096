"""Names a long run's findings as they come, so that a CI job that is cut off has them in its output."""

import sys
import time
from collections.abc import Callable

from vkgate.gate.commands.judge import Judge
from vkgate.gate.launch.watch import Watch
from vkgate.gate.reports import details, terminal
from vkgate.log.reader import LogError

PAUSE = 5.0  # seconds; a shorter run has only its summary
_PAUSE_PER_WORK = 20
_MOST_NAMED = 100


class Interim:
    def __init__(self, watch: Watch, judge: Judge) -> None:
        self._watch, self._judge = watch, judge
        self._due = time.monotonic() + PAUSE
        self._named: set[str] = set()
        self._violations = 0
        self._damage: LogError | None = None

    def beside(self, look: Callable[[], float]) -> Callable[[], float]:
        """A function for `process.supervise` that does both."""

        def both() -> float:
            if (began := time.monotonic()) >= self._due and not self._damage:
                self._catch_up()
                now = time.monotonic()
                self._due = now + max(PAUSE, _PAUSE_PER_WORK * (now - began))
            return look()

        return both

    def read_log(self) -> None:
        """Raises LogError, also for damage that was met while the program ran."""
        if self._damage:
            raise self._damage
        for record in self._watch.new_records():
            self._judge.aggregate.add(record)
        self._watch.leave_bookmark()

    def _catch_up(self) -> None:
        try:
            self.read_log()
        except LogError as error:
            self._damage = error  # the program is left to finish
            return
        before, self._violations = self._violations, len(self._judge.aggregate.violations)
        for finding in self._judge.new_findings() if self._violations > before else ():
            line = f"vkgate: found {finding.severity} {details.heading(finding)}; the summary will say more"
            if line not in self._named and len(self._named) < _MOST_NAMED:
                self._named.add(line)
                terminal.write(sys.stderr, f"{terminal.inert(line)}\n")
