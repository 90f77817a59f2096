"""A file that processes share: its data, its locks, and what is said when it cannot be used."""

from pathlib import Path

import pytest

from harness import Gpu, run_child


def open_a_device():
    Gpu().close()


def play(scene, **settings):
    plugins = [Path(__file__).with_name("ledger_scenes.py")]
    done = run_child(
        open_a_device, plugins=plugins, variables={"SCENE": scene}, settings=settings, check=False
    )
    assert done.returncode == 0 and done.records("summary"), done.stderr
    return done


@pytest.mark.parametrize(
    "scene",
    [
        "reads_what_was_written",
        "keeps_threads_and_processes_apart",
        "outlasts_a_stopped_and_a_killed_holder",
        "a_child_keeps_no_lock_alive",
    ],
)
def test_a_sound_file(scene):
    play(scene).went_well()


@pytest.mark.parametrize(
    ("scene", "reason"), [("is_cut_and_read", "cut short"), ("has_no_room", "too large")]
)
def test_a_file_that_fails_is_one_fault(scene, reason):
    [fault] = play(scene).records("fault")
    assert "cannot use the ledger" in fault["message"] and reason in fault["message"]


def test_a_sandbox_is_a_notice():
    done = play("is_confined", sandbox="on")
    done.went_well()
    assert (
        sum("keeps the layer from the ledger" in notice["message"] for notice in done.records("notice")) == 1
    )
