"""Allocations that name their resource."""

import pytest

from harness import vk
from harness.names import OPAQUE_FD
from runtime.checks.support import DISJOINT, TWO_PLANES, make, nv_dedicated_memory, nv_dedicated_resource

CORE, NV = "VkMemoryDedicatedAllocateInfo", "VkDedicatedAllocationMemoryAllocateInfoNV"


def test_one_resource_at_most(gpu):
    gpu.allocate(vk.VkMemoryDedicatedAllocateInfo())
    with gpu.reports(f"{CORE}-image-01432"):
        gpu.allocate(vk.VkMemoryDedicatedAllocateInfo(buffer=gpu.buffer(), image=gpu.image()))


@pytest.mark.parametrize(("kind", "number"), [("buffer", "02965"), ("image", "02964")])
def test_allocation_holds_the_resource(gpu, kind, number):
    resource = make(gpu, kind)
    size = gpu.requirements(resource).size
    gpu.allocate(dedicated=resource, size=size)
    with gpu.reports(f"{CORE}-{kind}-{number}"):
        gpu.allocate(dedicated=resource, size=size - 1)


@pytest.mark.parametrize("kind", ["buffer", "image"])
def test_allocation_may_be_larger_than_the_resource(gpu, kind):
    resource = make(gpu, kind)
    assert gpu.bind(resource, gpu.allocate(dedicated=resource, size=1 << 20)) == vk.VK_SUCCESS


@pytest.mark.parametrize("kind", ["buffer", "image"])
def test_an_import_may_name_an_identical_resource(gpu, kind):
    original, twin = make(gpu, kind, external=OPAQUE_FD), make(gpu, kind, external=OPAQUE_FD)
    fd = gpu.export_fd(gpu.allocate(export=OPAQUE_FD, dedicated=original))
    assert gpu.bind(twin, gpu.import_fd(fd, dedicated=twin)) == vk.VK_SUCCESS


@pytest.mark.parametrize(("kind", "number"), [("buffer", "01436"), ("image", "01434")])
def test_resource_is_not_sparse(fake, kind, number):
    fake.allocate(dedicated=make(fake, kind))
    with fake.reports(f"{CORE}-{kind}-{number}"):
        fake.allocate(dedicated=make(fake, kind, flags=vk.VK_BUFFER_CREATE_SPARSE_BINDING_BIT))


def test_image_is_not_disjoint(fake):
    fake.allocate(dedicated=fake.image(format=TWO_PLANES))
    with fake.reports(f"{CORE}-image-01797"):
        fake.allocate(dedicated=fake.image(format=TWO_PLANES, flags=DISJOINT), size=4096)


def test_nv_one_resource_at_most(fake):
    fake.allocate(vk.ctype(NV)())
    both = {kind: nv_dedicated_resource(fake, kind) for kind in ("buffer", "image")}
    with fake.reports(f"{NV}-image-00649"):
        fake.allocate(vk.ctype(NV)(**both), size=4096)


@pytest.mark.parametrize(("kind", "number"), [("buffer", "00651"), ("image", "00650")])
def test_nv_resource_was_created_for_it(fake, kind, number):
    nv_dedicated_memory(fake, kind, nv_dedicated_resource(fake, kind))
    declined = vk.ctype(f"VkDedicatedAllocation{kind.title()}CreateInfoNV")(dedicatedAllocation=False)
    for resource in (make(fake, kind), make(fake, kind, declined)):
        with fake.reports(f"{NV}-{kind}-{number}"):
            nv_dedicated_memory(fake, kind, resource)


@pytest.mark.parametrize("size", [4095, 4097])
@pytest.mark.parametrize(("kind", "number"), [("buffer", "00653"), ("image", "00652")])
def test_nv_size_is_exact(fake, kind, number, size):
    resource = nv_dedicated_resource(fake, kind)
    nv_dedicated_memory(fake, kind, resource, 4096)
    with fake.reports(f"{NV}-{kind}-{number}"):
        nv_dedicated_memory(fake, kind, resource, size)
