"""Programs that are right only by luck are reported, with the answer that they ignored. Careful ones are not."""

import contextlib
import ctypes

import pytest

from harness import vk
from harness.memory import FOREIGN_HANDLE
from harness.names import D3D11_TEXTURE, DMA_BUF, HOST_ALLOCATION, IMPORTABLE, OPAQUE_FD, OPAQUE_WIN32
from strict import asking
from strict.asking import REMARK, VISIBLE, memory_for, needs, types_among

ROUNDED_OUT = "Perhaps only under the strict driver, which answers as some GPUs do: imported host memory"


@contextlib.contextmanager
def blamed(gpu, query, *ids):
    with gpu.reports(*ids) as heard:
        yield
    for message in heard:
        assert query in message.text.partition(REMARK)[2], message.text


@contextlib.contextmanager
def not_blamed(gpu, *ids):
    with gpu.reports(*ids) as heard:
        yield
    assert not any(REMARK in message.text for message in heard)


def forbid(address, size):
    assert ctypes.CDLL(None).mprotect(ctypes.c_void_p(address), ctypes.c_size_t(size), 0) == 0


def map_memory(gpu, memory):
    return gpu.get("vkMapMemory", memory, 0, 2**64 - 1, 0, result=ctypes.c_void_p)


@pytest.mark.parametrize("tiling", [vk.VK_IMAGE_TILING_OPTIMAL, asking.LINEAR])
def test_a_shared_image_is_never_dedicated(strict, tiling):
    memory_for(strict, strict.image(external=OPAQUE_FD, tiling=tiling), export=OPAQUE_FD)
    image = strict.image(external=OPAQUE_FD, tiling=tiling)
    memory = strict.allocate(size=needs(strict, image).size, export=OPAQUE_FD)
    with blamed(strict, "VkMemoryDedicatedRequirements", "vkBindImageMemory-image-01445"):
        strict.bind(image, memory)
    assert strict.records("violation")[-1]["strict_answer"] == "dedicated"


def test_a_driver_that_wants_dedication_itself_is_not_blamed_on_the_mode(make_strict):
    gpu = make_strict(requires_dedicated=1)
    with not_blamed(gpu, "vkBindImageMemory-image-01445"):
        gpu.bind(gpu.image(), gpu.allocate())


@pytest.mark.parametrize("side", [32, 128, 256])
def test_an_images_size_is_computed(strict, side):
    image = strict.image(external=OPAQUE_FD, extent=(side, side, 1))
    with blamed(strict, "vkGetImageMemoryRequirements", "VkMemoryDedicatedAllocateInfo-image-02964"):
        strict.allocate(size=side * side * 4 + 64, dedicated=image, export=OPAQUE_FD)
    with not_blamed(strict, "VkMemoryDedicatedAllocateInfo-image-02964"):
        strict.allocate(size=side * side, dedicated=image, export=OPAQUE_FD)
    memory_for(strict, image, export=OPAQUE_FD)


@pytest.mark.parametrize(("form", "owner"), [("", "vkBindBufferMemory"), ("2", "VkBindBufferMemoryInfo")])
def test_a_buffers_size_and_alignment_are_assumed(strict, form, owner):
    buffer = strict.buffer(size=1024)
    with blamed(strict, "vkGetBufferMemoryRequirements", f"{owner}-None-10741"):
        strict.bind(buffer, strict.allocate(size=1024), form=form)
    with blamed(strict, "vkGetBufferMemoryRequirements", f"{owner}-None-10739"):
        strict.bind(buffer, strict.allocate(), 1024, form=form)
    with not_blamed(strict, f"{owner}-None-10739"):
        strict.bind(buffer, strict.allocate(), 1, form=form)
    strict.bind(buffer, strict.allocate(), needs(strict, buffer).alignment, form=form)


def test_an_images_alignment_is_assumed(strict):
    with blamed(strict, "vkGetImageMemoryRequirements", "vkBindImageMemory-None-10735"):
        strict.bind(strict.image(), strict.allocate(size=1 << 20), 4096)


