"""A Wine prefix of the tests' own, and programs run in it."""

import contextlib
import functools
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from harness import layers
from harness.build import driver_manifest
from harness.child import Finished
from vkgate import LAYER_NAME
from windows.parts import PYTHON, ROOT, RUNTIME

PREFIX = ROOT / "prefix"
PROFILE = ROOT / "Zoë 山田"
KHRONOS = r"SOFTWARE\Khronos"
_PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
_QUIET = dict.fromkeys(_PIPES, subprocess.DEVNULL)
_KEEP_DESKTOP = "import ctypes, time; ctypes.windll.user32.GetDesktopWindow(); time.sleep(3600)"


def dos(path):
    return "Z:" + str(path).replace("/", "\\") if isinstance(path, Path) else str(path)


def unix(path):
    return Path(path.removeprefix("Z:").replace("\\", "/"))


def _environment(variables):
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("VK", "PYTHON", "XDG"))}
    kept |= {"WINEPREFIX": str(PREFIX), "WINEDEBUG": "-all", "LC_ALL": "C.UTF-8", "DISPLAY": ""}
    kept |= {"WINEDLLOVERRIDES": "mscoree,mshtml=;winemenubuilder.exe,winedbg.exe=d"}
    # Wine drops the variables that begin with VK_, unless they are marked as meant for it.
    return kept | {("WINE" if name.startswith("VK_") else "") + name: dos(v) for name, v in variables.items()}


@functools.cache
def _launcher():
    """Debian's Wine has no preloader, so a randomly placed heap can land on an address that Wine needs."""
    fixed = ["setarch", "--addr-no-randomize"]
    is_allowed = shutil.which("setarch") and subprocess.run([*fixed, "true"], **_QUIET).returncode == 0
    return [*fixed, "wine"] if is_allowed else ["wine"]


def start(*command, cwd=None, streams=_PIPES, **variables):
    command = [*_launcher(), *map(dos, command)]
    env = _environment(variables)
    return subprocess.Popen(command, env=env, cwd=cwd, encoding="utf-8", errors="replace", **streams)


def finish(process):
    with process:
        try:
            stdout, stderr = process.communicate(timeout=90)
        finally:
            process.kill()
    return subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr)


def run(*command, **options):
    return finish(start(*command, **options))


def python(*arguments):
    return [PYTHON / "python.exe", *arguments]


def vkgate(*arguments, **options):
    return run(*python("-m", "vkgate", *arguments), **options)


def validated(*command, check=True, **options):
    """Runs a program under the installed layer. `check` demands that it `went_well`."""
    with tempfile.TemporaryDirectory(prefix="log ü 誌 ") as folder:
        log = Path(folder, "log.jsonl")
        variables = {"VK_INSTANCE_LAYERS": LAYER_NAME, "VKGATE_LOG": log, "VKGATE_DUPLICATE_MESSAGE_LIMIT": 0}
        finished = Finished(run(*command, **variables | options), layers.read_log(log))
    if check:
        finished.went_well()
    return finished


def registry():
    """All that both hives have of Khronos."""
    return "".join(run("reg", "query", rf"{hive}\{KHRONOS}", "/s").stdout for hive in ("HKLM", "HKCU"))


def set_value(key, name, value, kind="REG_SZ"):
    assert run("reg", "add", key, "/v", name, "/t", kind, "/d", value, "/f").returncode == 0


def _server(option):
    subprocess.run(["wineserver", option], env=_environment({}), **_QUIET)


@contextlib.contextmanager
def booted():
    if not shutil.which("wine"):
        raise FileNotFoundError("wine is missing; install the Debian packages wine and wine64")
    PREFIX.mkdir(parents=True, exist_ok=True)
    shutil.rmtree(PROFILE, ignore_errors=True)
    PROFILE.mkdir()
    desktop = None
    try:
        # Wine's services and desktop keep the streams of whichever program started them, so they get no pipes.
        _server("-p")
        assert run("wineboot", streams=_QUIET).returncode == 0, "Wine did not start"
        desktop = start(*python("-c", _KEEP_DESKTOP), streams=_QUIET)
        set_value(r"HKCU\Software\Wine", "Version", "win10")
        set_value(r"HKCU\Software\Wine\Direct3D", "renderer", "no3d")
        set_value(r"HKCU\Volatile Environment", "LOCALAPPDATA", PROFILE)
        for hive in ("HKLM", "HKCU"):
            run("reg", "delete", rf"{hive}\{KHRONOS}", "/f")
        for driver in (driver_manifest(windows=True), RUNTIME / "vk_swiftshader_icd.json"):
            set_value(rf"HKLM\{KHRONOS}\Vulkan\Drivers", driver, 0, "REG_DWORD")
        yield
    finally:
        _server("-k")
        _server("-w")
        if desktop:
            finish(desktop)
