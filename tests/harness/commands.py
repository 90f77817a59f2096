"""Records and submits commands on shared images and buffers."""

from harness import vk
from harness.instance import check
from harness.memory import Image
from harness.names import OPAQUE_FD

IGNORED, EXTERNAL, FOREIGN = 0xFFFFFFFF, 0xFFFFFFFE, 0xFFFFFFFD
UNDEFINED, GENERAL = vk.VK_IMAGE_LAYOUT_UNDEFINED, vk.VK_IMAGE_LAYOUT_GENERAL
SOURCE, DESTINATION = vk.VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, vk.VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL
SAMPLED, DRAWN = vk.VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL, vk.VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL
COPIES = vk.VK_IMAGE_USAGE_TRANSFER_SRC_BIT | vk.VK_IMAGE_USAGE_TRANSFER_DST_BIT  # a buffer's too
USUAL = COPIES | vk.VK_IMAGE_USAGE_SAMPLED_BIT | vk.VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT
COLOR, SIDE, WHOLE_SIZE = vk.VK_IMAGE_ASPECT_COLOR_BIT, 32, (1 << 64) - 1
LOAD, CLEAR = vk.VK_ATTACHMENT_LOAD_OP_LOAD, vk.VK_ATTACHMENT_LOAD_OP_CLEAR
BARRIER_FORMS = ("PipelineBarrier", "PipelineBarrier2", "WaitEvents", "WaitEvents2")
_ALL_STAGES = vk.VK_PIPELINE_STAGE_ALL_COMMANDS_BIT


def exported_image(gpu, handle_type=OPAQUE_FD, **members):
    """The image, and a descriptor of its dedicated memory."""
    image = gpu.image(external=handle_type, **{"usage": USUAL} | members)
    gpu.bind(image, memory := gpu.allocate(export=handle_type, dedicated=image))
    return image, gpu.export_fd(memory, handle_type)


def imported_image(gpu, fd, handle_type=OPAQUE_FD, **members):
    image = gpu.image(external=handle_type, **{"usage": USUAL} | members)
    gpu.bind(image, gpu.import_fd(fd, handle_type, dedicated=image))
    return image


def part(layer=0, layers=1, level=0, aspect=COLOR):
    return vk.VkImageSubresourceRange(
        aspectMask=aspect, baseMipLevel=level, levelCount=1, baseArrayLayer=layer, layerCount=layers
    )


def _layers(layer=0, layers=1, level=0, aspect=COLOR):
    return vk.VkImageSubresourceLayers(
        aspectMask=aspect, mipLevel=level, baseArrayLayer=layer, layerCount=layers
    )


def view_of(gpu, image, *where, chain=(), **members):
    defaults = {"viewType": vk.VK_IMAGE_VIEW_TYPE_2D, "format": vk.VK_FORMAT_R8G8B8A8_UNORM}
    info = vk.VkImageViewCreateInfo(*chain, image=image, subresourceRange=part(*where), **defaults | members)
    return gpu.create("vkCreateImageView", info, "vkDestroyImageView")


def render_pass(gpu, initial, load, final, form="", role="pColorAttachments"):
    attachment = vk.ctype(f"VkAttachmentDescription{form}")(
        format=vk.VK_FORMAT_R8G8B8A8_UNORM, samples=1, loadOp=load, initialLayout=initial, finalLayout=final
    )
    subpass = vk.ctype(f"VkSubpassDescription{form}")(
        **{role: [vk.ctype(f"VkAttachmentReference{form}")(layout=DRAWN)]}
    )
    info = vk.ctype(f"VkRenderPassCreateInfo{form}")(pAttachments=[attachment], pSubpasses=[subpass])
    return gpu.create(f"vkCreateRenderPass{form}", info, "vkDestroyRenderPass")


def framebuffer(gpu, its_pass, view=None):
    """With no view it is imageless, as far as the test driver needs."""
    members = (
        {"pAttachments": [view]}
        if view
        else {"flags": vk.VK_FRAMEBUFFER_CREATE_IMAGELESS_BIT, "attachmentCount": 1}
    )
    info = vk.VkFramebufferCreateInfo(renderPass=its_pass, width=SIDE, height=SIDE, layers=1, **members)
    return gpu.create("vkCreateFramebuffer", info, "vkDestroyFramebuffer")


def _area(side):
    return vk.VkRect2D(extent=vk.VkExtent2D(width=side, height=side))


