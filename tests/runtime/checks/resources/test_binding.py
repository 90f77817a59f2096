"""Binding a buffer or a whole image. Every test runs for both, through each of the three commands."""

import pytest

from harness import VulkanError, vk
from harness.names import DMA_BUF, LOCAL_TYPE, OPAQUE_FD, PROTECTED_TYPE, SIZE, TILE_TYPE
from runtime.checks.support import dma_buf, make, nv_dedicated_memory, nv_dedicated_resource

# Rule: the end of its id for a buffer, for an image, and in VkBindImageMemoryInfo if that differs
RULES = {
    "unbound": ("buffer-07459", "image-07460"),
    "not sparse": ("buffer-01030", "image-01045"),
    "offset inside": ("memoryOffset-01031", "memoryOffset-01046"),
    "aligned": ("None-10739", "None-10735", "pNext-01616"),
    "fits": ("None-10741", "None-10737", "pNext-01617"),
    "memory type": ("memory-01035", "memory-01047", "pNext-01615"),
    "protected resource": ("None-01898", "None-01901"),
    "protected memory": ("None-01899", "None-01902"),
    "requires dedicated": ("buffer-01444", "image-01445"),
    "dedicated to it": ("memory-01508", "memory-02628"),
    "dedicated to its kind": ("memory-10925", "memory-10926"),
    "nv dedicated": ("buffer-01038", "image-01050"),
    "exported type": ("memory-02726", "memory-02728"),
    "imported type": ("memory-02985", "memory-02989"),
    "address": ("bufferDeviceAddress-03339", None),
    "replay": ("bufferDeviceAddressCaptureReplay-09200", None),
    "aliasing": (None, "memory-02629"),
}
FORMS = ["", "2", "2KHR"]
ALIASING = "dedicatedAllocationImageAliasing"


class Binder:
    def __init__(self, gpu, kind, form):
        self.gpu, self.kind, self.form = gpu, kind, form

    def new(self, *chain, **members):
        return make(self.gpu, self.kind, *chain, **members)

    def accepts(self, resource, memory, offset=0):
        assert self.gpu.bind(resource, memory, offset, form=self.form) == vk.VK_SUCCESS

    def refuses(self, resource, memory, offset=0, *, because):
        name = self.kind.title()
        owner = f"VkBind{name}MemoryInfo" if self.form else f"vkBind{name}Memory"
        column = 0 if self.kind == "buffer" else -1 if self.form else 1
        with self.gpu.reports(*(f"{owner}-{RULES[rule][column]}" for rule in because.split(", "))):
            self.gpu.bind(resource, memory, offset, form=self.form)


@pytest.fixture(params=[(kind, form) for kind in ("buffer", "image") for form in FORMS], ids="".join)
def binder_on(request):
    return lambda gpu: Binder(gpu, *request.param)


def test_a_resource_is_bound_once(gpu, binder_on):
    binder, memory = binder_on(gpu), gpu.allocate()
    resource = binder.new()
    binder.accepts(resource, memory)
    binder.accepts(binder.new(), memory)
    binder.refuses(resource, memory, because="unbound")
    gpu.free(memory)
    binder.refuses(resource, gpu.allocate(), because="unbound")


def test_a_recycled_handle_is_unbound(fake, binder_on):
    binder, memory = binder_on(fake), fake.allocate()
    resource = binder.new()
    binder.accepts(resource, memory)
    fake.free(resource)
    assert binder.new() == resource
    binder.accepts(resource, memory)


def test_a_failed_bind_leaves_it_unbound(fake, binder_on):
    binder, memory = binder_on(fake), fake.allocate()
    resource = binder.new()
    fake.driver.fail_next(f"vkBind{binder.kind.title()}Memory{binder.form}")
    with pytest.raises(VulkanError):
        binder.accepts(resource, memory)
    binder.accepts(resource, memory)


