"""Programs that nobody here wrote take the paths that a software driver denies them."""

import os
import subprocess

import pytest

from harness import layers
from harness.drivers import driver_environment
from harness.paths import VKGATE_COMMAND
from programs.conftest import display, piglit  # noqa: F401
from programs.recipes import FFMPEG, STEADY_HEAP, piglit_variables

# ruff: noqa: F811
PASS, SKIP = (f'PIGLIT: {{"result": "{result}" }}' for result in ("pass", "skip"))


@pytest.fixture
def gated(tmp_path):
    """Returns the program's output, and its log's records by type."""

    def run(options, command, driver, **variables):
        (log := tmp_path / "log.jsonl").unlink(missing_ok=True)
        done = subprocess.run(
            [*VKGATE_COMMAND, "run", *options, "--timeout", "120", "--log", log, "--", *command],
            env=os.environ | driver_environment(driver) | variables,
            cwd=tmp_path,
            capture_output=True,
            text=True,
        )
        assert not layers.read_log(log, "fault"), done.stderr
        return done.stdout, {kind: layers.read_log(log, kind) for kind in ("handle", "violation")}

    return run


@pytest.fixture
def run_piglit(gated, display, piglit):
    variables = piglit_variables(piglit, display)
    return lambda name, *options: gated(
        options, [piglit / "bin" / f"ext_external_objects-{name}", "-auto"], "lavapipe", **variables
    )


@pytest.mark.parametrize("name", ["semaphore-api-errors", "vk-semaphores", "vk-semaphores-2"])
def test_piglit_passes_on_lavapipe_where_it_skipped(run_piglit, name):
    assert SKIP in run_piglit(name)[0]
    # vk-semaphores records into a pending command buffer, which now and then crashes either driver before any verdict.
    outputs = (
        run_piglit(name, "--emulate-semaphores")[0] for _ in range(6 if name == "vk-semaphores" else 1)
    )
    assert PASS in next(filter(None, outputs), "")


def test_piglit_with_gl_watched_and_the_strict_driver(run_piglit):
    out, records = run_piglit("vk-semaphores-2", "--emulate-semaphores", "--gl", "--strict-driver")
    exported, imported = (
        {handle["payload"] for handle in records["handle"] if handle["function"] == function}
        for function in ("vkGetSemaphoreFdKHR", "glImportSemaphoreFdEXT")
    )
    assert PASS in out and len(exported - {None}) == 2 and imported == exported
    assert "VKGATE-race" not in {violation["id"] for violation in records["violation"]}


def test_ffmpeg_gets_the_exportable_timelines_that_it_assumes(gated):
    refused = "VUID-VkExportSemaphoreCreateInfo-handleTypes-01124"
    (plain, before), (emulated, after) = (
        gated(options, FFMPEG, "swiftshader", **STEADY_HEAP) for options in ([], ["--emulate-semaphores"])
    )
    found_before, found_after = ({each["id"] for each in records["violation"]} for records in (before, after))
    assert emulated == plain and plain.count("786432") == 5
    assert found_before ^ found_after == {refused} and refused in found_before
