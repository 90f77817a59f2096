"""What render passes, dynamic rendering and copies do to the contents and the layouts of a shared image."""

import pytest

from harness import vk
from harness.commands import (
    CLEAR,
    COLOR,
    COPIES,
    DESTINATION,
    DRAWN,
    GENERAL,
    LOAD,
    SAMPLED,
    SIDE,
    SOURCE,
    UNDEFINED,
    USUAL,
    Commands,
    part,
    view_of,
)
from harness.drivers import REAL_DRIVERS, TEST_DRIVER
from harness.shaders import GRAPHICS, Write
from runtime.checks.shaders.scenes import DISCARDED, LAYOUT, NOT_ACQUIRED, RACE, Handed, graphics

pytestmark = pytest.mark.both_starts
DEPTH, STENCIL = vk.VK_IMAGE_ASPECT_DEPTH_BIT, vk.VK_IMAGE_ASPECT_STENCIL_BIT
RGBA, BOTH = vk.VK_FORMAT_R8G8B8A8_UNORM, vk.VK_FORMAT_D32_SFLOAT_S8_UINT
WITH_DEPTH = {"format": BOTH, "usage": COPIES | vk.VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT}
STORE, NO_STORE = vk.VK_ATTACHMENT_STORE_OP_STORE, vk.VK_ATTACHMENT_STORE_OP_NONE
ROLES = {COLOR: "pColorAttachments", DEPTH: "pDepthAttachment", STENCIL: "pStencilAttachment"}
ARRAY = vk.VK_IMAGE_VIEW_TYPE_2D_ARRAY
DEEP = {
    "imageType": vk.VK_IMAGE_TYPE_3D,
    "extent": (SIDE, SIDE, 4),
    "flags": vk.VK_IMAGE_CREATE_2D_ARRAY_COMPATIBLE_BIT,
}


def area(top=0, height=SIDE):
    return vk.VkRect2D(offset=vk.VkOffset2D(y=top), extent=vk.VkExtent2D(width=SIDE, height=height))


def begin_rendering(commands, view, aspect=COLOR, flags=0, where=None, **members):
    attachment = vk.VkRenderingAttachmentInfo(imageView=view, **{"imageLayout": GENERAL} | members)
    info = vk.VkRenderingInfo(
        flags=flags, renderArea=where or area(), layerCount=1, **{ROLES[aspect]: [attachment]}
    )
    commands.record("BeginRendering", info)


def render(commands, view, *arguments, **members):
    begin_rendering(commands, view, *arguments, **members)
    commands.record("EndRendering")


def attachment(*chain, **members):
    defaults = {"format": RGBA, "samples": 1, "initialLayout": GENERAL, "finalLayout": GENERAL}
    return vk.VkAttachmentDescription2(*chain, **defaults | members)


def reference(index=0, layout=GENERAL):
    return vk.VkAttachmentReference2(attachment=index, layout=layout, aspectMask=COLOR)


def begin_pass(commands, views, attachments, *subpasses, layers=1):
    gpu = commands.gpu
    subpasses = subpasses or [vk.VkSubpassDescription2(pColorAttachments=[reference()])]
    info = vk.VkRenderPassCreateInfo2(pAttachments=attachments, pSubpasses=list(subpasses))
    its_pass = gpu.create("vkCreateRenderPass2", info, "vkDestroyRenderPass")
    info = vk.VkFramebufferCreateInfo(
        renderPass=its_pass, pAttachments=views, width=SIDE, height=SIDE, layers=layers
    )
    framebuffer = gpu.create("vkCreateFramebuffer", info, "vkDestroyFramebuffer")
    values = [vk.VkClearValue()] * len(views)
    info = vk.VkRenderPassBeginInfo(
        renderPass=its_pass, framebuffer=framebuffer, renderArea=area(), pClearValues=values
    )
    commands.record("BeginRenderPass", info, 0)


def clear_rows(commands, *rows):
    rects = [vk.VkClearRect(rect=area(*it), layerCount=1) for it in rows]
    commands.record("ClearAttachments", 1, [vk.VkClearAttachment(aspectMask=COLOR)], len(rects), rects)


