"""The host's process is as it would be without the layer."""

from pathlib import Path

import pytest

from harness import compile_c
from runtime.entry.support import misuses, program, run_host

IMPORTS_MUCH = (
    "import asyncio, ctypes, decimal, locale, signal, subprocess, threading, yaml\nprint('from a plugin')"
)
REFUSES_MARKS = Path(__file__).with_name("hosts") / "refuses_marks.c"


@pytest.mark.parametrize("locale", [(), ("C.UTF-8",)], ids=["C", "UTF-8"])
@pytest.mark.parametrize(
    "variables", [{"LC_ALL": "", "LANG": "C"}, {"LC_ALL": "C.UTF-8"}], ids=["C", "UTF-8"]
)
def test_locale_signals_variables_floats_and_stdout(locale, variables):
    finished = run_host("untouched", "process", *locale, variables=variables)
    assert (misuses(finished), finished.stdout) == (1, "")


def test_nor_does_a_plugin_s_importing_and_printing_change_them(plugin):
    finished = run_host("untouched", "process", plugins=[plugin(IMPORTS_MUCH)])
    assert (misuses(finished), finished.stdout) == (1, "") and "from a plugin" in finished.stderr


def test_errno():
    assert misuses(run_host("untouched", "keeps_errno")) == 1


def test_the_host_gets_the_same_descriptors_and_none_survives_exec(user):
    bare = user.run(program("untouched"), "descriptors")
    assert run_host("untouched", "descriptors").stdout == bare.stdout != ""


@pytest.mark.parametrize("scenario", ["replaces_descriptors", "closes_descriptors"])
@pytest.mark.parametrize("sandboxed", [False, True], ids=["marked", "unmarked"])
def test_a_host_may_take_the_layer_s_descriptors(scenario, sandboxed):
    preload = compile_c(REFUSES_MARKS, name="refuses_marks", shared=True) if sandboxed else ""
    finished = run_host("untouched", scenario, variables={"LD_PRELOAD": str(preload)})
    assert (misuses(finished), len(finished.records("handle"))) == (2, 4)


@pytest.mark.parametrize(
    "scenario", ["without_streams", "memory_as_stderr", "unread_stderr", "pending_signal"]
)
def test_odd_standard_streams(scenario):
    assert misuses(run_host("untouched", scenario, driver="lavapipe")) == 1


def test_a_storm_of_signals():
    assert misuses(run_host("untouched", "interrupted")) == 20


def test_python_s_variables_and_the_working_directory_have_no_say(tmp_path, plugin):
    for name in ("encodings", "os", "json", "sitecustomize", "vkgate", "_cffi_backend", "yaml"):
        (tmp_path / "trap").mkdir(exist_ok=True)
        (tmp_path / "trap" / f"{name}.py").write_text("raise SystemExit('the trap was imported')")
    (tmp_path / "trap" / "pyvenv.cfg").write_text("home = /nowhere")
    places = "PYTHONHOME PYTHONPATH PYTHONUSERBASE PYTHONPLATLIBDIR PYTHONEXECUTABLE VIRTUAL_ENV".split()
    variables = dict.fromkeys(places, str(tmp_path / "trap"))
    variables |= dict.fromkeys("PYTHONMALLOC PYTHONIOENCODING PYTHONHASHSEED PYTHONWARNINGS".split(), "bad")
    variables |= dict.fromkeys("PYTHONVERBOSE PYTHONPROFILEIMPORTTIME PYTHONFAULTHANDLER".split(), "1")
    options = {"variables": variables, "cwd": tmp_path / "trap", "plugins": [plugin("import json, yaml")]}
    finished = run_host("untouched", "process", **options)
    assert misuses(finished) == 1 and "import" not in finished.stderr
