"""Programs that nobody here wrote give the same result under the layer, and every report on them is true."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from harness import compile_c, layers, vk
from harness.drivers import REAL_DRIVERS, driver_environment
from harness.paths import VKGATE_COMMAND
from programs.recipes import FFMPEG, STEADY_HEAP, ZINK, piglit_command, piglit_variables
from vkgate.log import catalogue

# Khronos checks the group "use" on every object, and vkgate on shared ones.
IN_SCOPE = {entry.id for entry in catalogue.load() if entry.group != "use"}

UNSTEADY = object()  # in place of findings that depend on where the kernel maps memory

HOST_IMPORT_UNSUPPORTED = "VUID-VkImportMemoryHostPointerInfoEXT-handleType-01747"
# The Khronos layer reports an unsupported host import under the id of the Win32 struct.
KHRONOS_IDS = {"VUID-VkImportMemoryWin32HandleInfoKHR-handleType-09861": HOST_IMPORT_UNSUPPORTED}
TIMELINE_UNSUPPORTED = "VUID-VkExportSemaphoreCreateInfo-handleTypes-01124"  # until it is emulated
FFMPEG_FINDINGS = {
    "lavapipe": set(),
    # ffmpeg 5.1 trusts the extensions' presence. SwiftShader's answers are in the test below.
    "swiftshader": {
        "VUID-VkBufferCreateInfo-pNext-00920",
        HOST_IMPORT_UNSUPPORTED,
        TIMELINE_UNSUPPORTED,
    },
}
# For glBufferStorageMemEXT, zink 22.3 binds imported memory to a buffer that it created without handle types.
PLAIN_BUFFER = {"VUID-vkBindBufferMemory-memory-02985"}
# Zink 22.3 ignores the layouts of glWaitSemaphoreEXT and transfers no ownership. Its first barrier on an import is
# from UNDEFINED, its later ones have no queue families, and it never destroys an imported semaphore.
DISCARDS, NEVER_ACQUIRES = {"VKGATE-contents-discarded"}, {"VKGATE-not-acquired"}
OTHER_LAYOUT = {"VKGATE-layout-differs"}
KEEPS_SEMAPHORE = {"VUID-vkDestroyDevice-device-05137"}
# It also passes on only a context's first wait for a semaphore: see zink_fence_server_sync.
WAITS_ONCE = {"VKGATE-race"}
# After its copy, piglit's vk_copy_image_to_buffer acquires the image and the buffer where it should release them.
ACQUIRES_AGAIN = {"VKGATE-not-released"}
PIGLIT_FINDINGS = {
    "buf-exchange": PLAIN_BUFFER | ACQUIRES_AGAIN,
    "depth-display": DISCARDS,
    "image-display": DISCARDS | KEEPS_SEMAPHORE,
    "image-display-multiple-textures": DISCARDS,
    "image-display-overwrite": NEVER_ACQUIRES | OTHER_LAYOUT | ACQUIRES_AGAIN | KEEPS_SEMAPHORE,
    "image-overwrite": set(),  # fails a subtest with no layer too
    "pix-buf-update-errors": PLAIN_BUFFER | ACQUIRES_AGAIN,  # crashes with no layer too
    "semaphores": WAITS_ONCE | KEEPS_SEMAPHORE,
    "semaphores-2": NEVER_ACQUIRES | OTHER_LAYOUT | KEEPS_SEMAPHORE,
    "stencil-display": DISCARDS,
    "vert-buf-reuse": PLAIN_BUFFER,
    "vert-buf-update-errors": PLAIN_BUFFER,  # fails with no layer too
}
# Told by the strict driver to dedicate its import, zink does so to an image with other flags than the exporter's.
UNLIKE_IMAGE = {"VUID-VkMemoryDedicatedAllocateInfo-image-01878"}
# These give GL the size of their buffer, which the strict driver's allocation exceeds.
BUFFERS_SIZE = {"VKGATE-import-differs"}
# With --gl, the layouts and hand-overs that the program gives GL count in place of zink's barriers.
PIGLIT_IN_EVERY_MODE = {
    "depth-display": UNLIKE_IMAGE,
    "image-display": UNLIKE_IMAGE | KEEPS_SEMAPHORE,
    "image-display-multiple-textures": UNLIKE_IMAGE,
    "image-display-overwrite": UNLIKE_IMAGE | ACQUIRES_AGAIN | KEEPS_SEMAPHORE,
    "image-overwrite": UNLIKE_IMAGE,
    "semaphores": UNLIKE_IMAGE | KEEPS_SEMAPHORE,
    "semaphores-2": UNLIKE_IMAGE | KEEPS_SEMAPHORE,
    "stencil-display": UNLIKE_IMAGE,
    "vert-buf-reuse": BUFFERS_SIZE,
    "vert-buf-update-errors": BUFFERS_SIZE,
}
# These record into a pending command buffer (00049, out of scope), which can crash SwiftShader with no layer too.
PIGLIT_RACES = {"semaphores", "image-display-overwrite"}


@pytest.fixture
def compare(tmp_path):
    """Runs a command bare, under vkgate, with every mode on, and under Khronos.

    Returns its output and the plain gate's status. `in_every_mode` are the findings with --all, if they differ.
    """

    def run(command, driver, findings=frozenset(), in_every_mode=None, attempts=1, **variables):
        def output(*prefix, more=None):
            environment = os.environ | driver_environment(driver) | variables | (more or {})
            with_status = ["sh", "-c", '"$@"; status=$?; echo "status $status"; exit $status', "sh", *command]
            options = {"capture_output": True, "text": True, "errors": "replace", "timeout": 120}
            return subprocess.run([*prefix, *with_status], env=environment, cwd=tmp_path, **options)

        def without_a_crash(*prefix, log=None):
            for _ in range(attempts):
                if log:
                    log.unlink(missing_ok=True)
                if f"status {128 + signal.SIGSEGV}\n" not in (done := output(*prefix)).stdout:
                    break
            return done

        def status_of_gate(log, expected, *options):
            gated = without_a_crash(*VKGATE_COMMAND, "run", "--log", log, *options, "--", log=log)
            assert gated.stdout == bare.stdout
            assert layers.read_log(log, "start") and not layers.read_log(log, "fault"), gated.stderr
            assert {record["id"] for record in layers.read_log(log, "violation")} == expected, gated.stderr
            return gated.returncode

        bare = without_a_crash()
        status = status_of_gate(tmp_path / "log.jsonl", findings)
        if in_every_mode is not UNSTEADY:
            expected = findings if in_every_mode is None else in_every_mode
            status_of_gate(tmp_path / "all.jsonl", expected, "--all")
        khronos = output(more=layers.layer_environment("khronos"))
        reported = set(re.findall(r"VUID-[\w-]+", khronos.stdout + khronos.stderr)) & IN_SCOPE
        assert {KHRONOS_IDS.get(vuid, vuid) for vuid in reported} <= findings
        return bare.stdout, status

    return run


@pytest.mark.parametrize("driver", REAL_DRIVERS)
def test_ffmpeg(compare, driver):
    findings = FFMPEG_FINDINGS[driver]
    checksums, status = compare(FFMPEG, driver, findings, findings - {TIMELINE_UNSUPPORTED}, **STEADY_HEAP)
    assert (checksums.count("786432"), status) == (5, int(driver == "swiftshader"))


def test_ffmpeg_frees_frames_that_are_still_imported(compare):
    findings = {"VKGATE-host-memory-gone"}
    checksums, status = compare(FFMPEG, "lavapipe", findings, UNSTEADY, MALLOC_MMAP_THRESHOLD_="65536")
    assert (checksums.count("786432"), status) == (5, 1)


def test_swiftshader_really_lacks_what_ffmpeg_uses(make_gpu):
    gpu = make_gpu("swiftshader", layer=None)
    timeline = vk.VkSemaphoreTypeCreateInfo(semaphoreType=vk.VK_SEMAPHORE_TYPE_TIMELINE)
    opaque_fd = vk.VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_OPAQUE_FD_BIT
    semaphores, buffers = vk.VkExternalSemaphoreProperties(), vk.VkExternalBufferProperties()
    question = vk.VkPhysicalDeviceExternalSemaphoreInfo(timeline, handleType=opaque_fd)
    gpu.call("vkGetPhysicalDeviceExternalSemaphoreProperties", question, semaphores)
    host, usage = (
        vk.VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT,
        vk.VK_BUFFER_USAGE_TRANSFER_SRC_BIT,
    )
    question = vk.VkPhysicalDeviceExternalBufferInfo(usage=usage, handleType=host)
    gpu.call("vkGetPhysicalDeviceExternalBufferProperties", question, buffers)
    memory = buffers.externalMemoryProperties
    assert (
        semaphores.externalSemaphoreFeatures,
        memory.externalMemoryFeatures,
        memory.compatibleHandleTypes,
    ) == (0, 0, 0)


@pytest.mark.parametrize("driver", REAL_DRIVERS)
def test_vkcube(compare, display, driver):
    assert compare(["vkcube", "--c", "50"], driver, DISPLAY=display)[1] == 0


@pytest.mark.parametrize("driver", REAL_DRIVERS)
def test_glmark2_over_zink(compare, display, driver):
    command = ["glmark2", "--validate", "-b", "build", "-b", "texture", "-b", "shading"]
    report, status = compare(command, driver, DISPLAY=display, **ZINK)
    assert ("zink" in report, report.count("Validation: Success"), status) == (True, 3, 0)


@pytest.mark.parametrize("driver", REAL_DRIVERS)
def test_zink_s_own_mistake_is_not_the_program_s(tmp_path, driver):
    """Zink 22.3 imports with its image's size, whatever size glImportMemoryFdEXT was given."""
    program = compile_c(Path(__file__).with_name("gl_import.c"), "-lvulkan", "-ldl")

    def gated(*arguments):
        environment = os.environ | driver_environment(driver) | ZINK | {"XDG_RUNTIME_DIR": str(tmp_path)}
        command = [*VKGATE_COMMAND, "run", *arguments]
        return subprocess.run(command, env=environment, cwd=tmp_path, capture_output=True, text=True)

    done = gated("--", program)
    assert done.returncode == 0, done.stderr
    assert re.search(r"library error \S+01742 at zink_dri.so\S+\n.*imported as 16384 .* 262144", done.stderr)
    assert re.search(r"called from \S+gl_import.c:\d+ in main", done.stderr)
    assert gated("--fail-on-libraries", "--", program).returncode == 1
    done = gated("--", program, "wrongly")
    assert done.returncode == 1
    assert re.search(r"^error \S+00671 at \S+gl_import.c", done.stderr, re.MULTILINE)


@pytest.mark.parametrize("driver", REAL_DRIVERS)
def test_wgpu(compare, driver):
    command = [sys.executable, Path(__file__).with_name("wgpu_copy.py")]
    assert compare(command, driver, WGPU_BACKEND_TYPE="Vulkan") == ("522240\nstatus 0\n", 0)


@pytest.mark.parametrize("name", PIGLIT_FINDINGS)
def test_piglit_shares_between_gl_and_vulkan(compare, display, piglit, tmp_path, name):
    compare(
        piglit_command(piglit, name),
        "swiftshader",
        PIGLIT_FINDINGS[name],
        PIGLIT_IN_EVERY_MODE.get(name),
        attempts=3 if name in PIGLIT_RACES else 1,
        **piglit_variables(piglit, display),
    )
    handles = layers.read_log(tmp_path / "log.jsonl", "handle")
    exported, imported = (
        {h["payload"] for h in handles if h["operation"] == way} for way in ("export", "import")
    )
    assert imported and imported <= exported - {None}
