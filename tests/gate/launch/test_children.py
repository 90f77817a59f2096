"""One validated process must not pass a run whose other processes escape."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from gate.records import NOT_DECLARED
from harness import compile_c, paths
from harness.child import child_environment
from vkgate import LAYER_NAME

LOADERS = pytest.mark.parametrize(
    "loader", ["", str(paths.CHROMIUM_LOADER.parent)], ids=["debian", "chromium"]
)
CLEARED = 'env -i VK_ICD_FILENAMES="$VK_ICD_FILENAMES"'


@pytest.fixture
def suite(run, modes):
    """Runs a correct program, and then a script in which `$child` is a copy of it."""
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        os.chmod(folder, 0o755)
        child = shutil.copy(modes, f"{folder}/child")

        def call(script, *options, **variables):
            script = f"{modes} share; {script}"
            return run(*options, "--", "sh", "-c", script, **{"CHILD": child} | variables)

        call.folder = folder
        yield call


@LOADERS
@pytest.mark.parametrize(
    "variables",
    [
        "VK_INSTANCE_LAYERS=",
        "VK_INSTANCE_LAYERS=VK_LAYER_KHRONOS_validation VK_LOADER_LAYERS_ENABLE=",
        "VK_LAYER_PATH=/nowhere",
        "VK_ADD_LAYER_PATH=/nowhere",
        "VK_LOADER_LAYERS_DISABLE=~all~",
        "XDG_CONFIG_DIRS=/nowhere",
    ],
)
def test_a_child_with_variables_of_its_own_is_validated_once(suite, loader, variables):
    status, _, err = suite(
        f"{variables} $CHILD share; {variables} VKGATE_QUIET= $CHILD misuse", LD_LIBRARY_PATH=loader
    )
    assert (status, err.count(f"vkgate: error: {NOT_DECLARED}"), "not validated" in err) == (1, 1, False)
    assert "3 processes" in err and "FAILED: 1 error, 0 warnings" in err


EXTENSIONS = """import ctypes
loader, count = ctypes.CDLL("libvulkan.so.1"), ctypes.c_uint32()
ask, room = loader.vkEnumerateInstanceExtensionProperties, ctypes.create_string_buffer(260 * 99)
print(ask(None, ctypes.byref(count), None), total := count.value)
for size in 0, 2, total, 99:
    count.value = size
    print(ask(None, ctypes.byref(count), room), [room[260 * n :].split(bytes(1))[0] for n in range(count.value)])
