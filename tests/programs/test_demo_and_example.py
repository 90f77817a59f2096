"""What ships for people to try: the demo, and the example plugin."""

import os
import re
import subprocess
import sys

import pytest

from harness import Gpu, layers, paths
from harness.child import run_child
from harness.commands import GENERAL, SAMPLED, UNDEFINED, Commands, exported_image
from harness.drivers import REAL_DRIVERS, driver_environment
from harness.names import OPAQUE_FD
from vkgate.gate.commands.demo.show import BUGS

EXAMPLE = paths.TESTS.parent / "examples" / "dedicated_exports.py"


def python(*arguments, variables):
    command = [sys.executable, "-m", *arguments]
    return subprocess.run(command, env=os.environ | variables, capture_output=True, text=True, timeout=60)


@pytest.mark.parametrize("driver", REAL_DRIVERS)
def test_the_demo_catches_its_bugs(driver):
    done = python("vkgate", "demo", variables=driver_environment(driver))
    assert (done.returncode, done.stdout.count("caught: ")) == (0, 5), done.stderr
    racing = re.findall(r"\(pid (\d+)\) (\w+).* at program\.py:\d+.*\(races\)\n +\| gpu\.(\w+)", done.stderr)
    assert [access[1:] for access in racing] == [("wrote", "clear"), ("read", "copy")]
    assert racing[0][0] != racing[1][0]
    assert re.search(r"imported as 61440 bytes; process \d+ \(python.*\) exported 65536", done.stderr)


def test_the_demo_fails_without_a_driver():
    done = python("vkgate", "demo", variables=dict.fromkeys(("VK_ICD_FILENAMES", "VK_DRIVER_FILES"), "none"))
    assert (done.returncode, done.stdout.count("MISSED: ")) == (3, 5)
    assert "install a Vulkan driver" in done.stderr


def test_khronos_sees_only_the_first_of_the_demos_bugs():
    variables = driver_environment("test-driver") | layers.layer_environment("khronos")
    done = python("vkgate.gate.commands.demo.program", variables=variables)
    assert done.returncode == 0, done.stderr
    assert [bug for bug in BUGS if bug in done.stdout + done.stderr] == list(BUGS)[:1]


def export(dedicated):
    with Gpu("lavapipe", forward=True) as gpu:
        gpu.allocate(export=OPAQUE_FD, dedicated=gpu.buffer(external=OPAQUE_FD) if dedicated else None)
        gpu.instance.messages.clear()  # the parent reads them in the log


def test_the_example_plugin():
    assert run_child(export, True, plugins=[EXAMPLE]).records("violation") == []
    (found,) = run_child(export, False, plugins=[EXAMPLE]).records("violation")
    assert (found["id"], found["location"]) == ("TEAM-dedicated-exports", "pAllocateInfo->pNext")


def plain_allocation():
    with Gpu("lavapipe", forward=True) as gpu:
        gpu.allocate()
        gpu.instance.messages.clear()


def test_a_plugins_rule_also_sees_calls_that_the_layer_finds_ordinary(tmp_path):
    (plugin := tmp_path / "rules.py").write_text(
        "from __future__ import annotations\n"
        "from vkgate.api import *\n"
        "@rule('TEAM-small', severity='warning')\n"
        "def small(call: AllocateMemory):\n"
        "    return Problem('allocationSize', 'is small') if call.info.allocationSize < 1 << 20 else None\n"
    )
    (found,) = run_child(plain_allocation, plugins=[plugin]).records("violation")
    assert (found["id"], found["severity"], found["spec_url"]) == ("TEAM-small", "warning", None)


def hand_over():
    with Gpu(forward=True) as gpu, Commands(gpu, "PipelineBarrier2") as commands:
        image, fd = exported_image(gpu)
        os.close(fd)
        commands.move(image, UNDEFINED, GENERAL)
        commands.clear(image, GENERAL)
        commands.release(image, GENERAL, SAMPLED)
        gpu.instance.messages.clear()


def test_a_plugin_has_rules_on_barriers_and_on_what_a_command_uses(tmp_path):
    (plugin := tmp_path / "rules.py").write_text(
        "from vkgate.api import *\n"
        "@rule('TEAM-general')\n"
        "def general(call: ImageMemoryBarrier | ImageMemoryBarrier2):\n"
        "    if call.dstQueueFamilyIndex == VK_QUEUE_FAMILY_EXTERNAL and call.newLayout != VK_IMAGE_LAYOUT_GENERAL:\n"
        "        return Problem('newLayout', f'leaves an image of {call.image.extent[0]} columns so')\n"
        "@rule('TEAM-uses')\n"
        "def uses(call: CmdClearColorImage):\n"
        "    return Problem('image', ' '.join(f'{use.kind} {use.layout}' for use in call.uses))\n"
    )
    clear, release = run_child(hand_over, plugins=[plugin]).records("violation")
    assert (clear["id"], clear["message"]) == ("TEAM-uses", f"write {GENERAL}")
    assert (release["location"], release["message"]) == (
        "pDependencyInfo->pImageMemoryBarriers[0].newLayout",
        "leaves an image of 32 columns so",
    )
