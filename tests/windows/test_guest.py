"""The layer as a guest in a Windows process. Each case is in programs/guest.c."""

import shutil
import subprocess

import pytest

from windows import parts, wine

pytestmark = pytest.mark.usefixtures("installed")

FAULT = "VkMemoryGetWin32HandleInfoKHR-handleType-00662"
PLUGIN = """
import ctypes, signal, ssl, unicodedata
import yaml._yaml
from vkgate.api import Problem, rule
from vkgate.generated.calls import AllocateMemory

print("loaded", ctypes.sizeof(ctypes.c_int))

@rule("VKGATE-team-rule")
def no_allocations(call: AllocateMemory):
    return Problem("allocationSize", unicodedata.name("é"))
"""


@pytest.fixture
def case(program):
    return lambda name, **options: wine.validated(program("guest"), name, **options)


@pytest.fixture
def plugin(tmp_path):
    def save(text):
        (path := tmp_path / "règles 則.py").write_text(text, encoding="utf-8")
        return path

    return save


def test_ordinary_calls_on_swiftshader(case):
    finished = case("correct")
    finished.reports()
    (summary,) = finished.records("summary")
    assert (summary["instances"], summary["devices"]) == (1, 1)
    assert summary["calls"] >= 4
    assert finished.stdout == finished.stderr == ""
    case("faulty_on_swiftshader").reports("VkMemoryAllocateInfo-pNext-pNext")


def test_the_stack_begins_in_the_program(case):
    (violation,) = case("faulty").reports(FAULT)
    assert [wine.unix(frame["module"]).name for frame in violation["stack"][:3]] == ["guest.exe"] * 3


def test_it_stays_loaded_between_instances(case):
    finished = case("three_instances")
    assert len(finished.reports(FAULT)) == 3
    assert [summary["instances"] for summary in finished.records("summary")] == [3]


def test_the_host_s_state_is_kept(case, plugin):
    variables = {"VKGATE_ACTION": "skip", "VKGATE_PLUGINS": plugin("import signal")}
    case("keeps_state", **variables).reports(FAULT)


def test_the_host_s_python_variables_are_ignored(case):
    case("faulty", PYTHONHOME=r"C:\nowhere", PYTHONPATH=r"C:\nowhere", PYTHONMALLOC="bad").reports(FAULT)


@pytest.mark.parametrize("name", ["reads_stdin", "has_no_streams"])
def test_it_needs_no_streams(case, name):
    case(name).reports(FAULT)


def test_stderr_may_be_a_file(case, tmp_path):
    with open(tmp_path / "said", "w") as file:
        case("faulty", check=False, streams={"stdin": subprocess.DEVNULL, "stdout": file, "stderr": file})
    assert FAULT in (tmp_path / "said").read_text()


def test_messages_go_to_a_debugger_too(case):
    finished = case("prints_debug_output")
    assert FAULT in finished.stdout
    assert FAULT in finished.stderr


def test_small_stacks_and_fibers(case, plugin):
    deep = "from vkgate.api import rule\nfrom vkgate.generated import calls\n@rule('TEAM-deep')\n"
    deep += "def deep(call: calls.AllocateMemory): repr(eval('[' * 150 + ']' * 150))"
    violations = case("small_stacks", VKGATE_PLUGINS=plugin(deep)).reports(FAULT)
    assert [len(violation["stack"]) > 2 for violation in violations] == [True, True]


def test_appends_from_several_processes_stay_whole(case):
    finished = case("four_processes")
    assert len(finished.reports(FAULT)) == 4 * 2 * 40
    assert len(finished.records("summary")) == 4


@pytest.mark.parametrize("attempt", range(3))
def test_exit_does_not_wait_for_killed_threads(case, attempt):
    case("exits_with_busy_threads").reports()


def test_exit_does_not_wait_for_a_plugin_s_thread(case, plugin):
    busy = plugin("import _thread\ndef spin():\n    while True: pass\n_thread.start_new_thread(spin, ())")
    case("faulty", VKGATE_PLUGINS=busy).reports(FAULT)


def test_a_handle_that_a_library_s_destructor_closes_is_no_leak(case, program):
    program("engine", shared=True)
    finished = case("uses_a_library")
    finished.reports()
    assert finished.records("handle")
    assert finished.records("summary")


def test_abort_ends_the_program_after_logging(case):
    finished = case("faulty", check=False, VKGATE_ACTION="abort")
    finished.reports(FAULT)
    assert finished.returncode != 0


def test_a_plugin_may_import_compiled_modules(case, plugin):
    finished = case("correct", VKGATE_PLUGINS=plugin(PLUGIN))
    assert "SMALL LETTER E" in finished.reports("VKGATE-team-rule")[0]["message"]
    assert (finished.stdout, finished.stderr.splitlines()[0]) == ("", "loaded 4")


def test_a_plugin_may_import_a_module_of_the_stable_interface(case, plugin, program, tmp_path):
    stable = program("stable", f"-I{parts.PYTHON / 'include'}", parts.PYTHON / "python3.dll", shared=True)
    shutil.copy(stable, tmp_path / "stable.pyd")
    assert "42" in case("correct", VKGATE_PLUGINS=plugin("import stable; print(stable.answer)")).stderr


def test_a_python_host_keeps_its_interpreter_to_itself():
    finished = wine.validated(*wine.python(parts.HERE / "programs" / "host.py"), VKGATE_ACTION="skip")
    (violation,) = finished.reports("VkMemoryAllocateInfo-sType-sType")
    assert violation["stack"][0]["file"].endswith("host.py")
    assert finished.stdout == "[]\n"
    assert finished.records("summary")


@pytest.mark.parametrize("lost", ["vkgate311.dll", "_cffi_backend.pyd", "modules.bin", "layer.conf"])
def test_a_layer_that_cannot_start_forwards_every_call(case, installed, lost):
    aside = (installed / lost).rename(installed / "aside")
    try:
        finished = case("correct", check=False)
    finally:
        aside.rename(installed / lost)
    assert finished.returncode == 0
    assert [record["type"] for record in finished.records()] == ["fault"]
    assert "did not start" in finished.stderr


def test_an_unwritable_log_is_said_once(case):
    finished = case("faulty", check=False, VKGATE_LOG=r"C:\no such folder\log")
    assert finished.returncode == 0
    assert finished.stderr.count("cannot write the log") == 1
    assert FAULT in finished.stderr
