"""In a command that names a shared resource, every operand has its usage and is of the command's device."""

import pytest

from harness import vk
from harness.commands import (
    BARRIER_FORMS,
    COLOR,
    COPIES,
    DRAWN,
    GENERAL,
    SIDE,
    UNDEFINED,
    Commands,
    part,
    view_of,
)
from harness.names import OPAQUE_FD
from harness.shaders import buffer_view

SOURCE, DESTINATION = vk.VK_IMAGE_USAGE_TRANSFER_SRC_BIT, vk.VK_IMAGE_USAGE_TRANSFER_DST_BIT
AS_COLOR, AS_DEPTH = vk.VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT, vk.VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT
AS_INPUT, ALL = vk.VK_IMAGE_USAGE_INPUT_ATTACHMENT_BIT, 0xBF
AREA = vk.VkRect2D(extent=vk.VkExtent2D(width=SIDE, height=SIDE))
LAYERS = [vk.VkImageSubresourceLayers(aspectMask=COLOR, layerCount=1)]


def make(gpu, kind, without=0, external=None):
    made = getattr(gpu, kind.replace("view", "image"))(usage=ALL & ~without, external=external)
    return view_of(gpu, made) if kind == "view" else made


def check(gpu, use, kind, bit, usage_id, parent_id, is_beside_a_shared_one=True):
    """`use` takes the operand. One that is not shared is looked at only beside one that is."""
    other = gpu.sibling()
    for external in (OPAQUE_FD, None):
        is_seen = bool(external or is_beside_a_shared_one)
        use(make(gpu, kind, external=external))
        with gpu.reports(*[usage_id] * is_seen) as said:
            use(make(gpu, kind, bit, external))
        assert all(("on both sides" in it.text) == bool(external) for it in said)
        with gpu.reports(*[parent_id] * is_seen) as said:
            use(make(other, kind, external=external))
        assert all("of another VkDevice" in it.text for it in said)


# The kinds of the source and the destination, and the ends of their ids.
TRANSFERS = {
    "CopyBuffer": ("buffer", "buffer", "srcBuffer-00118", "dstBuffer-00120"),
    "CopyImage": ("image", "image", "aspect-06662", "aspect-06663"),
    "BlitImage": ("image", "image", "srcImage-00219", "dstImage-00224"),
    "ResolveImage": ("image", "image", "srcImage-06762", "dstImage-06764"),
    "CopyBufferToImage": ("buffer", "image", "srcBuffer-00174", "dstImage-00177"),
    "CopyImageToBuffer": ("image", "buffer", "srcImage-00186", "dstBuffer-00191"),
}


def transfer(commands, name, source, target):
    if name == "CopyBuffer":
        commands.copy_buffer(source, target)
    elif name == "CopyBufferToImage":
        commands.write(target, GENERAL, buffer=source)
    elif name == "CopyImageToBuffer":
        commands.read(source, GENERAL, buffer=target)
    else:
        commands.between(name.removesuffix("Image"), source, target)


@pytest.mark.parametrize("form", ["", "2"])
@pytest.mark.parametrize("name", TRANSFERS)
def test_both_sides_of_a_transfer(fake, name, form):
    commands, owner = Commands(fake, form=form), f"Vk{name}Info2" if form else f"vkCmd{name}"
    source_kind, target_kind, source_id, target_id = TRANSFERS[name]
    source, target = (make(fake, kind, external=OPAQUE_FD) for kind in (source_kind, target_kind))
    parent = f"{owner}-commonparent"
    check(
        fake,
        lambda it: transfer(commands, name, it, target),
        source_kind,
        SOURCE,
        f"{owner}-{source_id}",
        parent,
    )
    check(
        fake,
        lambda it: transfer(commands, name, source, it),
        target_kind,
        DESTINATION,
        f"{owner}-{target_id}",
        parent,
    )
    transfer(commands, name, make(fake, source_kind, SOURCE), make(fake, target_kind, DESTINATION))


def test_an_ordinary_target_on_a_real_driver(gpu):
    commands, frame = Commands(gpu), gpu.buffer(external=OPAQUE_FD, usage=COPIES)
    gpu.bind(frame, gpu.allocate(export=OPAQUE_FD))
    right, wrong = (gpu.image(usage=usage) for usage in (DESTINATION, SOURCE))
    gpu.bind(right, gpu.allocate())
    commands.write(right, GENERAL, buffer=frame)
    with gpu.reports("vkCmdCopyBufferToImage-dstImage-00177"):
        commands.write(wrong, GENERAL, buffer=frame)


def test_a_device_that_shares_nothing_yet_is_given_anothers_shared_image(make_gpu):
    engine, plugin = make_gpu("lavapipe"), make_gpu("lavapipe")
    with plugin.reports("vkCmdClearColorImage-commonparent"):
        Commands(plugin).clear(engine.image(external=OPAQUE_FD, usage=COPIES), GENERAL)