def given_depth(make_gpu, aspects=DEPTH | STENCIL):
    image = Handed(make_gpu, **WITH_DEPTH)
    with Commands(image.producer) as commands:
        commands.move(image.theirs, UNDEFINED, GENERAL, 0, 1, 0, DEPTH | STENCIL)
        value = vk.VkClearDepthStencilValue()
        commands.record("ClearDepthStencilImage", image.theirs, GENERAL, value, 1, [part(aspect=aspects)])
        commands.release(image.theirs, GENERAL, GENERAL, 0, 1, 0, DEPTH | STENCIL)
    return image


def depth_view(gpu, image):
    return view_of(gpu, image, 0, 1, 0, DEPTH | STENCIL, format=BOTH)


@pytest.mark.parametrize("driver", [TEST_DRIVER, *REAL_DRIVERS])
@pytest.mark.parametrize("is_dynamic", [False, True])
@pytest.mark.parametrize(
    ("rows", "ids"), [([(0, 32)], []), ([(16, 16), (0, 20)], []), ([(0, 16), (17, 15)], [DISCARDED])]
)
def test_a_load_that_is_cleared_over_reads_nothing(make_gpu, driver, is_dynamic, rows, ids):
    image = Handed(make_gpu, driver=driver).give()
    view = view_of(image.gpu, image.ours)
    with image.commands(*ids) as commands:
        commands.acquire(image.ours, UNDEFINED, GENERAL)
        if is_dynamic:
            begin_rendering(commands, view, loadOp=LOAD)
        else:
            begin_pass(commands, [view], [attachment(loadOp=LOAD)])
        clear_rows(commands, *rows)
        commands.record("EndRendering" if is_dynamic else "EndRenderPass")
        commands.read(image.ours, GENERAL)


@pytest.mark.parametrize(("clears", "ids"), [(True, []), (False, [DISCARDED])])
def test_a_secondary_may_clear_over_a_load(make_gpu, clears, ids):
    image = Handed(make_gpu).give()
    secondary = Commands(image.gpu, secondary=True)
    if clears:
        clear_rows(secondary, (0, SIDE))
    with image.commands(*ids) as commands:
        commands.acquire(image.ours, UNDEFINED, GENERAL)
        begin_rendering(commands, view_of(image.gpu, image.ours), loadOp=LOAD)
        commands.record("ExecuteCommands", 1, [secondary.handle])
        commands.record("EndRendering")


def test_a_pass_that_is_resumed_loads_once(make_gpu):
    image = Handed(make_gpu).give()
    view = view_of(image.gpu, image.ours)
    with image.commands() as commands:
        commands.acquire(image.ours, UNDEFINED, GENERAL)
        render(commands, view, flags=vk.VK_RENDERING_SUSPENDING_BIT, loadOp=LOAD)
        begin_rendering(commands, view, flags=vk.VK_RENDERING_RESUMING_BIT, loadOp=LOAD)
        clear_rows(commands, (0, SIDE))
        commands.record("EndRendering")


@pytest.mark.parametrize("is_dynamic", [False, True])
@pytest.mark.parametrize(("read", "ids"), [(DEPTH, []), (STENCIL, [DISCARDED])])
def test_a_depth_resolve_writes_its_aspect(make_gpu, is_dynamic, read, ids):
    image = given_depth(make_gpu)
    source, target = (
        depth_view(image.gpu, it) for it in (image.gpu.image(samples=4, **WITH_DEPTH), image.ours)
    )
    with image.commands(*ids) as commands:
        commands.acquire(image.ours, UNDEFINED, GENERAL, 0, 1, 0, DEPTH | STENCIL)
        if is_dynamic:
            resolve = {"resolveMode": 1, "resolveImageView": target, "resolveImageLayout": GENERAL}
            render(commands, source, DEPTH, loadOp=CLEAR, **resolve)
        else:
            resolve = vk.VkSubpassDescriptionDepthStencilResolve(
                depthResolveMode=1, pDepthStencilResolveAttachment=reference(1)
            )
            subpass = vk.VkSubpassDescription2(resolve, pDepthStencilAttachment=reference())
            untouched = {"stencilLoadOp": vk.VK_ATTACHMENT_LOAD_OP_NONE, "stencilStoreOp": NO_STORE}
            begin_pass(commands, [source, target], [attachment(format=BOTH, **untouched)] * 2, subpass)
            commands.record("EndRenderPass")
        commands.read(image.ours, GENERAL, 0, 1, 0, read)


