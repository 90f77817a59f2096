"""The `vkgate` command under Windows Python."""

import json
import re
import subprocess

import pytest

from harness import layers
from vkgate import LAYER_NAME
from vkgate.gate.source import binaries
from windows import wine

FAULT = "VUID-VkMemoryGetWin32HandleInfoKHR-handleType-00662"
LAYERS = rf"HKLM\{wine.KHRONOS}\Vulkan\ExplicitLayers"
# Wine's processes are all elevated. With NOT_ELEVATED, programs/guest.c tells the loader otherwise too.
_AS_USER = "from vkgate.deploy import windows_identity as me; me.is_elevated = lambda: False"


def as_user(*arguments, **options):
    code = f"{_AS_USER}; from vkgate.cli import main; raise SystemExit(main())"
    return wine.run(*wine.python("-c", code, *arguments), NOT_ELEVATED=1, **options)


def start_run(*command, parent=(), **options):
    """A run that has started its program, which waits for a line."""
    run = wine.start(*parent, *wine.python("-m", "vkgate", "run", "--", *command), **options)
    assert run.stdout.readline().startswith("ready")
    return run


@pytest.fixture
def guest(program):
    return program("guest")


@pytest.fixture(scope="module")
def clean_registry():
    return wine.registry()


@pytest.fixture(autouse=True)
def registry_is_left_as_found(clean_registry):
    yield
    assert wine.registry() == clean_registry


@pytest.mark.parametrize(("case", "status"), [("correct", 0), ("faulty", 1), ("crashes", 4)])
def test_run(guest, case, status):
    done = wine.vkgate("run", "--", guest, case)
    assert done.returncode == status, done.stderr
    assert (FAULT in done.stderr) == (status == 1)


def test_a_run_without_vulkan_is_not_validated():
    assert wine.vkgate("run", "--", "cmd", "/c", "exit").returncode == 3


def script(tmp_path, *lines):
    """The command for a batch file, in which each path among a line's words is spelled for Windows."""
    text = "".join(subprocess.list2cmdline(map(wine.dos, words)) + "\n" for words in lines)
    (path := tmp_path / "suite.bat").write_text(f"@echo off\n{text}")
    return "cmd", "/c", path


@pytest.mark.parametrize("vkgate", [wine.vkgate, as_user], ids=["elevated", "user"])
def test_a_child_with_variables_of_its_own_is_validated_once(guest, tmp_path, vkgate):
    own = "VK_INSTANCE_LAYERS=", "VK_LOADER_LAYERS_ENABLE=", r"VK_LAYER_PATH=C:\nowhere"
    suite = script(tmp_path, [guest, "correct"], *(["set", name] for name in own), [guest, "faulty"])
    done = vkgate("run", "--verbose", "--", *suite)
    assert (done.returncode, done.stderr.count(f"vkgate: error: {FAULT}")) == (1, 1), done.stderr
    assert "not validated" not in done.stderr


LINGERS = """import ctypes, os, subprocess, sys, time
subprocess.run([sys.argv[1], "correct"], check=True)
for name in [name for name in os.environ if name.startswith("VK") and sys.argv[2] == "forgets"]:
    del os.environ[name]
loader, info, answer = ctypes.CDLL("vulkan-1.dll"), (ctypes.c_uint64 * 8)(1), ctypes.c_uint64()
if sys.argv[2] == "asks":
    assert not loader.vkEnumerateInstanceExtensionProperties(None, ctypes.byref(answer), None)
else:
    assert not loader.vkCreateInstance(info, None, ctypes.byref(answer))
time.sleep(3)
"""


@pytest.mark.parametrize(("mode", "status"), [("forgets", 3), ("asks", 0), ("keeps", 0)])
def test_a_child_that_escapes_is_named(guest, mode, status):
    done = wine.vkgate("run", "--", *wine.python("-c", LINGERS, guest, mode))
    assert done.returncode == status, done.stderr
    assert bool(re.search(r"python.exe \(pid \d+\) escaped", done.stderr)) == bool(status)


def test_a_child_with_a_log_of_its_own_is_named(guest, tmp_path):
    suite = script(tmp_path, [guest, "correct"], ["set", "VKGATE_LOG=own.jsonl"], [guest, "faulty"])
    done = wine.vkgate("run", "--", *suite, cwd=tmp_path)
    assert (done.returncode, "own.jsonl, and not the run's log" in done.stderr) == (3, True), done.stderr