def test_a_swapchains_image_is_of_its_device(fake):
    _, (presented, *_) = fake.swapchain()
    fake.sibling().image(external=OPAQUE_FD)
    with fake.reports():
        Commands(fake).between("Blit", make(fake, "image", external=OPAQUE_FD), presented)


def by_address(image):
    region = vk.VkDeviceMemoryImageCopyKHR(imageSubresource=LAYERS[0], imageLayout=GENERAL)
    return [vk.VkCopyDeviceMemoryImageInfoKHR(image=image, pRegions=[region])]


def indirectly(image):
    return [
        vk.VkCopyMemoryToImageIndirectInfoKHR(
            dstImage=image, dstImageLayout=GENERAL, pImageSubresources=LAYERS
        )
    ]


# The operand's kind, the command's arguments, the id for its usage, and that for its device if it is unusual.
ALONE = {
    "ClearColorImage": (
        "image",
        lambda it: (it, GENERAL, vk.VkClearColorValue(), 1, [part()]),
        "image-00002",
        "",
    ),
    "ClearDepthStencilImage": (
        "image",
        lambda it: (it, GENERAL, vk.VkClearDepthStencilValue(), 1, [part(aspect=2)]),
        "pRanges-02660",
        "",
    ),
    "FillBuffer": ("buffer", lambda it: (it, 0, 4, 0), "dstBuffer-00029", ""),
    "UpdateBuffer": ("buffer", lambda it: (it, 0, 4, b"data"), "dstBuffer-00034", ""),
    "CopyQueryPoolResults": ("buffer", lambda it: (1, 0, 1, it, 0, 8, 0), "dstBuffer-00825", ""),
    "WriteBufferMarkerAMD": ("buffer", lambda it: (1, it, 0, 0), "dstBuffer-01799", ""),
    "WriteBufferMarker2AMD": ("buffer", lambda it: (1, it, 0, 0), "dstBuffer-03897", ""),
    "CopyMemoryToImageIndirectNV": ("image", lambda it: (0, 1, 0, it, GENERAL, LAYERS), "dstImage-07664", ""),
    "CopyMemoryToImageKHR": (
        "image",
        by_address,
        "pCopyMemoryInfo-13020",
        "VkCopyDeviceMemoryImageInfoKHR-image-parameter",
    ),
    "CopyImageToMemoryKHR": (
        "image",
        by_address,
        "pCopyMemoryInfo-13024",
        "VkCopyDeviceMemoryImageInfoKHR-image-parameter",
    ),
    "CopyMemoryToImageIndirectKHR": (
        "image",
        indirectly,
        "dstImage-07664",
        "VkCopyMemoryToImageIndirectInfoKHR-dstImage-parameter",
    ),
}


@pytest.mark.parametrize("name", ALONE)
def test_the_only_operand(fake, name):
    commands, (kind, arguments, end, parent) = Commands(fake), ALONE[name]
    owner = parent.partition("-")[0] if arguments is indirectly else f"vkCmd{name}"
    bit = SOURCE if name == "CopyImageToMemoryKHR" else DESTINATION
    parent = parent or f"{owner}-commonparent"
    check(fake, lambda it: commands.record(name, *arguments(it)), kind, bit, f"{owner}-{end}", parent, False)


def test_a_view_is_made_on_its_resources_device(fake):
    other = fake.sibling()
    for kind, view, vuid in [
        ("image", view_of, "vkCreateImageView-image-09179"),
        ("buffer", buffer_view, "VkBufferViewCreateInfo-buffer-parameter"),
    ]:
        view(other, resource := make(other, kind, external=OPAQUE_FD))
        with fake.reports(vuid):
            view(fake, resource)


@pytest.mark.parametrize("barriers", BARRIER_FORMS[:2])
def test_the_other_barriers_of_a_command(fake, barriers):
    commands, form = Commands(fake), "2" * barriers.endswith("2")
    shared = make(fake, "image", external=OPAQUE_FD)

    def record(image=None, buffer=None):
        kind = vk.ctype(f"VkImageMemoryBarrier{form}")
        images = [
            kind(image=it, oldLayout=UNDEFINED, newLayout=DRAWN, subresourceRange=part())
            for it in filter(None, (shared, image))
        ]
        buffers = [vk.ctype(f"VkBufferMemoryBarrier{form}")(buffer=buffer, size=4)] if buffer else []
        if form:
            commands.record(
                barriers, vk.VkDependencyInfo(pImageMemoryBarriers=images, pBufferMemoryBarriers=buffers)
            )
        else:
            commands.record(barriers, 1, 1, 0, 0, None, len(buffers), buffers, len(images), images)

    owner = f"VkImageMemoryBarrier{form}"
    check(fake, record, "image", AS_COLOR, f"{owner}-oldLayout-01208", f"{owner}-image-parameter")
    record(buffer=fake.buffer())
    with fake.reports(f"VkBufferMemoryBarrier{form}-buffer-parameter"):
        record(buffer=fake.sibling().buffer())


