"""Programs that nobody here wrote give the same results with the mode on as off."""

import os
import subprocess
import sys

import pytest

from harness import layers, paths
from harness.drivers import driver_environment
from programs.conftest import display, piglit  # noqa: F401
from programs.recipes import FFMPEG, STEADY_HEAP, ZINK, piglit_command, piglit_variables


@pytest.fixture
def compare(tmp_path):
    def outcome(command, environment, mode):
        log = tmp_path / f"{mode}.jsonl"
        gated = [*paths.VKGATE_COMMAND, "run", "--log", log, "--", *command]
        environment = environment | {"VKGATE_STRICT_DRIVER": mode}
        done = subprocess.run(gated, env=environment, cwd=tmp_path, capture_output=True, timeout=120)
        assert layers.read_log(log, "start") and not layers.read_log(log, "fault"), done.stderr
        assert any("strict_answer" in record for record in layers.read_log(log, "notice")) == (mode == "on")
        return done.stdout, done.returncode, {record["id"] for record in layers.read_log(log, "violation")}

    def run(command, driver, more=frozenset(), **variables):
        environment = os.environ | driver_environment(driver) | variables
        output, status, findings = outcome(command, environment, "off")
        assert outcome(command, environment, "on") == (output, status, findings | more)
        return output.decode()

    return run


def test_ffmpeg(compare, driver):
    assert compare(FFMPEG, driver, **STEADY_HEAP).count("786432") == 5


def test_wgpu(compare, driver):
    command = [sys.executable, paths.TESTS / "programs" / "wgpu_copy.py"]
    assert compare(command, driver, WGPU_BACKEND_TYPE="Vulkan") == "522240\n"


def test_glmark2_over_zink(compare, display, driver):  # noqa: F811
    report = compare(["glmark2", "--validate", "-b", "texture"], driver, DISPLAY=display, **ZINK)
    assert "zink" in report and "Validation: Success" in report


# Told to dedicate its import, zink 22.3 does so to an image with other flags and usage than the exporter's.
UNLIKE_IMAGE = {"VUID-VkMemoryDedicatedAllocateInfo-image-01878"}


@pytest.mark.parametrize(("name", "more"), [("image-display", UNLIKE_IMAGE), ("buf-exchange", set())])
def test_piglit_imports_the_padded_size_into_gl(compare, display, piglit, name, more):  # noqa: F811
    output = compare(piglit_command(piglit, name), "swiftshader", more, **piglit_variables(piglit, display))
    assert '"result": "pass"' in output
