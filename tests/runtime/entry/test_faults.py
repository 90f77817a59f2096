"""When the layer fails, the program runs on, the fault is said once, and the gate exits 3."""

import shutil
import sys

import pytest

from harness.layers import read_log
from runtime.entry.support import misuses, program, run_host

RAISES = """
@rule("TEAM-broken")
def broken(call: AllocateMemory) -> Problem | None:
    '''Raises.'''
    {}
"""


def gate(user, *options, command=None, **variables):
    """Returns what the layer said, but for the ledger, which a full disk ends too."""
    command = command or [program("plain"), "correct_often"]
    done = user.vkgate("run", "--log", user.log, *options, "--", *command, status=3, **variables)
    faults = [line for line in done.stderr.splitlines() if line.startswith("vkgate: fault:")]
    [said] = [line for line in faults if "cannot use the ledger" not in line]
    assert done.stdout.startswith("finished\n")
    return said


@pytest.fixture
def staged(user):
    user.vkgate("env")
    [folder] = (user.home / ".cache/vkgate").iterdir()
    return folder


def blank(path):
    """Keeps the size, so that the gate does not notice and stage the layer again."""
    path.write_bytes(bytes(path.stat().st_size))


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("libvkgate3*", "cannot load libpython"),
        ("bridge.so", "cannot load a library"),
        ("layer.conf", "layer.conf is damaged"),
        ("_cffi_backend.so", "cffi could not be imported"),
        ("modules.bin", "bad marshal data"),
    ],
)
def test_a_damaged_file(user, staged, name, cause):
    blank(next(staged.glob(name)))
    assert cause in gate(user)
    [fault] = read_log(user.log, "fault")
    assert cause in fault["message"] and "vkgate doctor" in fault["message"]


def test_a_standard_library_that_is_gone(user, staged):
    config = staged / "layer.conf"
    config.write_bytes(config.read_bytes().replace(b"lib-dynload", b"lib-removed"))
    assert "lib-removed is gone" in gate(user)


def test_a_python_that_cannot_start(user, staged):
    config, empty = staged / "layer.conf", user.home / "empty"
    empty.mkdir()
    entries = [entry for entry in config.read_bytes().split(b"\0") if not entry.startswith(b"P")]
    config.write_bytes(b"\0".join([b"P" + bytes(empty), *entries]).ljust(config.stat().st_size, b"\0"))
    assert "did not start" in gate(user)


def test_libpython_missing_from_an_installed_layer(user):
    user.vkgate("install")
    next(user.home.glob(".local/share/vkgate/*/libvkgate3*")).unlink()
    variables = {"VK_INSTANCE_LAYERS": "VK_LAYER_VKGATE_interop", "VKGATE_LOG": user.log}
    done = user.run(program("lifetimes"), "fork_while_threads_call", **variables)
    assert done.stderr.count("cannot load libpython") == 1 and "vkgate install" in done.stderr
    user.vkgate("report", user.log, status=3)


def test_a_second_copy_of_the_layer_in_one_process(user):
    user.vkgate("install")
    script = """
import ctypes, os, sys
host = ctypes.CDLL(sys.argv[1])
host.correct()
del os.environ["VKGATE_LIBRARY"], os.environ["VK_ADD_LAYER_PATH"]
host.correct()
"""
    assert "another copy" in gate(user, command=[sys.executable, "-c", script, program("plain", shared=True)])


def test_the_gate_mends_a_cache_with_a_file_missing(user, staged):
    (staged / "modules.bin").unlink()
    user.vkgate("run", "--", program("plain"), "correct")


@pytest.mark.parametrize("body", ["return 1 // 0", "raise SystemExit(7)", "return broken(call)", "return 5"])
def test_a_rule_that_raises(user, plugin, body):
    assert "broken is switched off" in gate(user, "--plugin", plugin(RAISES.format(body)))


def test_the_other_rules_go_on_after_one_has_raised(plugin):
    finished = run_host("threads", "small_stacks", plugins=[plugin(RAISES.format("1 // 0"))], check=False)
    assert (finished.returncode, misuses(finished), len(finished.records("fault"))) == (0, 16, 1)


@pytest.mark.parametrize("text", ["import no_such_module", "import sys; sys.exit(0)"])
def test_a_plugin_that_does_not_load(user, plugin, text):
    assert "team_rules.py did not load" in gate(user, "--plugin", plugin(text))


def test_an_exception_outside_the_rules(user, plugin):
    breaks_tracking = "from vkgate.runtime.entry import lifecycle; lifecycle.Device = None"
    assert "validation stops here" in gate(user, "--plugin", plugin(breaks_tracking))


@pytest.mark.parametrize("log", ["missing/log.jsonl", ".", "/dev/full", "fifo"])
def test_an_unwritable_log(user, log):
    user.run("mkfifo", "fifo")
    command = [shutil.which("env"), f"VKGATE_LOG={log}", program("plain"), "correct_often"]
    assert "cannot write the log" in gate(user, command=command)


@pytest.mark.parametrize("room", [0, 100, 30_000])
def test_a_disk_that_fills_up(user, room):
    assert "cannot write the log" in gate(user, command=[program("untouched"), "file_size_limit", room])


def test_a_log_that_was_cut_short_outside_the_gate_does_not_pass(user):
    script = f'eval "$("$@" env)" && exec {program("untouched")} file_size_limit 30000'
    user.run("sh", "-c", script, "sh", *user.command, VKGATE_LOG=user.log)
    assert user.log.stat().st_size == 30_000
    user.vkgate("report", user.log, status=3)
