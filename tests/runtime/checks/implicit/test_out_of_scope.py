"""Correct programs that use what vkgate has no rules for must pass in silence."""

import pytest

from harness import vk
from harness.memory import Image, host_pages
from harness.names import ANDROID_BUFFER, OPAQUE_FD, SIZE
from runtime.checks.support import bind_images, make


@pytest.mark.parametrize("form", ["", "2"])
def test_an_android_image_is_exported_with_size_0(fake, form):
    image = fake.image(external=ANDROID_BUFFER)
    assert fake.bind(image, fake.allocate(export=ANDROID_BUFFER, dedicated=image, size=0), form=form) == 0


@pytest.mark.parametrize("kind", ["buffer", "image"])
def test_an_android_buffer_is_imported(fake, kind):
    resource = make(fake, kind, external=ANDROID_BUFFER)
    imported = vk.VkImportAndroidHardwareBufferInfoANDROID(buffer=host_pages())
    assert fake.bind(resource, fake.allocate(imported, dedicated=resource, size=SIZE)) == 0


def test_an_android_image_has_an_external_format(make_gpu):
    gpu = make_gpu(unshared_formats=[vk.VK_FORMAT_UNDEFINED])
    image = gpu.image(vk.VkExternalFormatANDROID(externalFormat=7), external=ANDROID_BUFFER, format=0)
    imported = vk.VkImportAndroidHardwareBufferInfoANDROID(buffer=host_pages())
    assert gpu.bind(image, gpu.allocate(imported, dedicated=image, size=SIZE)) == 0


def test_an_image_is_bound_to_a_swapchain(fake):
    swapchain, _ = fake.swapchain()
    images = [fake.image(vk.VkImageSwapchainCreateInfoKHR(swapchain=swapchain)) for _ in range(3)]
    infos = [vk.VkBindImageMemorySwapchainInfoKHR(swapchain=swapchain, imageIndex=n) for n in range(3)]
    bind_images(fake, *((image, 0, 0, info) for image, info in zip(images, infos, strict=True)))
    assert not fake.records("violation")


def test_a_swapchain_s_image_is_a_valid_handle(fake):
    _, images = fake.swapchain()
    assert fake.allocate(dedicated=Image(images[0]), size=SIZE)


def test_frames_are_presented(fake):
    swapchain, _ = fake.swapchain()
    acquired, drawn, fence = fake.semaphore(), fake.semaphore(), fake.fence()
    for _ in range(5):
        index = fake.acquire(swapchain, acquired)
        fake.submit(wait=[acquired], signal=[drawn], fence=fence)
        fake.present(swapchain, index, wait=[drawn])
        assert fake.wait(fence) == vk.VK_SUCCESS
        fake.call("vkResetFences", 1, [fence])


@pytest.mark.parametrize("kind", ["buffer", "image"])
def test_a_device_group_shares_and_binds(make_gpu, kind):
    gpu = make_gpu(group=True)

    def both():
        return vk.VkMemoryAllocateFlagsInfo(flags=vk.VK_MEMORY_ALLOCATE_DEVICE_MASK_BIT, deviceMask=0b11)

    memory = gpu.import_fd(gpu.export_fd(gpu.allocate(both(), export=OPAQUE_FD)), OPAQUE_FD, both())
    swapped = vk.ctype(f"VkBind{kind.title()}MemoryDeviceGroupInfo")(pDeviceIndices=[1, 0])
    assert gpu.bind(make(gpu, kind, external=OPAQUE_FD), memory, 0, swapped, form="2") == vk.VK_SUCCESS


def test_an_image_s_tiles_are_split_across_a_group(make_gpu):
    gpu, whole = make_gpu(group=True), vk.VkRect2D(extent=vk.VkExtent2D(width=32, height=32))
    image = gpu.image(flags=vk.VK_IMAGE_CREATE_SPLIT_INSTANCE_BIND_REGIONS_BIT)
    regions = vk.VkBindImageMemoryDeviceGroupInfo(pSplitInstanceBindRegions=[whole, vk.VkRect2D()] * 2)
    assert gpu.bind(image, gpu.allocate(), 0, regions, form="2") == vk.VK_SUCCESS
