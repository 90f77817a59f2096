"""Creating exportable semaphores and fences, and exporting them."""

import pytest

from harness import VulkanError
from harness.memory import FOREIGN_HANDLE, foreign_fd
from harness.names import D3D12_FENCE, OPAQUE_FD, OPAQUE_WIN32, OPAQUE_WIN32_KMT, SEMAPHORE_SYNC_FD

UNSUPPORTED = "VkExportSemaphoreCreateInfo-handleTypes-01124", "VkExportFenceCreateInfo-handleTypes-01446"
UNDECLARED_FD = "VkSemaphoreGetFdInfoKHR-handleType-01132", "VkFenceGetFdInfoKHR-handleType-01453"
NOT_WIN32 = (
    "VkSemaphoreGetWin32HandleInfoKHR-handleType-01131",
    "VkFenceGetWin32HandleInfoKHR-handleType-01452",
)
IMPORTABLE_ONLY = 2


def test_a_type_that_the_driver_cannot_export(gpu, sync):
    sync.make(gpu, 0)
    with gpu.reports(sync.id(*UNSUPPORTED)):
        sync.make(gpu, OPAQUE_WIN32)


def test_a_type_that_the_driver_can_only_import(make_gpu, sync):
    gpu = make_gpu(**{f"{sync}_features": {OPAQUE_FD: IMPORTABLE_ONLY}})
    sync.make(gpu, sync.sync_fd)
    with gpu.reports(sync.id(*UNSUPPORTED)):
        sync.make(gpu, OPAQUE_FD)


def test_types_that_do_not_go_together(make_gpu, sync):
    gpu = make_gpu(**{f"{sync}_compatible": {OPAQUE_FD: OPAQUE_FD | OPAQUE_WIN32}})
    sync.make(gpu, OPAQUE_FD | OPAQUE_WIN32)
    with gpu.reports(sync.id(*UNSUPPORTED)):
        sync.make(gpu, OPAQUE_FD | sync.sync_fd)


def test_support_is_asked_for_the_semaphore_s_own_type(swiftshader):
    swiftshader.semaphore(export=OPAQUE_FD)
    with swiftshader.reports(UNSUPPORTED[0]):
        swiftshader.semaphore(export=OPAQUE_FD, timeline=True)


def test_win32_options_need_an_nt_handle_type(fake, sync):
    sync.make(fake, OPAQUE_WIN32, sync.win32_options())
    needs_bit = sync.id(
        "VkExportSemaphoreWin32HandleInfoKHR-handleTypes-01125",
        "VkExportFenceWin32HandleInfoKHR-handleTypes-01447",
    )
    with fake.reports(needs_bit):
        sync.make(fake, OPAQUE_WIN32_KMT, sync.win32_options())


def test_win32_options_alone_are_ignored(fake, sync):
    with fake.reports("VKGATE-ignored-struct"):
        sync.make(fake, None, sync.win32_options())


def test_a_semaphore_s_descriptor_needs_a_declared_type(swiftshader):
    swiftshader.close(swiftshader.export_sync_fd(swiftshader.semaphore(export=OPAQUE_FD)))
    with swiftshader.reports(UNDECLARED_FD[0]):
        swiftshader.export_sync_fd(swiftshader.semaphore())


def test_a_descriptor_needs_the_very_type_declared(fake, sync):
    with fake.reports(sync.id(*UNDECLARED_FD)):
        fake.export_sync_fd(sync.make(fake, sync.sync_fd), OPAQUE_FD)


def test_a_win32_handle_needs_a_declared_type(fake, sync):
    owner = sync.make(fake, OPAQUE_WIN32)
    fake.export_sync_win32(owner, OPAQUE_WIN32)
    undeclared = sync.id(
        "VkSemaphoreGetWin32HandleInfoKHR-handleType-01126", "VkFenceGetWin32HandleInfoKHR-handleType-01448"
    )
    with fake.reports(undeclared):
        fake.export_sync_win32(owner, OPAQUE_WIN32_KMT)


