"""Buffers, images and their binding."""

from vkgate.generated import calls, vk
from vkgate.runtime.checks.declare import commit, finish, prepare, undo
from vkgate.runtime.checks.lifetimes import adopt, forget_unmodelled
from vkgate.runtime.checks.resources.image_layout import describe
from vkgate.runtime.objects.buffer import Buffer
from vkgate.runtime.objects.device import Device
from vkgate.runtime.objects.image import Image, plane_of
from vkgate.runtime.objects.memory import DMA_BUF
from vkgate.runtime.reporting.call import BLIND, afterwards
from vkgate.runtime.system.bridge import array

# The chained structs whose bearing on the driver's capabilities the layer knows how to ask about.
_UNDERSTOOD = {
    "VkBufferOpaqueCaptureAddressCreateInfo",
    "VkBufferUsageFlags2CreateInfo",
    "VkDedicatedAllocationBufferCreateInfoNV",
    "VkDedicatedAllocationImageCreateInfoNV",
    "VkExternalMemoryBufferCreateInfo",
    "VkExternalMemoryImageCreateInfo",
    "VkExternalMemoryImageCreateInfoNV",
    "VkImageDrmFormatModifierExplicitCreateInfoEXT",
    "VkImageDrmFormatModifierListCreateInfoEXT",
    "VkImageFormatListCreateInfo",
    "VkImageStencilUsageCreateInfo",
}


@prepare
def describe_buffer(call: calls.CreateBuffer) -> None:
    call.created = buffer = Buffer()
    if call.verdict & BLIND:
        return
    info = call.info
    buffer.size = info.size
    buffer.usage = info.usage
    buffer.sharing_mode = info.sharingMode
    buffer.flags = info.flags
    if call.chain:
        buffer.exotic = not _UNDERSTOOD.issuperset(call.chain)
        if external := call.find(vk.VkExternalMemoryBufferCreateInfo):
            buffer.handle_types = external.handleTypes
        if wide := call.find(vk.VkBufferUsageFlags2CreateInfo):
            buffer.usage = wide.usage
        if dedicated := call.find(vk.VkDedicatedAllocationBufferCreateInfoNV):
            buffer.dedicated_nv = bool(dedicated.dedicatedAllocation)


@prepare
def describe_image(call: calls.CreateImage) -> None:
    call.created = image = Image()
    if call.verdict & BLIND:
        return
    info = call.info
    extent = info.extent
    image.flags, image.usage, image.sharing_mode = info.flags, info.usage, info.sharingMode
    image.image_type, image.format, image.tiling = info.imageType, info.format, info.tiling
    image.mip_levels, image.array_layers, image.samples = info.mipLevels, info.arrayLayers, info.samples
    image.extent = extent.width, extent.height, extent.depth
    if not call.chain:
        return
    if external := call.find(vk.VkExternalMemoryImageCreateInfo):
        image.handle_types = external.handleTypes
    if len(call.chain) > (external is not None):
        _read_other_structs(call, image)
    if image.sharing_mode == vk.VK_SHARING_MODE_CONCURRENT:
        image.queue_families = _numbers(
            image, "uint32_t", info.pQueueFamilyIndices, info.queueFamilyIndexCount
        )


def _numbers(image: Image, ctype: str, address: int, count: int) -> tuple[int, ...]:
    found = array(ctype, address, count)
    image.exotic |= found is None
    return tuple(found or ())


