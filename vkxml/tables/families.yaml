# Explicit rules that come in families. An id names the struct or command, and the member.
# Values may drop their enumeration's prefix: OPAQUE_FD_BIT is looked up in the member's own enumeration.

sets:
  - &fd_memory [OPAQUE_FD_BIT, DMA_BUF_BIT_EXT]
  - &fd_sync [OPAQUE_FD_BIT, SYNC_FD_BIT]
  - &host [HOST_ALLOCATION_BIT_EXT, HOST_MAPPED_FOREIGN_MEMORY_BIT_EXT]
  - &metal [MTLBUFFER_BIT_EXT, MTLTEXTURE_BIT_EXT, MTLHEAP_BIT_EXT]
  - &zircon [ZIRCON_VMO_BIT_FUCHSIA]
  - &nt_memory [OPAQUE_WIN32_BIT, D3D11_TEXTURE_BIT, D3D12_HEAP_BIT, D3D12_RESOURCE_BIT]
  - &nt_semaphore [OPAQUE_WIN32_BIT, D3D12_FENCE_BIT]
  - &nt_fence [OPAQUE_WIN32_BIT]
  - &win32_memory
    [OPAQUE_WIN32_BIT, OPAQUE_WIN32_KMT_BIT, D3D11_TEXTURE_BIT, D3D11_TEXTURE_KMT_BIT, D3D12_HEAP_BIT, D3D12_RESOURCE_BIT]
  - &win32_semaphore [OPAQUE_WIN32_BIT, OPAQUE_WIN32_KMT_BIT, D3D12_FENCE_BIT]
  - &win32_fence [OPAQUE_WIN32_BIT, OPAQUE_WIN32_KMT_BIT]

# The member is one of `values`. In a chained import struct 0 is allowed too: it imports nothing.
one_of:
  - {id: VUID-VkMemoryGetFdInfoKHR-handleType-00672, values: *fd_memory}
  - {id: VUID-VkMemoryGetWin32HandleInfoKHR-handleType-00664, values: *win32_memory}
  - {id: VUID-VkMemoryGetZirconHandleInfoFUCHSIA-handleType-04775, values: *zircon}
  - {id: VUID-VkMemoryGetMetalHandleInfoEXT-handleType-10415, values: *metal}
  - {id: VUID-VkImportMemoryFdInfoKHR-handleType-00669, values: *fd_memory}
  - {id: VUID-VkImportMemoryWin32HandleInfoKHR-handleType-00660, values: *win32_memory}
  - {id: VUID-VkImportMemoryHostPointerInfoEXT-handleType-01748, values: *host}
  - {id: VUID-VkImportMemoryMetalHandleInfoEXT-handleType-10410, values: *metal}
  - {id: VUID-VkImportMemoryZirconHandleInfoFUCHSIA-handleType-04771, values: *zircon}
  - {id: VUID-vkGetMemoryHostPointerPropertiesEXT-handleType-01752, values: *host}
  - {id: VUID-vkGetMemoryMetalHandlePropertiesEXT-handleType-10417, values: *metal}
  - {id: VUID-vkGetMemoryZirconHandlePropertiesFUCHSIA-handleType-04773, values: *zircon}
  - {id: VUID-VkSemaphoreGetFdInfoKHR-handleType-01136, values: *fd_sync}
  - {id: VUID-VkSemaphoreGetWin32HandleInfoKHR-handleType-01131, values: *win32_semaphore}
  - {id: VUID-VkImportSemaphoreFdInfoKHR-handleType-01143, values: *fd_sync}
  - {id: VUID-VkImportSemaphoreWin32HandleInfoKHR-handleType-01140, values: *win32_semaphore}
  - {id: VUID-VkFenceGetFdInfoKHR-handleType-01456, values: *fd_sync}
  - {id: VUID-VkFenceGetWin32HandleInfoKHR-handleType-01452, values: *win32_fence}
  - {id: VUID-VkImportFenceFdInfoKHR-handleType-01464, values: *fd_sync}
  - {id: VUID-VkImportFenceWin32HandleInfoKHR-handleType-01457, values: *win32_fence}

# The member is none of `values`.
none_of:
  - {id: VUID-vkGetMemoryFdPropertiesKHR-handleType-00674, values: [OPAQUE_FD_BIT]}
  - id: VUID-vkGetMemoryWin32HandlePropertiesKHR-handleType-00666
    values: [OPAQUE_FD_BIT, OPAQUE_WIN32_BIT, OPAQUE_WIN32_KMT_BIT]