def test_the_resource_lies_inside_the_memory(gpu, binder_on):
    binder = binder_on(gpu)
    needs = gpu.requirements(resource := binder.new())
    memory = gpu.allocate(size=SIZE + needs.size)
    binder.refuses(resource, memory, needs.alignment // 2, because="aligned")
    binder.refuses(resource, memory, SIZE + needs.alignment, because="fits")
    binder.refuses(resource, gpu.allocate(size=needs.size - 1), because="fits")
    binder.accepts(resource, memory, SIZE)


@pytest.mark.parametrize("offset", [SIZE, 2**64 - 4096])
def test_the_offset_lies_inside_the_memory(gpu, binder_on, offset):
    binder = binder_on(gpu)
    binder.refuses(binder.new(), gpu.allocate(), offset, because="offset inside")


def test_tile_memory_has_requirements_of_its_own(fake, binder_on):
    binder = binder_on(fake)
    binder.accepts(binder.new(), fake.allocate(type_index=TILE_TYPE, size=1024), 16)


def test_memory_type_is_allowed(make_gpu, binder_on):
    binder = binder_on(gpu := make_gpu(resource_types=1 << LOCAL_TYPE))
    binder.accepts(binder.new(), gpu.allocate(type_index=LOCAL_TYPE))
    binder.refuses(binder.new(), gpu.allocate(), because="memory type")
    binder.refuses(binder.new(), gpu.allocate(type_index=TILE_TYPE), because="memory type")


@pytest.mark.parametrize("kind", ["buffer", "image"])
@pytest.mark.parametrize("compatible", [DMA_BUF, DMA_BUF | OPAQUE_FD])
def test_a_handle_type_is_advised_only_if_it_can_be_added(make_gpu, kind, compatible):
    gpu = make_gpu(memory_compatible={DMA_BUF: compatible})
    exportable = gpu.allocate(export=DMA_BUF)
    imported = gpu.import_fd(gpu.export_fd(exportable, DMA_BUF), DMA_BUF)
    for memory, rule in ((exportable, "exported type"), (imported, "imported type")):
        with gpu.reports(f"vkBind{kind.title()}Memory-{RULES[rule][kind == 'image']}") as said:
            gpu.bind(make(gpu, kind, external=OPAQUE_FD), memory)
        assert ("; list " in said[0].text) == bool(compatible & OPAQUE_FD)


def test_sparse_resources_are_bound_on_a_queue(fake, binder_on):
    binder = binder_on(fake)
    binder.refuses(
        binder.new(flags=vk.VK_BUFFER_CREATE_SPARSE_BINDING_BIT), fake.allocate(), because="not sparse"
    )


def test_protection_matches(fake, binder_on):
    binder, protected = binder_on(fake), fake.allocate(type_index=PROTECTED_TYPE)
    flags = getattr(vk, f"VK_{binder.kind.upper()}_CREATE_PROTECTED_BIT")
    binder.accepts(binder.new(flags=flags), protected)
    binder.refuses(binder.new(flags=flags), fake.allocate(), because="protected resource")
    binder.refuses(binder.new(), protected, because="protected memory")


def test_a_required_dedicated_allocation(make_gpu, binder_on):
    binder = binder_on(gpu := make_gpu(requires_dedicated=True))
    resource = binder.new()
    binder.refuses(resource, gpu.allocate(), because="requires dedicated")
    binder.accepts(resource, gpu.allocate(dedicated=resource))


def test_dedicated_memory_is_for_its_resource_at_offset_0(gpu, binder_on):
    binder = binder_on(gpu)
    resource = binder.new()
    memory = gpu.allocate(dedicated=resource, size=SIZE)
    binder.refuses(binder.new(), memory, because="dedicated to it")
    binder.refuses(resource, memory, 4096, because="dedicated to it")
    binder.accepts(resource, memory)


def test_dedicated_memory_is_not_for_the_heir_of_its_handle(make_gpu, binder_on):
    binder = binder_on(gpu := make_gpu(without=[ALIASING]))
    resource = binder.new()
    memory = gpu.allocate(dedicated=resource)
    gpu.free(resource)
    assert binder.new() == resource
    binder.refuses(resource, memory, because="dedicated to it")


def test_dedicated_memory_is_not_for_the_other_kind(gpu, binder_on):
    binder = binder_on(gpu)
    other = gpu.image() if binder.kind == "buffer" else gpu.buffer()
    binder.refuses(binder.new(), gpu.allocate(dedicated=other, size=SIZE), because="dedicated to its kind")
    binder.accepts(binder.new(), gpu.allocate(vk.VkMemoryDedicatedAllocateInfo()))


def test_an_nv_dedicated_resource_needs_memory_made_for_its_like(fake, binder_on):
    binder = binder_on(fake)
    resource, twin = (nv_dedicated_resource(fake, binder.kind) for _ in range(2))
    unlike = nv_dedicated_resource(fake, binder.kind, usage=0b11)
    binder.refuses(resource, fake.allocate(), because="nv dedicated")
    binder.refuses(resource, nv_dedicated_memory(fake, binder.kind, unlike), because="nv dedicated")
    memory = nv_dedicated_memory(fake, binder.kind, twin)
    binder.refuses(resource, memory, 256, because="nv dedicated, fits")
    binder.accepts(resource, memory)


def test_exportable_memory_needs_an_external_resource(gpu, binder_on):
    binder, memory = binder_on(gpu), gpu.allocate(export=OPAQUE_FD)
    binder.refuses(binder.new(), memory, because="exported type")
    binder.accepts(binder.new(external=OPAQUE_FD), memory)
    binder.accepts(binder.new(external=OPAQUE_FD), gpu.allocate())


def test_one_exported_type_in_common_is_enough(fake, binder_on):
    binder = binder_on(fake)
    binder.accepts(binder.new(external=DMA_BUF), fake.allocate(export=OPAQUE_FD | DMA_BUF))
    binder.accepts(binder.new(), fake.allocate(export=0))
    binder.refuses(binder.new(external=DMA_BUF), fake.allocate(export=OPAQUE_FD), because="exported type")


def test_imported_memory_needs_an_external_resource(gpu, binder_on):
    binder, memory = binder_on(gpu), gpu.import_fd(gpu.export_fd(gpu.allocate(export=OPAQUE_FD)))
    binder.refuses(binder.new(), memory, because="imported type")
    binder.accepts(binder.new(external=OPAQUE_FD), memory)


def test_the_imported_type_is_among_the_resource_s(fake, binder_on):
    binder, memory = binder_on(fake), fake.import_fd(dma_buf(fake), DMA_BUF)
    binder.accepts(binder.new(external=OPAQUE_FD | DMA_BUF), memory)
    binder.refuses(binder.new(external=OPAQUE_FD), memory, because="imported type")
    binder.refuses(binder.new(), fake.import_pointer(), because="imported type")


@pytest.mark.parametrize("form", FORMS)
def test_a_buffer_with_an_address_needs_memory_with_one(fake, form):
    binder, usage = Binder(fake, "buffer", form), vk.VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT
    address = vk.VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT
    replay = vk.VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT
    for buffer in (fake.buffer(usage=usage), fake.buffer(vk.VkBufferUsageFlags2CreateInfo(usage=usage))):
        binder.refuses(buffer, fake.allocate(), because="address")
        binder.accepts(buffer, fake.allocate(flags=address))
    replayed = fake.buffer(usage=usage, flags=vk.VK_BUFFER_CREATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT)
    binder.refuses(replayed, fake.allocate(flags=address), because="replay")
    binder.accepts(replayed, fake.allocate(flags=address | replay))

    plain = fake.sibling(without=["bufferDeviceAddress", "bufferDeviceAddressCaptureReplay"])
    Binder(plain, "buffer", form).accepts(plain.buffer(usage=usage), plain.allocate())


@pytest.mark.parametrize("form", FORMS)
def test_with_aliasing_a_smaller_image_may_use_dedicated_memory(fake, form):
    binder, original = Binder(fake, "image", form), fake.image(arrayLayers=2)
    memory = fake.allocate(dedicated=original, size=SIZE)
    for members in ({"arrayLayers": 2}, {"arrayLayers": 1}, {"extent": (16, 32, 1)}):
        binder.accepts(fake.image(**members), memory)
    for members in ({"arrayLayers": 3}, {"extent": (16, 33, 1)}, {"usage": 0b11}, {"mipLevels": 2}):
        binder.refuses(fake.image(**members), memory, because="aliasing")
    binder.refuses(original, memory, 256, because="aliasing")
    binder.accepts(original, memory)


def test_every_element_of_a_batch_is_checked(gpu):
    good = vk.VkBindBufferMemoryInfo(buffer=gpu.buffer(), memory=gpu.allocate())
    bad = vk.VkBindBufferMemoryInfo(buffer=gpu.buffer(), memory=gpu.allocate(export=OPAQUE_FD))
    with gpu.reports("VkBindBufferMemoryInfo-memory-02726") as messages:
        gpu.call("vkBindBufferMemory2", 2, [good, bad])
    assert "pBindInfos[1]" in messages[0].text
    gpu.call("vkBindBufferMemory2", 1, [good])


@pytest.mark.parametrize("kind", ["buffer", "image"])
def test_a_batch_that_fails_leaves_its_resources_unknown(fake, kind):
    """Any of them may have been bound, or not, so binding one again is not known to be wrong."""
    name, resources, memory = kind.title(), [make(fake, kind) for _ in range(2)], fake.allocate()
    infos = [vk.ctype(f"VkBind{name}MemoryInfo")(memory=memory, **{kind: each}) for each in resources]
    fake.driver.fail_next(f"vkBind{name}Memory2")
    with pytest.raises(VulkanError):
        fake.call(f"vkBind{name}Memory2", 2, infos)
    assert fake.bind(resources[1], memory) == vk.VK_SUCCESS