@pytest.mark.parametrize("is_dynamic", [False, True])
def test_a_colour_resolve_writes(make_gpu, is_dynamic):
    image = Handed(make_gpu).give()
    source, target = (view_of(image.gpu, it) for it in (image.gpu.image(samples=4, usage=USUAL), image.ours))
    with image.commands() as commands:
        commands.move(image.ours, UNDEFINED, GENERAL)
        if is_dynamic:
            render(commands, source, resolveMode=2, resolveImageView=target, resolveImageLayout=GENERAL)
        else:
            subpass = vk.VkSubpassDescription2(
                pColorAttachments=[reference()], pResolveAttachments=[reference(1)]
            )
            begin_pass(commands, [source, target], [attachment()] * 2, subpass)
            commands.record("EndRenderPass")
        commands.read(image.ours, GENERAL)


@pytest.mark.parametrize(("written", "ids"), [(DEPTH, []), (DEPTH | STENCIL, [DISCARDED])])
def test_an_aspect_that_nobody_wrote_has_nothing_to_lose(make_gpu, written, ids):
    image = given_depth(make_gpu, written)
    with image.commands(*ids) as commands:
        commands.acquire(image.ours, UNDEFINED, GENERAL, 0, 1, 0, DEPTH | STENCIL)
        operations = attachment(format=BOTH, loadOp=CLEAR, stencilLoadOp=LOAD)
        subpass = vk.VkSubpassDescription2(pDepthStencilAttachment=reference())
        begin_pass(commands, [depth_view(image.gpu, image.ours)], [operations], subpass)
        commands.record("EndRenderPass")
        commands.move(image.ours, GENERAL, SOURCE, 0, 1, 0, DEPTH | STENCIL)
        commands.read(image.ours, SOURCE, 0, 1, 0, DEPTH)


@pytest.mark.parametrize(("layout", "ids"), [(SOURCE, []), (GENERAL, [LAYOUT])])
def test_stencil_can_have_layouts_of_its_own(make_gpu, layout, ids):
    image = given_depth(make_gpu)
    own = vk.VkAttachmentDescriptionStencilLayout(stencilInitialLayout=GENERAL, stencilFinalLayout=SOURCE)
    with image.commands(*ids) as commands:
        commands.acquire(image.ours, GENERAL, GENERAL, 0, 1, 0, DEPTH | STENCIL)
        subpass = vk.VkSubpassDescription2(pDepthStencilAttachment=reference())
        begin_pass(commands, [depth_view(image.gpu, image.ours)], [attachment(own, format=BOTH)], subpass)
        commands.record("EndRenderPass")
        commands.read(image.ours, GENERAL, 0, 1, 0, DEPTH)
        commands.read(image.ours, layout, 0, 1, 0, STENCIL)


@pytest.mark.parametrize("view_mask", [0, 0b001])
@pytest.mark.parametrize(
    ("layer", "layout", "ids"), [(0, SOURCE, []), (0, GENERAL, [LAYOUT]), (1, GENERAL, []), (1, SOURCE, [])]
)
def test_a_pass_draws_fewer_layers_than_its_view_has(make_gpu, view_mask, layer, layout, ids):
    """The specification leaves the others as they were, and the Khronos layer moves them. Both pass."""
    image = Handed(make_gpu, arrayLayers=2).give(0, 2)
    with image.commands(*ids) as commands:
        commands.acquire(image.ours, GENERAL, GENERAL, 0, 2)
        subpass = vk.VkSubpassDescription2(viewMask=view_mask, pColorAttachments=[reference()])
        view = view_of(image.gpu, image.ours, 0, 2, viewType=ARRAY)
        begin_pass(commands, [view], [attachment(finalLayout=SOURCE)], subpass)
        commands.record("EndRenderPass")
        commands.read(image.ours, layout, layer)


