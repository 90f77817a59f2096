"""`vkgate run`: runs a program under the layer, then judges its log."""

import argparse
import os
import shlex
import shutil
import sys
from pathlib import Path

from vkgate.deploy import SetupError
from vkgate.gate import files
from vkgate.gate.commands import MODES, ctest, notes
from vkgate.gate.commands.interim import Interim
from vkgate.gate.commands.judge import Judge
from vkgate.gate.files import UsageError
from vkgate.gate.judging.verdict import Verdict
from vkgate.gate.launch import never_loaded, process, watchdog
from vkgate.gate.launch.monitor import Monitor
from vkgate.gate.launch.watch import Watch, watching
from vkgate.gate.logs import gate_records
from vkgate.log.command_line import shortened


def main(args: argparse.Namespace) -> int:
    command: list[str] = args.program[1:] if args.program[:1] == ["--"] else args.program
    if not command:
        raise UsageError("name the program to run: vkgate run [options] -- CMD...")
    if args.log == files.STANDARD_STREAM:
        raise UsageError("--log needs a file, as every process appends to it")
    judge = Judge(args)
    config, options = judge.config, vars(args)
    config.log = args.log or config.log
    config.khronos |= args.khronos
    config.plugins += args.plugin
    config.is_verbose = bool(options.get("verbose"))
    asked = [*(options.get("apis") or ()), *filter(options.get, MODES)]
    config.override_modes(bool(options.get("all")), asked, options.get("left_out") or ())
    judge.check_outputs([*config.plugins, Path(shutil.which(command[0]) or command[0])], config.log)

    verdict, ending = Verdict(judge.aggregate, shlex.join(shortened(command[:1]))), process.Ending("")
    try:
        with watching(config) as watch, watchdog.reporting_if_killed(watch, judge.report_options()):
            if judge.aggregate.sharing is None:
                watch.spare_handle_records()
            ending = _run(command, args.timeout, watch, judge, verdict)
    except SetupError as error:
        verdict.gaps.append(str(error))
    verdict.notes += notes.on_setup(config, judge.aggregate, is_this_run=True)
    try:
        status = judge.conclude(verdict, sys.stderr)
    finally:
        if ending.by_ctrl_c:
            raise KeyboardInterrupt
    return ctest.exit_status(status, ending.status, bool(verdict.gaps)) if options.get("ctest") else status


def _run(
    command: list[str], timeout: float | None, watch: Watch, judge: Judge, verdict: Verdict
) -> process.Ending:
    shown, aggregate = watch.shown(command), judge.aggregate
    verdict.subject = shlex.join(shown)
    monitor, interim = Monitor(os.getpid(), False, watch.environment), Interim(watch, judge)
    look = interim.beside(monitor.look) if watch.quiet_marker else monitor.look
    watch.leave_bookmark()
    ending = process.supervise(command, watch.environment, timeout, look)
    verdict.program_failure = ending.failure
    living = monitor.running()  # first, as one that ends after this has its summary in the log
    watch.collect_inner_logs()
    interim.read_log()
    watch.remove_bookmark()
    running = aggregate.mark_running(living)
    verdict.gaps, verdict.notes = watch.gaps_and_notes(monitor.candidates)
    if not (aggregate.processes or aggregate.faults or verdict.gaps):
        is_plain = not ending.has_run or verdict.notes
        verdict.gaps.append(
            never_loaded.HEADLINE
            if is_plain
            else never_loaded.explain(monitor.saw_loader, monitor.without_variables)
        )
    lines = gate_records.symbols(judge.find(verdict))
    verdict.gaps += watch.close_log(lines, shown, ending.failure, verdict.gaps, running)
    return ending
