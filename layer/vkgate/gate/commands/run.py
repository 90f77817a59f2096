"""`vkgate run`: runs a program under the layer, then judges its log."""

import argparse
import os
import shlex
import shutil
import sys
from pathlib import Path

from vkgate.deploy import SetupError
from vkgate.gate.commands.judge import Judge
from vkgate.gate.files import UsageError
from vkgate.gate.judging.verdict import Verdict
from vkgate.gate.launch import never_loaded, process
from vkgate.gate.launch.monitor import Monitor
from vkgate.gate.launch.watch import Watch, watching
from vkgate.gate.logs import gate_records
from vkgate.log.command_line import shortened


def main(args: argparse.Namespace) -> int:
    command: list[str] = args.program[1:] if args.program[:1] == ["--"] else args.program
    if not command:
        raise UsageError("name the program to run: vkgate run [options] -- CMD...")
    judge = Judge(args)
    config = judge.config
    config.log = args.log or config.log
    config.khronos |= args.khronos
    config.apis.update(args.apis or ())
    config.plugins += args.plugin
    judge.check_outputs([*config.plugins, Path(shutil.which(command[0]) or command[0])], config.log)

    verdict, was_interrupted = Verdict(judge.aggregate, shlex.join(shortened(command[:1]))), False
    try:
        with watching(config, False, args.strict_driver, args.emulate_semaphores) as watch:
            was_interrupted = _run(command, args.timeout, watch, judge, verdict)
    except SetupError as error:
        verdict.gaps.append(str(error))
    try:
        return judge.conclude(verdict, sys.stderr)
    finally:
        if was_interrupted:
            raise KeyboardInterrupt


def _run(command: list[str], timeout: float | None, watch: Watch, judge: Judge, verdict: Verdict) -> bool:
    """Returns whether Ctrl-C was pressed."""
    shown, aggregate = watch.shown(command), judge.aggregate
    verdict.subject = shlex.join(shown)
    monitor = Monitor(os.getpid(), False, watch.environment)
    ending = process.supervise(command, watch.environment, timeout, monitor.look)
    verdict.program_failure = ending.failure
    watch.collect_inner_logs()
    for record in watch.new_records():
        aggregate.add(record)
    verdict.gaps, verdict.notes = watch.gaps_and_notes(monitor.candidates)
    if not (aggregate.processes or aggregate.faults or verdict.gaps):
        is_plain = not ending.has_run or verdict.notes
        verdict.gaps.append(
            never_loaded.HEADLINE
            if is_plain
            else never_loaded.explain(monitor.saw_loader, monitor.without_variables)
        )
    lines = gate_records.symbols(judge.find(verdict))
    verdict.gaps += watch.append_records(lines + gate_records.outcome(shown, ending.failure, verdict.gaps))
    return ending.by_ctrl_c
