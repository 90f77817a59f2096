"""examples/two_processes, whose findings the README and the tutorial show."""

import os
import shutil
import subprocess

import pytest

from harness import manual, paths
from harness.drivers import REAL_DRIVERS, driver_environment

EXAMPLE = manual.ROOT / "examples" / "two_processes"


@pytest.fixture
def gated(tmp_path):
    """In a checkout of its own, as the renderer looks for the encoder in the working directory."""
    (tmp_path / ".git").mkdir()
    shutil.copytree(EXAMPLE, tmp_path / "examples/two_processes")
    for name in ("renderer", "encoder"):
        build = ["cc", "-g", "-Wall", "-Werror", f"examples/two_processes/{name}.c", "-o", name, "-lvulkan"]
        subprocess.run(build, cwd=tmp_path, check=True)

    def run(driver, *arguments):
        command, env = [*paths.VKGATE_COMMAND, "run", *arguments], os.environ | driver_environment(driver)
        return subprocess.run(command, env=env, cwd=tmp_path, capture_output=True, text=True, timeout=120)

    return run


@pytest.mark.parametrize("driver", REAL_DRIVERS)
def test_the_correct_mode_passes(gated, driver):
    done = gated(driver, "--fail-on", "warning", "--strict-driver", "--", "./renderer")
    assert done.returncode == 0, done.stderr
    assert "2 imports (2 with a known exporter)" in done.stderr


def test_the_bugs_are_found_as_the_manual_shows(gated):
    done = gated("lavapipe", "--all", "--", "./renderer", "bug")
    assert done.returncode == 1, done.stderr
    manual.shows_finding("../README.md", done.stderr)
    manual.shows_finding("tutorial.md", done.stderr)
