"""`vkgate run` around small shell programs that write the log themselves."""

import os
import pty
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from gate.records import NOT_DECLARED, lines, log, start, violation
from harness.paths import VKGATE_COMMAND

VKGATE_RUN = ["env", "--default-signal", *VKGATE_COMMAND, "run"]  # nohup and `&` leave some ignored


def logs(*records):
    return f'printf %s {shlex.quote(lines(*records))} >> "$VKGATE_LOG"'


STARTS, VIOLATES = logs(start()), logs(violation())


def sh(*commands):
    return ["--", "sh", "-c", "\n".join(commands)]


def is_running(pid):
    return os.path.exists(f"/proc/{int(pid)}")


@pytest.mark.parametrize(
    ("commands", "status", "message"),
    [
        ([STARTS], 0, "PASSED"),
        ([STARTS, VIOLATES], 1, NOT_DECLARED),
        ([STARTS, VIOLATES, "exit 9"], 1, "sh exited with status 9"),
        ([STARTS, VIOLATES, 'echo junk >> "$VKGATE_LOG"'], 2, "log.jsonl:4: this is not a record"),
        (["true"], 3, "the layer never loaded"),
        ([STARTS, 'rm "$VKGATE_LOG"'], 3, "cannot read the log"),
        ([STARTS, 'rm "$VKGATE_LOG"; mkfifo "$VKGATE_LOG"'], 3, "was replaced"),
        ([STARTS, """printf '{"sch' >> "$VKGATE_LOG" """], 3, "written only in part"),
        ([STARTS, """printf '{"sch' >> "$VKGATE_LOG" """, STARTS], 3, "written only in part"),
        (["exit 1"], 4, "sh exited with status 1"),
        ([STARTS, "kill -SEGV $$"], 4, "killed by signal 11 (SIGSEGV)"),
    ],
)
def test_exit_statuses(run, commands, status, message):
    result = run(*sh(*commands))
    assert (result.status, result.out) == (status, "")
    assert message in result.err


@pytest.mark.parametrize(("program", "cause"), [("no-such", "No such file"), ("./text", "Permission denied")])
def test_a_command_that_cannot_start_fails_in_every_report(run, program, cause):
    Path("text").touch()
    status, _, err = run("--sarif=a", "--junit=b", "--html=c", "--write-baseline=d", "--", program)
    assert (status, cause in err, Path("d").exists()) == (4, True, False)
    assert all(cause in Path(name).read_text() for name in "abc")


def test_streams_descriptors_and_arguments_reach_the_program(run):
    with open("extra", "w") as extra:
        script = f'cat; echo "$@" >&2; echo more > /dev/fd/{extra.fileno()}'
        _, out, err = run(*sh(script), "sh", "--", "--log", input="in", pass_fds=[extra.fileno()])
    assert (out, err.splitlines()[0], Path("extra").read_text()) == ("in", "-- --log", "more\n")


def test_the_program_inherits_nothing_of_pythons():
    script = "env --list-signal-handling true 2>&1; echo ${LC_CTYPE-unset}"
    env = {name: value for name, value in os.environ.items() if not name.startswith(("LC_", "LANG"))}
    plain, gated = (
        subprocess.run([*prefix, "bash", "-c", script], env=env, capture_output=True).stdout
        for prefix in (VKGATE_RUN[:2], [*VKGATE_RUN, "--"])
    )
    assert gated == plain


def test_an_earlier_log_cannot_pass_this_run(run):
    assert run("--log", log(), "--", "true").status == 3
    assert run("--log", "log.jsonl", *sh("cd /", STARTS)).status == 0
    assert Path("log.jsonl").read_text().splitlines(True)[1:-1] == [lines(start())]


@pytest.mark.parametrize("path", ["missing/log", "/dev/full", ".", "pipe"])
def test_an_unwritable_log_still_runs_the_program(run, path):
    os.mkfifo("pipe")
    status, out, err = run("--log", path, *sh(STARTS, "echo ran"))
    assert (status, out) == (3, "ran\n")
    assert f"cannot write the log {path}" in err


def test_a_record_that_a_grandchild_is_writing_is_waited_for(run):
    head, tail = map(shlex.quote, (lines(violation())[:20], lines(violation())[20:]))
    late = f'(sleep 0.2; printf %s {tail} >> "$VKGATE_LOG") &'
    assert run(*sh(STARTS, f'printf %s {head} >> "$VKGATE_LOG"', late)).status == 1


@pytest.mark.parametrize(
    ("options", "variables", "message"),
    [
        (["--timeout", "nan"], {}, "not a number of seconds"),
        (["--html", "missing/page"], {}, "cannot write --html"),
        (["--junit", "log.jsonl"], {}, "would overwrite"),
        (["--plugin", "gone.py"], {}, "cannot read the plugin gone.py"),
        (["--plugin", "broken.py"], {}, "broken.py:2: the plugin has a syntax error"),
        ([], {"VKGATE_ACTION": "stop"}, "VKGATE_ACTION: action is 'stop'"),
    ],
)
def test_bad_usage_runs_nothing_and_keeps_the_old_log(run, options, variables, message):
    Path("broken.py").write_text("\ndef rule(:\n")
    before = Path(log()).read_text()
    status, out, err = run("--log", "log.jsonl", *options, "--", "echo", "ran", **variables)
    assert (status, out, message in err) == (2, "", True)
    assert Path("log.jsonl").read_text() == before


