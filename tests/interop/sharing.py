"""Vulkan's half of the tests, and the stand-in libraries."""

import ctypes
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

from harness import compile_c, vk
from harness.instance import check
from harness.names import OPAQUE_FD

PROGRAMS = Path(__file__).with_name("programs")
ROOM = 1 << 18  # of memory that is not dedicated
_USAGE = ("TRANSFER_SRC", "TRANSFER_DST", "SAMPLED", "COLOR_ATTACHMENT")
USAGE = sum(getattr(vk, f"VK_IMAGE_USAGE_{name}_BIT") for name in _USAGE)
EXTERNAL, IGNORED = 0xFFFFFFFE, 0xFFFFFFFF


def libcuda():
    built = compile_c(PROGRAMS / "libcuda.c", "-Wl,-Bsymbolic,-soname,libcuda.so.1", shared=True)
    if not (named := built.with_name("libcuda.so.1")).exists():
        named.symlink_to(built.name)
    return named


def cuda_header():
    return next(file.locate() for file in metadata.files("nvidia-cuda-runtime") if file.name == "cuda.h")


def libegl():
    return compile_c(PROGRAMS / "libegl.c", shared=True)


def large_tls():
    """The linker's flags for a library with more initial-exec TLS than ld.so keeps spare."""
    source = '__thread char cache[65536] __attribute__((tls_model("initial-exec"))); char *mine(void) { return cache; }'
    return "-Wl,--no-as-needed", compile_c(source, shared=True, name="large_tls")


class Offer(NamedTuple):
    fd: int
    size: int
    dedicated: bool


def shared_image(gpu, offset=None, binds=True, **members):
    """Dedicated unless it has an offset."""
    image = gpu.image(**{"external": OPAQUE_FD, "extent": (64, 64, 1), "usage": USAGE} | members)
    size = gpu.requirements(image).size if offset is None else ROOM
    memory = gpu.allocate(export=OPAQUE_FD, size=size, dedicated=image if offset is None else None)
    if binds:
        gpu.bind(image, memory, offset or 0)
    return image, Offer(gpu.export_fd(memory), size, offset is None)


def offer(gpu, offset=None, **members):
    return shared_image(gpu, offset, **members)[1]


def bare_offer(gpu):
    return Offer(gpu.export_fd(gpu.allocate(export=OPAQUE_FD, size=ROOM)), ROOM, False)


def pool(gpu, *offsets):
    """A block with an image at each offset, and a function that exports it."""
    memory = gpu.allocate(export=OPAQUE_FD, size=ROOM)
    for offset in offsets:
        add_image(gpu, memory, offset)
    return memory, lambda: Offer(gpu.export_fd(memory), ROOM, False)


def buffer_pool(gpu, *offsets):
    memory, export = pool(gpu)
    for offset in offsets:
        gpu.bind(gpu.buffer(external=OPAQUE_FD, size=4096), memory, offset)
    return memory, export


def add_image(gpu, memory, offset):
    gpu.bind(image := gpu.image(external=OPAQUE_FD, extent=(64, 64, 1), usage=USAGE), memory, offset)
    return image


def _begin(gpu):
    pool = gpu.create("vkCreateCommandPool", vk.VkCommandPoolCreateInfo(), "vkDestroyCommandPool")
    commands = gpu.get(
        "vkAllocateCommandBuffers", vk.VkCommandBufferAllocateInfo(commandPool=pool, commandBufferCount=1)
    )
    gpu.vk.vkBeginCommandBuffer(commands, vk.VkCommandBufferBeginInfo())
    return commands


def _end(gpu, commands):
    gpu.vk.vkEndCommandBuffer(commands)
    info = vk.VkSubmitInfo(pCommandBuffers=[commands])
    check("vkQueueSubmit", gpu.vk.vkQueueSubmit(gpu.queues[0], 1, info, 0))


def start_fill(gpu, buffer, offset, size):
    gpu.vk.vkCmdFillBuffer(commands := _begin(gpu), buffer, offset, size, 1)
    _end(gpu, commands)


def _copy_out(gpu, commands, image):
    gpu.bind(buffer := gpu.buffer(usage=vk.VK_BUFFER_USAGE_TRANSFER_DST_BIT), gpu.allocate(size=ROOM))
    region = vk.VkBufferImageCopy(imageExtent=vk.VkExtent3D(width=1, height=1, depth=1))
    region.imageSubresource.aspectMask, region.imageSubresource.layerCount = vk.VK_IMAGE_ASPECT_COLOR_BIT, 1
    gpu.vk.vkCmdCopyImageToBuffer(commands, image, vk.VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, buffer, 1, region)


def start(gpu, image, *steps, aspect=vk.VK_IMAGE_ASPECT_COLOR_BIT, **part):
    """A step is "clear", "read", or a barrier: two layouts' names, and then "acquire" or "release" if it is one."""
    commands = _begin(gpu)
    whole = vk.VkImageSubresourceRange(aspectMask=aspect, levelCount=1, layerCount=1, **part)
    for step in steps:
        if step == "clear":
            layout = vk.VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL
            gpu.vk.vkCmdClearColorImage(commands, image, layout, (ctypes.c_float * 4)(), 1, whole)
            continue
        if step == "read":
            _copy_out(gpu, commands, image)
            continue
        old, new, *transfer = step.split()
        families = {"acquire": (EXTERNAL, 0), "release": (0, EXTERNAL), "": (IGNORED, IGNORED)}[
            "".join(transfer)
        ]
        barrier = vk.VkImageMemoryBarrier(
            oldLayout=getattr(vk, f"VK_IMAGE_LAYOUT_{old}"),
            newLayout=getattr(vk, f"VK_IMAGE_LAYOUT_{new}"),
            srcQueueFamilyIndex=families[0],
            dstQueueFamilyIndex=families[1],
            image=image,
            subresourceRange=whole,
        )
        stages = vk.VK_PIPELINE_STAGE_ALL_COMMANDS_BIT
        gpu.vk.vkCmdPipelineBarrier(commands, stages, stages, 0, 0, None, 0, None, 1, barrier)
    _end(gpu, commands)


def submit(gpu, image, *steps, **semaphores):
    start(gpu, image, *steps)
    gpu.submit(**semaphores)
    gpu.wait_idle()
