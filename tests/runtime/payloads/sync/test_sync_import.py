"""Importing semaphores and fences, and agreeing with their export."""

import os

import pytest

from harness import vk
from harness.memory import FOREIGN_HANDLE, foreign_fd
from harness.names import D3D12_FENCE, OPAQUE_FD, OPAQUE_WIN32, OPAQUE_WIN32_KMT
from harness.sync import Semaphore
from runtime.payloads.kinds import FENCE, MEMORY, SEMAPHORE

FD, WIN32 = "VkImportSemaphoreFdInfoKHR", "VkImportSemaphoreWin32HandleInfoKHR"
FENCE_FD, FENCE_WIN32 = "VkImportFenceFdInfoKHR", "VkImportFenceWin32HandleInfoKHR"
BAD_HANDLE = f"{WIN32}-handleType-01468", f"{FENCE_WIN32}-handleType-01461"
BAD_NAME = f"{WIN32}-handleType-01467", f"{FENCE_WIN32}-handleType-01460"
STRANGERS = [
    {"device_uuids": (1, 2), "driver_uuids": (1, 1)},
    {"device_uuids": (1, 1), "driver_uuids": (1, 2)},
]


def export_name(gpu, sync, name, handle_type=OPAQUE_WIN32):
    gpu.export_sync_win32(sync.make(gpu, handle_type, sync.win32_options(name=name)), handle_type)


def flagged_semaphore(gpu):
    """No flag is defined yet, but the rule stands."""
    return Semaphore(gpu.create("vkCreateSemaphore", vk.VkSemaphoreCreateInfo(flags=1), "vkDestroySemaphore"))


def test_each_command_imports_its_own_types(fake, sync):
    fd = foreign_fd()
    with fake.reports(sync.id(f"{FD}-handleType-01143", f"{FENCE_FD}-handleType-01464")):
        sync.take(fake, fd, OPAQUE_WIN32)
    with fake.reports(sync.id(f"{WIN32}-handleType-01140", f"{FENCE_WIN32}-handleType-01457")):
        sync.take_win32(fake, FOREIGN_HANDLE, OPAQUE_FD)
    sync.take(fake, fd)
    sync.take_win32(fake, FOREIGN_HANDLE, OPAQUE_WIN32)


def test_a_sync_descriptor_is_imported_temporarily(fake, sync):
    fd = sync.new_sync_fd(fake)
    with fake.reports(sync.id(f"{FD}-handleType-07307", f"{FENCE_FD}-handleType-07306")):
        sync.take(fake, fd, sync.sync_fd)
    sync.take(fake, fd, sync.sync_fd, temporary=True)


def test_only_a_sync_descriptor_may_be_minus_one(fake, sync):
    for _ in range(2):
        sync.take(fake, -1, sync.sync_fd, temporary=True)
    with fake.reports(sync.bad_fd):
        sync.take(fake, -1)


def test_a_sync_descriptor_crosses_kinds_devices_and_drivers(make_gpu, sync):
    gpu = make_gpu(driver_uuids=(1, 2))
    other_gpu, other_kind = gpu.sibling(index=1), sync.id(FENCE, SEMAPHORE)
    other_kind.take(other_gpu, sync.new_sync_fd(gpu), other_kind.sync_fd, temporary=True)


def test_a_closed_descriptor(setup):
    gpu, kind = setup
    os.close(fd := kind.new_fd(gpu))
    with gpu.reports(kind.bad_fd) as said:
        kind.take(gpu, fd)
    assert "not an open descriptor" in said[0].text


def test_a_descriptor_of_the_other_type(fake, sync):
    opaque, copy = sync.new_fd(fake), sync.new_sync_fd(fake)
    with fake.reports(sync.bad_fd):
        sync.take(fake, opaque, sync.sync_fd, temporary=True)
    with fake.reports(sync.bad_fd):
        sync.take(fake, copy)
    sync.take(fake, opaque)
    sync.take(fake, copy, sync.sync_fd, temporary=True)


@pytest.mark.parametrize(("right", "wrong"), [(MEMORY, SEMAPHORE), (SEMAPHORE, MEMORY)], ids=str)
def test_a_descriptor_of_another_kind_of_object(swiftshader, right, wrong):
    fd = right.new_fd(swiftshader)
    with swiftshader.reports(wrong.bad_fd) as said:
        wrong.take(swiftshader, fd)
    assert f"imported into {wrong}" in said[0].text and f"from {right}" in said[0].text
    right.take(swiftshader, fd)


@pytest.mark.parametrize("uuids", STRANGERS)
def test_an_opaque_payload_stays_with_its_device_and_driver(make_gpu, sync, uuids):
    gpu = make_gpu(**uuids)
    twin, stranger = gpu.sibling(), gpu.sibling(index=1)
    fd = sync.new_fd(gpu)
    handle = gpu.export_sync_win32(sync.make(gpu, OPAQUE_WIN32_KMT), OPAQUE_WIN32_KMT)
    export_name(gpu, sync, "frame")
    with gpu.reports(sync.bad_fd):
        sync.take(stranger, fd)
    with gpu.reports(sync.id(f"{WIN32}-handle-01542", f"{FENCE_WIN32}-handle-01539")):
        sync.take_win32(stranger, handle, OPAQUE_WIN32_KMT)
    with gpu.reports(sync.id(f"{WIN32}-name-01543", f"{FENCE_WIN32}-name-01540")):
        sync.take_win32(stranger, None, OPAQUE_WIN32, name="frame")
    sync.take(twin, fd)
    sync.take_win32(twin, handle, OPAQUE_WIN32_KMT)
    sync.take_win32(twin, None, OPAQUE_WIN32, name="frame")


