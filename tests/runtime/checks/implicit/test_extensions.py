"""What a sharing extension depends on is enabled, and so is the extension of each struct and value."""

import pytest

from harness import VulkanError, run_child, vk
from harness.instance import EXTENSIONS, Instance
from harness.names import DMA_BUF, HOST_ALLOCATION, OPAQUE_FD, OPAQUE_WIN32
from runtime.checks.support import DRM_TILING, modifier_list

V1_0, V1_1, V1_2 = (vk.version(1, minor) for minor in range(3))
DEVICE_LACKS = "vkCreateDevice-ppEnabledExtensionNames-01387"
MEMORY, FD = "VK_KHR_external_memory", "VK_KHR_external_memory_fd"
DMA_BUFS, MODIFIERS = "VK_EXT_external_memory_dma_buf", "VK_EXT_image_drm_format_modifier"
PROPERTIES_2, MAINTENANCE_5 = "VK_KHR_get_physical_device_properties2", "VK_KHR_maintenance5"
FOR_MODIFIERS = ["VK_KHR_bind_memory2", "VK_KHR_image_format_list", "VK_KHR_sampler_ycbcr_conversion"]


@pytest.mark.parametrize(
    ("api", "given", "missing"),
    [
        (V1_0, [FD], [MEMORY]),
        (V1_0, ["VK_KHR_external_semaphore_fd"], ["VK_KHR_external_semaphore"]),
        (V1_0, ["VK_KHR_external_fence_win32"], ["VK_KHR_external_fence"]),
        (V1_0, ["VK_KHR_dedicated_allocation"], ["VK_KHR_get_memory_requirements2"]),
        (V1_0, [MODIFIERS, *FOR_MODIFIERS], ["VK_KHR_get_memory_requirements2", "VK_KHR_maintenance1"]),
        (V1_1, [MODIFIERS], ["VK_KHR_image_format_list"]),
        (V1_2, [DMA_BUFS], [FD]),
        (V1_2, ["VK_KHR_win32_keyed_mutex"], ["VK_KHR_external_memory_win32"]),
    ],
)
def test_a_device_extension_s_dependency(make_gpu, api, given, missing):
    gpu = make_gpu(api=api, extensions=[])
    devices = gpu.driver.calls("vkCreateDevice")
    with gpu.reports(DEVICE_LACKS) as messages:
        gpu.sibling(extensions=given)
    assert all(name in messages[0].text for name in missing)
    assert gpu.driver.calls("vkCreateDevice") == devices
    gpu.sibling(extensions=given + missing)


@pytest.mark.parametrize("name", [FD, "VK_KHR_external_semaphore_win32", "VK_KHR_external_fence_win32"])
def test_a_version_replaces_what_it_took_in(make_gpu, name):
    assert make_gpu(api=V1_1, extensions=[name]).device


def test_a_device_s_own_version_counts_but_not_for_the_instance_s_extensions(make_gpu):
    gpu = make_gpu(api=V1_1, api_version=V1_0, without=EXTENSIONS[1:], extensions=[MEMORY, FD])
    with gpu.reports(DEVICE_LACKS):
        gpu.sibling(extensions=[FD])


def test_a_device_extension_needs_one_of_the_instance(make_gpu):
    gpu = make_gpu(api=V1_0, without=["VK_KHR_external_memory_capabilities"], extensions=[])
    with gpu.reports(DEVICE_LACKS) as messages:
        gpu.sibling(extensions=[MEMORY, FD])
    assert "enable the instance's VK_KHR_external_memory_capabilities or Vulkan 1.1" in messages[0].text


def test_other_extensions_are_out_of_scope(make_gpu):
    assert make_gpu(api=V1_0, extensions=["VK_KHR_sampler_ycbcr_conversion"]).device


def make_instances():
    Instance(api=V1_1, without=[PROPERTIES_2]).destroy()
    Instance(api=V1_0).destroy()
    try:
        Instance(api=V1_0, without=[PROPERTIES_2]).destroy()
    except VulkanError as error:
        print(error.result)


