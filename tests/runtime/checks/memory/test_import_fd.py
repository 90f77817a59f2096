"""Importing descriptors, and asking for their properties."""

import contextlib
import os
import socket

import pytest

from harness import vk
from harness.descriptors import closing
from harness.instance import VulkanError
from harness.memory import foreign_fd
from harness.names import DMA_BUF, HOST_ALLOCATION, OPAQUE_FD, OPAQUE_WIN32
from runtime.checks.support import dma_buf

NOT_MEMORY = ["negative", "closed", "huge", "pipe", "socket", "directory"]


@contextlib.contextmanager
def not_memory(kind):
    reader, writer = os.pipe()
    with (
        closing(reader),
        closing(writer),
        closing(os.open("/", os.O_RDONLY)) as root,
        socket.socket(socket.AF_UNIX) as sock,
    ):
        closed = os.dup2(root, 700)
        os.close(closed)
        yield dict(zip(NOT_MEMORY, [-1, closed, 2**31 - 1, reader, sock.fileno(), root], strict=True))[kind]


def properties(gpu, handle_type, fd):
    return gpu.get("vkGetMemoryFdPropertiesKHR", handle_type, fd, result=vk.VkMemoryFdPropertiesKHR)


@pytest.mark.parametrize("handle_type", [OPAQUE_WIN32, HOST_ALLOCATION])
def test_type_is_that_of_a_descriptor(fake, handle_type):
    fake.import_fd(foreign_fd(), OPAQUE_FD)
    fake.import_fd(dma_buf(fake), DMA_BUF)
    with closing(foreign_fd()) as fd, fake.reports("VkImportMemoryFdInfoKHR-handleType-00669"):
        fake.import_fd(fd, handle_type)


@pytest.mark.parametrize("kind", NOT_MEMORY)
def test_opaque_descriptor_could_be_memory(gpu, kind):
    gpu.import_fd(gpu.export_fd(gpu.allocate(export=OPAQUE_FD)))
    with not_memory(kind) as fd, gpu.reports("VkImportMemoryFdInfoKHR-handleType-00670"):
        gpu.import_fd(fd)


def test_a_device_node_may_be_a_vendors_memory(fake):
    with closing(os.open("/dev/zero", os.O_RDWR)) as fd, pytest.raises(VulkanError) as refusal:
        fake.import_fd(fd)
    assert refusal.value.result == vk.VK_ERROR_INVALID_EXTERNAL_HANDLE  # the driver's answer, not the layer's


@pytest.mark.parametrize("kind", NOT_MEMORY)
def test_dma_buf_could_be_memory(fake, kind):
    with not_memory(kind) as fd:
        with fake.reports("VkImportMemoryFdInfoKHR-handleType-00670"):
            fake.import_fd(fd, DMA_BUF)
        with fake.reports("vkGetMemoryFdPropertiesKHR-fd-00673"):
            properties(fake, DMA_BUF, fd)


def test_an_unseen_dma_buf_is_not_known_to_be_foreign(make_gpu):
    gpu = make_gpu(fd_types=0b10)
    gpu.close(dma_buf(gpu))  # this driver's dma-bufs are memfds
    assert gpu.import_fd(foreign_fd(), DMA_BUF, type_index=0)


def test_an_unseen_opaque_descriptor_is_not_known_to_be_foreign(make_gpu):
    assert make_gpu(fd_types=0b10).import_fd(foreign_fd(), OPAQUE_FD, type_index=0, size=123)


def test_opaque_descriptors_have_no_properties(fake):
    with closing(dma_buf(fake)) as fd:
        assert properties(fake, DMA_BUF, fd).memoryTypeBits
        with fake.reports("vkGetMemoryFdPropertiesKHR-handleType-00674"):
            properties(fake, OPAQUE_FD, fd)


def test_a_dma_buf_from_vulkan_is_not_held_to_its_properties(make_gpu):
    gpu = make_gpu(fd_types=0b10)
    assert gpu.import_fd(gpu.export_fd(gpu.allocate(export=DMA_BUF), DMA_BUF), DMA_BUF, type_index=0)