def test_a_fence_s_sync_descriptor_passed_on_as_a_semaphore_s_opaque_one(fake):
    relay = SEMAPHORE.make(fake)
    fake.import_sync_fd(relay, FENCE.new_sync_fd(fake), SEMAPHORE.sync_fd, temporary=True)
    SEMAPHORE.take(fake, fake.export_sync_fd(relay))


def test_a_handle_or_a_name_but_not_both(fake, sync):
    sync.take_win32(fake, FOREIGN_HANDLE, OPAQUE_WIN32)
    sync.take_win32(fake, None, OPAQUE_WIN32, name="unseen")
    with fake.reports(sync.id(f"{WIN32}-handle-01469", f"{FENCE_WIN32}-handle-01462")):
        sync.take_win32(fake, FOREIGN_HANDLE, OPAQUE_WIN32, name="unseen")
    with fake.reports(sync.id(*BAD_HANDLE)):
        sync.take_win32(fake, None, OPAQUE_WIN32)
    with fake.reports(sync.id(*BAD_NAME)):
        sync.take_win32(fake, None, OPAQUE_WIN32, name="")


def test_only_an_nt_handle_has_a_name(fake, sync):
    with fake.reports(sync.id(f"{WIN32}-handleType-01466", f"{FENCE_WIN32}-handleType-01459")):
        sync.take_win32(fake, None, OPAQUE_WIN32_KMT, name="unseen")


def test_an_invalid_handle_and_an_empty_name(fake, sync):
    with fake.reports(sync.id(*BAD_HANDLE)):
        sync.take_win32(fake, 2**64 - 1, OPAQUE_WIN32)
    with fake.reports(sync.id(*BAD_NAME)):
        sync.take_win32(fake, None, OPAQUE_WIN32, name="")


def test_a_name_of_another_type(fake):
    export_name(fake, SEMAPHORE, "frame", D3D12_FENCE)
    SEMAPHORE.take_win32(fake, None, D3D12_FENCE, name="frame")
    with fake.reports(BAD_NAME[0]):
        SEMAPHORE.take_win32(fake, None, OPAQUE_WIN32, name="frame")


def test_one_name_for_two_types(fake):
    exporter = SEMAPHORE.make(fake, OPAQUE_WIN32 | D3D12_FENCE, SEMAPHORE.win32_options(name="frame"))
    for handle_type in (OPAQUE_WIN32, D3D12_FENCE):
        fake.export_sync_win32(exporter, handle_type)
    for handle_type in (OPAQUE_WIN32, D3D12_FENCE):
        SEMAPHORE.take_win32(fake, None, handle_type, name="frame")


def test_a_timeline_does_not_take_a_binary_payload(swiftshader):
    fd = SEMAPHORE.new_fd(swiftshader)
    with swiftshader.reports(f"{FD}-handleType-03264") as said:
        swiftshader.import_sync_fd(swiftshader.semaphore(timeline=True), fd)
    assert f"is VK_SEMAPHORE_TYPE_TIMELINE; process {os.getpid()} (" in said[0].text
    assert "exported VK_SEMAPHORE_TYPE_BINARY" in said[0].text
    SEMAPHORE.take(swiftshader, fd)


def test_a_timeline_s_descriptor_goes_to_a_timeline_for_good(fake):
    fd = fake.export_sync_fd(fake.semaphore(export=OPAQUE_FD, timeline=True))
    with fake.reports(f"{FD}-handleType-03264"):
        fake.import_sync_fd(fake.semaphore(), fd)
    with fake.reports(f"{FD}-flags-03323"):
        fake.import_sync_fd(fake.semaphore(timeline=True), fd, temporary=True)
    fake.import_sync_fd(fake.semaphore(timeline=True, value=7), fd)


def test_a_timeline_s_handle_goes_to_a_timeline_for_good(fake):
    handle = fake.export_sync_win32(fake.semaphore(export=OPAQUE_WIN32_KMT, timeline=True), OPAQUE_WIN32_KMT)
    with fake.reports(f"{WIN32}-handleType-03262"):
        fake.import_sync_win32(fake.semaphore(), handle, OPAQUE_WIN32_KMT)
    with fake.reports(f"{WIN32}-flags-03322"):
        fake.import_sync_win32(fake.semaphore(timeline=True), handle, OPAQUE_WIN32_KMT, temporary=True)
    fake.import_sync_win32(fake.semaphore(timeline=True), handle, OPAQUE_WIN32_KMT)


@pytest.mark.parametrize("temporary", [False, True])
def test_an_unseen_payload_goes_to_either_type(fake, temporary):
    for timeline in (False, True):
        fake.import_sync_fd(fake.semaphore(timeline=timeline), foreign_fd(), temporary=temporary)
        fake.import_sync_win32(
            fake.semaphore(timeline=timeline), FOREIGN_HANDLE, D3D12_FENCE, temporary=temporary
        )


def test_a_descriptor_s_semaphores_have_the_same_flags(swiftshader):
    fd = SEMAPHORE.new_fd(swiftshader)
    with swiftshader.reports(f"{FD}-handleType-03263"):
        swiftshader.import_sync_fd(flagged_semaphore(swiftshader), fd)
    SEMAPHORE.take(swiftshader, fd)


def test_a_name_s_semaphores_have_the_same_flags(fake):
    export_name(fake, SEMAPHORE, "frame")
    with fake.reports(f"{WIN32}-handleType-03261"):
        fake.import_sync_win32(flagged_semaphore(fake), None, name="frame")
    fake.import_sync_win32(fake.semaphore(), None, name="frame")