@pytest.mark.parametrize("action", ["report", "skip"])
def test_an_instance_extension_s_dependency(action):
    finished = run_child(make_instances, settings={"action": action})
    found = finished.reports("vkCreateInstance-ppEnabledExtensionNames-01388")
    assert len(found) == 3 and all(f"{PROPERTIES_2} or Vulkan 1.1" in it["message"] for it in found)
    assert finished.stdout == (f"{vk.VK_ERROR_VALIDATION_FAILED}\n" if action == "skip" else "")


def test_modifiers_need_their_extension(fake):
    lacking = fake.sibling(without=[MODIFIERS])
    with fake.reports("VkImageCreateInfo-tiling-parameter", "VkImageCreateInfo-pNext-pNext"):
        lacking.image(modifier_list(0), tiling=DRM_TILING)
    assert fake.image(modifier_list(0), tiling=DRM_TILING)


def submit_2(gpu, link):
    gpu.vk.vkQueueSubmit2(gpu.queues[0], 1, vk.VkSubmitInfo2(link), 0)


@pytest.mark.parametrize(
    ("root", "call", "struct"),
    [
        ("VkBufferCreateInfo", lambda gpu, link: gpu.buffer(link), "VkDedicatedAllocationBufferCreateInfoNV"),
        ("VkImageCreateInfo", lambda gpu, link: gpu.image(link), "VkExternalMemoryImageCreateInfoNV"),
        ("VkSubmitInfo", lambda gpu, link: gpu.submit(link), "VkWin32KeyedMutexAcquireReleaseInfoKHR"),
        ("VkSubmitInfo2", submit_2, "VkWin32KeyedMutexAcquireReleaseInfoKHR"),
        (
            "VkSemaphoreCreateInfo",
            lambda gpu, link: gpu.semaphore(link, export=OPAQUE_WIN32),
            "VkExportSemaphoreWin32HandleInfoKHR",
        ),
        (
            "VkFenceCreateInfo",
            lambda gpu, link: gpu.fence(link, export=OPAQUE_WIN32),
            "VkExportFenceWin32HandleInfoKHR",
        ),
    ],
)
def test_a_sharing_struct_needs_its_extension(fake, root, call, struct):
    lacking = fake.sibling(extensions=["VK_KHR_external_semaphore_fd"])
    with fake.reports(f"{root}-pNext-pNext"):
        call(lacking, vk.ctype(struct)())
    call(fake, vk.ctype(struct)())


def ask_about_a_buffer(gpu, handle_type):
    info = vk.VkPhysicalDeviceExternalBufferInfo(usage=1, handleType=handle_type)
    gpu.call("vkGetPhysicalDeviceExternalBufferProperties", info, vk.VkExternalBufferProperties())


def ask_about_an_image(gpu, handle_type=OPAQUE_FD, tiling=0):
    info = vk.VkPhysicalDeviceImageFormatInfo2(
        vk.VkPhysicalDeviceExternalImageFormatInfo(handleType=handle_type),
        vk.VkPhysicalDeviceImageDrmFormatModifierInfoEXT() if tiling else None,
        format=vk.VK_FORMAT_R8G8B8A8_UNORM,
        type=vk.VK_IMAGE_TYPE_2D,
        usage=1,
        tiling=tiling,
    )
    ask = gpu.instance.vk.vkGetPhysicalDeviceImageFormatProperties2
    ask(gpu.physical_device, info, vk.VkImageFormatProperties2())


@pytest.mark.parametrize(
    ("extension", "ask", "vuid"),
    [
        (DMA_BUFS, lambda gpu: ask_about_a_buffer(gpu, DMA_BUF), "ExternalBufferInfo-handleType"),
        (
            "VK_EXT_external_memory_host",
            lambda gpu: ask_about_an_image(gpu, HOST_ALLOCATION),
            "ExternalImageFormatInfo-handleType",
        ),
        (MODIFIERS, lambda gpu: ask_about_an_image(gpu, tiling=DRM_TILING), "ImageFormatInfo2-tiling"),
    ],
)
def test_a_physical_device_is_asked_only_about_what_it_offers(make_gpu, extension, ask, vuid):
    older = make_gpu(hidden=[extension, MAINTENANCE_5])
    with older.reports(f"VkPhysicalDevice{vuid}-parameter"):
        ask(older)
    ask(make_gpu(hidden=[MAINTENANCE_5], extensions=[]))  # it need not be enabled
    ask(make_gpu(hidden=[extension]))