class Commands:
    """A command buffer. As a context it is submitted at the end, and waited for.

    barriers: one of BARRIER_FORMS. form: "2" for the commands with an info struct, the submit among them.
    secondary: record into one, which a primary executes. `where` is a layer, a count, a level and an aspect.
    """

    def __init__(self, gpu, barriers="PipelineBarrier", form="", secondary=False):
        self.gpu, self._barriers, self._form, self._is_secondary = gpu, barriers, form, secondary
        self.pool = gpu.create(
            "vkCreateCommandPool", vk.VkCommandPoolCreateInfo(flags=2), "vkDestroyCommandPool"
        )
        self._primary = self._allocate(vk.VK_COMMAND_BUFFER_LEVEL_PRIMARY)
        self.handle = self._allocate(vk.VK_COMMAND_BUFFER_LEVEL_SECONDARY) if secondary else self._primary
        self.begin()

    def _allocate(self, level):
        info = vk.VkCommandBufferAllocateInfo(commandPool=self.pool, level=level, commandBufferCount=1)
        return self.gpu.get("vkAllocateCommandBuffers", info)

    def begin(self):
        info = vk.VkCommandBufferBeginInfo(pInheritanceInfo=vk.VkCommandBufferInheritanceInfo())
        for handle in {self._primary, self.handle}:
            self.gpu.vk.vkBeginCommandBuffer(handle, info)
        self._is_open = True

    def record(self, name, *arguments):
        getattr(self.gpu.vk, f"vkCmd{name}")(self.handle, *arguments)

    def barrier(self, resource, old=None, new=None, giver=IGNORED, taker=IGNORED, *where):
        """A buffer has no layouts, and `where` is its offset and size."""
        form = "2" * self._barriers.endswith("2")
        shared = {"srcQueueFamilyIndex": giver, "dstQueueFamilyIndex": taker}
        shared |= {"srcStageMask": _ALL_STAGES, "dstStageMask": _ALL_STAGES} if form else {}
        images, buffers = [], []
        if isinstance(resource, Image):
            own = {"image": resource, "oldLayout": old, "newLayout": new, "subresourceRange": part(*where)}
            images.append(vk.ctype(f"VkImageMemoryBarrier{form}")(**shared, **own))
        else:
            offset, size = where or (0, WHOLE_SIZE)
            buffers.append(
                vk.ctype(f"VkBufferMemoryBarrier{form}")(**shared, buffer=resource, offset=offset, size=size)
            )
        dependency = (
            vk.VkDependencyInfo(pImageMemoryBarriers=images, pBufferMemoryBarriers=buffers) if form else None
        )
        lists = 0, None, len(buffers), buffers, len(images), images
        if self._barriers.startswith("Pipeline"):
            self.record(self._barriers, *([dependency] if form else (_ALL_STAGES, _ALL_STAGES, 0, *lists)))
        else:
            event = self.gpu.create("vkCreateEvent", vk.VkEventCreateInfo(), "vkDestroyEvent")
            self.record(f"SetEvent{form}", event, dependency or _ALL_STAGES)
            self.record(
                self._barriers, 1, [event], *([dependency] if form else (_ALL_STAGES, _ALL_STAGES, *lists))
            )

    def move(self, image, old, new, *where):
        self.barrier(image, old, new, IGNORED, IGNORED, *where)

    def acquire(self, resource, old=None, new=None, *where):
        self.barrier(resource, old, new, EXTERNAL, 0, *where)

    def release(self, resource, old=None, new=None, *where):
        self.barrier(resource, old, new, 0, EXTERNAL, *where)

    def clear(self, image, layout, *where):
        self.record("ClearColorImage", image, layout, vk.VkClearColorValue(), 1, [part(*where)])

    def fill(self, buffer, offset=0, size=WHOLE_SIZE):
        self.record("FillBuffer", buffer, offset, size, 0)

    def transfer(self, name, struct, region, **sides):
        """`sides` are the resources and their layouts, in the order of the command's parameters."""
        regions, filters = [vk.ctype(struct + self._form)(**region)], [0] * (name == "BlitImage")
        if self._form:
            self.record(f"{name}2", vk.ctype(f"Vk{name}Info2")(**sides, pRegions=regions))
        else:
            self.record(name, *sides.values(), 1, regions, *filters)

    def plain_buffer(self):
        self.gpu.bind(buffer := self.gpu.buffer(usage=COPIES, size=32768), self.gpu.allocate())
        return buffer

    def _rows(self, where, top, height):
        extent = vk.VkExtent3D(width=SIDE, height=height, depth=1)
        return {
            "imageSubresource": _layers(*where),
            "imageOffset": vk.VkOffset3D(y=top),
            "imageExtent": extent,
        }

    def read(self, image, layout, *where, top=0, height=SIDE, buffer=None):
        sides = {"srcImage": image, "srcImageLayout": layout, "dstBuffer": buffer or self.plain_buffer()}
        self.transfer("CopyImageToBuffer", "VkBufferImageCopy", self._rows(where, top, height), **sides)

    def write(self, image, layout, *where, top=0, height=SIDE, buffer=None):
        sides = {"srcBuffer": buffer or self.plain_buffer(), "dstImage": image, "dstImageLayout": layout}
        self.transfer("CopyBufferToImage", "VkBufferImageCopy", self._rows(where, top, height), **sides)

    def copy_buffer(self, source, target=None, offset=0, size=256):
        region = {"srcOffset": offset, "dstOffset": offset, "size": size}
        self.transfer(
            "CopyBuffer", "VkBufferCopy", region, srcBuffer=source, dstBuffer=target or self.plain_buffer()
        )

    def between(self, verb, source, target, layouts=(SOURCE, DESTINATION)):
        """`verb` is Copy, Blit or Resolve."""
        corners = (vk.VkOffset3D * 2)(vk.VkOffset3D(x=SIDE), vk.VkOffset3D(y=SIDE, z=1))  # mirrored
        extent = {"extent": vk.VkExtent3D(width=SIDE, height=SIDE, depth=1)}
        region = {"srcSubresource": _layers(), "dstSubresource": _layers()}
        region |= {"srcOffsets": corners, "dstOffsets": corners} if verb == "Blit" else extent
        sides = {
            "srcImage": source,
            "srcImageLayout": layouts[0],
            "dstImage": target,
            "dstImageLayout": layouts[1],
        }
        self.transfer(f"{verb}Image", f"VkImage{verb}", region, **sides)

    def run_pass(self, image, initial, load, final, *where, side=SIDE, imageless=False):
        gpu, form = self.gpu, self._form
        its_pass, view = render_pass(gpu, initial, load, final, form), view_of(gpu, image, *where)
        info = vk.VkRenderPassBeginInfo(
            vk.VkRenderPassAttachmentBeginInfo(pAttachments=[view]) if imageless else None,
            renderPass=its_pass,
            framebuffer=framebuffer(gpu, its_pass, None if imageless else view),
            renderArea=_area(side),
            pClearValues=[vk.VkClearValue()],
        )
        self.record(f"BeginRenderPass{form}", info, vk.VkSubpassBeginInfo() if form else 0)
        self.record("EndRenderPass")

    def render(self, image, layout, load, *where, role="pColorAttachments", flags=0):
        attachment = vk.VkRenderingAttachmentInfo(
            imageView=view_of(self.gpu, image, *where), imageLayout=layout, loadOp=load
        )
        self.record(
            "BeginRendering",
            vk.VkRenderingInfo(flags=flags, renderArea=_area(SIDE), layerCount=1, **{role: [attachment]}),
        )
        self.record("EndRendering")

    def submit(self, wait=None, signal=None, fence=0, queue=0):
        """`wait` and `signal` map semaphores to values."""
        calls, wait, signal = self.gpu.vk, wait or {}, signal or {}
        if self._is_open and self._is_secondary:
            calls.vkEndCommandBuffer(self.handle)
            calls.vkCmdExecuteCommands(self._primary, 1, [self.handle])
        if self._is_open:
            calls.vkEndCommandBuffer(self._primary)
        self._is_open = False
        if self._form:
            waits, signals = (
                [vk.VkSemaphoreSubmitInfo(semaphore=s, value=v) for s, v in d.items()] for d in (wait, signal)
            )
            buffers = [vk.VkCommandBufferSubmitInfo(commandBuffer=self._primary)]
            info = vk.VkSubmitInfo2(
                pWaitSemaphoreInfos=waits, pCommandBufferInfos=buffers, pSignalSemaphoreInfos=signals
            )
        else:
            values = vk.VkTimelineSemaphoreSubmitInfo(
                pWaitSemaphoreValues=[*wait.values()], pSignalSemaphoreValues=[*signal.values()]
            )
            info = vk.VkSubmitInfo(
                values if wait or signal else None,
                pWaitSemaphores=[*wait],
                pWaitDstStageMask=[_ALL_STAGES] * len(wait),
                pCommandBuffers=[self._primary],
                pSignalSemaphores=[*signal],
            )
        check(
            "a submit", getattr(calls, f"vkQueueSubmit{self._form}")(self.gpu.queues[queue], 1, info, fence)
        )

    def __enter__(self):
        return self

    def __exit__(self, error, *_):
        if error is None:
            self.submit()
            self.gpu.wait_idle()
