"""Real programs, the real loader and layer, and lavapipe."""

import json
import re
import shutil
import subprocess
import sys
from importlib import resources
from pathlib import Path

import jsonschema
import pytest

from gate.records import NOT_DECLARED
from harness import paths
from harness.layers import layer_environment

DEBIANS_KHRONOS_LAYER = Path("/usr/share/vulkan/explicit_layer.d/VkLayer_khronos_validation.json")
RELEASED = Path(__file__).parents[1] / "released"  # what each released format stored for programs/app.c
PYTHON_PROGRAM = """from harness import Gpu
def share():
    gpu = Gpu("swiftshader")
    gpu.close(gpu.export_fd(gpu.allocate(export=1)))
    gpu.import_fd(gpu.export_fd(gpu.allocate(export=1)))
    gpu.export_fd(gpu.allocate(export=1))
    gpu.export_fd(gpu.allocate())
share()
"""


@pytest.fixture(autouse=True)
def sources(project):
    shutil.copytree(Path(__file__).parents[1] / "programs", project / "src")


def build(*flags):
    subprocess.run(["gcc", *flags, "src/app.c", "-o", "app", "-lvulkan"], check=True)
    return "./app"


def site(code):
    source = Path("src/app.c").read_text()
    return f"src/app.c:{source[: source.index(code)].count(chr(10)) + 1}"


def move_lines():
    padding = "int padding(int n) { return n * n; }\n\n\n"
    Path("src/app.c").write_text(padding + Path("src/app.c").read_text())


def test_a_correct_program_passes(run):
    status, _, err = run("--", build(), "0")
    assert (status, "checked 1 process, 1 device" in err) == (0, True)


@pytest.mark.parametrize("flags", [["-O0"], ["-O2"], ["-no-pie"]])
def test_a_violation_has_its_line_and_exact_count(run, flags):
    status, _, err = run("--", build("-g", *flags), "25")
    assert status == 1
    assert f"error {NOT_DECLARED} at {site('&request, &fd')} in share (25 times)" in err
    assert "| get_fd(device, &request, &fd);" in err
    assert f"called from {site('share();')} in main" in err


def test_a_violation_in_a_child_counts_although_its_status_is_dropped(run):
    status, _, err = run("--", "sh", "-c", f"{build()} 0; ({build()} &  wait); true")
    assert (status, "2 processes" in err) == (1, True)


def test_a_violation_is_kept_when_the_program_aborts(run):
    status, _, err = run("--", build("-g"), VKGATE_ACTION="abort")
    assert (status, "SIGABRT" in err, site("&request, &fd") in err) == (1, True, True)


def test_a_baseline_survives_a_rebuild_elsewhere_and_catches_a_second_site(run, project, monkeypatch):
    assert run("--write-baseline", "base.json", "--", build("-g")).status == 0
    monkeypatch.chdir(project.rename(project.with_name("elsewhere")))
    move_lines()
    for flags in (["-g", "-O2"], ["-O0"], ["-s"]):
        assert run("--baseline", "base.json", "--", build(*flags), "3").status == 0
    status, _, err = run("--baseline", "base.json", "--", build("-g", "-DSECOND_SITE"))
    assert (status, "1 error, 0 warnings, 1 baselined" in err) == (1, True)
    assert f"at {site('&again, &fd')} in share" in err


def test_a_released_baseline_still_accepts_its_program(run):
    status, _, err = run("--baseline", RELEASED / "baseline-1.json", "--", build("-g", "-DSECOND_SITE"))
    assert (status, "0 errors, 0 warnings, 2 baselined" in err) == (0, True)


def test_a_released_log_is_read_whole(report):
    status, out, _ = report(RELEASED / "log-1.jsonl")
    assert (status, "1 process, 1 device, 12 calls" in out) == (1, True)
    assert all(f"{NOT_DECLARED} at app+{offset} (2 times)" in out for offset in ("0x14dd", "0x150b"))


