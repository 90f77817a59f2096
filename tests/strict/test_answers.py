"""Each kind of answer, with its switch and its limits."""

import ctypes
import os

import pytest

from harness import VulkanError, paths, run_child, vk
from harness.gpu import Gpu
from harness.names import (
    DEDICATED_ONLY,
    DMA_BUF,
    FENCE_SYNC_FD,
    OPAQUE_FD,
    OPAQUE_WIN32,
    SEMAPHORE_SYNC_FD,
    UNREADABLE,
)
from strict import asking
from strict.asking import LINEAR, needs, type_flags
from vkgate.log.settings import STRICT_ANSWERS

WRITTEN = vk.VK_IMAGE_USAGE_TRANSFER_DST_BIT


def signalled_fd(gpu):
    fd = gpu.export_sync_fd(gpu.fence(export=FENCE_SYNC_FD, signaled=True), FENCE_SYNC_FD)
    if fd >= 0:
        os.close(fd)
    return fd


def kinds_seen(gpu):
    seen = {
        "dedicated": needs(gpu, gpu.image(external=OPAQUE_FD)).dedicated,
        "sizes": needs(gpu, gpu.buffer(size=256)).size > 256,
        "pitches": asking.row_pitch(gpu, gpu.image(tiling=LINEAR, usage=WRITTEN)) > 32 * 4,
        "memory_types": type_flags(gpu) != [15],
        "host_pointers": asking.pointer_alignment(gpu) == 65536,
        "sync_fd": signalled_fd(gpu) == -1,
        "slow_work": any(asking.is_fence_denied(gpu) for _ in range(20)),
    }
    return {kind for kind, is_seen in seen.items() if is_seen}


@pytest.mark.parametrize("kind", ["", *STRICT_ANSWERS])
def test_each_kind_can_be_turned_off_alone(make_strict, tmp_path, kind):
    gpu = make_strict(settings={"strict_except": kind, "log": tmp_path / "log.jsonl"})
    assert kinds_seen(gpu) == set(STRICT_ANSWERS) - {kind} == asking.answers_given(gpu)
    on = next(notice["message"] for notice in gpu.records("notice") if "strict_driver" in notice)
    assert on == f"the strict driver is on ({', '.join(each for each in STRICT_ANSWERS if each != kind)})"


def test_off_it_is_on_no_path_even_beside_an_instance_that_has_it(make_strict):
    on, off = make_strict(), make_strict(settings={"strict_driver": "false"})
    assert (kinds_seen(on), kinds_seen(off)) == (set(STRICT_ANSWERS), set())
    on_path, off_path = (paths.library_of(gpu.vk.find("vkGetBufferMemoryRequirements")) for gpu in (on, off))
    assert "test_driver" in off_path and "test_driver" not in on_path


def test_commands_that_it_does_not_change_keep_the_drivers_pointer(strict):
    assert "vkgate" not in os.path.basename(paths.library_of(strict.vk.find("vkCmdSetScissor")))
    assert not strict.vk.find("vkGetVideoSessionMemoryRequirementsKHR")


@pytest.mark.parametrize("loader", [paths.SYSTEM_LOADER, paths.CHROMIUM_LOADER])
def test_the_extension_or_the_settings_file_turns_it_on(make_gpu, tmp_path, loader):
    setting = vk.VkLayerSettingEXT(
        pLayerName="VK_LAYER_VKGATE_interop",
        pSettingName="strict_driver",
        type=vk.VK_LAYER_SETTING_TYPE_BOOL32_EXT,
        valueCount=1,
        pValues=ctypes.c_uint32(1),
    )
    (tmp_path / "vk_layer_settings.txt").write_text("vkgate_interop.strict_driver = true\n")
    for options in (
        {"chain": [vk.VkLayerSettingsCreateInfoEXT(pSettings=[setting])]},
        {"variables": {"VK_LAYER_SETTINGS_PATH": str(tmp_path)}},
    ):
        assert kinds_seen(make_gpu(memory_types="15,0", loader=loader, **options)) == set(STRICT_ANSWERS)


