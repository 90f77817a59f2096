"""The modifier and the format list count where two images must be identical."""

import pytest

from harness import vk
from harness.names import OPAQUE_FD, OPAQUE_WIN32_KMT
from runtime.checks.support import DRM_TILING, modifier_list

UNORM, SRGB = vk.VK_FORMAT_R8G8B8A8_UNORM, vk.VK_FORMAT_R8G8B8A8_SRGB
SHARED = OPAQUE_FD | OPAQUE_WIN32_KMT
unlike = pytest.mark.parametrize(
    "change", [{"modifiers": [0]}, {"formats": [UNORM]}], ids=["modifier", "formats"]
)


def image(gpu, modifiers=(0, 1), formats=(UNORM, SRGB), nv=False):
    """The test driver takes the last modifier."""
    chain = modifier_list(*modifiers), vk.VkImageFormatListCreateInfo(pViewFormats=list(formats))
    if nv:
        chain += (vk.VkDedicatedAllocationImageCreateInfoNV(dedicatedAllocation=True),)
    return gpu.image(*chain, tiling=DRM_TILING, flags=vk.VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT, external=SHARED)


@unlike
def test_an_import_s_image(fake, change):
    memory = fake.allocate(export=SHARED, dedicated=image(fake))
    fd, handle = fake.export_fd(memory), fake.export_win32(memory, OPAQUE_WIN32_KMT)
    with fake.reports("VkMemoryDedicatedAllocateInfo-image-01878") as said:
        fake.import_fd(fd, dedicated=image(fake, **change))
    assert ("drmFormatModifier 0x1" if "modifiers" in change else "VK_FORMAT_R8G8B8A8_SRGB") in said[0].text
    with fake.reports("VkMemoryDedicatedAllocateInfo-image-01876"):
        fake.import_win32(handle, OPAQUE_WIN32_KMT, dedicated=image(fake, **change))
    fake.import_fd(fd, dedicated=image(fake, [1], [SRGB, UNORM]))


@unlike
def test_an_alias(fake, change):
    memory = fake.allocate(dedicated=image(fake))
    fake.bind(image(fake), memory)
    with fake.reports("vkBindImageMemory-memory-02629"):
        fake.bind(image(fake, **change), memory)


@unlike
def test_an_nv_dedicated_image(fake, change):
    def dedicated(**changes):
        return vk.VkDedicatedAllocationMemoryAllocateInfoNV(image=image(fake, nv=True, **changes))

    memory = fake.allocate(dedicated(), export=OPAQUE_FD, size=4096)
    fake.bind(image(fake, nv=True), memory)
    with fake.reports("vkBindImageMemory-image-01050"):
        fake.bind(image(fake, nv=True, **change), memory)
    fd = fake.export_fd(memory)
    with fake.reports("VkDedicatedAllocationMemoryAllocateInfoNV-image-00654"):
        fake.import_fd(fd, OPAQUE_FD, dedicated(**change), size=4096)
    fake.import_fd(fd, OPAQUE_FD, dedicated(), size=4096)