def test_a_stripped_program_has_offsets_and_a_baseline(run):
    assert f"{NOT_DECLARED} at app+0x" in run("--", build("-s")).err
    run("--write-baseline", "base.json", "--", "./app")
    move_lines()
    assert run("--baseline", "base.json", "--", build("-s")).status == 0
    assert run("--baseline", "base.json", "--", build("-s", "-DSECOND_SITE")).status == 1


def test_a_log_that_fills_up_is_not_validated(run):
    script = f"trap '' XFSZ; exec prlimit --fsize=400 {build()} 0 2>/dev/null"
    status, _, err = run("--", "sh", "-c", f"{build()} 0; {build()} 0; {script}")
    assert (status, "not validated" in err) == (3, True)


def test_a_python_host_has_python_frames_and_its_log_fits_the_schema(run):
    Path("host.py").write_text(PYTHON_PROGRAM)
    Path("vkgate.yaml").write_text("wrappers: [{source: harness}]\nsettings: {action: report}")
    err = run("--log", "log.jsonl", "--", "sh", "-c", f"{build()}; {sys.executable} host.py").err
    assert f"{NOT_DECLARED} at host.py:7 in share" in err
    assert "VKGATE-handle-leaked at host.py:6 in share" in err

    schema = json.loads(resources.files("vkgate.log").joinpath("schema.json").read_text())
    records = [json.loads(line) for line in Path("log.jsonl").read_text().splitlines()]
    assert {record["type"] for record in records} >= {"start", "violation", "handle", "summary", "symbols"}
    for record in records:
        jsonschema.validate(record, schema)
        assert record.keys() <= {*schema["properties"], *schema["$defs"][record["type"]]["properties"]}


def test_a_plugin_reaches_the_layer_and_its_failure_is_not_a_pass(run):
    Path("rules.py").write_text("raise RuntimeError('not today')")
    status, _, err = run("--plugin", "rules.py", "--", "sh", "-c", f"cd src; ../{build()} 0")
    assert (status, "not today" in err.partition("not validated")[2]) == (3, True)


def test_khronos_messages_join_the_verdict_and_baseline_without_doubles(run):
    paths.require(DEBIANS_KHRONOS_LAYER, "vulkan-validationlayers")
    app = build("-g", "-DBAD_SAMPLER")
    assert run("--", app, "0").status == 0
    status, _, err = run("--khronos", "--", app)
    assert (status, "FAILED: 2 errors" in err) == (1, True)
    assert f"VUID-VkSamplerCreateInfo-maxLod-01973 at {site('vkCreateSampler')} in main\n" in err
    assert f"{NOT_DECLARED} at {site('&request, &fd')} in share\n" in err
    run("--khronos", "--write-baseline", "base.json", "--", app)
    assert run("--khronos", "--baseline", "base.json", "--", app).status == 0


def test_a_khronos_layer_without_unwind_tables_blames_the_program(run):
    chromiums = layer_environment("khronos")["VK_LAYER_PATH"]
    status, _, err = run("--khronos", "--", build("-DBAD_SAMPLER"), "0", VK_LAYER_PATH=chromiums)
    assert (status, "error VUID-VkSamplerCreateInfo-maxLod-01973 at app" in err) == (1, True)


def test_khronos_absent_says_how_to_install_it(run, project):
    status, out, err = run("--khronos", "--", "echo", "ran", VK_LAYER_PATH=str(project))
    assert (status, out, "install" in err.lower()) == (2, "", True)


@pytest.mark.parametrize("loader_folder", ["", str(paths.CHROMIUM_LOADER.parent)], ids=["debian", "chromium"])
@pytest.mark.parametrize("mode", ["quit", "share"])
def test_a_khronos_layer_that_does_not_load_is_not_a_pass(run, project, modes, loader_folder, mode):
    command = "--khronos", "--", modes, mode
    assert run(*command, LD_LIBRARY_PATH=loader_folder).status == 0
    manifest = json.loads(DEBIANS_KHRONOS_LAYER.read_text())
    manifest["layer"]["library_path"] = "./absent.so"
    Path("khronos.json").write_text(json.dumps(manifest))
    status, _, err = run(*command, VK_LAYER_PATH=str(project), LD_LIBRARY_PATH=loader_folder)
    assert (status, "Khronos layer's messages cannot be heard" in err, "KeyError" in err) == (3, True, False)


