"""`action=break` stops gdb where the user's frames can be reached."""

import re
import shutil
from pathlib import Path

import pytest

from harness import compile_c

ON_A_SMALL_THREAD = Path(__file__).parents[1] / "programs/small_thread.c"


@pytest.fixture
def gdb(run):
    assert shutil.which("gdb"), "gdb is missing; install the Debian package gdb"
    steps = [
        "-nx",
        "-batch",
        "-iex",
        "set debuginfod enabled off",
        "-ex",
        "run",
        "-ex",
        "bt",
        "-ex",
        "continue",
    ]
    return lambda *program, **variables: run(
        "--", "gdb", *steps, "--args", *program, VKGATE_ACTION="break", **variables
    )


def test_an_error_on_a_borrowed_stack(gdb):
    status, out, err = gdb(compile_c(ON_A_SMALL_THREAD, "-lvulkan", "-lpthread", "-Wno-unused-function"))
    assert re.search(r"(?m)^#\d .* in mistake .*:6$", out) and "exited normally" in out
    assert (status, "vkgate: error: " in err) == (1, True)


def test_a_warning_if_asked(gdb, modes):
    warned = {"VKGATE_STOP_ON": "warning", "VK_LAYER_SETTINGS_PATH": "settings"}
    with open("settings", "w") as file:
        file.write("vkgate_interop.colour = red")
    assert re.search(r"(?m)^#\d+ .* in open_device ", gdb(modes, "quit", **warned).out)
