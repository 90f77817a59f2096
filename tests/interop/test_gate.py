"""The options, in each place that takes them."""

import functools
import os
import re
import subprocess
import sys

import pytest

from harness import compile_c, layers, manual, paths
from harness.child import child_environment
from interop.sharing import PROGRAMS, libcuda
from vkgate import cli
from vkgate.deploy import interposer

VKGATE = [sys.executable, "-m", "vkgate"]
PIXEL = "the last pixel is ff336699\n"


@functools.cache
def example():
    return compile_c(paths.TESTS.parent / "examples" / "gl_interop.c", "-lvulkan", "-lEGL")


@pytest.fixture
def run(tmp_path):
    environment = child_environment("lavapipe") | {"LIBGL_ALWAYS_SOFTWARE": "1"}
    options = {"env": environment, "cwd": tmp_path, "capture_output": True, "text": True, "timeout": 120}
    return lambda *command: subprocess.run(command, **options)


@pytest.mark.parametrize("more", [[], ["--strict-driver"]])
def test_the_example_passes(run, more):
    done = run(*VKGATE, "run", "--gl", "--fail-on", "warning", *more, "--", example())
    assert (done.returncode, done.stdout) == (0, PIXEL), done.stderr
    assert "1 export, 1 import" in done.stderr


def test_the_examples_mistake_has_its_line_and_its_party(run, tmp_path):
    (tmp_path / "vkgate.yaml").write_text("gl: true\ncuda: false\n")
    done = run(*VKGATE, "run", "--html", "report.html", "--", example(), "mistake")
    assert (done.returncode, done.stdout) == (1, PIXEL), done.stderr
    assert "error VKGATE-import-differs at" in done.stderr and "gl_interop.c:" in done.stderr
    assert "GL in gl_interop" in (tmp_path / "report.html").read_text()


def test_the_mistake_is_found_as_the_manual_shows(run):
    done = run(*VKGATE, "run", "--gl", "--", example(), "mistake")
    manual.shows_finding("gl-and-cuda.md", done.stderr.replace(f"{manual.ROOT}/", ""))


def test_a_gate_inside_a_gate_reports_once(run, tmp_path):
    run(*VKGATE, "run", "--gl", "--", *VKGATE, "run", "--gl", "--log", "log", "--", example(), "mistake")
    assert len(layers.read_log(tmp_path / "log", "violation")) == 1


def test_env(run):
    done = run("sh", "-c", 'eval "$("$1" -m vkgate env --gl)"; "$2" mistake', "sh", sys.executable, example())
    assert "VKGATE-import-differs" in done.stderr


LEAK = """
import ctypes, sys
from harness import Gpu
ctypes.CDLL(sys.argv[1])
gpu = Gpu("lavapipe")
gpu.export_fd(gpu.allocate(export=1))
"""


@pytest.mark.parametrize(
    ("options", "named"), [([], ["--cuda"]), (["--cuda"], ["--gl"]), (["--cuda", "--gl"], [])]
)
def test_a_leak_names_the_option_that_is_missing(run, options, named):
    done = run(*VKGATE, "run", *options, "--", sys.executable, "-c", LEAK, libcuda())
    assert "VKGATE-handle-leaked" in done.stderr
    assert re.findall(r"--gl|--cuda", done.stderr) == named


def test_the_pytest_plugin_watches_its_own_process(run, tmp_path):
    (tmp_path / "test_it.py").write_text(
        "import os\nfrom interop.apis import Cuda\n"
        f"cuda = Cuda({str(libcuda())!r})\n"
        "def test_fits(): cuda.buffer(cuda.memory(os.memfd_create('m'), 4096), 0, 4096)\n"
        "def test_overruns(): cuda.buffer(cuda.memory(os.memfd_create('m'), 4096), 1, 4096)\n"
    )
    done = run(sys.executable, "-m", "pytest", "--vkgate", "--vkgate-cuda")
    assert "1 failed, 1 passed" in done.stdout and "VKGATE-beyond-buffer" in done.stdout, done.stdout
    done = run(sys.executable, "-c", "import pytest; pytest.main(['--vkgate', '--vkgate-cuda'])")
    assert "vkgate env --cuda" in done.stderr


