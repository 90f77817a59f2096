"""Shaders that write, and the ways to a resource that leave only a possible use."""

import ctypes

import pytest

from harness import Gpu, run_child, vk
from harness.commands import (
    COLOR,
    EXTERNAL,
    GENERAL,
    SAMPLED,
    SIDE,
    SOURCE,
    UNDEFINED,
    Commands,
    part,
    view_of,
)
from harness.drivers import TEST_DRIVER
from harness.names import OPAQUE_FD
from harness.shaders import AFTER_BIND, PARTIALLY_BOUND, descriptor_type, dispatch, update
from runtime.checks.shaders.scenes import (
    DISCARDED,
    FETCHES,
    IDLES,
    IMAGE_USAGE,
    NOT_ACQUIRED,
    NOT_RELEASED,
    RACE,
    SINK,
    Handed,
)

pytestmark = pytest.mark.both_starts
STORED = "layout(binding = 0, rgba8) uniform image2D it;" + SINK
STORES = STORED + "void main() { imageStore(it, ivec2(0), vec4(0)); }"
LOADS = STORED + "void main() { sink = imageLoad(it, ivec2(0)); }"
BLOCK = "layout(binding = 0) buffer Block { int value; }; shared int sink;"
LAYERS = vk.VkImageSubresourceLayers(aspectMask=COLOR, layerCount=1)


def running(handed, source, kind, flags=0, **part):
    def record(commands, _=None):
        layout = handed.layout(kind, flags=flags)
        layout.supply(commands, handed.write(kind, **part))
        dispatch(commands, layout.compute(source))

    return record


def redrawn(image, ids, redraw):
    """The consumer drops the producer's frame and reads the image, which is right only if it has been drawn anew."""
    with image.commands(*ids) as commands:
        commands.acquire(image.ours, UNDEFINED, GENERAL)
        redraw(commands)
        commands.move(image.ours, GENERAL, SOURCE)
        commands.read(image.ours, SOURCE)


@pytest.mark.parametrize("driver", [TEST_DRIVER, "lavapipe"])
@pytest.mark.parametrize(
    ("source", "ids"),
    [(STORES, []), (LOADS, [DISCARDED]), (IDLES, [DISCARDED])],
    ids=["stores", "loads", "idles"],
)
def test_storage_usage_hides_no_mistake(make_gpu, driver, source, ids):
    image = Handed(make_gpu, driver=driver).give()
    redrawn(image, ids, running(image, source, "STORAGE_IMAGE"))


def test_what_a_shader_has_stored_must_be_released(image):
    with image.commands() as commands:
        commands.acquire(image.ours, GENERAL, GENERAL)
        running(image, STORES, "STORAGE_IMAGE")(commands)
    with image.producer.reports(NOT_RELEASED), Commands(image.producer) as commands:
        commands.acquire(image.theirs, GENERAL, GENERAL)
        commands.read(image.theirs, GENERAL)


@pytest.mark.parametrize(
    ("body", "flags", "offset", "ids"),
    [
        ("sink = value;", 0, 0, []),
        ("value = 1;", 0, 0, [RACE]),
        ("atomicAdd(value, 1);", 0, 0, [RACE]),
        ("value = 1;", 0, 256, []),
        ("value = 1;", PARTIALLY_BOUND, 0, []),
        ("value = 1;", AFTER_BIND, 0, []),
    ],
)
def test_a_race_through_a_descriptor_is_a_warning(buffer, body, flags, offset, ids):
    shader = running(buffer, f"{BLOCK} void main() {{ {body} }}", "STORAGE_BUFFER", flags, offset=offset)
    said = buffer.side_by_side(ids, Commands.copy_buffer, shader)
    assert [it.severity for it in said] == ["warning"] * len(ids)


@pytest.mark.parametrize("flags", [PARTIALLY_BOUND, AFTER_BIND])
@pytest.mark.parametrize(
    ("kind", "source", "ids"),
    [("STORAGE_IMAGE", STORES, []), ("SAMPLED_IMAGE", FETCHES, [DISCARDED])],
    ids=["storage", "sampled"],
)
def test_a_bindless_descriptor_may_be_written_through(image, flags, kind, source, ids):
    redrawn(image, ids, running(image, source, kind, flags))