@pytest.mark.parametrize(("layout", "ids"), [(SAMPLED, []), (GENERAL, [LAYOUT])])
def test_an_input_attachment_is_read_in_the_layout_of_its_subpass(make_gpu, layout, ids):
    image = Handed(make_gpu).give()
    view, its_layout = view_of(image.gpu, image.ours), image.layout("INPUT_ATTACHMENT", point=GRAPHICS)
    source = """layout(binding = 0, input_attachment_index = 0) uniform subpassInput it;
        layout(location = 0) out vec4 color; void main() { color = subpassLoad(it); }"""
    drawing = vk.VkSubpassDescription2(pColorAttachments=[reference(0, DRAWN)])
    reading = vk.VkSubpassDescription2(pInputAttachments=[reference(0, SAMPLED)])
    with image.commands(*ids) as commands:
        commands.acquire(image.ours, GENERAL, GENERAL)
        begin_pass(commands, [view], [attachment(finalLayout=SOURCE)], drawing, reading)
        commands.record("NextSubpass", 0)
        commands.record("BindPipeline", GRAPHICS, graphics(its_layout, fragment=source))
        its_layout.supply(
            commands,
            Write("INPUT_ATTACHMENT", [vk.VkDescriptorImageInfo(imageView=view, imageLayout=layout)]),
        )
        commands.record("Draw", 3, 1, 0, 0)
        commands.record("EndRenderPass")
        commands.read(image.ours, SOURCE)


@pytest.mark.parametrize(("store", "ids"), [(NO_STORE, []), (STORE, [RACE])])
def test_two_passes_that_store_nothing_do_not_race(make_gpu, store, ids):
    def test_depth(commands, image):
        render(commands, depth_view(commands.gpu, image), DEPTH, loadOp=LOAD, storeOp=store)

    given_depth(make_gpu).side_by_side(ids, test_depth, test_depth, 0, 1, 0, DEPTH | STENCIL)


def test_a_pass_that_stores_nothing_still_loads(make_gpu):
    image = given_depth(make_gpu)
    with image.commands(NOT_ACQUIRED) as commands:
        render(commands, depth_view(image.gpu, image.ours), DEPTH, loadOp=LOAD, storeOp=NO_STORE)


@pytest.mark.parametrize(("top", "ids"), [(16, []), (15, [RACE])])
def test_two_passes_race_only_where_their_areas_meet(make_gpu, top, ids):
    def drawing(top):
        return lambda commands, image: render(
            commands, view_of(commands.gpu, image), where=area(top, 16), loadOp=CLEAR
        )

    Handed(make_gpu).give().side_by_side(ids, drawing(0), drawing(top))


def test_with_maintenance9_each_slice_has_its_own_layout(make_gpu):
    image = Handed(make_gpu, **DEEP).give(0, 4)
    with image.commands() as commands:
        commands.acquire(image.ours, GENERAL, GENERAL, 0, 4)
        for layer in range(4):
            commands.move(image.ours, GENERAL, DESTINATION, layer)


@pytest.mark.parametrize(
    ("source_format", "rows", "ids"),
    [
        (vk.VK_FORMAT_R16G16B16A16_SFLOAT, 16, []),
        (vk.VK_FORMAT_R16G16B16A16_SFLOAT, 17, [RACE]),
        (vk.VK_FORMAT_BC1_RGB_UNORM_BLOCK, 64, []),
        (vk.VK_FORMAT_BC1_RGB_UNORM_BLOCK, 68, [RACE]),
    ],
)
def test_a_copy_from_another_format_writes_only_its_own_rows(make_gpu, source_format, rows, ids):
    def copy(commands, image):
        layers = vk.VkImageSubresourceLayers(aspectMask=COLOR, layerCount=1)
        region = vk.VkImageCopy(
            srcSubresource=layers, dstSubresource=layers, extent=vk.VkExtent3D(width=8, height=rows, depth=1)
        )
        source = commands.gpu.image(format=source_format, extent=(128, 128, 1))
        commands.record("CopyImage", source, GENERAL, image, GENERAL, 1, [region])

    image = Handed(make_gpu, format=vk.VK_FORMAT_R32G32_UINT).give()
    image.side_by_side(ids, lambda commands, it: commands.read(it, GENERAL, top=16, height=16), copy)
