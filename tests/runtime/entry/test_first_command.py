"""Whichever hooked command a process begins with, the same mistakes are found.

A command's checks are loaded at its first call, so that decides the order in which modules are imported.
"""

import ctypes
import json
from importlib import resources

import pytest

from harness import instance, vk
from harness.commands import DESTINATION, GENERAL, SOURCE, UNDEFINED, Commands, exported_image, imported_image
from harness.names import OPAQUE_FD, SIZE

pytestmark = pytest.mark.cold

HOOKED = {
    command["name"]: command["seen"]
    for command in json.loads((resources.files("vkgate.generated") / "commands.json").read_text())
}
del HOOKED["vkDebugMarkerSetObjectNameEXT"]  # the loader withholds it, as no driver here has its extension
STRUCTS = vk.REGISTRY["structs"]


def arguments(declarations, objects):
    """Zeros, but for one element in each array, and a shared object wherever one fits."""
    counts, values = {length for *_, length in declarations}, {}
    for name, kind, stars, sizes, _ in declarations:
        if name in ("sType", "pNext") or sizes:
            continue
        if kind in STRUCTS and name != "pAllocator" and not STRUCTS[kind]["union"]:
            values[name] = vk.ctype(kind)(**arguments(STRUCTS[kind]["members"], objects))
        elif stars:
            values[name] = None if name == "pAllocator" else (ctypes.c_uint64 * 8)(objects.get(kind, 0))
        elif kind not in STRUCTS:
            values[name] = 1 if name in counts else objects.get(kind, 0)
    return values


def call_first(gpu, command):
    """A watched command enters Python only for a shared object, so that is made before it. The call may be wrong."""
    (_, owner, *_), *parameters = vk.REGISTRY["commands"][command][1]
    objects = {"VkPhysicalDevice": gpu.physical_device, "VkDevice": gpu.device, "VkQueue": gpu.queues[0]}
    objects["VkInstance"] = gpu.instance.handle
    if HOOKED[command] == ["followed"]:
        objects["VkImage"], fd = exported_image(gpu)
        gpu.close(fd)
        gpu.bind(buffer := gpu.buffer(external=OPAQUE_FD), gpu.allocate(export=OPAQUE_FD))
        objects["VkBuffer"] = buffer
    if owner == "VkCommandBuffer":
        objects[owner] = Commands(gpu).handle
    commands = gpu.instance.vk if owner in ("VkInstance", "VkPhysicalDevice") else gpu.vk
    names = [command, *(alias for alias, name in vk.REGISTRY["aliases"].items() if name == command)]
    function = getattr(commands, next(filter(commands.find, names)))
    function(objects[owner], *arguments(parameters, objects).values())
    gpu.instance.take_messages(), gpu.driver.take_misuse()


@pytest.mark.parametrize("command", HOOKED)
def test_mistakes_in_sharing_are_found(command, make_gpu, monkeypatch):
    monkeypatch.setattr(instance, "EXTENSIONS", (*instance.EXTENSIONS, "VK_EXT_debug_report"))
    call_first(first := make_gpu(lax_proc_addr=True, any_command=True), command)
    producer, consumer = first.sibling(), make_gpu()
    drawn, fd = exported_image(producer)
    shown = imported_image(consumer, fd)
    with Commands(producer, "WaitEvents2") as commands:
        commands.move(drawn, UNDEFINED, DESTINATION)
        commands.clear(drawn, DESTINATION)
        commands.release(drawn, DESTINATION, GENERAL)
    with consumer.reports("VKGATE-layout-differs"), Commands(consumer) as commands:
        commands.acquire(shown, SOURCE, SOURCE)

    with producer.reports("VkBindImageMemoryInfo-image-07460"):
        producer.bind(
            image := producer.image(external=OPAQUE_FD), producer.allocate(export=OPAQUE_FD), form="2"
        )
        producer.bind(image, producer.allocate(export=OPAQUE_FD), form="2")
    fd = producer.export_fd(producer.allocate(export=OPAQUE_FD))
    with consumer.reports("VkMemoryAllocateInfo-allocationSize-01742"):
        consumer.import_fd(fd, size=SIZE // 2)
    consumer.close(fd)
    producer.submit(signal=[semaphore := producer.semaphore(export=OPAQUE_FD)])
    with producer.reports("vkQueueSubmit-pSignalSemaphores-00067"):
        producer.submit(signal=[semaphore])