def test_each_command_exports_its_own_types(fake, sync):
    owner = sync.make(fake, OPAQUE_FD | OPAQUE_WIN32)
    with fake.reports(
        sync.id("VkSemaphoreGetFdInfoKHR-handleType-01136", "VkFenceGetFdInfoKHR-handleType-01456")
    ):
        fake.export_sync_fd(owner, OPAQUE_WIN32)
    with fake.reports(sync.id(*NOT_WIN32)):
        fake.export_sync_win32(owner, OPAQUE_FD)
    fake.close(fake.export_sync_fd(owner, OPAQUE_FD))
    fake.export_sync_win32(owner, OPAQUE_WIN32)


def test_only_an_nt_handle_is_limited_to_one_export(fake, sync):
    owner = sync.make(fake, OPAQUE_FD | OPAQUE_WIN32 | OPAQUE_WIN32_KMT)
    for _ in range(2):
        fake.close(fake.export_sync_fd(owner))
        fake.export_sync_win32(owner, OPAQUE_WIN32_KMT)
    fake.export_sync_win32(owner)
    again = sync.id(
        "VkSemaphoreGetWin32HandleInfoKHR-handleType-01127", "VkFenceGetWin32HandleInfoKHR-handleType-01449"
    )
    with fake.reports(again):
        fake.export_sync_win32(owner)


def test_each_nt_handle_type_has_its_own_export(fake):
    owner = fake.semaphore(export=OPAQUE_WIN32 | D3D12_FENCE)
    assert fake.export_sync_win32(owner, OPAQUE_WIN32) != fake.export_sync_win32(owner, D3D12_FENCE)


@pytest.mark.parametrize("temporary", [False, True])
def test_an_imported_payload_goes_out_as_a_descriptor_only_if_the_driver_says_so(make_gpu, sync, temporary):
    gpu = make_gpu(**{f"{sync}_export_from_imported": {OPAQUE_FD: OPAQUE_FD}})
    owner = sync.make(gpu)
    gpu.import_sync_fd(owner, foreign_fd(), temporary=temporary)
    gpu.close(gpu.export_sync_fd(owner))
    gpu.import_sync_win32(owner, FOREIGN_HANDLE, temporary=temporary)
    with gpu.reports(sync.id("VkSemaphoreGetFdInfoKHR-semaphore-01133", "VkFenceGetFdInfoKHR-fence-01455")):
        gpu.export_sync_fd(owner)


def test_an_imported_payload_goes_out_as_a_handle_only_if_the_driver_says_so(make_gpu, sync):
    gpu = make_gpu(**{f"{sync}_export_from_imported": {OPAQUE_WIN32_KMT: OPAQUE_WIN32}})
    owner = sync.make(gpu, OPAQUE_WIN32_KMT)
    gpu.import_sync_win32(owner, FOREIGN_HANDLE)
    gpu.export_sync_win32(owner, OPAQUE_WIN32_KMT)
    gpu.import_sync_fd(owner, foreign_fd())
    imported = sync.id(
        "VkSemaphoreGetWin32HandleInfoKHR-semaphore-01128", "VkFenceGetWin32HandleInfoKHR-fence-01450"
    )
    with gpu.reports(imported):
        gpu.export_sync_win32(owner, OPAQUE_WIN32_KMT)


def test_a_wait_or_a_reset_brings_the_permanent_payload_back(make_gpu):
    gpu = make_gpu(semaphore_export_from_imported={OPAQUE_FD: 0}, fence_export_from_imported={OPAQUE_FD: 0})
    semaphore, fence = gpu.semaphore(export=OPAQUE_FD), gpu.fence(export=OPAQUE_FD)
    gpu.import_sync_fd(semaphore, foreign_fd(), temporary=True)
    gpu.import_sync_fd(fence, foreign_fd(), temporary=True)
    gpu.submit(wait=[semaphore])
    gpu.call("vkResetFences", 1, [fence])
    gpu.close(gpu.export_sync_fd(semaphore), gpu.export_sync_fd(fence))