def _read_other_structs(call: calls.CreateImage, image: Image) -> None:
    image.exotic = not _UNDERSTOOD.issuperset(call.chain)
    if dedicated := call.find(vk.VkDedicatedAllocationImageCreateInfoNV):
        image.dedicated_nv = bool(dedicated.dedicatedAllocation)
    if wide_flags := call.find(vk.VkImageCreateFlags2CreateInfoKHR):
        image.flags = wide_flags.flags
    if wide_usage := call.find(vk.VkImageUsageFlags2CreateInfoKHR):
        image.usage = wide_usage.usage
    if stencil := call.find(vk.VkImageStencilUsageCreateInfo):
        image.stencil_usage = stencil.stencilUsage
    if formats := call.find(vk.VkImageFormatListCreateInfo):
        image.view_formats = _numbers(image, "int32_t", formats.pViewFormats, formats.viewFormatCount)
    if listed := call.find(vk.VkImageDrmFormatModifierListCreateInfoEXT):
        image.modifiers = _numbers(
            image, "uint64_t", listed.pDrmFormatModifiers, listed.drmFormatModifierCount
        )
    if explicit := call.find(vk.VkImageDrmFormatModifierExplicitCreateInfoEXT):
        image.modifiers += (explicit.drmFormatModifier,)
        layouts = array(vk.VkSubresourceLayout, explicit.pPlaneLayouts, explicit.drmFormatModifierPlaneCount)
        if image.has_modifier and layouts:
            image.plane_layouts = tuple([(p.offset, p.rowPitch, p.arrayPitch, p.depthPitch) for p in layouts])


@finish
def end_buffer_creation(call: calls.CreateBuffer, result: int, handle: int) -> None:
    if result == 0:
        adopt(call, call.created, handle)


@finish
def end_image_creation(call: calls.CreateImage, result: int, handle: int) -> None:
    if result == 0 and adopt(call, image := call.created, handle) and image.modifiers:
        image.modifier(call.device)  # the driver's choice is one of its parameters from now on


@commit
def destroy_buffer(call: calls.DestroyBuffer) -> None:
    if call.buffer is None:
        forget_unmodelled(call, Buffer.type_name)
    else:
        call.device.buffers.pop(call.buffer.handle, None)


@commit
def destroy_image(call: calls.DestroyImage) -> None:
    if call.image is None:
        forget_unmodelled(call, Image.type_name)
    else:
        call.device.images.pop(call.image.handle, None)
        call.image.destroyed = True


@finish
def note_swapchain_images(call: calls.GetSwapchainImagesKHR, result: int, output: int) -> None:
    if result >= 0 and call.pSwapchainImages:
        (count,) = array("uint32_t", call.pSwapchainImageCount, 1) or (0,)
        images = call.device.swapchain_images.setdefault(call.swapchain, set())
        images.update(array("uint64_t", call.pSwapchainImages, count) or ())


@commit
def destroy_swapchain(call: calls.DestroySwapchainKHR) -> None:
    call.device.swapchain_images.pop(call.swapchain, None)


@commit
def bind_buffer(call: calls.BindBufferMemory) -> None:
    if call.buffer is not None:
        call.buffer.bound = (0,)


@commit
def bind_image(call: calls.BindImageMemory) -> None:
    if call.image is not None:
        call.image.bound = (0,)
        if not call.verdict & BLIND and call.memory is not None and call.memory.export_types & DMA_BUF:
            afterwards(call, _end_dma_buf_bind, call)


def _end_dma_buf_bind(call: calls.BindImageMemory, result: int, output: int) -> None:
    if result == 0:
        _note_layout(call)
    else:
        call.image.bound = ()


def _note_layout(bind: calls.BindImageMemory | calls.BindImageMemoryInfo) -> None:
    """Now, as by the time of the export another thread may be destroying the image."""
    if (memory := bind.memory) is not None and memory.export_types & DMA_BUF and memory.images_are_known:
        memory.place(bind.image, describe(bind.device, bind.image, plane_of(bind), bind.memoryOffset))


@undo(calls.BindBufferMemory, calls.BindImageMemory)
def unbind(device: Device, command: str, handle: int) -> None:
    if resource := device.records["VkBuffer" if command == "vkBindBufferMemory" else "VkImage"].get(handle):
        resource.bound = ()


@finish
def end_buffer_binds(call: calls.BindBufferMemory2, result: int, output: int) -> None:
    for bind in call.elements if result == 0 else ():
        if bind.buffer is not None:
            bind.buffer.bound = (0,)


@finish
def end_image_binds(call: calls.BindImageMemory2, result: int, output: int) -> None:
    for bind in call.elements if result == 0 else ():
        if bind.image is not None and (plane := plane_of(bind)) not in bind.image.bound:
            bind.image.bound += (plane,)
            if not call.verdict & BLIND:
                _note_layout(bind)