@pytest.mark.parametrize("command", [["run", "--gl", "--", "true"], ["env", "--gl"]])
def test_other_systems_refuse_the_options(monkeypatch, capsys, tmp_path, command):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(interposer, "IS_AVAILABLE", False)
    assert cli.main(command) == 2
    assert "--gl can be used only on Linux" in capsys.readouterr().err


def test_another_preloaded_library_is_kept_and_comes_first(tmp_path):
    base = {"LD_PRELOAD": "/old/libvkgate_cuda.so /theirs.so"}
    entries = interposer.environment(tmp_path, ["gl"], base)["LD_PRELOAD"].split(os.pathsep)
    assert entries == ["/theirs.so", f"{tmp_path}/libvkgate_gl_cuda.so"]


def test_a_cache_folder_with_a_space(run, tmp_path):
    variables = f"XDG_CACHE_HOME={tmp_path}/my cache", f"TMPDIR={tmp_path}"
    done = run("env", *variables, *VKGATE, "run", "--gl", "--", example(), "mistake")
    assert done.returncode == 1 and "VKGATE-import-differs" in done.stderr and "ld.so" not in done.stderr


def bystander():
    return compile_c(PROGRAMS / "bystander.c", "-ldl")


@pytest.mark.parametrize(
    ("how", "flags", "words"),
    [
        ("namespace", [], "with dlmopen"),
        ("open", ["-nostartfiles"], "has no C start files"),
        ("open", [], ""),
    ],
)
def test_a_library_that_cannot_be_watched_is_named(run, how, flags, words):
    library = compile_c(PROGRAMS / "libegl.c", *flags, shared=True)
    done = run(*VKGATE, "run", "--gl", "--", "sh", "-c", '"$0" && "$@"', example(), bystander(), how, library)
    named = [line for line in done.stderr.splitlines() if "bystander" in line]
    assert (done.returncode, [words in line for line in named]) == (0, [True] * bool(words)), done.stderr


def test_a_child_without_the_interposer_is_named(run):
    script = '"$0" && env -u LD_PRELOAD -u VKGATE_INTERPOSER "$1" linger libEGL.so.1'
    done = run(*VKGATE, "run", "--gl", "--", "sh", "-c", script, example(), bystander())
    assert done.returncode == 0, done.stderr
    assert re.search(r"bystander \(pid \d+\) loaded GL without the interposer", done.stderr)


CUDA_AND_THEN_VULKAN = """
import ctypes, os, sys, time
from interop.apis import Cuda
Cuda(sys.argv[1]).memory(os.memfd_create("pixels"), 4096)
time.sleep(0.7)
for name in [name for name in os.environ if "LAYER" in name or "IMPLICIT" in name] * (sys.argv[2] == "escapes"):
    del os.environ[name]
if sys.argv[2] != "no Vulkan":
    assert not ctypes.CDLL("libvulkan.so.1").vkCreateInstance((ctypes.c_uint64 * 8)(1), None, (ctypes.c_uint64 * 1)())
time.sleep(2 if sys.argv[2] == "escapes" else 1)
"""


@pytest.mark.parametrize(("how", "status"), [("escapes", 3), ("has the layer", 0), ("no Vulkan", 0)])
def test_a_start_for_another_api_does_not_stand_for_vulkans(run, how, status):
    done = run(*VKGATE, "run", "--cuda", "--", sys.executable, "-c", CUDA_AND_THEN_VULKAN, libcuda(), how)
    assert (done.returncode, "a Vulkan driver, and not the layer" in done.stderr) == (status, bool(status)), (
        done.stderr
    )


def test_an_interposer_that_cannot_load_the_layer_fails_the_run(run, tmp_path):
    """A copy that lies elsewhere finds no shim beside it."""
    script = 'cp "$LD_PRELOAD" . && VKGATE_INTERPOSER= LD_PRELOAD="$PWD/${LD_PRELOAD##*/}" "$0"'
    done = run(*VKGATE, "run", "--gl", "--", "sh", "-c", script, example())
    assert (done.returncode, done.stdout) == (3, PIXEL), done.stderr
    assert "not validated" in done.stderr and "GL and CUDA are not watched" in done.stderr