def unsignalled(sync):
    return sync.id(["VkSemaphoreGetFdInfoKHR-handleType-01135"], ["VkFenceGetFdInfoKHR-handleType-01454"])


def test_each_sync_descriptor_needs_a_signal_of_its_own(fake, sync):
    owner = sync.make(fake, sync.sync_fd)
    for _ in range(3):
        with fake.reports(*unsignalled(sync)):
            fake.export_sync_fd(owner, sync.sync_fd)
        fake.close(fake.export_sync_fd(sync.signal(fake, owner), sync.sync_fd))


def test_a_failed_export_leaves_the_signal(fake, sync):
    owner = sync.signal(fake, sync.make(fake, sync.sync_fd))
    fake.driver.fail_next(f"vkGet{sync.name.title()}FdKHR")
    with pytest.raises(VulkanError):
        fake.export_sync_fd(owner, sync.sync_fd)
    fake.close(fake.export_sync_fd(owner, sync.sync_fd))


def test_an_imported_sync_descriptor_is_a_signal(fake, sync):
    owner = sync.make(fake, sync.sync_fd)
    fake.import_sync_fd(owner, sync.new_sync_fd(fake), sync.sync_fd, temporary=True)
    fake.close(fake.export_sync_fd(owner, sync.sync_fd))


def test_a_shared_payload_may_have_been_signalled_elsewhere(fake, sync):
    exporter = sync.make(fake, OPAQUE_FD | sync.sync_fd)
    importer = sync.take(fake, fake.export_sync_fd(exporter))
    fake.close(fake.export_sync_fd(exporter, sync.sync_fd), fake.export_sync_fd(importer, sync.sync_fd))


def test_a_sync_descriptor_asked_of_the_win32_command(fake, sync):
    no_signal = sync.id(
        "VkSemaphoreGetWin32HandleInfoKHR-handleType-01130", "VkFenceGetWin32HandleInfoKHR-handleType-01451"
    )
    owner = sync.make(fake, sync.sync_fd)
    with fake.reports(sync.id(*NOT_WIN32), no_signal):
        fake.export_sync_win32(owner, sync.sync_fd)
    with fake.reports(sync.id(*NOT_WIN32)):
        fake.export_sync_win32(sync.signal(fake, owner), sync.sync_fd)


def test_a_queue_s_wait_and_an_export_cannot_share_a_signal(fake):
    owner = fake.semaphore(export=SEMAPHORE_SYNC_FD)
    fake.submit(signal=[owner])
    fake.submit(wait=[owner])
    with fake.reports("VkSemaphoreGetFdInfoKHR-handleType-01134"):
        fake.export_sync_fd(owner, SEMAPHORE_SYNC_FD)
    with fake.reports(*(f"VkSemaphoreGetWin32HandleInfoKHR-handleType-0{n}" for n in (1129, 1131))):
        fake.export_sync_win32(owner, SEMAPHORE_SYNC_FD)
    fake.wait_idle()
    with fake.reports("VkSemaphoreGetFdInfoKHR-handleType-01135"):
        fake.export_sync_fd(owner, SEMAPHORE_SYNC_FD)
    with fake.reports(*(f"VkSemaphoreGetWin32HandleInfoKHR-handleType-0{n}" for n in (1130, 1131))):
        fake.export_sync_win32(owner, SEMAPHORE_SYNC_FD)


def test_a_timeline_has_no_sync_descriptor(make_gpu):
    gpu = make_gpu(timeline_types=OPAQUE_FD | SEMAPHORE_SYNC_FD)
    timeline = gpu.semaphore(export=OPAQUE_FD | SEMAPHORE_SYNC_FD, timeline=True)
    with gpu.reports("VkSemaphoreGetFdInfoKHR-handleType-03253"):
        gpu.export_sync_fd(timeline, SEMAPHORE_SYNC_FD)
    gpu.close(gpu.export_sync_fd(timeline, OPAQUE_FD))