"""


@LOADERS
def test_a_program_sees_the_extensions_that_it_would_see_without_the_gate(run, loader):
    command = [sys.executable, "-c", EXTENSIONS]
    plain = subprocess.check_output(
        command, env=child_environment("lavapipe") | {"LD_LIBRARY_PATH": loader}, text=True
    )
    assert "VK_KHR_surface" in plain
    assert run("--", *command, LD_LIBRARY_PATH=loader).out == plain
    own = EXTENSIONS.replace("ask(None", f"ask(b'{LAYER_NAME}'")
    assert "VK_EXT_layer_settings" in run("--", *command[:2], own, LD_LIBRARY_PATH=loader).out


@LOADERS
def test_a_program_that_enables_every_extension_still_starts(run, loader):
    assert run("--", "vulkaninfo", "--summary", LD_LIBRARY_PATH=loader).status == 0


@LOADERS
def test_the_caller_s_layers_and_folders_are_kept(suite, loader):
    variables = {"VK_INSTANCE_LAYERS": "VK_LAYER_MESA_overlay", "VK_LOADER_DEBUG": "layer"}
    status, out, err = suite("echo $XDG_CONFIG_DIRS", LD_LIBRARY_PATH=loader, XDG_CONFIG_DIRS="", **variables)
    assert (status, out.endswith(":/etc/xdg\n")) == (0, True)
    assert 'Insert instance layer "VK_LAYER_MESA_overlay"' in err


@pytest.mark.parametrize(
    ("script", "reason"),
    [
        (f"{CLEARED} $CHILD linger", "its environment lacks vkgate's variables"),
        (f"({CLEARED} setsid $CHILD linger &) | cat", "its environment lacks vkgate's variables"),
        (f"exec {CLEARED} $CHILD linger", "its environment lacks vkgate's variables"),
        ("$CHILD forget_and_linger", "it loaded a Vulkan driver, and not the layer"),
        ("VKGATE_LOG=own.jsonl $CHILD share", "own.jsonl, and not the run's log"),
        ("env -u VKGATE_LOG $CHILD share", "its VKGATE_LOG is unset"),
    ],
    ids=["cleared", "daemon", "exec", "cleared within", "own log", "no log"],
)
def test_a_child_that_escapes_is_named_unless_that_is_accepted(suite, report, script, reason):
    status, _, err = suite(script, "--log=log.jsonl", "--write-baseline=base.json")
    assert (status, Path("base.json").exists()) == (3, False)
    assert re.search(rf"not validated: child \(pid \d+\) escaped, as .*{reason}", err)
    assert report("log.jsonl").status == 3
    Path("vkgate.yaml").write_text("unvalidated: [chi*]")
    status, _, err = suite(script)
    assert (status, "was not validated, as `unvalidated:` allows" in err) == (0, True)


@LOADERS
@pytest.mark.parametrize(
    "script", ["$CHILD only_ask", "$CHILD fork", f"{CLEARED} sleep 1"], ids=["only asks", "fork", "no Vulkan"]
)
def test_a_child_that_has_nothing_to_validate_is_no_escape(suite, loader, script):
    assert suite(script, LD_LIBRARY_PATH=loader).status == 0


def test_a_child_that_logs_another_name_than_the_kernel_s_is_no_escape(suite):
    """As under Valgrind or QEMU, which answer for /proc/self/exe themselves."""
    source = 'long readlink(const char *path, char *name) { return __builtin_strcpy(name, "/guest"), 6; }'
    status, _, err = suite(f"LD_PRELOAD={compile_c(source, shared=True)} $CHILD linger", "--log=log.jsonl")
    assert (status, '"program":"/guest"' in Path("log.jsonl").read_text()) == (0, True), err


def test_a_process_outside_the_run_is_no_escape(suite, modes):
    environment = {"VK_ICD_FILENAMES": str(paths.lavapipe())}
    script = f"until [ -e ready ]; do sleep 0.05; done; {modes} linger; touch done"
    with subprocess.Popen(["sh", "-c", script], env=environment):
        assert suite("touch ready; until [ -e done ]; do sleep 0.05; done").status == 0


def test_a_child_of_another_user_is_named_and_can_write_no_log(suite):
    if os.geteuid() == 0:
        script = "setpriv --reuid 65534 --regid 65534 --clear-groups $CHILD misuse"
    else:  # the nearest that an ordinary user can come
        script = 'chmod a-w "$VKGATE_RUN" "$VKGATE_LOG"; $CHILD misuse; chmod u+w "$VKGATE_RUN" "$VKGATE_LOG"'
    modes = 'stat -c %a "$VKGATE_LOG" "$VKGATE_RUN" "${VKGATE_FAULTS%/*}"; test -s "$VKGATE_FAULTS"'
    status, out, err = suite(
        f"{script}; {modes}", XDG_CACHE_HOME=suite.folder, TMPDIR=os.getcwd(), umask=0o022
    )
    assert (status, out.split(), "escaped" in err) == (3, ["644", "700", "711"], True)


@pytest.mark.parametrize("hidden", ['"${VKGATE_LIBRARY%/*}"', '"$TMPDIR"'], ids=["layer", "log"])
def test_a_sandbox_that_hides_the_files_is_named(suite, hidden):
    os.mkdir(temporary := f"{suite.folder}/tmp")
    sandbox = "unshare --map-root-user --mount --pid --fork sh -c '{} $CHILD linger'"
    assert suite(sandbox.format(""), TMPDIR=temporary).status == 0
    status, _, err = suite(sandbox.format(f"mount -t tmpfs none {hidden} &&"), TMPDIR=temporary)
    assert (status, bool(re.search(r"child \(pid \d+\) escaped, as .*a sandbox hides", err))) == (3, True)


THIRTY_TWO_BITS = Path(__file__).parents[1] / "programs/thirty_two_bits.c"


def test_a_32_bit_child_is_named(suite):
    shutil.copy(THIRTY_TWO_BITS, "old.c")
    compiler = ["gcc", "-m32", "-nostdlib", "-fno-stack-protector", "old.c"]
    subprocess.run([*compiler, "-static", "-o", "old"], check=True)
    assert suite("./old").status == 0
    subprocess.run([*compiler, "-shared", "-fPIC", "-o", "driver.so"], check=True)
    status, _, err = suite("./old")
    assert (status, bool(re.search(r"old \(pid \d+\) escaped, as .* 32-bit", err))) == (3, True)


def test_a_run_within_a_run_passes_its_records_on(suite):
    inner = f"{sys.executable} -m vkgate run --log inner.jsonl -- $CHILD"
    status, _, err = suite(f"{inner} linger 2>&-; {inner} share 2>&-")
    assert (status, "checked 3 processes" in err) == (0, True)
    assert suite(f"{inner} misuse; true").status == 1


@pytest.mark.parametrize(
    ("script", "variables", "cause"),
    [
        ("true", {}, "the command made no Vulkan call"),
        ("{modes} only_ask", {}, "no Vulkan call created an instance"),
        ("env -i sleep 1", {}, "the environment was overridden: sleep ran without"),
        ("{modes} share; true", {"VK_DRIVER_FILES": "/gone.json"}, "there is no working Vulkan driver"),
    ],
)
def test_a_layer_that_never_loaded_has_its_likely_cause(run, modes, script, variables, cause):
    status, _, err = run("--", "sh", "-c", script.format(modes=modes), **variables)
    assert (status, f"the layer never loaded, probably as {cause}" in err) == (3, True)