def test_a_command_is_needed(run):
    assert run().status == run("--").status == 2


def test_settings_reach_the_program_unless_the_caller_has_set_them(run):
    Path("vkgate.yaml").write_text("settings: {action: skip, message_id_filter: [a, b]}")
    show = sh("echo $VKGATE_ACTION $VKGATE_MESSAGE_ID_FILTER")
    assert run(*show).out == "skip a,b\n"
    assert run(*show, VKGATE_ACTION="abort").out == "abort a,b\n"


def test_a_timeout_ends_daemons_and_what_ignores_sigterm(run):
    script = sh(STARTS, "trap '' TERM", "(setsid sleep 60 & echo $!)", "sleep 60 & echo $! $$", "wait")
    status, out, err = run("--timeout", "1", *script)
    assert (status, "timed out after 1 s" in err) == (4, True)
    assert [is_running(pid) for pid in out.split()] == [False] * 3


def test_a_timeout_spares_what_the_calling_shell_had_started():
    script = f"sleep 60 >&- 2>&- & echo $!; exec {shlex.join(VKGATE_RUN)} --timeout 0.1 -- sleep 60"
    bystander = int(subprocess.run(["sh", "-c", script], capture_output=True).stdout)
    assert Path(f"/proc/{bystander}/stat").read_text().split()[2] == "S"
    os.kill(bystander, signal.SIGKILL)


@pytest.mark.parametrize("name", ["SIGTERM", "SIGINT", "SIGHUP", "SIGUSR1"])
def test_signals_are_passed_on_and_the_run_is_still_judged(name):
    command = [*VKGATE_RUN, *sh(STARTS, "echo ready", "exec env --default-signal sleep 60")]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as gate:
        gate.stdout.readline()
        gate.send_signal(signal.Signals[name])
        assert f"({name})" in gate.communicate(timeout=30)[1]
    assert gate.returncode == (-signal.SIGINT if name == "SIGINT" else 4)


def signalled(name, *prefix):
    """A run whose command takes the signal well, and exits 0."""
    script = sh(STARTS, VIOLATES, f"trap 'exit 0' {name[3:]}", "echo ready", "read line", "exit 0")
    command = [
        *VKGATE_RUN[:2],
        *prefix,
        *VKGATE_RUN[2:],
        "--write-baseline=base.json",
        "--log=log.jsonl",
        *script,
    ]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, text=True, **pipes) as gate:
        gate.stdout.readline()
        gate.send_signal(signal.Signals[name])
        err = gate.communicate("\n", timeout=30)[1]
    return gate.returncode, err


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"])
def test_an_interrupted_run_never_passes_and_makes_no_baseline(report, name):
    Path("vkgate.yaml").write_text("severity: {00671: warning}")
    status, err = signalled(name)
    assert (status, f"interrupted by {name}" in err) == (-signal.SIGINT if name == "SIGINT" else 4, True)
    assert report("log.jsonl", "--write-baseline=base.json").status == 4
    assert not Path("base.json").exists()


@pytest.mark.parametrize(("name", "prefix"), [("SIGUSR1", []), ("SIGHUP", ["nohup"])])
def test_a_signal_that_ends_nothing_is_no_interruption(name, prefix):
    assert (signalled(name, *prefix)[0], Path("base.json").exists()) == (0, True)


def test_ctrl_c_ends_the_shell_s_loop():
    gate = shlex.join([*VKGATE_RUN, *sh(STARTS, "trap 'exit 0' INT", "echo ready", "read line")])
    command = [*VKGATE_RUN[:2], "bash", "-c", f"for n in 1 2; do {gate}; done"]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
    ) as shell:
        shell.stdout.readline()
        os.killpg(shell.pid, signal.SIGINT)
        assert shell.communicate(timeout=30)[0] == b""
    assert shell.returncode == -signal.SIGINT


def test_an_internal_error_is_one_line_and_status_2():
    code = "import sys; from vkgate import cli; from vkgate.gate import judge; judge.Judge.find = None; "
    command = [sys.executable, "-c", code + "sys.exit(cli.main())", "report", log()]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert done.stderr.startswith("vkgate: internal error: TypeError")


COUNTS_INTERRUPTS = """import signal, sys
signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
print(input(), flush=True)
signal.sigwait([signal.SIGINT])
print("twice" if signal.sigtimedwait([signal.SIGINT], 0.3) else "once")"""


def test_the_program_has_the_terminal_and_gets_ctrl_c_once():
    keyboard, terminal = pty.openpty()
    command = ["setsid", "--ctty", *VKGATE_RUN, "--", sys.executable, "-c", COUNTS_INTERRUPTS]
    with subprocess.Popen(command, stdin=terminal, stdout=subprocess.PIPE, text=True) as gate:
        os.write(keyboard, b"typed\n")
        assert gate.stdout.readline() == "typed\n"
        os.write(keyboard, b"\x03")
        assert gate.communicate(timeout=30)[0] == "once\n"
    os.close(keyboard), os.close(terminal)
    assert gate.returncode == -signal.SIGINT


def test_the_gate_does_not_import_the_layer(run):
    imports = run("--", "true", PYTHONPROFILEIMPORTTIME="1").err
    assert "vkgate.gate.commands.judge" in imports
    assert not any(f"vkgate.{part}" in imports for part in ("runtime", "generated"))