def test_a_planes_size_is_computed(make_strict):
    gpu = make_strict()
    image = gpu.image(format=vk.VK_FORMAT_G8_B8R8_2PLANE_420_UNORM, flags=vk.VK_IMAGE_CREATE_DISJOINT_BIT)
    planes = vk.VK_IMAGE_ASPECT_PLANE_0_BIT, vk.VK_IMAGE_ASPECT_PLANE_1_BIT
    binds = [
        vk.VkBindImageMemoryInfo(
            vk.VkBindImagePlaneMemoryInfo(planeAspect=plane), image=image, memory=gpu.allocate(size=4096)
        )
        for plane in planes
    ]
    with blamed(gpu, "vkGetImageMemoryRequirements", "VkBindImageMemoryInfo-pNext-01621"):
        gpu.call("vkBindImageMemory2", 2, binds)


def test_one_resources_type_is_used_for_another(strict):
    image, buffer = strict.image(), strict.buffer()
    mappable = types_among(strict, needs(strict, buffer).bits, VISIBLE)[0]
    with blamed(strict, "vkGetImageMemoryRequirements", "vkBindImageMemory-memory-01047"):
        strict.bind(image, strict.allocate(type_index=mappable))
    last = types_among(strict, needs(strict, image).bits)[-1]
    with blamed(strict, "vkGetBufferMemoryRequirements", "vkBindBufferMemory-memory-01035"):
        strict.bind(buffer, strict.allocate(type_index=last))


def test_the_first_type_is_mapped(strict):
    ctypes.memset(map_memory(strict, memory_for(strict, strict.buffer(), VISIBLE)), 1, 4096)
    with blamed(strict, "vkGetPhysicalDeviceMemoryProperties", "vkMapMemory-memory-00682"):
        map_memory(strict, memory_for(strict, strict.buffer()))


def test_a_host_pointer_is_aligned_to_a_page(make_strict):
    gpu = make_strict("lavapipe")
    pointer, query = asking.aligned_pointer(gpu), "minImportedHostPointerAlignment"
    (index,) = types_among(gpu, asking.pointer_bits(gpu, pointer))
    with blamed(gpu, query, "VkImportMemoryHostPointerInfoEXT-pHostPointer-01749"):
        gpu.import_pointer(pointer + 4096, type_index=index)
    with not_blamed(gpu, "VkImportMemoryHostPointerInfoEXT-pHostPointer-01749"):
        gpu.import_pointer(pointer + 64, type_index=index)
    with blamed(gpu, query, "vkGetMemoryHostPointerPropertiesEXT-pHostPointer-01753"):
        asking.pointer_bits(gpu, pointer + 4096)
    with blamed(gpu, query, "VkMemoryAllocateInfo-allocationSize-01745"):
        gpu.import_pointer(pointer, size=4096, type_index=index)
    for guess in (0, types_among(gpu, -1, VISIBLE)[0]):
        with blamed(gpu, "vkGetMemoryHostPointerPropertiesEXT", "VkMemoryAllocateInfo-memoryTypeIndex-01744"):
            gpu.import_pointer(pointer, type_index=guess)
    for resource in (gpu.buffer(external=HOST_ALLOCATION), gpu.image(external=HOST_ALLOCATION)):
        assert index in types_among(gpu, needs(gpu, resource).bits)
        gpu.bind(resource, gpu.import_pointer(pointer, type_index=index))


@pytest.mark.parametrize(
    ("units", "hole", "is_blamed"),
    [(2, 0, True), (2, 31, True), (1, 0, True), (1, 15, True), (2, 15, False), (2, 16, False)],
)
def test_a_range_is_rounded_out_past_its_mapping(make_strict, units, hole, is_blamed):
    gpu = make_strict("lavapipe")
    pointer, size = asking.aligned_pointer(gpu), units * 65536
    (index,) = types_among(gpu, asking.pointer_bits(gpu, pointer))
    gpu.free(gpu.import_pointer(pointer, size=size, type_index=index))
    forbid(pointer + hole * 4096, 4096)
    with gpu.reports("VkImportMemoryHostPointerInfoEXT-handleType-01750") as heard:
        gpu.import_pointer(pointer, size=size, type_index=index)
    assert [ROUNDED_OUT in message.text for message in heard] == [is_blamed]


