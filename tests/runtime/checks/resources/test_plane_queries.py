"""Questions about a followed image's planes and about formats, and sparse binds of shared memory."""

import pytest

from harness import vk
from harness.instance import check
from harness.names import DMA_BUF, OPAQUE_FD
from runtime.checks.support import (
    DISJOINT,
    DRM_TILING,
    TWO_PLANE_MODIFIER,
    TWO_PLANES,
    image_query,
    make,
    modifier_list,
)

COLOR, PLANE_1, PLANE_2 = (
    vk.VK_IMAGE_ASPECT_COLOR_BIT,
    vk.VK_IMAGE_ASPECT_PLANE_1_BIT,
    vk.VK_IMAGE_ASPECT_PLANE_2_BIT,
)
MEMORY_1, MEMORY_2 = vk.VK_IMAGE_ASPECT_MEMORY_PLANE_1_BIT_EXT, vk.VK_IMAGE_ASPECT_MEMORY_PLANE_2_BIT_EXT
QUERY = "vkGetPhysicalDeviceImageFormatProperties2"
INFO, PLANE = "VkImageMemoryRequirementsInfo2-image-", "VkImagePlaneMemoryRequirementsInfo-planeAspect-"


def tiled(gpu, *chain, **members):
    return gpu.image(
        modifier_list(TWO_PLANE_MODIFIER), *chain, tiling=DRM_TILING, external=DMA_BUF, **members
    )


def test_a_disjoint_image_is_asked_about_plane_by_plane(fake):
    def planar(**members):
        return fake.image(external=OPAQUE_FD, format=TWO_PLANES, **members)

    fake.requirements(planar())
    with fake.reports("vkGetImageMemoryRequirements-image-01588"):
        fake.requirements(planar(flags=DISJOINT))
    for image, aspect, ids in [
        (planar(), None, []),
        (planar(flags=DISJOINT), PLANE_1, []),
        (tiled(fake, flags=DISJOINT), MEMORY_1, []),
        (planar(flags=DISJOINT), None, [f"{INFO}01589"]),
        (tiled(fake, flags=DISJOINT), None, [f"{INFO}02279"]),
        (planar(), PLANE_1, [f"{INFO}01590"]),
        (fake.image(external=OPAQUE_FD, flags=DISJOINT), PLANE_1, [f"{INFO}02280"]),
        (planar(flags=DISJOINT), PLANE_2, [f"{PLANE}02281"]),
        (tiled(fake, flags=DISJOINT), PLANE_1, [f"{PLANE}02282"]),
    ]:
        plane = aspect and vk.VkImagePlaneMemoryRequirementsInfo(planeAspect=aspect)
        with fake.reports(*ids):
            info = vk.VkImageMemoryRequirementsInfo2(plane, image=image)
            fake.call("vkGetImageMemoryRequirements2", info, vk.VkMemoryRequirements2())


@pytest.mark.parametrize(("aspect", "is_wrong"), [(MEMORY_1, False), (MEMORY_2, True), (COLOR, True)])
def test_a_modifier_s_layout_is_asked_by_memory_plane(fake, aspect, is_wrong):
    image, asked = tiled(fake), vk.VkImageSubresource(aspectMask=aspect)
    with fake.reports(*["vkGetImageSubresourceLayout-tiling-09433"] * is_wrong):
        fake.call("vkGetImageSubresourceLayout", image, asked, vk.VkSubresourceLayout())
    with fake.reports(*["vkGetImageSubresourceLayout2-tiling-09435"] * is_wrong):
        extended = vk.VkImageSubresource2(imageSubresource=asked)
        fake.call("vkGetImageSubresourceLayout2KHR", image, extended, vk.VkSubresourceLayout2())


@pytest.mark.parametrize("formats", [[vk.VK_FORMAT_R8G8B8A8_UNORM], [], None])
def test_a_mutable_image_with_a_modifier_lists_its_formats(fake, formats):
    mutable = vk.VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT
    listed = [] if formats is None else [vk.VkImageFormatListCreateInfo(pViewFormats=formats)]
    with fake.reports(*["VkImageCreateInfo-tiling-02353"] * (not formats)):
        tiled(fake, *listed, flags=mutable)
    with fake.reports(*["VkPhysicalDeviceImageFormatInfo2-tiling-02313"] * (not formats)):
        modifier = vk.VkPhysicalDeviceImageDrmFormatModifierInfoEXT()
        fake.call(QUERY, *image_query(modifier, *listed, tiling=DRM_TILING, flags=mutable))


def test_the_first_format_query_cannot_name_a_modifier(fake):
    def ask(tiling):
        basics = vk.VK_FORMAT_R8G8B8A8_UNORM, vk.VK_IMAGE_TYPE_2D, tiling, vk.VK_IMAGE_USAGE_SAMPLED_BIT, 0
        fake.call(QUERY[:-1], *basics, vk.VkImageFormatProperties())

    ask(vk.VK_IMAGE_TILING_LINEAR)
    with fake.reports("vkGetPhysicalDeviceImageFormatProperties-tiling-02248"):
        ask(DRM_TILING)


@pytest.mark.parametrize("handle_type", [OPAQUE_FD, 0, None])
def test_an_answer_about_sharing_needs_a_handle_type(fake, handle_type):
    named = (
        [] if handle_type is None else [vk.VkPhysicalDeviceExternalImageFormatInfo(handleType=handle_type)]
    )
    with fake.reports(*["VKGATE-ignored-struct"] * (not handle_type)):
        fake.call(
            QUERY, image_query(*named)[0], vk.VkImageFormatProperties2(vk.VkExternalImageFormatProperties())
        )


@pytest.mark.parametrize(
    ("kind", "member", "group", "bind", "first"),
    [
        ("buffer", "pBufferBinds", "VkSparseBufferMemoryBindInfo", "VkSparseMemoryBind", 2730),
        ("image", "pImageOpaqueBinds", "VkSparseImageOpaqueMemoryBindInfo", "VkSparseMemoryBind", 2730),
        ("image", "pImageBinds", "VkSparseImageMemoryBindInfo", "VkSparseImageMemoryBind", 2732),
    ],
)
@pytest.mark.parametrize("extensions", [None, ["VK_KHR_external_memory_fd"], []])
def test_a_sparse_resource_suits_its_shared_memory(make_gpu, extensions, kind, member, group, bind, first):
    gpu = make_gpu(extensions=extensions)
    exportable = gpu.allocate(export=OPAQUE_FD)
    imported = [] if extensions == [] else [gpu.import_fd(gpu.export_fd(exportable))]
    for number, memory in enumerate([exportable, *imported], first):
        for external in (OPAQUE_FD, None):
            binds = vk.ctype(group)(
                pBinds=[vk.ctype(bind)(memory=memory)], **{kind: make(gpu, kind, external=external, flags=1)}
            )
            with gpu.reports(*[f"{bind}-memory-{number:05}"] * (not external)):
                check(
                    "binding",
                    gpu.vk.vkQueueBindSparse(gpu.queues[0], 1, vk.VkBindSparseInfo(**{member: [binds]}), 0),
                )