def pass_with(gpu, role):
    """Attachment 0 is drawn to, and attachment 1 has the role."""
    first, second = (vk.VkAttachmentReference2(attachment=it, layout=GENERAL) for it in range(2))
    if role == "pDepthStencilResolveAttachment":
        resolve = vk.VkSubpassDescriptionDepthStencilResolve(depthResolveMode=1, **{role: second})
        subpass = vk.VkSubpassDescription2(resolve, pDepthStencilAttachment=first)
    else:
        subpass = vk.VkSubpassDescription2(pColorAttachments=[first], **{role: [second]})
    attachment = vk.VkAttachmentDescription2(samples=1, finalLayout=GENERAL)
    info = vk.VkRenderPassCreateInfo2(pAttachments=[attachment] * 2, pSubpasses=[subpass])
    return gpu.create("vkCreateRenderPass2", info, "vkDestroyRenderPass")


@pytest.mark.parametrize(
    ("role", "bit", "number"),
    [
        ("pResolveAttachments", AS_COLOR, "00877"),
        ("pDepthStencilAttachment", AS_DEPTH, "02633"),
        ("pDepthStencilResolveAttachment", AS_DEPTH, "02634"),
        ("pInputAttachments", AS_INPUT, "00879"),
    ],
)
def test_the_attachments_of_a_framebuffer(fake, role, bit, number):
    its_pass, shared = pass_with(fake, role), make(fake, "view", external=OPAQUE_FD)

    def attach(view):
        info = vk.VkFramebufferCreateInfo(renderPass=its_pass, pAttachments=[shared, view], layers=1)
        fake.create("vkCreateFramebuffer", info, "vkDestroyFramebuffer")

    check(
        fake,
        attach,
        "view",
        bit,
        f"VkFramebufferCreateInfo-pAttachments-{number}",
        "vkCreateFramebuffer-pCreateInfo-02777",
    )


def test_the_views_for_an_imageless_framebuffer(fake):
    its_pass, shared = pass_with(fake, "pDepthStencilAttachment"), make(fake, "view", external=OPAQUE_FD)
    images = vk.VkFramebufferAttachmentsCreateInfo(
        pAttachmentImageInfos=[vk.VkFramebufferAttachmentImageInfo(usage=ALL)] * 2
    )
    info = vk.VkFramebufferCreateInfo(images, flags=1, renderPass=its_pass, attachmentCount=2, layers=1)
    framebuffer = fake.create("vkCreateFramebuffer", info, "vkDestroyFramebuffer")

    def begin(view):
        views = vk.VkRenderPassAttachmentBeginInfo(pAttachments=[shared, view])
        info = vk.VkRenderPassBeginInfo(views, renderPass=its_pass, framebuffer=framebuffer, renderArea=AREA)
        Commands(fake).record("BeginRenderPass", info, 0)

    parent = "VkRenderPassAttachmentBeginInfo-pAttachments-parameter"
    check(fake, begin, "view", AS_DEPTH, "VkRenderPassBeginInfo-framebuffer-04627", parent)


@pytest.mark.parametrize(
    ("role", "member", "end"),
    [
        ("pColorAttachments", "imageView", "colorAttachmentCount-06087"),
        ("pDepthAttachment", "imageView", "pDepthAttachment-06088"),
        ("pStencilAttachment", "imageView", "pStencilAttachment-06089"),
        ("pColorAttachments", "resolveImageView", "colorAttachmentCount-09476"),
        ("pDepthAttachment", "resolveImageView", "pDepthAttachment-09477"),
        ("pStencilAttachment", "resolveImageView", "pStencilAttachment-09478"),
    ],
)
def test_the_attachments_of_dynamic_rendering(fake, role, member, end):
    shared, bit = make(fake, "view", external=OPAQUE_FD), AS_COLOR if "Color" in role else AS_DEPTH

    def begin(view, mode=1):
        views = {"imageView": shared, "resolveImageView": shared, member: view}
        attachment = vk.VkRenderingAttachmentInfo(resolveMode=mode, **views)
        Commands(fake).record(
            "BeginRendering", vk.VkRenderingInfo(renderArea=AREA, layerCount=1, **{role: [attachment]})
        )

    check(fake, begin, "view", bit, f"VkRenderingInfo-{end}", "VkRenderingAttachmentInfo-commonparent")
    if member == "resolveImageView":
        begin(make(fake, "view", bit), mode=0)
