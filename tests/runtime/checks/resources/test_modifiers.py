"""Images with DRM format modifiers."""

import pytest

from harness import vk
from harness.names import DMA_BUF, UNREADABLE
from runtime.checks.support import (
    DRM_TILING,
    ONE_PLANE_MODIFIER,
    TWO_PLANE_MODIFIER,
    UNSUPPORTED_MODIFIER,
    explicit_modifier,
    image_query,
    modifier_list,
)

EXPLICIT = "VkImageDrmFormatModifierExplicitCreateInfoEXT"
QUERIED = "VkPhysicalDeviceImageDrmFormatModifierInfoEXT"
QUERY = "vkGetPhysicalDeviceImageFormatProperties2"


def query_sharing(gpu, families, mode=vk.VK_SHARING_MODE_CONCURRENT, **members):
    info = vk.ctype(QUERIED)(sharingMode=mode, pQueueFamilyIndices=families, **members)
    return gpu.call(QUERY, *image_query(info, tiling=DRM_TILING))


def test_modifier_tiling_has_exactly_one_source(fake):
    for chain in ([], [modifier_list(0), explicit_modifier()]):
        with fake.reports("VkImageCreateInfo-tiling-02261"):
            fake.image(*chain, tiling=DRM_TILING, external=DMA_BUF)


@pytest.mark.parametrize("source", [explicit_modifier, lambda: modifier_list(0)], ids=["explicit", "list"])
def test_a_modifier_needs_its_tiling(fake, source):
    fake.image(source(), tiling=DRM_TILING)
    with fake.reports("VkImageCreateInfo-pNext-02262"):
        fake.image(source(), tiling=vk.VK_IMAGE_TILING_LINEAR, external=DMA_BUF)


@pytest.mark.parametrize(
    ("control", "number"),
    [("VkImageCompressionControlEXT", "06746"), ("VkImageTilingControlCreateInfoEXT", "12480")],
)
def test_an_explicit_layout_leaves_nothing_to_control(fake, control, number):
    fake.image(vk.ctype(control)(), modifier_list(0), tiling=DRM_TILING)
    with fake.reports(f"VkImageCreateInfo-pNext-{number}"):
        fake.image(vk.ctype(control)(), explicit_modifier(), tiling=DRM_TILING)


def test_every_listed_modifier_is_supported(fake):
    fake.image(modifier_list(ONE_PLANE_MODIFIER, TWO_PLANE_MODIFIER), tiling=DRM_TILING)
    with fake.reports("VkImageDrmFormatModifierListCreateInfoEXT-pDrmFormatModifiers-02263"):
        fake.image(modifier_list(ONE_PLANE_MODIFIER, UNSUPPORTED_MODIFIER), tiling=DRM_TILING)


def test_the_explicit_modifier_is_supported(fake):
    with fake.reports(f"{EXPLICIT}-drmFormatModifier-02264"):
        fake.image(explicit_modifier(UNSUPPORTED_MODIFIER), tiling=DRM_TILING)


@pytest.mark.parametrize("accepts_any", [False, True])
@pytest.mark.parametrize("modifier", [UNSUPPORTED_MODIFIER, (1 << 56) - 1], ids=["unlisted", "invalid"])
def test_a_modifier_is_in_the_format_s_list(make_gpu, modifier, accepts_any):
    gpu = make_gpu(accepts_any_modifier=accepts_any)
    with gpu.reports(f"{EXPLICIT}-drmFormatModifier-02264"):
        gpu.image(explicit_modifier(modifier), tiling=DRM_TILING, external=DMA_BUF)
    with gpu.reports("VkImageDrmFormatModifierListCreateInfoEXT-pDrmFormatModifiers-02263"):
        gpu.image(modifier_list(modifier), tiling=DRM_TILING, external=DMA_BUF)


def test_a_modifier_has_64_bits(make_gpu):
    vendor = 1 << 56 | 4
    gpu = make_gpu(modifiers={vendor: 3, 4: 1})
    assert gpu.image(explicit_modifier(vendor, 3), tiling=DRM_TILING)


@pytest.mark.parametrize("planes", [1, 3])
def test_plane_count_is_the_modifier_s(fake, planes):
    fake.image(explicit_modifier(TWO_PLANE_MODIFIER, 2), tiling=DRM_TILING)
    with fake.reports(f"{EXPLICIT}-drmFormatModifierPlaneCount-02265"):
        fake.image(explicit_modifier(TWO_PLANE_MODIFIER, planes), tiling=DRM_TILING)


@pytest.mark.parametrize(
    ("member", "number", "image_that_allows_it"),
    [
        ("size", "02267", None),
        ("arrayPitch", "02268", {"arrayLayers": 2}),
        ("depthPitch", "02269", {"imageType": vk.VK_IMAGE_TYPE_3D, "extent": (32, 32, 2)}),
    ],
)
def test_unused_parts_of_a_layout_are_zero(fake, member, number, image_that_allows_it):
    layout = explicit_modifier(TWO_PLANE_MODIFIER, 2, **{member: 4096})
    if image_that_allows_it:
        fake.image(layout, tiling=DRM_TILING, **image_that_allows_it)
    with fake.reports(f"{EXPLICIT}-{member}-{number}"):
        fake.image(layout, tiling=DRM_TILING)


def test_only_a_modifier_image_has_a_modifier(fake):
    command, answer = "vkGetImageDrmFormatModifierPropertiesEXT", vk.VkImageDrmFormatModifierPropertiesEXT()
    fake.call(command, fake.image(modifier_list(TWO_PLANE_MODIFIER), tiling=DRM_TILING), answer)
    assert answer.drmFormatModifier == TWO_PLANE_MODIFIER
    with fake.reports(f"{command}-image-02272"):
        fake.call(command, fake.image(), answer)


@pytest.mark.parametrize("command", [QUERY, f"{QUERY}KHR"])
def test_a_query_has_a_modifier_if_and_only_if_its_tiling_does(fake, command):
    fake.call(command, *image_query())
    fake.call(command, *image_query(vk.ctype(QUERIED)(), tiling=DRM_TILING))
    for arguments in (image_query(tiling=DRM_TILING), image_query(vk.ctype(QUERIED)())):
        with fake.reports("VkPhysicalDeviceImageFormatInfo2-tiling-02249"):
            fake.call(command, *arguments)


@pytest.mark.parametrize("pointer", [None, UNREADABLE])
def test_concurrent_sharing_lists_its_families(fake, pointer):
    query_sharing(fake, pointer, vk.VK_SHARING_MODE_EXCLUSIVE, queueFamilyIndexCount=2)
    with fake.reports(f"{QUERIED}-sharingMode-02314"):
        query_sharing(fake, pointer, queueFamilyIndexCount=2)


def test_concurrent_sharing_has_two_families(fake):
    query_sharing(fake, [0, 1])
    with fake.reports(f"{QUERIED}-sharingMode-02315"):
        query_sharing(fake, [0])


def test_with_maintenance11_one_family_is_enough(make_gpu):
    gpu = make_gpu(maintenance11=True, without=["VK_KHR_maintenance11"])  # supported is enough
    query_sharing(gpu, [0])
    with gpu.reports(f"{QUERIED}-maintenance11-13351"):
        query_sharing(gpu, [0], queueFamilyIndexCount=0)


@pytest.mark.parametrize("families", [[1, 1], [0, 2]])
def test_families_exist_and_differ(fake, families):
    query_sharing(fake, [1, 0])
    with fake.reports(f"{QUERIED}-sharingMode-02316"):
        query_sharing(fake, families)