def test_a_stricter_driver_keeps_its_answers(make_strict):
    gpu = make_strict(
        alignment=1 << 20, host_pointer_alignment=1 << 21, memory_types="1,0,7,0", resource_types=2
    )
    assert needs(gpu, gpu.buffer())[:3] == (1 << 20, 1 << 20, 2)
    assert needs(gpu, gpu.image())[1:3] == (1 << 20, 2)
    assert (asking.pointer_alignment(gpu), type_flags(gpu)) == (1 << 21, [1, 7])


def test_a_drivers_own_types_are_renumbered(make_strict):
    gpu = make_strict(memory_types="6,0,1,0", resource_types=1, fd_types=2)
    assert (type_flags(gpu), needs(gpu, gpu.buffer()).bits) == ([1, 6], 2)
    fd = gpu.export_fd(gpu.allocate(export=DMA_BUF), DMA_BUF)
    assert asking.descriptor_bits(gpu, fd) == 1
    gpu.import_fd(fd, DMA_BUF, type_index=0)


def test_a_foreign_buffer_need_not_hold_padding(make_strict):
    gpu = make_strict()
    assert needs(gpu, gpu.image(external=DMA_BUF, tiling=LINEAR)).size == 32 * 32 * 4


@pytest.mark.parametrize("flag", ["DISJOINT", "SPARSE_BINDING"])
def test_images_that_cannot_be_dedicated_need_not_be(make_strict, flag):
    gpu, flags = make_strict(), getattr(vk, f"VK_IMAGE_CREATE_{flag}_BIT")
    assert asking.image_features(gpu, OPAQUE_FD) & DEDICATED_ONLY
    assert not asking.image_features(gpu, OPAQUE_FD, flags=flags) & DEDICATED_ONLY
    assert not needs(gpu, gpu.image(external=OPAQUE_FD, flags=flags)).dedicated


def test_a_handle_that_the_driver_reuses_starts_afresh(make_strict):
    gpu = make_strict()
    gpu.free(shared := gpu.image(external=OPAQUE_FD))
    assert (plain := gpu.image()) == shared and not needs(gpu, plain).dedicated


def test_only_an_image_that_nothing_else_reads_is_widened(strict, make_gpu, driver):
    real, options = make_gpu(driver), {"tiling": LINEAR, "extent": (100, 7, 1)}
    assert asking.row_pitch(strict, strict.image(usage=WRITTEN, **options)) == 512
    for more in (
        {"usage": WRITTEN | vk.VK_IMAGE_USAGE_TRANSFER_SRC_BIT},
        {"usage": WRITTEN, "external": OPAQUE_FD},
    ):
        pitch, real_pitch = (asking.row_pitch(gpu, gpu.image(**options, **more)) for gpu in (strict, real))
        assert pitch == real_pitch < 512


def test_the_programs_structs_are_never_written(make_strict, tmp_path):
    gpu = make_strict(settings={"log": tmp_path / "log.jsonl"})
    chain = [
        vk.VkExternalMemoryImageCreateInfo(handleTypes=DMA_BUF),
        vk.VkImageDrmFormatModifierListCreateInfoEXT(pDrmFormatModifiers=[0]),
    ]
    gpu.image(*chain, tiling=vk.VK_IMAGE_TILING_DRM_FORMAT_MODIFIER_EXT)
    assert chain[0].pNext == ctypes.addressof(chain[1]) and "pitches" in asking.answers_given(gpu)
    gpu.create(
        "vkAllocateMemory",
        info := vk.VkMemoryAllocateInfo(allocationSize=1, memoryTypeIndex=3),
        "vkFreeMemory",
    )
    assert info.memoryTypeIndex == 3


