"""The access rights with which a Win32 semaphore or fence is exported."""

import pytest

from harness import vk
from harness.names import D3D12_FENCE, OPAQUE_WIN32

DXGI_READ, DXGI_WRITE, GENERIC_ALL, GENERIC_WRITE = 0x80000000, 1, 0x10000000, 0x40000000


@pytest.mark.parametrize(
    ("kind", "handle_type"),
    [("semaphore", OPAQUE_WIN32), ("semaphore", D3D12_FENCE), ("fence", OPAQUE_WIN32)],
)
def test_a_dxgi_resource_s_rights_get_a_warning(fake, kind, handle_type):
    def make(access):
        rights = vk.ctype(f"VkExport{kind.title()}Win32HandleInfoKHR")(dwAccess=access)
        getattr(fake, kind)(rights, export=handle_type)

    for access in (DXGI_READ | DXGI_WRITE, DXGI_READ, DXGI_WRITE):
        with fake.reports("VKGATE-sync-access-rights") as messages:
            make(access)
        assert messages[0].severity == "warning" and "HandleInfoKHR>.dwAccess" in messages[0].text
    for access in (0, GENERIC_ALL, DXGI_READ | GENERIC_WRITE, 0x1F0003):
        make(access)


def test_memory_may_have_them(fake):
    rights = vk.VkExportMemoryWin32HandleInfoKHR(dwAccess=DXGI_READ | DXGI_WRITE)
    assert fake.allocate(rights, export=OPAQUE_WIN32)
