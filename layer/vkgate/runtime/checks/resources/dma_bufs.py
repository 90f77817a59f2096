"""An imported dma-buf holds what the importer says it does: by its size, and by its Vulkan exporter's image."""

from vkgate.generated import calls, vk
from vkgate.runtime.checks import handles
from vkgate.runtime.checks.declare import rule
from vkgate.runtime.checks.resources.dma_buf_bounds import plane_beyond, short_plane
from vkgate.runtime.checks.resources.image_layout import describe, linear_rows
from vkgate.runtime.objects.device_info import DeviceInfo
from vkgate.runtime.objects.image import Image, plane_of
from vkgate.runtime.objects.image_description import decode, differences
from vkgate.runtime.objects.memory import DMA_BUF, Memory
from vkgate.runtime.reporting.problem import Problem

Bind = calls.BindImageMemory | calls.BindImageMemoryInfo
_DEDICATED_IMAGE = "VkMemoryDedicatedAllocateInfo.image"


def _dma_buf_size(memory: Memory) -> int:
    return memory.source.dma_buf_size if memory.source else 0


def _overrun(
    field: str, device: DeviceInfo, image: Image, memory: Memory, aspect: int = 0, offset: int = 0
) -> Problem | None:
    if (found := plane_beyond(device, image, memory, aspect, offset)) is None:
        return None
    index, end = found
    start, pitch = image.plane_layouts[index][:2]
    plane = f"has plane {index} at offset {offset + start} with a pitch of {pitch}"
    sizes = f"which takes at least {end} bytes, but the dma-buf has {_dma_buf_size(memory)}"
    return Problem(field, f"{plane}, {sizes}; use the producer's offset, pitch and height")


def _only_padding_is_beyond(device: DeviceInfo, memory: Memory) -> bool:
    """The rows are known to fit, and the size is no more than the driver asks for the dedicated image."""
    image = memory.dedicated
    if not isinstance(image, Image) or not linear_rows(image):
        return False
    return (needs := image.requirements(device)) is not None and memory.size <= needs.size


@rule("VKGATE-beyond-buffer", when=handles.imports_doubtful_fd)
def import_fits_the_dma_buf(call: calls.AllocateMemory) -> Problem | None:
    """An allocation, and each plane of an image in it, ends within its dma-buf. A pitch holds a whole row."""
    memory = call.created
    if not (size := _dma_buf_size(memory)):
        return None
    image = memory.dedicated
    if isinstance(image, Image) and (problem := _overrun(_DEDICATED_IMAGE, call.device, image, memory)):
        return problem
    if memory.size > size and not _only_padding_is_beyond(call.device, memory):
        text = f"is {memory.size}, but the dma-buf has {size} bytes; import no more than the producer made"
        return Problem("allocationSize", text)
    return None


def is_into_a_dma_buf(call: Bind) -> bool:
    source = call.memory.source if call.memory else None
    return source is not None and source.short_type == "DMA_BUF"


@rule("VKGATE-beyond-buffer", when=is_into_a_dma_buf)
def bound_planes_fit_the_dma_buf(call: Bind) -> Problem | None:
    """Each plane of an image ends within the dma-buf that it is bound to."""
    memory = call.memory
    if memory is None or memory.dedicated is call.image or call.memoryOffset >= memory.size:
        return None
    return _overrun("image", call.device, call.image, memory, plane_of(call), call.memoryOffset)


@rule("VKGATE-beyond-buffer", when=vk.VkImageDrmFormatModifierExplicitCreateInfoEXT)
def pitch_holds_a_row(call: calls.CreateImage) -> Problem | None:
    """A linear plane's pitch is no shorter than a row."""
    image = call.created
    if (index := short_plane(image)) is None:
        return None
    text = f"is {image.plane_layouts[index][1]}, but a row has {linear_rows(image)[index][0]} bytes"
    return Problem(f"pPlaneLayouts[{index}].rowPitch", f"{text}; give the producer's pitch, in bytes")


def _unlike_the_export(
    field: str, device: DeviceInfo, image: Image, memory: Memory, aspect: int = 0, offset: int = 0
) -> Problem | None:
    facts = handles.opaque_origin(memory.source, "DMA_BUF") if memory.source else None
    if facts is None or not facts.images or not image.handle_types & DMA_BUF:
        return None
    if short_plane(image) is not None or plane_beyond(device, image, memory, aspect, offset):
        return None  # which is reported as an error
    if (ours := describe(device, image, aspect, offset)) is None:
        return None
    # Elsewhere in memory that is not dedicated, the exporter may have bound another image since.
    meant = [theirs for theirs in map(decode, facts.images) if facts.dedicated or ours.overlaps(theirs)]
    if not (unlike := min([differences(ours, theirs) for theirs in meant], key=len, default=None)):
        return None
    here, there = (" and ".join(side) for side in zip(*unlike, strict=True))
    text = f"has {here}; {facts} exported an image with {there}{facts.where}"
    return Problem(field, f"{text}. Send the modifier and each plane's layout along with the descriptor")


def _is_settled_at_import(image: Image, memory: Memory) -> bool:
    """A driver may take a linear image's stride from the dma-buf that is dedicated to it."""
    return memory.dedicated is image and image.tiling != vk.VK_IMAGE_TILING_LINEAR


@rule("VKGATE-shared-image-differs", when=handles.imports_doubtful_fd, severity="warning")
def dedicated_image_is_as_exported(call: calls.AllocateMemory) -> Problem | None:
    """An image in an imported dma-buf has the modifier, strides and offsets of its Vulkan exporter's."""
    memory = call.created
    if isinstance(image := memory.dedicated, Image) and _is_settled_at_import(image, memory):
        return _unlike_the_export(_DEDICATED_IMAGE, call.device, image, memory)
    return None


@rule("VKGATE-shared-image-differs", when=is_into_a_dma_buf, severity="warning")
def bound_image_is_as_exported(call: Bind) -> Problem | None:
    """An image that is bound to an imported dma-buf lies in it as its Vulkan exporter's does."""
    memory = call.memory
    if memory is None or _is_settled_at_import(call.image, memory):
        return None
    return _unlike_the_export("image", call.device, call.image, memory, plane_of(call), call.memoryOffset)
