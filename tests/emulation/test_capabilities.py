"""What a program is offered, and what the driver is asked for."""

import ctypes

import pytest

from emulation.calls import FD_EXTENSION, ends, shared
from harness import paths, vk
from harness.names import OPAQUE_FD, SEMAPHORE_SYNC_FD

SHARED = vk.VK_EXTERNAL_SEMAPHORE_FEATURE_EXPORTABLE_BIT | vk.VK_EXTERNAL_SEMAPHORE_FEATURE_IMPORTABLE_BIT


def sharing(gpu, timeline, handle_type=OPAQUE_FD):
    question = vk.VkPhysicalDeviceExternalSemaphoreInfo(
        vk.VkSemaphoreTypeCreateInfo(semaphoreType=timeline), handleType=handle_type
    )
    gpu.call(
        "vkGetPhysicalDeviceExternalSemaphoreProperties",
        question,
        answer := vk.VkExternalSemaphoreProperties(),
    )
    return (
        answer.externalSemaphoreFeatures,
        answer.compatibleHandleTypes,
        answer.exportFromImportedHandleTypes,
    )


def emulated_kinds(gpu):
    return [
        notice["emulated_semaphores"] for notice in gpu.records("notice") if "emulated_semaphores" in notice
    ]


@pytest.mark.parametrize("loader", [paths.SYSTEM_LOADER, paths.CHROMIUM_LOADER])
def test_both_kinds_can_be_shared_only_with_the_mode_on(make_gpu, make_emulating, driver, loader):
    on, off = make_emulating(driver, loader=loader), make_gpu(driver, loader=loader)
    assert sharing(on, False) == sharing(on, True) == (SHARED, OPAQUE_FD, OPAQUE_FD)
    assert sharing(on, False, SEMAPHORE_SYNC_FD) == sharing(off, False, SEMAPHORE_SYNC_FD)
    assert not sharing(off, True)[0]
    assert sorted(on.extensions) == sorted({*off.extensions, FD_EXTENSION})
    assert (FD_EXTENSION in off.extensions) == (driver == "swiftshader")


def test_the_log_names_the_kinds_that_the_driver_lacks(make_emulating, driver, tmp_path):
    gpu = make_emulating(driver, {"log": tmp_path / "log.jsonl"})
    assert emulated_kinds(gpu) == [[], ["timeline"] if driver == "swiftshader" else ["binary", "timeline"]]


def test_a_short_list_of_extensions_is_incomplete(make_emulating):
    gpu, count = make_emulating(), ctypes.c_uint32()
    enumerate_them = gpu.instance.vk.vkEnumerateDeviceExtensionProperties
    assert enumerate_them(gpu.physical_device, None, count, None) == vk.VK_SUCCESS
    room = (vk.VkExtensionProperties * (total := count.value))()
    count.value = total - 1
    assert enumerate_them(gpu.physical_device, None, count, room) == vk.VK_INCOMPLETE
    assert count.value == total - 1 and room[-2].extensionName and not room[-1].extensionName


def test_a_gpu_is_left_alone(make_altered, tmp_path):
    gpu, _ = make_altered(switches=["is_gpu"], settings={"log": tmp_path / "log.jsonl"})
    assert FD_EXTENSION not in gpu.extensions and not sharing(gpu, True)[0]
    assert emulated_kinds(gpu) == [[]]


def test_a_device_without_the_extension_is_the_driver_s(make_altered):
    gpu, given = make_altered(extensions=[])
    assert (given.timeline_features, given.timeline_extensions) == (0, 0)
    assert not gpu.vk.find("vkGetSemaphoreFdKHR")


def features(name):
    return {
        "no struct": [],
        "its own struct": [vk.VkPhysicalDeviceTimelineSemaphoreFeatures()],
        "that of 1.2": [vk.VkPhysicalDeviceVulkan11Features(), vk.VkPhysicalDeviceVulkan12Features()],
    }[name]


@pytest.mark.parametrize("struct", ["no struct", "its own struct", "that of 1.2"])
def test_the_driver_gets_timelines_and_the_program_s_structs_stay(make_altered, struct):
    chain = features(struct)
    without = ["VkPhysicalDeviceProtectedMemoryFeatures"]
    gpu, given = make_altered(extensions=[FD_EXTENSION], device_chain=chain, without=without)
    assert (given.timeline_features, given.timeline_extensions, given.robust_access) == (1, 1, 1)
    assert not any(link.timelineSemaphore for link in chain[-1:])
    assert not gpu.vk.find("vkWaitSemaphoresKHR")


@pytest.mark.parametrize("minor", [0, 1, 2])
def test_a_program_that_knows_no_timelines(make_emulating, minor):
    extensions = ["VK_KHR_external_semaphore", FD_EXTENSION]
    giver, taker = (make_emulating(api=vk.version(1, minor), extensions=extensions) for _ in range(2))
    given, taken = shared(giver, taker, timeline=False)
    for _ in range(3):
        giver.submit(signal=[given])
        taker.submit(wait=[taken], fence=(fence := taker.fence()))
        assert ends(taker, fence)


def test_swiftshader_keeps_its_binary_semaphores(make_gpu, make_emulating):
    emulating, plain = make_emulating("swiftshader"), make_gpu("swiftshader")
    given, taken = shared(emulating, plain, timeline=False)
    emulating.submit(signal=[given])
    plain.submit(wait=[taken], fence=(fence := plain.fence()))
    assert ends(plain, fence)