@pytest.mark.parametrize("flags", [PARTIALLY_BOUND, AFTER_BIND, None], ids=["partial", "late", "in no set"])
@pytest.mark.parametrize(("giver", "ids"), [(EXTERNAL, []), (0, [NOT_ACQUIRED])])
def test_where_reads_are_not_seen_a_move_for_reading_stands_for_one(image, flags, giver, ids):
    if flags is None:
        into_a_descriptor_buffer(image.gpu, image.ours, descriptor_type("SAMPLED_IMAGE"))
    with image.commands(*ids) as commands:
        commands.barrier(image.ours, GENERAL, SAMPLED, giver, 0)
        if flags is not None:
            running(image, FETCHES, "SAMPLED_IMAGE", flags, layout=SAMPLED)(commands)


@pytest.mark.parametrize("is_secondary", [False, True])
@pytest.mark.parametrize(("is_written", "ids"), [(True, []), (False, [DISCARDED])])
def test_a_descriptor_is_updated_after_its_dispatch_is_recorded(image, is_written, ids, is_secondary):
    layout = image.layout("STORAGE_IMAGE", flags=AFTER_BIND)
    held, drawing = layout.new_set(image.write("STORAGE_IMAGE")), Commands(image.gpu, secondary=is_secondary)
    update(image.gpu, held, image.ordinary("STORAGE_IMAGE"))
    layout.bind(drawing, held)
    dispatch(drawing, layout.compute(STORES))
    if is_written:
        update(image.gpu, held, image.write("STORAGE_IMAGE"))
    with image.commands() as commands:
        commands.acquire(image.ours, UNDEFINED, GENERAL)
    drawing.submit()
    with image.commands(*ids) as commands:
        commands.read(image.ours, GENERAL)


def test_a_shader_that_is_unknown_may_write(image):
    def redraw(commands):
        layout = image.layout("STORAGE_IMAGE")
        layout.supply(commands, image.write("STORAGE_IMAGE"))
        commands.record(
            "BindShadersEXT",
            1,
            [vk.VK_SHADER_STAGE_COMPUTE_BIT],
            [layout.shader_object(IDLES, is_binary=True)],
        )
        commands.record("Dispatch", 1, 1, 1)

    redrawn(image, [], redraw)


def into_a_descriptor_buffer(gpu, image, kind):
    info = vk.VkDescriptorImageInfo(imageView=view_of(gpu, image), imageLayout=GENERAL)
    request = vk.VkDescriptorGetInfoEXT(type=kind, data=vk.VkDescriptorDataEXT(pStorageImage=info))
    gpu.call("vkGetDescriptorEXT", request, 64, bytes(64))


def into_a_heap(gpu, image, kind):
    view = vk.VkImageViewCreateInfo(image=image, subresourceRange=part())
    data = vk.VkResourceDescriptorDataEXT(pImage=vk.VkImageDescriptorInfoEXT(pView=view, layout=GENERAL))
    infos = [vk.VkResourceDescriptorInfoEXT(type=kind, data=data)]
    gpu.call("vkWriteResourceDescriptorsEXT", 1, infos, [vk.VkHostAddressRangeEXT()])


def into_a_handle(gpu, image, kind):
    gpu.call(
        "vkGetImageViewHandleNVX",
        vk.VkImageViewHandleInfoNVX(imageView=view_of(gpu, image), descriptorType=kind),
    )


@pytest.mark.parametrize("put", [into_a_descriptor_buffer, into_a_heap, into_a_handle])
@pytest.mark.parametrize(("kind", "ids"), [("STORAGE_IMAGE", []), ("SAMPLED_IMAGE", [DISCARDED])])
def test_a_descriptor_outside_any_set_may_be_used_at_any_time(image, put, kind, ids):
    put(image.gpu, image.ours, descriptor_type(kind))
    redrawn(image, ids, lambda commands: None)


def test_an_image_in_a_descriptor_buffer_is_handed_over_as_usual(make_gpu):
    image = Handed(make_gpu)
    into_a_descriptor_buffer(image.gpu, image.ours, descriptor_type("SAMPLED_IMAGE"))
    for _ in range(3):
        image.give()
        with image.commands() as commands:
            commands.acquire(image.ours, GENERAL, SAMPLED)
            commands.release(image.ours, SAMPLED, GENERAL)


