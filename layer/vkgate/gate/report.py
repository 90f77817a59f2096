"""`vkgate report`: judges the logs of finished runs."""

import argparse
import glob
import os
import sys
from pathlib import Path

from vkgate.gate.judge import Judge
from vkgate.gate.reports import terminal
from vkgate.gate.verdict import Verdict, counted
from vkgate.log.reader import FinishedLog

_RECORDS_PER_UPDATE = 20_000


def main(args: argparse.Namespace) -> int:
    judge = Judge(args)
    paths = _distinct_logs(args.logs)
    judge.check_outputs(paths)
    tally = judge.tally
    verdict = Verdict(tally, str(paths[0]) if len(paths) == 1 else counted(len(paths), "log"))
    records = 0
    with terminal.progress(sys.stderr) as show:
        for number, path in enumerate(paths, 1):
            log, processes_before = FinishedLog(path), tally.processes
            tally.begin_log(str(path) if len(paths) > 1 else "")
            for record in log:
                tally.add(record)
                records += 1
                if records % _RECORDS_PER_UPDATE == 0:
                    show(f"reading log {number} of {len(paths)}: {records:,} records")
            if log.cut_line:
                verdict.notes.append(f"{path}:{log.cut_line}: the last line is cut short, and was left out.")
            if tally.processes == processes_before:
                verdict.gaps.append(f"{path} has no start record, so the layer never loaded there")
    return judge.conclude(verdict, sys.stdout)


def _distinct_logs(given: list[Path]) -> list[Path]:
    """Expands wildcards, which Windows shells leave to the program."""
    logs: dict[str, Path] = {}
    for path in given:
        matches = [] if os.path.exists(path) else sorted(glob.glob(str(path)))
        for log in map(Path, matches or [str(path)]):
            logs.setdefault(os.path.realpath(log), log)
    return list(logs.values())