@pytest.mark.parametrize(("unmapped", "is_blamed"), [(4096, True), (65536, False)])
def test_a_queried_pointer_is_rounded_down_past_its_mapping(make_strict, unmapped, is_blamed):
    gpu = make_strict("lavapipe")
    forbid(pointer := asking.aligned_pointer(gpu), unmapped)
    with gpu.reports("vkGetMemoryHostPointerPropertiesEXT-handleType-01754") as heard:
        asking.pointer_bits(gpu, pointer)
    assert [ROUNDED_OUT in message.text for message in heard] == [is_blamed]


def test_a_foreign_handles_types_are_never_asked(make_strict):
    gpu = make_strict(memory_features={D3D11_TEXTURE: IMPORTABLE})
    image = gpu.image(external=D3D11_TEXTURE)
    own = needs(gpu, image).bits
    with blamed(gpu, "vkGetMemoryWin32HandlePropertiesKHR", "VkMemoryAllocateInfo-memoryTypeIndex-00645"):
        gpu.import_win32(FOREIGN_HANDLE, D3D11_TEXTURE, dedicated=image, type_index=types_among(gpu, own)[0])
    answer = vk.VkMemoryWin32HandlePropertiesKHR()
    gpu.call("vkGetMemoryWin32HandlePropertiesKHR", D3D11_TEXTURE, FOREIGN_HANDLE, answer)
    index = types_among(gpu, own & answer.memoryTypeBits)[0]
    gpu.bind(image, gpu.import_win32(FOREIGN_HANDLE, D3D11_TEXTURE, dedicated=image, type_index=index))


def test_every_resource_has_a_type_in_common_with_a_dma_buf(make_strict):
    gpu = make_strict()
    bits = asking.descriptor_bits(gpu, fd := gpu.export_fd(gpu.allocate(export=DMA_BUF), DMA_BUF))
    gpu.close(fd)
    assert not bits & 1 and types_among(gpu, bits & needs(gpu, gpu.image(external=DMA_BUF)).bits)
    for resource in (gpu.buffer(external=DMA_BUF), gpu.image(external=DMA_BUF, tiling=asking.LINEAR)):
        assert types_among(gpu, bits & needs(gpu, resource).bits, VISIBLE)


def test_an_importer_chooses_its_own_type(strict):
    mappable = types_among(strict, -1, VISIBLE)[0]
    fd = strict.export_fd(strict.allocate(export=OPAQUE_FD, type_index=mappable))
    with blamed(strict, "the exporter's index", "VkMemoryAllocateInfo-allocationSize-01742"):
        strict.import_fd(fd)
    with not_blamed(strict, "VkMemoryAllocateInfo-allocationSize-01742"):
        strict.import_fd(fd, type_index=mappable, size=4096)
    strict.import_fd(fd, type_index=mappable)


def test_contents_cross_between_two_careful_devices(make_strict, driver):
    first, second = make_strict(driver), make_strict(driver)
    images = [gpu.image(external=OPAQUE_FD, tiling=asking.LINEAR) for gpu in (first, second)]
    memory = memory_for(first, images[0], VISIBLE, export=OPAQUE_FD)
    ctypes.memmove(map_memory(first, memory), b"texels", 6)
    index = types_among(second, needs(second, images[1]).bits, VISIBLE)[0]
    imported = second.import_fd(first.export_fd(memory), dedicated=images[1], type_index=index)
    second.bind(images[1], imported)
    assert ctypes.string_at(map_memory(second, imported), 6) == b"texels"


def test_a_win32_image_is_never_dedicated(make_strict):
    gpu = make_strict()
    memory_for(gpu, gpu.image(external=OPAQUE_WIN32), export=OPAQUE_WIN32)
    with blamed(gpu, "VkMemoryDedicatedRequirements", "VkBindImageMemoryInfo-image-01445"):
        gpu.bind(gpu.image(external=OPAQUE_WIN32), gpu.allocate(export=OPAQUE_WIN32), form="2")
