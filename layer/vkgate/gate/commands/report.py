"""`vkgate report`: judges the logs of finished runs."""

import argparse
import glob
import os
import shlex
import sys
from collections.abc import Iterator
from pathlib import Path

from vkgate.gate.commands import notes
from vkgate.gate.commands.judge import Judge
from vkgate.gate.files import STANDARD_STREAM
from vkgate.gate.judging.verdict import Verdict, counted
from vkgate.gate.reports import terminal
from vkgate.log.reader import FinishedLog, Record

_RECORDS_PER_UPDATE = 20_000


def main(args: argparse.Namespace) -> int:
    judge = Judge(args)
    paths = _distinct_logs(args.logs)
    judge.check_outputs(paths)
    aggregate = judge.aggregate
    verdict = Verdict(aggregate, str(paths[0]) if len(paths) == 1 else counted(len(paths), "log"))
    failures: list[str] = []
    with terminal.progress(sys.stderr) as show:
        for number, path in enumerate(paths, 1):
            aggregate.begin_log(str(path) if len(paths) > 1 else "")
            for records, _ in enumerate(_read(path, verdict, failures), 1):
                if records % _RECORDS_PER_UPDATE == 0:
                    show(f"reading log {number} of {len(paths)}: {records:,} records")
    verdict.program_failure = "; ".join(failures)
    verdict.notes += notes.on_setup(judge.config, aggregate, is_this_run=False)
    judge.find(verdict)
    return judge.conclude(verdict, sys.stderr if judge.writes_to_stdout else sys.stdout)


def _read(path: Path, verdict: Verdict, failures: list[str]) -> Iterator[Record]:
    """Yields each record once it is added."""
    aggregate = verdict.aggregate
    log = FinishedLog(Path("/dev/stdin") if path == STANDARD_STREAM else path)
    processes_before = aggregate.processes
    runs: dict[str | None, bool] = {}  # whether each was closed; a file may be several logs joined
    for record in log:
        if record["type"] == "run":
            runs.setdefault(record.get("run"), False)
        elif record["type"] == "outcome":
            runs[record.get("run")] = True
            _add_outcome(verdict, path, record, failures)
        aggregate.add(record)
        yield record
    if log.cut_line:
        verdict.notes.append(f"{path}:{log.cut_line}: the last line is cut short, and was left out.")
    if log.torn_line:
        verdict.gaps.append(f"{path}:{log.torn_line}: a record was written only in part; was the disk full?")
    if unclosed := list(runs.values()).count(False):
        which = f"{counted(unclosed, 'run')} in it" if len(runs) > 1 else "its run"
        verdict.gaps.append(
            f"{path} is incomplete: the gate of {which} was killed, still runs, or ran out of disk"
        )
    if aggregate.processes == processes_before:
        verdict.gaps.append(f"{path} has no start record, so the layer never loaded there")


def _add_outcome(verdict: Verdict, log: Path, outcome: Record, failures: list[str]) -> None:
    """What went wrong with the run that made the log."""
    verdict.aggregate.mark_running([pid for pid in outcome.get("running") or () if type(pid) is int])
    if outcome.get("failure"):
        failures.append(f"{log} (`{shlex.join(outcome.get('command') or ())}`): {outcome['failure']}")
    verdict.gaps += [f"{log}: {gap.get('message') or 'no reason'}" for gap in outcome.get("gaps") or ()]


def _distinct_logs(given: list[Path]) -> list[Path]:
    """Expands wildcards, which Windows shells leave to the program."""
    logs: dict[str, Path] = {}
    for path in given:
        matches = [] if os.path.exists(path) else sorted(glob.glob(str(path)))
        for log in map(Path, matches or [str(path)]):
            logs.setdefault(os.path.realpath(log), log)
    return list(logs.values())
