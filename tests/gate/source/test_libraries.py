"""Vulkan calls that a GL driver or the like makes for the program. tests/programs has them from the real zink."""

import json
from pathlib import Path

import pytest

from gate.records import NOT_DECLARED, at, log, native, record, violation
from vkgate.gate.source.frames import plain_function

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


SITE_PACKAGES = "/home/me/.venv/lib/python3.12/site-packages"
CRATES = "/home/me/.cargo/registry/src/index.crates.io-6f17d22bba15001f"
ASH = at(
    "vendor/ash/src/extensions/khr/external_memory_fd.rs",
    22,
    "ash::extensions::khr::external_memory_fd::::get",
)


@pytest.mark.parametrize(
    ("inner", "name"),
    [
        (
            [native("/usr/lib/x86_64-linux-gnu/libgtk-4.so.1"), native("/usr/lib/libgio-2.0.so.0")],
            "libgtk-4.so",
        ),
        ([native(f"{SITE_PACKAGES}/slangpy/libsgl.so")], "slangpy"),
        ([at(f"{SITE_PACKAGES}/vulkan/_vulkan.py"), at(f"{SITE_PACKAGES}/engine/gpu.py")], "engine"),
        (
            [at(f"{CRATES}/ash-0.38.0+1.3.281/src/device.rs"), at(f"{CRATES}/wgpu-hal-0.19.4/src/a.rs")],
            "wgpu-hal",
        ),
    ],
)
def test_a_library_that_made_the_call_is_named_first_with_advice_that_works(report, inner, name):
    caller = [at("main.py", 7)] if "file" in inner[0] else [APP]
    logged = log(violation(*inner, *caller), symbols(APP["module"], at("main.py", 7)))
    status, out, _ = report(logged, "--write-baseline=b")
    assert [(entry["file"], entry["function"]) for entry in json.loads(Path("b").read_text())["entries"]] == [
        ("main.py", "main")
    ]
    status, out, _ = report(logged, "--html=h", "--junit=j", "--sarif=s")
    heading, advice, *_ = out.splitlines()
    assert (status, heading) == (1, f"error {NOT_DECLARED} in {name}, called at main.py:7 in main")
    assert all(f"{name} made this call" in Path(file).read_text() for file in "hjs")
    Path("vkgate.yaml").write_text(f"suppressions: [{{{advice.split('`')[1]}, reason: theirs}}]")
    assert report(logged).status == 0


@pytest.mark.parametrize(
    "binding",
    [
        at(f"{SITE_PACKAGES}/vulkan/_vulkan.py"),
        at("/usr/include/vulkan/vulkan_funcs.hpp"),
        at("/usr/lib/python3.12/contextlib.py"),
        ASH,
    ],
)
def test_a_binding_is_not_blamed(report, binding):
    assert f"{NOT_DECLARED} at main.rs:7 in main\n" in report(log(violation(binding, at("main.rs", 7)))).out


def test_rust_s_own_frames_are_no_callers_and_its_names_have_no_gaps(report):
    glue = at(
        "/home/me/.rustup/toolchains/a/lib/rustlib/src/rust/library/core/src/ptr/mod.rs",
        5,
        "core::ptr::drop_in_place",
    )
    out = report(
        log(violation(ASH, at("gpu.rs", 3, "app::Gpu::drop"), glue, glue, glue, at("main.rs", 9)))
    ).out
    assert "called from main.rs:9 in main" in out and "drop_in_place" not in out
    assert "external_memory_fd::get\n" in out
    assert (
        plain_function("a::b::<impl c::Device>::get::h0123456789abcdef")
        == plain_function("a::b::get::<u8>")
        == "a::b::get"
    )


def test_a_baseline_and_a_suppression_that_name_ash_s_wrapper_still_hold(report):
    entry = {
        "file": ASH["file"],
        "function": ASH["function"],
        "id": NOT_DECLARED,
        "command": "vkGetMemoryFdKHR",
    }
    entry |= {"modules": ["app"], "callers": ["app::share"], "routes": ["app::share < app::main"]}
    Path("base.json").write_text(json.dumps({"vkgate_baseline": 2, "entries": [entry]}))

    def status(*routes, options=("--baseline=base.json",)):
        frames = [f | {"offset": n} for n, route in enumerate(routes, 1) for f in (ASH, *route)]
        calls = [violation(native(APP["module"], n)) for n in range(1, len(routes) + 1)]
        return report(log(*calls, record("symbols", module=APP["module"], frames=frames)), *options).status

    main, other = at("main.rs", 1, "app::main"), at("main.rs", 2, "app::other")
    old = [[at("gpu.rs", line, "app::share"), main] for line in (3, 4)]
    assert (status(*old), status(*old, [other, main]), status(*old, [old[0][0], other, main])) == (0, 1, 1)
    Path("vkgate.yaml").write_text(f"suppressions: [{{function: '{ASH['function']}', reason: old}}]")
    assert status(*old, options=()) == 0


@pytest.mark.parametrize("pattern", ["app::Frame::drop", "*$u20$as$u20$*"])
def test_rust_s_escapes_are_decoded_for_people_and_match_either_way(report, pattern):
    """As llvm-addr2line 14 names them."""
    drop = at("main.rs", 4, "_$LT$app..Frame$u20$as$u20$core..ops..drop..Drop$GT$::drop")
    glue = at("mod.rs", 8, "_$LT$alloc..vec..Vec$LT$T$C$A$GT$$u20$as$u20$core..ops..drop..Drop$GT$::drop")
    out = report(log(violation(drop, glue, at("main.rs", 9, "app::main::_$u7b$$u7b$closure$u7d$$u7d$")))).out
    assert "main.rs:4 in app::Frame::drop\n" in out and "main.rs:9 in app::main::{{closure}}\n" in out
    assert "mod.rs" not in out
    Path("vkgate.yaml").write_text(f"suppressions: [{{function: '{pattern}', reason: known}}]")
    assert report("log.jsonl").status == 0
