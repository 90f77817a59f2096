"""A barrier's queue families and layouts, and the usage that a layout or a view needs."""

import pytest

from harness import vk
from harness.commands import (
    BARRIER_FORMS,
    COPIES,
    DRAWN,
    EXTERNAL,
    FOREIGN,
    GENERAL,
    IGNORED,
    SOURCE,
    UNDEFINED,
    USUAL,
    Commands,
    part,
    view_of,
)
from harness.names import D3D11_TEXTURE, OPAQUE_FD
from runtime.checks.support import make

AS_SOURCE, AS_DESTINATION = vk.VK_IMAGE_USAGE_TRANSFER_SRC_BIT, vk.VK_IMAGE_USAGE_TRANSFER_DST_BIT
AS_COLOR, AS_DEPTH = vk.VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT, vk.VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT
AS_SAMPLED, AS_INPUT = vk.VK_IMAGE_USAGE_SAMPLED_BIT, vk.VK_IMAGE_USAGE_INPUT_ATTACHMENT_BIT
OTHER = vk.VK_IMAGE_USAGE_STORAGE_BIT  # which is something for a buffer too
each_barrier = pytest.mark.parametrize("barriers", BARRIER_FORMS)
each_kind = pytest.mark.parametrize("kind", ["image", "buffer"])


def struct(kind, barriers):
    return f"Vk{kind.title()}MemoryBarrier{'2' * barriers.endswith('2')}"


def needs(gpu, vuid, kind, bit, use, **members):
    """`use` is wrong for a followed resource without the usage, and is let be for one with it and for a plain one."""
    use(make(gpu, kind, external=OPAQUE_FD, usage=OTHER | bit, **members))
    use(make(gpu, kind, usage=OTHER, **members))
    with gpu.reports(vuid):
        use(make(gpu, kind, external=OPAQUE_FD, usage=OTHER, **members))


@each_barrier
def test_a_layout_needs_its_usage(fake, barriers):
    commands = Commands(fake, barriers)
    for end, name, bit in [
        ("oldLayout-01208", "COLOR_ATTACHMENT", AS_COLOR),
        ("oldLayout-01209", "DEPTH_STENCIL_ATTACHMENT", AS_DEPTH),
        ("oldLayout-01210", "DEPTH_STENCIL_READ_ONLY", AS_DEPTH),
        ("oldLayout-01211", "SHADER_READ_ONLY", AS_SAMPLED),
        ("oldLayout-01211", "SHADER_READ_ONLY", AS_INPUT),
        ("oldLayout-01212", "TRANSFER_SRC", AS_SOURCE),
        ("oldLayout-01213", "TRANSFER_DST", AS_DESTINATION),
        ("oldLayout-01658", "DEPTH_READ_ONLY_STENCIL_ATTACHMENT", AS_DEPTH),
        ("oldLayout-01659", "DEPTH_ATTACHMENT_STENCIL_READ_ONLY", AS_DEPTH),
        ("srcQueueFamilyIndex-04065", "DEPTH_READ_ONLY", AS_SAMPLED),
        ("srcQueueFamilyIndex-04066", "DEPTH_ATTACHMENT", AS_DEPTH),
        ("srcQueueFamilyIndex-04067", "STENCIL_READ_ONLY", AS_DEPTH),
        ("srcQueueFamilyIndex-04068", "STENCIL_ATTACHMENT", AS_DEPTH),
        ("srcQueueFamilyIndex-03938", "ATTACHMENT", AS_COLOR),
        ("srcQueueFamilyIndex-03939", "READ_ONLY", AS_INPUT),
    ]:
        layout = getattr(vk, f"VK_IMAGE_LAYOUT_{name}_OPTIMAL")
        for layouts in ((UNDEFINED, layout), (layout, GENERAL)):
            vuid = f"{struct('image', barriers)}-{end}"
            needs(fake, vuid, "image", bit, lambda image, layouts=layouts: commands.move(image, *layouts))


@each_barrier
def test_undefined_is_no_new_layout_unless_the_layouts_are_ignored(fake, barriers):
    commands, image = Commands(fake, barriers), fake.image(external=OPAQUE_FD)
    commands.move(image, UNDEFINED, UNDEFINED)
    commands.move(image, DRAWN, DRAWN)
    with fake.reports(f"{struct('image', barriers)}-newLayout-01198") as said:
        commands.release(image, GENERAL, UNDEFINED)
    assert "pImageMemoryBarriers[0].newLayout is VK_IMAGE_LAYOUT_UNDEFINED" in said[0].text


@pytest.mark.parametrize(
    ("barriers", "without", "families", "are_ignored"),
    [
        *[(form, [], (0, 0), True) for form in BARRIER_FORMS],
        *[(form, [], (0, EXTERNAL), False) for form in BARRIER_FORMS],
        ("PipelineBarrier2", [], (FOREIGN, 0), False),
        ("PipelineBarrier", ["synchronization2"], (IGNORED, IGNORED), False),
    ],
)
def test_equal_layouts_are_ignored_only_with_synchronization2_and_equal_families(
    make_gpu, barriers, without, families, are_ignored
):
    gpu = make_gpu(without=without)
    commands, image = Commands(gpu, barriers), gpu.image(external=OPAQUE_FD)
    commands.barrier(image, SOURCE, SOURCE, *families)
    for layout, end in ((UNDEFINED, "newLayout-01198"), (DRAWN, "oldLayout-01208")):
        with gpu.reports(*[f"{struct('image', barriers)}-{end}"] * (not are_ignored)):
            commands.barrier(image, layout, layout, *families)


