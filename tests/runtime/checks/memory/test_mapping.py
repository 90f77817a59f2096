"""Mapping, flushing and invalidating: of plain memory, which C judges, and of shared memory."""

import pytest

from harness import VulkanError, vk
from harness.commands import WHOLE_SIZE
from harness.names import LOCAL_TYPE, OPAQUE_FD, SIZE

ATOM = 64
pytestmark = pytest.mark.parametrize("export", [None, OPAQUE_FD], ids=["plain", "exportable"])


def map_memory(gpu, memory, offset=0, size=WHOLE_SIZE, form=""):
    if form:
        return gpu.get("vkMapMemory2KHR", vk.VkMemoryMapInfo(memory=memory, offset=offset, size=size))
    return gpu.get("vkMapMemory", memory, offset, size, 0)


def unmap(gpu, memory, form=""):
    gpu.call(
        *(("vkUnmapMemory2KHR", vk.VkMemoryUnmapInfo(memory=memory)) if form else ("vkUnmapMemory", memory))
    )


@pytest.mark.parametrize("form", ["", "2"])
def test_a_mapping_lies_in_visible_memory(fake, export, form):
    for ids, options, span in [
        (("memory-00682", "memory-07962"), {"type_index": LOCAL_TYPE}, (0, SIZE)),
        (("offset-00679", "offset-07959"), {}, (SIZE, WHOLE_SIZE)),
        (("size-00680", "size-07960"), {}, (0, 0)),
        (("size-00681", "size-07961"), {}, (1, SIZE)),
    ]:
        with fake.reports(f"VkMemoryMapInfo-{ids[1]}" if form else f"vkMapMemory-{ids[0]}"):
            map_memory(fake, fake.allocate(export=export, **options), *span, form)
    map_memory(fake, fake.allocate(export=export), SIZE - 1, 1, form)


@pytest.mark.parametrize("form", ["", "2"])
def test_memory_is_mapped_and_unmapped_in_turn(fake, export, form):
    memory = fake.allocate(export=export)
    for _ in range(2):
        map_memory(fake, memory, form=form)
        with fake.reports("VkMemoryMapInfo-memory-07958" if form else "vkMapMemory-memory-00678"):
            map_memory(fake, memory, form=form)
        unmap(fake, memory, form)
        with fake.reports("VkMemoryUnmapInfo-memory-07964" if form else "vkUnmapMemory-memory-00689"):
            unmap(fake, memory, form)


def test_a_failed_mapping_and_a_freed_one_are_none(fake, export):
    memory = fake.allocate(export=export)
    fake.driver.fail_next("vkMapMemory")
    with pytest.raises(VulkanError):
        map_memory(fake, memory)
    map_memory(fake, memory)
    fake.free(memory)
    assert fake.allocate(export=export) == memory
    map_memory(fake, memory)


@pytest.mark.parametrize("command", ["vkFlushMappedMemoryRanges", "vkInvalidateMappedMemoryRanges"])
@pytest.mark.parametrize("count", [1, 2])
def test_a_range_lies_in_the_mapping_on_whole_atoms(fake, export, command, count):
    odd = SIZE + 1
    for vuid, mapping, span in [
        (None, (ATOM, 2 * ATOM), (2 * ATOM, ATOM)),
        (None, (ATOM, 2 * ATOM), (ATOM, WHOLE_SIZE)),
        (None, (0, WHOLE_SIZE), (ATOM, odd - ATOM)),
        (None, (0, odd), (0, WHOLE_SIZE)),
        ("memory-00684", None, (0, ATOM)),
        ("size-00685", (ATOM, ATOM), (0, ATOM)),
        ("size-00685", (ATOM, ATOM), (ATOM, 2 * ATOM)),
        ("size-00686", (ATOM, ATOM), (0, WHOLE_SIZE)),
        ("offset-00687", (0, WHOLE_SIZE), (1, ATOM)),
        ("size-01389", (0, ATOM + 1), (0, WHOLE_SIZE)),
        ("size-01390", (0, WHOLE_SIZE), (0, ATOM + 1)),
    ]:
        memory = fake.allocate(export=export, size=odd)
        if mapping:
            map_memory(fake, memory, *mapping)
        with fake.reports(*[f"VkMappedMemoryRange-{vuid}"] * bool(vuid)):
            fake.call(
                command, count, [vk.VkMappedMemoryRange(memory=memory, offset=span[0], size=span[1])] * count
            )
