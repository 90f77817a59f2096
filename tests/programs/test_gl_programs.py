"""Programs that nobody here wrote give the same output with --gl as without."""

import os
import subprocess
import sys

import pytest

from harness import layers
from harness.drivers import driver_environment
from programs.recipes import piglit_command, piglit_variables

# test_real_programs.py says why these are true. With --gl, the program's layouts count in place of zink's barriers.
PIGLIT_FINDINGS = {
    "buf-exchange": {"VUID-vkBindBufferMemory-memory-02985", "VKGATE-not-released"},
    "depth-display": set(),
    "image-display": {"VUID-vkDestroyDevice-device-05137"},
    "semaphores-2": {"VUID-vkDestroyDevice-device-05137"},
}


@pytest.fixture
def compare(tmp_path, display):
    """Returns the ids that were reported, and the commands that imported."""

    def run(command, driver, **variables):
        environment = os.environ | driver_environment(driver) | {"DISPLAY": display} | variables
        options = {"env": environment, "cwd": tmp_path, "capture_output": True, "timeout": 120}
        gate = [sys.executable, "-m", "vkgate", "run", "--gl", "--log", log := tmp_path / "log.jsonl", "--"]
        bare, gated = subprocess.run(command, **options), subprocess.run([*gate, *command], **options)
        assert bare.stdout and gated.stdout == bare.stdout, gated.stderr
        assert not layers.read_log(log, "fault")
        found = {record["id"] for record in layers.read_log(log, "violation")}
        return found, {record["function"] for record in layers.read_log(log, "handle")}

    return run


@pytest.mark.parametrize("name", PIGLIT_FINDINGS)
def test_piglit(compare, display, piglit, name):
    found, sharing = compare(piglit_command(piglit, name), "swiftshader", **piglit_variables(piglit, display))
    assert "glImportMemoryFdEXT" in sharing
    assert found == PIGLIT_FINDINGS[name]


def test_mpv(compare):
    """Its gpu filter draws each frame with GL."""
    command = (
        "mpv --no-config --really-quiet --frames=3 --vf=gpu=w=64:h=64 --o=- --of=framemd5 --ovc=rawvideo"
    )
    source = "av://lavfi:testsrc"
    assert compare([*command.split(), source], "lavapipe", LIBGL_ALWAYS_SOFTWARE="1") == (set(), set())
