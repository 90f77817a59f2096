"""`vkgate run`: runs a program under the layer, then judges its log."""

import argparse
import shlex
import shutil
import sys
from pathlib import Path

from vkgate.deploy import SetupError
from vkgate.gate import process
from vkgate.gate.files import UsageError
from vkgate.gate.judge import Judge
from vkgate.gate.verdict import Verdict
from vkgate.gate.watch import NEVER_LOADED, watching


def main(args: argparse.Namespace) -> int:
    command: list[str] = args.program[1:] if args.program[:1] == ["--"] else args.program
    if not command:
        raise UsageError("name the program to run: vkgate run [options] -- CMD...")
    judge = Judge(args)
    config, tally = judge.config, judge.tally
    config.log = args.log or config.log
    config.khronos |= args.khronos
    config.plugins += args.plugin
    judge.check_outputs([*config.plugins, Path(shutil.which(command[0]) or command[0])], config.log)

    verdict = Verdict(tally, shlex.join(command))
    try:
        with watching(config) as watch:
            verdict.program_failure = process.run(command, watch.environment, args.timeout)
            for record in watch.log.new_records():
                tally.add(record)
            verdict.gaps += watch.gaps()
    except SetupError as error:
        verdict.gaps.append(str(error))
    if not (tally.processes or tally.faults or verdict.gaps):
        verdict.gaps.append(NEVER_LOADED)
    return judge.conclude(verdict, sys.stderr)