@pytest.mark.parametrize(
    ("device", "usage", "ids"),
    [
        ({}, 0, [DISCARDED]),
        ({}, vk.VK_IMAGE_USAGE_HOST_TRANSFER_BIT, []),
        ({}, vk.VK_IMAGE_USAGE_FRAGMENT_DENSITY_MAP_BIT_EXT, [DISCARDED]),
        ({"extensions": ["VK_KHR_external_memory_fd", "VK_NV_optical_flow"]}, 0, []),
    ],
)
def test_a_usage_or_an_extension_allows_writes_that_are_not_seen(make_gpu, device, usage, ids):
    redrawn(Handed(make_gpu, device=device, usage=IMAGE_USAGE | usage).give(), ids, lambda commands: None)


@pytest.mark.parametrize(("rows", "ids"), [(SIDE, []), (SIDE - 1, [DISCARDED])])
def test_a_copy_from_an_address_writes(image, rows, ids):
    extent = vk.VkExtent3D(width=SIDE, height=rows, depth=1)
    region = vk.VkDeviceMemoryImageCopyKHR(imageSubresource=LAYERS, imageLayout=GENERAL, imageExtent=extent)
    info = vk.VkCopyDeviceMemoryImageInfoKHR(image=image.ours, pRegions=[region])
    redrawn(image, ids, lambda commands: commands.record("CopyMemoryToImageKHR", info))


def test_a_copy_to_an_address_reads(image):
    extent = vk.VkExtent3D(width=SIDE, height=SIDE, depth=1)
    region = vk.VkDeviceMemoryImageCopyKHR(imageSubresource=LAYERS, imageLayout=GENERAL, imageExtent=extent)
    with image.commands(NOT_ACQUIRED) as commands:
        commands.record(
            "CopyImageToMemoryKHR", vk.VkCopyDeviceMemoryImageInfoKHR(image=image.ours, pRegions=[region])
        )


def test_an_indirect_copy_may_write(image):
    arguments = 0, 1, 0, image.ours, GENERAL, [LAYERS]
    redrawn(image, [], lambda commands: commands.record("CopyMemoryToImageIndirectNV", *arguments))


@pytest.mark.parametrize(("is_mapped", "ids"), [(True, []), (False, [DISCARDED])])
def test_the_host_may_write_through_a_later_mapping(make_gpu, is_mapped, ids):
    image = Handed(make_gpu, tiling=vk.VK_IMAGE_TILING_LINEAR).give()
    with image.commands() as commands:
        commands.acquire(image.ours, UNDEFINED, GENERAL)
    if is_mapped:
        image.gpu.call("vkMapMemory", image.memory, 0, 4096, 0, ctypes.c_void_p())
    with image.commands(*ids) as commands:
        commands.read(image.ours, GENERAL)


@pytest.mark.parametrize(("has_address", "ids"), [(True, []), (False, [NOT_ACQUIRED])])
def test_a_buffer_may_be_rewritten_through_its_address(buffer, has_address, ids):
    if has_address:
        buffer.gpu.vk.vkGetBufferDeviceAddress(
            buffer.gpu.device, vk.VkBufferDeviceAddressInfo(buffer=buffer.ours)
        )
    with buffer.commands(*ids) as commands:
        commands.copy_buffer(buffer.ours)


def share_two_images(extensions):
    with Gpu(extensions=["VK_KHR_external_memory_fd", *extensions]) as gpu:
        gpu.image(external=OPAQUE_FD), gpu.image(external=OPAQUE_FD)


@pytest.mark.parametrize(("extensions", "count"), [([], 0), (["VK_NV_optical_flow"], 1)])
def test_an_extension_that_hides_uses_is_named(extensions, count):
    notices = run_child(share_two_images, extensions).records("notice")
    assert ["with VK_NV_optical_flow, shared" in it["message"] for it in notices] == [True] * count


def test_a_late_descriptor_counts_again_after_a_barrier(image):
    layout = image.layout(flags=AFTER_BIND)
    held, pipeline = layout.new_set(image.write(layout=SAMPLED)), layout.compute(FETCHES)
    for is_moved in (False, False, True):
        with image.commands(*[NOT_ACQUIRED] * is_moved) as commands:
            if is_moved:
                commands.move(image.ours, GENERAL, SAMPLED)
            layout.bind(commands, held)
            dispatch(commands, pipeline)
