"""The layer takes any place in the chain, and hooks no more than it must."""

import ctypes
import re

import pytest

from harness import build, layers, paths
from harness.layers import KHRONOS, VKGATE
from harness.paths import library_of
from runtime.entry.support import UNDECLARED, misuses, program, run_host

SPY, MESA = "VK_LAYER_TEST_spy", "VK_LAYER_MESA_device_select"


def ordered(*names, folder):
    """Some loaders follow VK_INSTANCE_LAYERS, and others the order in which they find the layers."""
    session = layers.session().environment
    ours = (session.get("VK_LAYER_PATH") or session["VK_ADD_LAYER_PATH"]).split(":")[0]
    places = [ours if name == VKGATE else str(folder) for name in names]
    return {"VK_INSTANCE_LAYERS": ":".join(names), "VK_LAYER_PATH": ":".join(places)}


@pytest.mark.parametrize("order", [(VKGATE, KHRONOS), (KHRONOS, VKGATE)], ids=["above", "below"])
@pytest.mark.parametrize("loader", ["debian", "chromium"])
@pytest.mark.parametrize("khronos", ["debian", "chromium"])
def test_with_the_khronos_layer_and_mesa_s(order, loader, khronos):
    library = paths.khronos_layer() if khronos == "chromium" else "libVkLayer_khronos_validation.so"
    variables = ordered(*order, folder=build.layer_manifest(KHRONOS, library)) | {"VK_LOADER_DEBUG": "layer"}
    if loader == "chromium":
        variables["LD_LIBRARY_PATH"] = str(paths.chromium_loader().parent)
    finished = run_host("plain", "faulty", driver="lavapipe", variables=variables)
    bottom_up = re.findall(r'Insert instance layer "?(\w+)', finished.stderr)
    assert bottom_up[::-1] == [MESA, *order] and misuses(finished) == 1


def test_above_mesa_s_implicit_layer(tmp_path):
    """An implicit layer is above all others, unless it is turned off and then named like an explicit one."""
    folder = build.layer_manifest(f"{MESA}_named", "libVkLayer_MESA_device_select.so")
    variables = ordered(VKGATE, f"{MESA}_named", folder=folder) | {
        "NODEVICE_SELECT": "1",
        "VK_LOADER_DEBUG": "layer",
    }
    finished = run_host("plain", "faulty", driver="lavapipe", variables=variables)
    assert re.findall(r'Insert instance layer "?(\w+)', finished.stderr) == [f"{MESA}_named", VKGATE]
    finished.reports(UNDECLARED)


@pytest.fixture
def spied(make_gpu):
    """Makes a device, and returns a function that says whose pointer vkgate gives the layer above it."""
    library = program("spy_layer", "-Wl,-Bsymbolic", shared=True)
    spy = ctypes.CDLL(str(library))

    def make(**options):
        gpu = make_gpu(variables=ordered(SPY, VKGATE, folder=build.layer_manifest(SPY, library)), **options)

        def owner(command):
            find = spy.spy_on_instance if "PhysicalDevice" in command else spy.spy_on_device
            find.restype = ctypes.c_void_p
            if not (address := find(ctypes.c_void_p(gpu.device), command.encode())):
                return None
            return "vkgate" if "VkLayer_vkgate" in library_of(address) else "next"

        return owner

    return make


def test_other_commands_get_the_next_layer_s_own_pointer(spied):
    owner = spied(driver="lavapipe")
    others = ["vkCmdSetScissor", "vkCmdPushConstants", "vkCreateSampler", "vkGetPhysicalDeviceProperties"]
    assert {owner(command) for command in others} == {"next"}
    assert owner("vkAllocateMemory") == owner("vkGetPhysicalDeviceExternalBufferProperties") == "vkgate"
    assert owner("vkNoSuchCommand") is None


@pytest.mark.parametrize("command", ["vkQueueSubmit", "vkCmdPipelineBarrier"])
def test_submits_and_barriers_are_hooked_only_on_a_device_that_shares(spied, command):
    assert spied()(command) == spied(extensions=["VK_KHR_external_memory_fd"])(command) == "vkgate"
    assert spied(extensions=[])(command) == "next"


def test_draws_and_pipelines_are_hooked_only_on_a_device_that_shares_memory(spied):
    commands = ["vkCmdDraw", "vkCmdBindPipeline", "vkCreateGraphicsPipelines", "vkUpdateDescriptorSets"]
    assert set(map(spied(driver="lavapipe"), commands)) == {"vkgate"}
    assert set(map(spied(driver="lavapipe", extensions=[]), commands)) == {"next"}


@pytest.mark.parametrize(
    "command",
    [
        "vkGetMemoryFdKHR",
        "vkGetMemoryWin32HandleKHR",
        "vkGetMemoryWin32HandleNV",
        "vkGetMemoryZirconHandleFUCHSIA",
        "vkGetMemoryMetalHandleEXT",
        "vkGetMemoryRemoteAddressNV",
    ],
)
def test_a_hook_is_offered_only_where_the_next_layer_has_the_command(spied, command):
    assert spied()(command) == "vkgate"
    assert spied(extensions=[])(command) is None