TEMPLATE = Path(__file__).parents[1] / "programs/template.cpp"


def test_a_new_caller_of_another_instantiation_is_named_in_every_report(run):
    Path("start.c").write_text(
        '#include "src/device.h"\nVkDevice start(void) { open_device(); return device; }'
    )
    shutil.copy(TEMPLATE, "main.cpp")
    subprocess.run("gcc -c start.c && g++ -g main.cpp start.o -o app -lvulkan", shell=True, check=True)
    assert run("--write-baseline", "base.json", "--", "./app", VKGATE_ACTION="skip").status == 0
    options = "--baseline=base.json", "--html=h", "--junit=j", "--sarif=s", "--", "./app"
    assert run(*options, VKGATE_ACTION="skip").status == 0
    status, _, err = run(*options, "both", VKGATE_ACTION="skip")
    assert status == 1
    assert all(
        "called from main.cpp:10 in second." in t for t in (err, *(Path(n).read_text() for n in "hjs"))
    )


SPELLING_PLUGIN = """from vkgate import api
@api.rule("TEAM-spelling")
def spell(call: api.AllocateMemory):
    types = ["VkExternalMemoryHandleTypeFlags" + end for end in ("", "KHR")] + ["VkNoSuchFlags"]
    return api.Problem("pNext", "; ".join(api.name_of(name, 3) for name in types))
"""


def test_a_plugin_can_spell_flags(run):
    Path("rules.py").write_text(SPELLING_PLUGIN)
    status, _, err = run("--plugin", "rules.py", "--", build())
    both = "VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT | VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_WIN32_BIT"
    assert (status, f"{both}; {both}; 3\n" in err, "notice" in err) == (1, True, False)


def test_a_plugin_without_a_rule_is_named_and_passes(run):
    Path("empty.py").write_text("def forgot_the_decorator(call): pass")
    status, _, err = run("--plugin", "empty.py", "--", build(), "0")
    assert status == 0
    assert re.search(r"notice: app \(pid \d+\): the plugin \S+empty.py defines no rule", err)


@pytest.mark.parametrize(
    ("pattern", "status"),
    [("00671", 0), ("handleType-00671", 0), ("VUID-*Fd*", 0), ("0671", 1), ("00672", 1)],
)
def test_the_filter_takes_the_ids_that_a_suppression_takes(run, pattern, status):
    assert run("--", build(), VKGATE_MESSAGE_ID_FILTER=pattern).status == status
    for text in ("settings: {message_id_filter: [%s]}", "suppressions: [{id: %s, reason: known}]"):
        Path("vkgate.yaml").write_text(text % pattern)
        assert run("--", "./app").status == status


def test_a_khronos_layer_without_unwind_tables_doubles_nothing(run):
    chromiums = layer_environment("khronos")["VK_LAYER_PATH"]
    status, _, err = run("--khronos", "--verbose", "--", build(), VK_LAYER_PATH=chromiums)
    assert (status, err.count(f"vkgate: error: {NOT_DECLARED}"), "FAILED: 1 error," in err) == (1, 1, True)


def test_a_plugin_whose_only_rule_is_for_barriers_has_a_rule(run, modes):
    rule = '@api.rule("TEAM-a")\ndef a(call: api.ImageMemoryBarrier | api.ImageMemoryBarrier2): pass'
    Path("barriers.py").write_text(f"from vkgate import api\n{rule}")
    Path("empty.py").touch()
    err = run("--plugin=barriers.py", "--plugin=empty.py", "--", modes, "quit").err
    assert ("barriers.py defines no rule" in err, err.count("empty.py defines no rule")) == (False, 1)