def test_bad_input_reaches_the_driver_as_it_is(make_strict):
    gpu = make_strict(forward=True, settings={"fail_imports": 1})
    with gpu.reports("vkAllocateMemory-pAllocateInfo-parameter"), pytest.raises(VulkanError):
        gpu.get("vkAllocateMemory", UNREADABLE, None)
    with gpu.reports("VkMemoryAllocateInfo-pNext-pNext"):
        gpu.create(
            "vkAllocateMemory", vk.VkMemoryAllocateInfo(pNext=UNREADABLE, allocationSize=1), "vkFreeMemory"
        )


def test_a_signalled_sync_descriptor_is_closed_and_comes_back_as_signalled(make_strict):
    gpu = make_strict()
    signalled_fd(gpu)
    before = len(os.listdir("/proc/self/fd"))
    gpu.submit(signal=[semaphore := gpu.semaphore(export=SEMAPHORE_SYNC_FD)])
    assert (gpu.export_sync_fd(semaphore, SEMAPHORE_SYNC_FD), signalled_fd(gpu)) == (-1, -1)
    assert len(os.listdir("/proc/self/fd")) == before
    gpu.import_sync_fd(semaphore, -1, SEMAPHORE_SYNC_FD, temporary=True)
    gpu.submit(wait=[semaphore])
    gpu.close(gpu.export_sync_fd(gpu.semaphore(export=OPAQUE_FD)))


def export_when_confined():
    with Gpu() as gpu:
        assert signalled_fd(gpu) >= 0


def test_a_confined_layer_leaves_sync_descriptors_alone():
    run_child(export_when_confined, settings={"strict_driver": "true", "sandbox": "on"}).reports()


def import_each_kind():
    with Gpu() as gpu:
        exported = gpu.allocate(export=OPAQUE_FD | OPAQUE_WIN32)
        semaphore, fence = gpu.semaphore(export=OPAQUE_FD), gpu.fence(export=OPAQUE_FD)
        handle = gpu.export_win32(exported)
        for source, take in (
            (lambda: gpu.export_fd(exported), gpu.import_fd),
            (lambda: gpu.export_sync_fd(semaphore), lambda fd: gpu.import_sync_fd(gpu.semaphore(), fd)),
            (lambda: gpu.export_sync_fd(fence), lambda fd: gpu.import_sync_fd(gpu.fence(), fd)),
            (lambda: handle, gpu.import_win32),
        ):
            take(source())
            gpu.allocate(vk.VkImportMemoryFdInfoKHR(handleType=0, fd=-1))
            gpu.import_sync_fd(gpu.semaphore(), -1, SEMAPHORE_SYNC_FD, temporary=True)
            with pytest.raises(VulkanError) as failure:
                take(kept := source())
            assert failure.value.result == vk.VK_ERROR_INVALID_EXTERNAL_HANDLE
            if kept != handle:
                os.close(kept)


def test_every_nth_import_fails_and_leaves_the_handle_with_the_program():
    run_child(import_each_kind, settings={"fail_imports": 2}).reports()


def leak_after_a_failure(driver):
    with Gpu(driver) as gpu, pytest.raises(VulkanError):
        gpu.import_fd(gpu.export_fd(gpu.allocate(export=OPAQUE_FD)))


def test_a_descriptor_that_leaks_on_the_error_path(driver):
    child = run_child(leak_after_a_failure, driver, settings={"strict_driver": "on", "fail_imports": 1})
    (leak,) = child.reports("VKGATE-handle-leaked")
    assert leak["strict_answer"] == "fail_imports" and "close the handle after a failure" in leak["message"]


@pytest.mark.parametrize(
    ("name", "value"), [("strict_except", "size"), ("fail_imports", "-1"), ("strict_driver", "2")]
)
def test_a_bad_setting_is_named(name, value):
    child = run_child("from harness import Gpu; Gpu().destroy()", settings={name: value})
    (complaint,) = child.records("violation")
    assert name in complaint["message"] and repr(value) in complaint["message"]
