"""The ledger trusts nothing: whatever is wrong with it makes a payload unknown. One that cannot be used is a fault."""

import contextlib
import os
import random
import shutil
import socket
import subprocess
from pathlib import Path

import pytest

from harness import compile_c, run_child
from harness.paths import VKGATE_COMMAND
from runtime.payloads.kinds import OTHER_SIZE
from runtime.payloads.processes import program, run, user_environment
from vkgate.log import ledger_files
from vkgate.log.ledger_files import EXPORTS

ANOTHER_USER = "int getuid(void) { return 54321; }\nint geteuid(void) { return 54321; }\n"


def carry(*arguments, folder, fd, check=True, **variables):
    variables["VKGATE_RUN"] = str(folder)
    return run_child(
        program("carry"),
        *arguments,
        fd,
        driver="swiftshader",
        variables=variables,
        pass_fds=[fd],
        check=check,
    )


@contextlib.contextmanager
def received(export):
    """The descriptor that `export` sends to the socket that it is given."""
    ours, theirs = socket.socketpair()
    with ours, theirs:
        export(theirs.fileno())
        ours.settimeout(30)
        [fd] = socket.recv_fds(ours, 1, 1)[1]
    yield fd
    os.close(fd)


@pytest.fixture(scope="module")
def export(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exporter")
    with received(lambda end: carry("send", folder=folder, fd=end)) as fd:
        yield fd, folder / EXPORTS


@pytest.fixture
def ledger(export, tmp_path):
    """A copy of the exporter's."""
    return Path(shutil.copytree(export[1].parent, tmp_path / "run"), export[1].name)


def overwrite(ledger, offset, data):
    with open(ledger, "r+b") as file:
        file.seek(offset)
        file.write(data)


def size_field(ledger):
    return ledger.read_bytes().index(b"\x1f65536\x1f") + 1


def link_to_moved(path):
    path.symlink_to(path.rename(path.with_name("moved")))


DAMAGE = {
    "missing": lambda ledger: ledger.unlink(),
    "empty": lambda ledger: os.truncate(ledger, 0),
    "one digit changed": lambda ledger: overwrite(ledger, size_field(ledger), b"7"),
    "noise": lambda ledger: overwrite(ledger, 0, random.Random(0).randbytes(ledger.stat().st_size)),
}
UNUSABLE = {
    "folder missing": lambda ledger: shutil.rmtree(ledger.parent),
    "truncated": lambda ledger: os.truncate(ledger, size_field(ledger) + 2),
    "writable by others": lambda ledger: ledger.chmod(0o666),
    "folder open to others": lambda ledger: ledger.parent.chmod(0o777),
    "a link": link_to_moved,
    "folder a link": lambda ledger: link_to_moved(ledger.parent),
    "a fifo": lambda ledger: (ledger.unlink(), os.mkfifo(ledger, 0o600)),
    "a folder": lambda ledger: (ledger.unlink(), ledger.mkdir(0o700)),
}


def assert_one_fault(done):
    [fault] = done.records("fault")
    assert done.returncode == 0 and "cannot use the ledger" in fault["message"]
    assert done.stderr.count("vkgate: fault: cannot use the ledger") == 1


def test_a_sound_ledger_is_believed(export, ledger):
    carry("import", folder=ledger.parent, fd=export[0]).reports(OTHER_SIZE)


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_ledger_is_not(export, ledger, damage):
    DAMAGE[damage](ledger)
    done = carry("import", folder=ledger.parent, fd=export[0])
    done.reports()
    assert len(done.records("handle")) == 2


@pytest.mark.parametrize("damage", UNUSABLE)
def test_a_ledger_that_cannot_be_used_is_a_fault(export, ledger, damage):
    UNUSABLE[damage](ledger)
    done = carry("import", folder=ledger.parent, fd=export[0], check=False)
    done.reports()
    assert len(done.records("handle")) == 2
    assert_one_fault(done)


@pytest.mark.parametrize(
    "damage", ['rm "$VKGATE_RUN"/ledger*', 'rm -r "$VKGATE_RUN"', ': >"$VKGATE_RUN"/{name}']
)
def test_the_gate_does_not_pass_a_run_that_lost_its_ledger(tmp_path, damage):
    script = f'{damage.format(name=ledger_files.EXPORTS)}; "$0" orphan'
    environment = user_environment(tmp_path, "lavapipe") | {"VKGATE_MESSAGE_ID_FILTER": f"VUID-{OTHER_SIZE}"}
    done = run([*VKGATE_COMMAND, "run", "--", "sh", "-c", script, program("carry")], environment)
    assert done.returncode == 3 and "cannot use the ledger" in done.stderr, done.stderr


def test_another_user_s_ledger_is_not(export, ledger):
    preload = compile_c(ANOTHER_USER, name="another_user", shared=True)
    done = carry("import", folder=ledger.parent, fd=export[0], check=False, LD_PRELOAD=str(preload))
    done.reports()
    assert_one_fault(done)


def test_a_link_s_target_is_never_written(tmp_path, ledger):
    (target := tmp_path / "precious").touch(0o600)
    ledger.unlink()
    ledger.symlink_to(target)
    with received(lambda end: carry("send", folder=ledger.parent, fd=end, check=False)):
        assert target.read_bytes() == b""


def test_without_a_ledger_a_process_still_knows_its_own_exports(tmp_path):
    variables = {"VKGATE_RUN": str(tmp_path / "missing")}
    done = run_child(program("carry"), "dup", driver="swiftshader", variables=variables, check=False)
    done.reports(OTHER_SIZE)
    assert_one_fault(done)


@contextlib.contextmanager
def waiting_run(environment, first=":", *arguments, **options):
    """A `vkgate run` that does `first`, then waits. Yields its process and its folder."""
    script = f'{first}; echo "$VKGATE_RUN"; read line; exit 0'
    command = [*VKGATE_COMMAND, "run", "--", "sh", "-c", script, *map(str, arguments)]
    streams = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, env=environment, text=True, **streams, **options) as process:
        yield process, Path(process.stdout.readline().strip())
        process.communicate(timeout=30)


def test_two_runs_at_once_do_not_mix(tmp_path):
    environment = user_environment(tmp_path, "swiftshader") | {"VKGATE_ACTION": "report"}
    with contextlib.ExitStack() as stack:
        folders = []

        def export_in_a_run(end):
            first = waiting_run(environment, f'"$0" send {end}', program("carry"), pass_fds=[end])
            folders.append(stack.enter_context(first)[1])

        fd = stack.enter_context(received(export_in_a_run))
        second = run(
            [*VKGATE_COMMAND, "run", "--", program("carry"), "import", str(fd)], environment, pass_fds=[fd]
        )
        assert second.returncode == 0, second.stderr
        carry("import", folder=folders[0], fd=fd).reports(OTHER_SIZE)
    assert not folders[0].exists()


def test_a_killed_run_s_folder_is_removed_by_the_next(tmp_path):
    environment = user_environment(tmp_path, "lavapipe")
    with waiting_run(environment) as (process, abandoned):
        process.kill()
    assert abandoned.parent == tmp_path and abandoned.exists()
    with waiting_run(environment) as (_, current):
        assert current.exists() and not abandoned.exists()
