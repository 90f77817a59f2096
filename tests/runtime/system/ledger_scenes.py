"""A plugin that puts a file of the ledger through the scene that SCENE names. A failed assertion is a fault."""

import _signal
import os
import resource
import threading

from vkgate.runtime.payloads import ledger_file

SIZE = 64 << 20
PATH = os.path.join(os.environ["VKGATE_RUN"], "scene")
file = ledger_file.LedgerFile("scene", SIZE)


def forked(function):
    if not (child := os.fork()):
        try:
            function()
        finally:
            os._exit(0)
    return child


def reads_what_was_written():
    assert file.read(SIZE - 8, 8) == bytes(8)
    os.waitpid(forked(lambda: file.write(SIZE - 4, b"last")), 0)
    assert file.read(SIZE - 8, 8) == b"\0\0\0\0last" and not file.has_failed
    assert os.stat(PATH).st_blocks * 512 < 1 << 20


def keeps_threads_and_processes_apart():
    def count():
        for _ in range(200):
            with file.locked(64) as is_held:
                seen = int.from_bytes(file.read(64, 4), "little")
                os.sched_yield()
                file.write(64, (seen + is_held).to_bytes(4, "little"))

    def count_on_two_threads():
        (thread := threading.Thread(target=count)).start()
        count()
        thread.join()

    ledger_file.PATIENCE = 60
    for child in [forked(count_on_two_threads) for _ in range(3)]:
        os.waitpid(child, 0)
    assert int.from_bytes(file.read(64, 4), "little") == 1200


def outlasts_a_stopped_and_a_killed_holder():
    def stop_inside():
        with file.locked(0):
            os.kill(os.getpid(), _signal.SIGSTOP)

    os.waitpid(child := forked(stop_inside), os.WUNTRACED)
    try:
        ledger_file.PATIENCE = 0.05
        with file.locked(0) as is_held, file.locked(1) as is_other_held:
            assert not is_held and is_other_held
        ledger_file.PATIENCE = 3600  # nobody waits a second time
        with file.locked(0) as is_held:
            assert not is_held
    finally:
        os.kill(child, _signal.SIGKILL)
        os.waitpid(child, 0)
    with file.locked(0) as is_held:
        assert is_held and not file.has_failed


def a_child_keeps_no_lock_alive():
    ending, ended = os.pipe()

    def die_inside():
        with file.locked(0):
            forked(lambda: (os.close(ended), os.read(ending, 1)))
            os._exit(0)

    os.waitpid(forked(die_inside), 0)
    with file.locked(0) as is_held:
        assert is_held
    os.close(ended)


def is_cut_and_read():
    file.write(4096, b"data")
    os.truncate(PATH, 0)
    assert file.read(4096, 4) == bytes(4) and file.has_failed
    assert file.write(4096, b"more") and file.read(4096, 4) == b"more"


def has_no_room():
    assert file.write(0, b"data")
    resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 20, resource.RLIM_INFINITY))
    assert not file.write(2 << 20, b"data") and not file.write(3 << 20, b"data") and file.has_failed


def is_confined():
    with file.locked(0) as is_held:
        assert not is_held and not file.write(0, b"data") and file.read(0, 4) == bytes(4)


globals()[os.environ["SCENE"]]()