def test_a_run_within_a_run_passes_its_records_on(guest):
    inner = wine.python("-m", "vkgate", "run", "--", guest)
    assert [wine.vkgate("run", "--", *inner, case).returncode for case in ("correct", "faulty")] == [0, 1]


def test_a_kept_log_has_the_command_its_build_and_its_failure(guest, tmp_path):
    (tmp_path / "vkgate.yaml").write_text("require: {programs: [guest]}")
    log = tmp_path / "log.jsonl"
    done = wine.vkgate("run", "--log", log, "--", guest, "faulty", "two words", cwd=tmp_path)
    assert "command: guest.exe faulty 'two words'" in done.stderr and "require" not in done.stderr
    frame = layers.read_log(log, "violation")[0]["stack"][0]
    assert frame["build_id"] == binaries.inspect(str(guest)).build != ""
    assert wine.vkgate("run", "--log", log, "--", guest, "crashes").returncode == 4
    done = wine.vkgate("report", log)
    assert (done.returncode, "crashed with status 0xC0000005" in done.stdout) == (4, True)


def test_an_interrupted_run_never_passes_and_makes_no_baseline(guest, tmp_path):
    """There is no console here to press Ctrl-C in, so the gate raises the signal itself, in mid-run."""
    code = (
        "import signal; from vkgate.gate.launch.monitor import Monitor; from vkgate.cli import main; "
        "Monitor.look = lambda self: signal.raise_signal(signal.SIGINT) or 1; raise SystemExit(main())"
    )
    options = "--write-baseline", tmp_path / "known"
    done = wine.run(*wine.python("-c", code, "run", *options, "--", guest, "correct"))
    assert (done.returncode, "interrupted by SIGINT" in done.stderr) == (0xC000013A & 0xFF, True), done.stderr
    assert not (tmp_path / "known").exists()


def test_the_loader_s_own_settings_are_found_in_the_registry(guest, tmp_path):
    other = {"control": "auto", "name": "VK_LAYER_other", "path": "other.json"}
    (path := tmp_path / "vk_loader_settings.json").write_text(
        json.dumps({"file_format_version": "1.0.0", "settings": {"layers": [other]}})
    )
    wine.set_value(key := rf"HKLM\{wine.KHRONOS}\Vulkan\LoaderSettings", wine.dos(path), 0, "REG_DWORD")
    try:
        doctor, run = wine.vkgate("doctor"), wine.vkgate("run", "--", guest, "correct")
    finally:
        wine.run("reg", "delete", key, "/f").check_returncode()
    assert (doctor.returncode, run.returncode) == (3, 3)
    assert "unordered_layer_location" in doctor.stdout and "unordered_layer_location" in run.stderr


def test_a_run_times_out(guest):
    done = wine.vkgate("run", "--timeout", 2, "--", guest, "hangs")
    assert done.returncode == 4
    assert "timed out" in done.stderr


def test_a_run_s_processes_share_what_they_know(program):
    done = wine.vkgate("run", "--", program("handles"), "other_size_in_child")
    assert done.returncode == 1
    assert "01743" in done.stderr


def test_run_and_report_with_files_of_any_name(guest, tmp_path):
    (folder := tmp_path / "résultats 結果").mkdir()
    log, plugin, sarif = folder / "lög.jsonl", folder / "règle.py", folder / "ö.sarif"
    plugin.write_text("print('plugin', 'loaded')")
    done = wine.vkgate("run", "--log", log, "--plugin", plugin, "--", guest, "faulty", cwd=folder)
    assert done.returncode == 1
    assert "plugin loaded" in done.stderr
    outputs = ["--sarif", sarif, "--html", "a.html", "--junit", "a.xml"]
    assert wine.vkgate("report", *outputs, log, cwd=folder).returncode == 1
    assert json.loads(sarif.read_bytes())["runs"][0]["results"][0]["ruleId"] == FAULT
    wine.vkgate("report", "--write-baseline", "known", log, cwd=folder)
    assert wine.vkgate("report", "--baseline", "known", log, cwd=folder).returncode == 0


