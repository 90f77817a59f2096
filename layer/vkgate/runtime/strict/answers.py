"""The strict answers and their figures. docs/strict-driver.md names a real driver for each."""

from __future__ import annotations

from vkgate.generated import vk
from vkgate.runtime.reporting.enumerants import names

_BUFFER_ALIGNMENT = _PAGE = 4096
_TILED_ALIGNMENT = _POINTER_ALIGNMENT = 65536
_LINEAR_ALIGNMENT = _PITCH_ALIGNMENT = 256
_PITCHED_FORMATS = range(128)
_SPARE = 256  # an image gets a byte more for every so many, as for compression's metadata
SLOW_WORK_MILLISECONDS = 10
# A device's first such submits take longer, as a peer's first answer waits for the layer's modules to load.
FIRST_SLOW_WORK_MILLISECONDS = (100, 100, 100)

_OPAQUE = (
    vk.VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT
    | vk.VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_WIN32_BIT
    | vk.VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_WIN32_KMT_BIT
)
POINTERS = (
    vk.VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT
    | vk.VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_MAPPED_FOREIGN_MEMORY_BIT_EXT
)

# By kind: what the program was told, and what it should do about it.
TOLD = {
    "dedicated": (
        "a shared image requires a dedicated allocation",
        "ask vkGetImageMemoryRequirements2 for VkMemoryDedicatedRequirements",
    ),
    "sizes": (
        "buffers and images need more memory than their contents, and larger alignments",
        "ask vkGetBufferMemoryRequirements or vkGetImageMemoryRequirements",
    ),
    "pitches": (
        f"a linear image's rows are padded to {_PITCH_ALIGNMENT} bytes",
        "ask vkGetImageSubresourceLayout for the rowPitch",
    ),
    "memory_types": (
        "the first memory types cannot be mapped, and no type suits every resource and handle",
        "choose by vkGetPhysicalDeviceMemoryProperties and by each memoryTypeBits",
    ),
    "host_pointers": (
        f"imported host memory is aligned to {_POINTER_ALIGNMENT} bytes",
        "ask vkGetPhysicalDeviceProperties2 for minImportedHostPointerAlignment",
    ),
    "sync_fd": (
        "a sync descriptor that had already signalled was exported as -1",
        "go by the VkResult of vkGetSemaphoreFdKHR and vkGetFenceFdKHR, and take -1 as signalled",
    ),
    "slow_work": (
        f"work on shared memory took at least {SLOW_WORK_MILLISECONDS} ms",
        "wait for it before its result is used, and test each wait's VkResult",
    ),
    "fail_imports": (
        "an import failed with VK_ERROR_INVALID_EXTERNAL_HANDLE",
        "test each import's VkResult, and close the handle after a failure, as it is still yours",
    ),
}


class Padding:
    """A size grows by one part in `spare`, and is then rounded up to `granule`. A 0 changes nothing."""

    def __init__(self, alignment: int = 0, granule: int = 0, spare: int = 0) -> None:
        self.alignment = alignment
        self._granule = granule
        self._spare = spare

    def size_for(self, real: int) -> int:
        size = real + real // self._spare + 1 if self._spare and real else real
        if self._granule:
            size += -size % self._granule
        return real if size >> 64 else size


class Answers:
    """The figures for the kinds that are on. The others change nothing."""

    def __init__(self, kinds: frozenset[str]) -> None:
        self.kinds = kinds
        self.dedicated_types = self.padded_types = 0  # of external memory handles
        self.pointer_alignment = _POINTER_ALIGNMENT if "host_pointers" in kinds else 0
        self.buffer = self.linear_image = self.tiled_image = Padding()
        if "dedicated" in kinds:
            self.dedicated_types = _OPAQUE | vk.VK_EXTERNAL_MEMORY_HANDLE_TYPE_DMA_BUF_BIT_EXT
        if "sizes" in kinds:
            # maintenance4 lets a buffer's size grow to its alignment, and no further.
            self.buffer = Padding(_BUFFER_ALIGNMENT, _BUFFER_ALIGNMENT)
            self.linear_image = Padding(_LINEAR_ALIGNMENT, _PAGE, _SPARE)
            self.tiled_image = Padding(_TILED_ALIGNMENT, _TILED_ALIGNMENT, _SPARE)
            self.padded_types = _OPAQUE | POINTERS  # any other payload may have been sized by another party
        self._blocks = names().FORMAT_BLOCKS if "pitches" in kinds else {}

    def longer_row(self, format_number: int, width: int) -> tuple[int, int] | None:
        """A padded row's texels and bytes, or None where the pitch is left alone."""
        if format_number not in _PITCHED_FORMATS or not (blocks := self._blocks.get(format_number)):
            return None
        size, *texels = blocks[0]
        if texels != [1, 1] or _PITCH_ALIGNMENT % size or not (padding := -width * size % _PITCH_ALIGNMENT):
            return None
        return width + padding // size, width * size + padding