@each_kind
@each_barrier
def test_the_foreign_family_needs_its_extension(make_gpu, barriers, kind):
    needs_it = "VK_ANDROID_external_memory_android_hardware_buffer"
    for lacks in (False, True):
        gpu = make_gpu(without=["VK_EXT_queue_family_foreign", needs_it] * lacks)
        commands, resource = Commands(gpu, barriers), make(gpu, kind, external=OPAQUE_FD)
        for vuid, families in (
            ("srcQueueFamilyIndex-09099", (FOREIGN, 0)),
            ("dstQueueFamilyIndex-09100", (0, FOREIGN)),
        ):
            with gpu.reports(*[f"{struct(kind, barriers)}-{vuid}"] * lacks):
                commands.barrier(resource, GENERAL, GENERAL, *families)


@each_barrier
def test_an_exclusive_image_is_transferred_between_real_families(fake, barriers):
    commands, image = Commands(fake, barriers), fake.image(external=OPAQUE_FD)
    commands.barrier(image, GENERAL, GENERAL, 1, EXTERNAL)
    for number, families in (
        ("09117", (IGNORED, EXTERNAL)),
        ("09118", (EXTERNAL, IGNORED)),
        ("09118", (EXTERNAL, 2)),
        ("09118", (0, 2)),
    ):
        with fake.reports(f"{struct('image', barriers)}-image-{number}") as said:
            commands.barrier(image, GENERAL, GENERAL, *families)
        assert [it.severity for it in said] == ["error"]


@each_barrier
@pytest.mark.parametrize(
    ("number", "families", "words"),
    [
        ("09118", (0, IGNORED), "0 to VK_QUEUE_FAMILY_IGNORED"),
        ("09117", (IGNORED, 1), "VK_QUEUE_FAMILY_IGNORED to 1"),
    ],
)
def test_a_barrier_that_names_only_one_of_its_own_families_is_a_warning(
    fake, barriers, number, families, words
):
    commands, image = Commands(fake, barriers), fake.image(external=OPAQUE_FD)
    with fake.reports(f"{struct('image', barriers)}-image-{number}") as said:
        commands.barrier(image, GENERAL, GENERAL, *families)
    assert [it.severity for it in said] == ["warning"]
    assert f"VkImage {image:#x} from {words};" in said[0].text
    (record,) = fake.records("violation")
    assert hex(image) in [it["handle"] for it in record["objects"]]


@pytest.mark.parametrize(("kind", "first"), [("image", 9052), ("buffer", 9049)])
@pytest.mark.parametrize("is_strict", [True, False])
def test_a_concurrent_resource_names_no_family(make_gpu, kind, first, is_strict):
    gpu = make_gpu(without=["synchronization2"] * is_strict)
    resource = make(
        gpu, kind, external=OPAQUE_FD, sharingMode=vk.VK_SHARING_MODE_CONCURRENT, pQueueFamilyIndices=[0, 1]
    )
    Commands(gpu).barrier(resource, GENERAL, GENERAL, EXTERNAL, IGNORED)
    for number, families in enumerate([(EXTERNAL, 0), (0, IGNORED), (IGNORED, 0)], first):
        with gpu.reports(*[f"{struct(kind, '')}-None-{number:05}"] * is_strict):
            Commands(gpu).barrier(resource, GENERAL, GENERAL, *families)


def test_direct3d_11_has_its_textures_in_the_general_layout(fake):
    commands, image = Commands(fake), fake.image(external=D3D11_TEXTURE)
    commands.acquire(image, GENERAL, SOURCE)
    commands.release(image, SOURCE, GENERAL)
    with fake.reports("VkImageMemoryBarrier-srcQueueFamilyIndex-12332"):
        commands.acquire(image, SOURCE, GENERAL)
    with fake.reports("VkImageMemoryBarrier-dstQueueFamilyIndex-12331"):
        commands.release(image, GENERAL, SOURCE)


def test_a_clear_of_stencil_needs_its_usage(fake):
    def clear(image):
        ranges = [part(aspect=vk.VK_IMAGE_ASPECT_STENCIL_BIT)]
        Commands(fake).record(
            "ClearDepthStencilImage", image, GENERAL, vk.VkClearDepthStencilValue(), 1, ranges
        )

    needs(fake, "vkCmdClearDepthStencilImage-pRanges-02659", "image", AS_DESTINATION, clear)


def test_a_view_needs_more_than_transfers(fake):
    view_of(fake, fake.image(external=OPAQUE_FD, usage=USUAL))
    with fake.reports("VkImageViewCreateInfo-image-04441"):
        view_of(fake, fake.image(external=OPAQUE_FD, usage=COPIES))