# The handle type was given in the struct `by` when the object was made. `record` is where its record keeps that.
declared:
  - {id: VUID-VkMemoryGetFdInfoKHR-handleType-00671, by: VkExportMemoryAllocateInfo}
  - {id: VUID-VkMemoryGetWin32HandleInfoKHR-handleType-00662, by: VkExportMemoryAllocateInfo}
  - {id: VUID-VkMemoryGetZirconHandleInfoFUCHSIA-handleType-04776, by: VkExportMemoryAllocateInfo}
  - {id: VUID-VkMemoryGetMetalHandleInfoEXT-handleType-10414, by: VkExportMemoryAllocateInfo}
  - {id: VUID-VkMemoryGetRemoteAddressInfoNV-handleType-04966, by: VkExportMemoryAllocateInfo}
  - {id: VUID-vkGetMemoryWin32HandleNV-handleType-01326, by: VkExportMemoryAllocateInfoNV, record: export_types_nv}
  - {id: VUID-VkSemaphoreGetFdInfoKHR-handleType-01132, by: VkExportSemaphoreCreateInfo}
  - {id: VUID-VkSemaphoreGetWin32HandleInfoKHR-handleType-01126, by: VkExportSemaphoreCreateInfo}
  - {id: VUID-VkFenceGetFdInfoKHR-handleType-01453, by: VkExportFenceCreateInfo}
  - {id: VUID-VkFenceGetWin32HandleInfoKHR-handleType-01448, by: VkExportFenceCreateInfo}

# `struct` has a meaning only if `by`.handleTypes holds one of `values`. Without `by` in the chain, or without
# an id, it is VKGATE-ignored-struct. `formerly` lists what older editions of the specification also allowed.
needs_bit:
  - id: VUID-VkExportMemoryWin32HandleInfoKHR-handleTypes-00657
    by: VkExportMemoryAllocateInfo
    values: [OPAQUE_WIN32_BIT]
    formerly: [D3D11_TEXTURE_BIT, D3D12_HEAP_BIT, D3D12_RESOURCE_BIT]
  - {struct: VkExportMemoryWin32HandleInfoNV, by: VkExportMemoryAllocateInfoNV, values: [OPAQUE_WIN32_BIT_NV]}
  - {id: VUID-VkExportSemaphoreWin32HandleInfoKHR-handleTypes-01125, by: VkExportSemaphoreCreateInfo, values: *nt_semaphore}
  - {id: VUID-VkExportFenceWin32HandleInfoKHR-handleTypes-01447, by: VkExportFenceCreateInfo, values: *nt_fence}

# Each of `values` is exported from an object once at most.
once:
  - {id: VUID-VkMemoryGetWin32HandleInfoKHR-handleType-00663, values: *nt_memory}
  - {id: VUID-VkSemaphoreGetWin32HandleInfoKHR-handleType-01127, values: *nt_semaphore}
  - {id: VUID-VkFenceGetWin32HandleInfoKHR-handleType-01449, values: *nt_fence}

# Only handle types among `values` can be imported by name.
named:
  - {id: VUID-VkImportMemoryWin32HandleInfoKHR-handleType-01439, values: *nt_memory}
  - {id: VUID-VkImportSemaphoreWin32HandleInfoKHR-handleType-01466, values: *nt_semaphore}
  - {id: VUID-VkImportFenceWin32HandleInfoKHR-handleType-01459, values: *nt_fence}

# The two structs are never in one chain.
exclusive:
  - {id: VUID-VkMemoryAllocateInfo-pNext-00640, struct: VkExportMemoryAllocateInfoNV, beside: VkExportMemoryAllocateInfo}
  - {id: VUID-VkMemoryAllocateInfo-pNext-00640, struct: VkExportMemoryWin32HandleInfoNV, beside: VkExportMemoryAllocateInfo}
  - {id: VUID-VkMemoryAllocateInfo-pNext-00641, struct: VkImportMemoryWin32HandleInfoNV, beside: VkImportMemoryWin32HandleInfoKHR}
  - {id: VUID-VkImageCreateInfo-pNext-00988, struct: VkExternalMemoryImageCreateInfoNV, beside: VkExternalMemoryImageCreateInfo}
  - {id: VUID-VkImageCreateInfo-pNext-06746, struct: VkImageCompressionControlEXT, beside: VkImageDrmFormatModifierExplicitCreateInfoEXT}
  - {id: VUID-VkImageCreateInfo-pNext-09654, struct: VkImageAlignmentControlCreateInfoMESA, beside: VkExternalMemoryImageCreateInfo}
  - {id: VUID-VkImageCreateInfo-pNext-12480, struct: VkImageTilingControlCreateInfoEXT, beside: VkImageDrmFormatModifierExplicitCreateInfoEXT}
