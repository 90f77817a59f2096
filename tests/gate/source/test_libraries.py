"""Vulkan calls that a GL driver or the like makes for the program. tests/programs has them from the real zink."""

import json
from pathlib import Path

import pytest

from gate.records import NOT_DECLARED, at, log, native, record, violation

ZINK, APP = native("/usr/lib/dri/zink_dri.so"), native("/home/me/app")


def symbols(module, *frames):
    return record("symbols", module=module, build_id=None, frames=[f | {"offset": 0x1000} for f in frames])


@pytest.mark.parametrize(
    "module",
    [
        "/opt/mesa/libgallium-25.0.7.so",
        "/app/node_modules/electron/libGLESv2.so",
        "C:\\game\\libEGL.dll",
        "C:\\game\\D3D11.DLL",
        "/game/libdxvk_dxgi.so.0",
    ],
)
def test_a_translator_s_call_is_shown_as_its_own_and_fails_only_if_asked(report, module):
    logged = log(violation(native("/lib/libvulkan.so.1"), native(module), APP))
    status, out, _ = report(logged, "--html=h", "--junit=j", "--sarif=s", "--write-baseline=b")
    name = module.replace("\\", "/").rpartition("/")[2]
    assert (status, f"library error {NOT_DECLARED} at {name}+0x1000" in out) == (0, True)
    assert "PASSED: 0 errors, 0 warnings, 1 in libraries" in out
    assert "In libraries 1" in Path("h").read_text() and "<skipped" in Path("j").read_text()
    assert (
        json.loads(Path("s").read_text())["runs"][0]["results"]
        == json.loads(Path("b").read_text())["entries"]
        == []
    )
    assert report(logged, "--fail-on-libraries").status == 1
    Path("vkgate.yaml").write_text("fail_on_libraries: true")
    assert report(logged).status == 1


@pytest.mark.parametrize(
    "stack",
    [
        [APP],
        [APP, ZINK, APP],
        [native("/usr/lib/libavutil.so"), APP],
        [native("/opt/libEGLHelpers.so"), APP],
        [native("/opt/gallium")],
    ],
    ids=["own", "in a GL callback", "a library that uses Vulkan openly", "a like name", "a program"],
)
def test_the_program_s_own_calls_still_fail(report, stack):
    assert report(log(violation(ZINK, APP), violation(*stack))).status == 1


def test_a_translator_that_is_linked_in_is_known_by_its_source(report):
    frame = at("/b/angle/src/libANGLE/renderer/vulkan/vk_helpers.cpp", 7, "allocate")
    assert report(log(violation(APP), symbols(APP["module"], frame, at("main.cpp")))).status == 0


def test_a_translator_that_is_the_project_itself_fails(report):
    logged = log(violation(ZINK, APP), symbols(ZINK["module"], at("/ci/mesa/src/zink_bo.c")))
    assert report(logged).status == 0
    Path("src").mkdir(), Path("src/zink_bo.c").touch()
    assert report(logged).status == 1


def test_more_libraries_can_be_listed(report):
    Path("vkgate.yaml").write_text("libraries: [{module: libavutil.so}]")
    assert report(log(violation(native("/usr/lib/libavutil.so.57"), APP))).status == 0


def test_a_suppression_of_the_program_s_line_still_applies(report):
    Path("vkgate.yaml").write_text("suppressions: [{module: app, reason: zink}]")
    status, out, _ = report(log(violation(ZINK, APP)), "--fail-on-libraries")
    assert (status, "1 suppressed" in out) == (0, True)
