"""An object lives on if a layer below has kept its destruction from the driver."""

from pathlib import Path

import pytest

from harness import build, compile_c, paths, vk
from harness.commands import COPIES, Commands
from harness.layers import KHRONOS, VKGATE
from harness.names import OPAQUE_FD
from runtime.entry.test_neighbours import ordered

pytestmark = pytest.mark.cold  # the layer below serves one device

SKIPPER = "VK_LAYER_TEST_skipper"
DOUBLE_FREE = "vkFreeMemory-memory-parameter"
# How an object is made, the command that destroys it, a use that checks its handle, and that check's id
KINDS = {
    "plain memory": (
        lambda gpu: gpu.allocate(),
        "vkFreeMemory",
        lambda gpu, memory: gpu.bind(gpu.buffer(), memory),
        "vkBindBufferMemory-memory-parameter",
    ),
    "shared memory": (
        lambda gpu: gpu.allocate(export=OPAQUE_FD),
        "vkFreeMemory",
        lambda gpu, memory: gpu.close(gpu.export_fd(memory)),
        "VkMemoryGetFdInfoKHR-memory-parameter",
    ),
    "buffer": (
        lambda gpu: gpu.buffer(),
        "vkDestroyBuffer",
        lambda gpu, buffer: gpu.bind(buffer, gpu.allocate()),
        "vkBindBufferMemory-buffer-parameter",
    ),
    "image": (
        lambda gpu: gpu.image(),
        "vkDestroyImage",
        lambda gpu, image: gpu.bind(image, gpu.allocate()),
        "vkBindImageMemory-image-parameter",
    ),
    "semaphore": (
        lambda gpu: gpu.semaphore(export=OPAQUE_FD),
        "vkDestroySemaphore",
        lambda gpu, semaphore: gpu.close(gpu.export_sync_fd(semaphore)),
        "VkSemaphoreGetFdInfoKHR-semaphore-parameter",
    ),
    "fence": (
        lambda gpu: gpu.fence(export=OPAQUE_FD),
        "vkDestroyFence",
        lambda gpu, fence: gpu.close(gpu.export_sync_fd(fence)),
        "VkFenceGetFdInfoKHR-fence-parameter",
    ),
}


@pytest.fixture(params=[{}, {"emulate_semaphores": 1}], ids=["driver", "stand-in"])
def above_a_skipper(request, make_gpu):
    library = compile_c(Path(__file__).with_name("skipping_layer.c"), shared=True)
    variables = ordered(VKGATE, SKIPPER, folder=build.layer_manifest(SKIPPER, library))
    return make_gpu(variables=variables, settings=request.param)


@pytest.mark.parametrize("kind", KINDS)
def test_it_can_be_used_until_a_retry_gets_through(above_a_skipper, kind):
    gpu, (make, destroyer, use, dead_handle) = above_a_skipper, KINDS[kind]
    handle = make(gpu)
    for _ in range(2):
        gpu.call(destroyer, handle, vk.VkAllocationCallbacks())
    use(gpu, handle)
    gpu.free(handle)
    with gpu.reports(dead_handle):
        use(gpu, handle)


def test_a_double_free_is_still_one(above_a_skipper):
    above_a_skipper.free(memory := above_a_skipper.allocate())
    with above_a_skipper.reports(DOUBLE_FREE):
        above_a_skipper.call("vkFreeMemory", memory, None)


def test_the_khronos_layer_refuses_to_free_memory_in_use(make_gpu):
    folder = build.layer_manifest(KHRONOS, paths.khronos_layer())
    gpu = make_gpu("swiftshader", variables=ordered(VKGATE, KHRONOS, folder=folder))
    gpu.bind(buffer := gpu.buffer(usage=COPIES), memory := gpu.allocate())
    commands = Commands(gpu)
    commands.fill(buffer)
    commands.submit()
    gpu.call("vkFreeMemory", memory, None)
    assert [message.id for message in gpu.instance.take_messages()] == ["VUID-vkFreeMemory-memory-00677"]
    gpu.wait_idle()
    with gpu.reports():
        gpu.free(memory)
    with gpu.reports(DOUBLE_FREE):
        gpu.call("vkFreeMemory", memory, None)