def test_a_run_that_is_not_elevated_needs_no_registry(guest):
    done = as_user("run", "--", "cmd", "/c", guest, "faulty", "&", "reg", "query", LAYERS)
    assert done.returncode == 1, done.stderr
    assert "vkgate" not in done.stdout


@pytest.mark.parametrize("copies", [1, 2])
def test_a_run_outlasts_another(guest, tmp_path, copies):
    first = start_run(guest, "faulty_when_told")
    second = start_run(guest, "faulty_when_told", **({"XDG_CACHE_HOME": tmp_path} if copies == 2 else {}))
    assert wine.registry().count("vkgate-run-") == copies
    assert [wine.finish(run).returncode for run in (first, second)] == [1, 1]


def test_the_next_run_tidies_up_after_a_killed_one(guest, tmp_path):
    script = "import os; print('ready', flush=True); input(); os.kill(os.getppid(), 9)"
    # Only a Windows parent is sure to see a killed process's status: to Unix, Wine sometimes gives 0.
    parent = wine.python("-c", "import subprocess, sys; sys.exit(subprocess.call(sys.argv[1:]))")
    killed = start_run(*wine.python("-c", script), parent=parent, XDG_CACHE_HOME=tmp_path)
    killed.stdin.write("\n")
    assert wine.finish(killed).returncode == 9
    assert "vkgate-run-" in wine.registry()
    assert wine.vkgate("run", "--", guest, "correct").returncode == 0
    assert not list(wine.PREFIX.glob("drive_c/users/*/**/Temp/vkgate-run-*"))


def test_other_layers_entries_are_kept(guest):
    run = start_run(guest, "faulty_when_told")
    wine.set_value(LAYERS, r"C:\other.json", 0, "REG_DWORD")
    assert wine.finish(run).returncode == 1
    left = wine.run("reg", "query", LAYERS).stdout
    wine.run("reg", "delete", LAYERS, "/f").check_returncode()
    assert "other.json" in left
    assert "vkgate" not in left


def test_a_run_uses_its_own_copy_whatever_else_is_registered(guest):
    assert wine.vkgate("install").returncode == 0
    try:
        next(wine.PROFILE.glob("vkgate/*/modules.bin")).unlink()
        assert "did not start" in wine.validated(guest, "correct", check=False).stderr
        assert wine.vkgate("run", "--", guest, "correct").returncode == 0
    finally:
        assert wine.vkgate("uninstall").returncode == 0
    assert not (wine.PROFILE / "vkgate").exists()


def test_install_for_a_user(guest):
    assert as_user("install").returncode == 0
    try:
        wine.validated(guest, "faulty", NOT_ELEVATED=1).reports(FAULT)
        assert not wine.validated(guest, "faulty", check=False).records()
    finally:
        assert as_user("uninstall").returncode == 0


def test_env_for_cmd(guest, tmp_path):
    lines = as_user("env", "--shell", "cmd", VK_INSTANCE_LAYERS="VK_LAYER_other").stdout
    assert f'set "VK_INSTANCE_LAYERS={LAYER_NAME};VK_LAYER_other"' in lines
    (script := tmp_path / "on.bat").write_text(
        f"{lines}{subprocess.list2cmdline([wine.dos(guest)])} faulty\n"
    )
    assert FAULT in wine.run("cmd", "/c", script, NOT_ELEVATED=1).stderr


def test_env_for_powershell():
    lines = as_user("env", VK_INSTANCE_LAYERS="it's").stdout.splitlines()
    assert f"$env:VK_INSTANCE_LAYERS = '{LAYER_NAME};it''s'" in lines
    assert all(re.fullmatch(r"\$env:\w+ = '([^']|'')*'", line) and line.isascii() for line in lines)


def test_env_at_an_elevated_prompt_needs_an_installation():
    refused = wine.vkgate("env")
    assert (refused.returncode, refused.stdout) == (3, "")
    assert "vkgate install" in refused.stderr
    wine.vkgate("install")
    try:
        assert wine.vkgate("env").returncode == 0
    finally:
        wine.vkgate("uninstall")


def test_doctor():
    done = wine.vkgate("doctor")
    assert done.returncode == 0, done.stdout + done.stderr
    assert "SwiftShader" in done.stdout
    done = wine.vkgate("doctor", VKGATE_LOG=r"C:\no such folder\log")
    assert done.returncode == 3
    assert re.search(r"FAIL +log", done.stdout)
