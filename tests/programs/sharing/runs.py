"""Runs a program bare or under the gate, and reads what came of it."""

import contextlib
import hashlib
import os
import signal
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from harness import compile_c, layers
from harness.drivers import driver_environment
from harness.paths import VKGATE_COMMAND
from programs import recipes
from programs.sharing import planting

FOLDER = Path(__file__).parent
SECONDS = 300
BARE, DEFAULT, EVERY_MODE = None, (), ("--all",)


def _preloaded(name):
    return str(compile_c(FOLDER / f"{name}.c", "-Wall", "-Werror", shared=True))


def build_all():
    """Before a guest boots, where the compiler would take a minute."""
    planting.library()
    for source in FOLDER.glob("*.c"):
        _preloaded(source.stem)


class Site(NamedTuple):
    id: str
    process: str
    offset: int  # of the call, in its module


@dataclass
class Outcome:
    folder: Path
    output: str
    errors: str
    status: int

    def records(self, kind):
        return layers.read_log(self.folder / "log.jsonl", kind)

    @property
    def violations(self):
        """A message for each site."""
        names = {start["pid"]: Path(start["program"]).name for start in self.records("start")}
        return {
            Site(record["id"], names[record["pid"]], record["stack"][0]["offset"]): record["message"]
            for record in self.records("violation")
        }

    @property
    def findings(self):
        """Each id with the process that it blames."""
        return {(site.id, site.process) for site in self.violations}

    @property
    def picture(self):
        [screen] = self.folder.glob("screen.*")
        return screen.read_bytes()

    @property
    def picture_digest(self):
        """For an assertion, which would print a picture whole."""
        return hashlib.sha256(self.picture).hexdigest()


class OncePerMode(dict):
    """A program's outcome under each of the gate's options. It is run when a test first asks."""

    def __init__(self, program, tmp_path_factory):
        self._program, self._folders = program, tmp_path_factory

    def __missing__(self, options):
        return self.setdefault(options, self._program(self._folders.mktemp(self._program.__name__), options))


def _finish(command, folder, environment):
    """Its output, errors and status. What it leaves running is killed, or it would hold the next run's screen."""
    with open(folder / "stdout", "w") as output, open(folder / "stderr", "w") as errors:
        streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": errors}
        with subprocess.Popen(command, env=environment, cwd=folder, **streams) as first:
            try:
                first.wait(SECONDS)
            finally:
                _kill_all_in(folder)
    return *((folder / name).read_text(errors="replace") for name in ("stdout", "stderr")), first.returncode


def _kill_all_in(folder):
    """By their working folder, which is the run's own: sway's clients start sessions of theirs."""
    for link in Path("/proc").glob("[0-9]*/cwd"):
        with contextlib.suppress(OSError):
            if link.readlink() == folder:
                os.kill(int(link.parent.name), signal.SIGKILL)


def run(command, folder, options=DEFAULT, **variables):
    """`options` are the gate's."""
    folder.mkdir(exist_ok=True)
    # Compiling shaders is most of a run's work, so the runs of one machine share Mesa's cache.
    environment = os.environ | driver_environment("lavapipe") | {"MESA_SHADER_CACHE_DISABLE": "false"}
    environment |= {"XDG_RUNTIME_DIR": str(folder), "MESA_SHADER_CACHE_DIR": str(folder.parent)}
    gate = [] if options is BARE else [*VKGATE_COMMAND, "run", "--log", "log.jsonl", *options, "--"]
    outcome = Outcome(folder, *_finish([*gate, *command], folder, environment | variables))
    assert options is BARE or (outcome.records("start") and not outcome.records("fault")), outcome.errors
    return outcome


def monado(folder, options=DEFAULT, **variables):
    return run([sys.executable, FOLDER / "monado_session.py"], folder, options, **variables)


def sway(folder, options=DEFAULT, launcher=(), **variables):
    variables |= {
        "WLR_BACKENDS": "drm",
        "WLR_RENDERER": "vulkan",
        "WLR_DRM_DEVICES": "/dev/dri/card1",
        "LIBSEAT_BACKEND": "noop",
        "GALLIVM_PERF": "nopt",  # LLVM's optimiser is slow to emulate
        "LD_PRELOAD": _preloaded("render_node"),
        "STOPPED_CLOCK": _preloaded("stopped_clock"),
        "SESSION_SCRIPT": FOLDER / "sway_session.sh",
    }
    return run([*launcher, "sway", "--config", FOLDER / "sway.conf"], folder, options, **variables)


def piglit(folder, options=DEFAULT, **variables):
    """On the host. `variables` hold those of `recipes.piglit_variables`."""
    command = recipes.piglit_command(Path(variables["PIGLIT_SOURCE_DIR"]), "image-display")
    return run(command, folder, options, **driver_environment("swiftshader"), **variables)
