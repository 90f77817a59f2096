"""`vkgate report`: judges the logs of finished runs."""

import argparse
import glob
import os
import shlex
import sys
from pathlib import Path

from vkgate.gate.commands.judge import Judge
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
    records = 0
    failures: list[str] = []
    with terminal.progress(sys.stderr) as show:
        for number, path in enumerate(paths, 1):
            log, processes_before = FinishedLog(path), aggregate.processes
            aggregate.begin_log(str(path) if len(paths) > 1 else "")
            for record in log:
                if record["type"] == "outcome":
                    _add_outcome(verdict, path, record, failures)
                else:
                    aggregate.add(record)
                records += 1
                if records % _RECORDS_PER_UPDATE == 0:
                    show(f"reading log {number} of {len(paths)}: {records:,} records")
            if log.cut_line:
                verdict.notes.append(f"{path}:{log.cut_line}: the last line is cut short, and was left out.")
            if aggregate.processes == processes_before:
                verdict.gaps.append(f"{path} has no start record, so the layer never loaded there")
    verdict.program_failure = "; ".join(failures)
    judge.find(verdict)
    return judge.conclude(verdict, sys.stdout)


def _add_outcome(verdict: Verdict, log: Path, outcome: Record, failures: list[str]) -> None:
    """What went wrong with the run that made the log."""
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
