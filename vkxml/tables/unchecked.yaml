# Why a rule in scope has no check. The build fails if one has neither a check nor a line here.
VUID-VkMemoryAllocateInfo-allocationSize-00647: Only Direct3D knows the size that a heap was created with.
VUID-VkMemoryAllocateInfo-allocationSize-07903: Needs zx_vmo_get_size, and the layer does not run on Fuchsia.
VUID-VkMemoryAllocateInfo-memoryTypeIndex-00648: A dma-buf whose export was not seen may still come from Vulkan, on any device.
VUID-VkMemoryAllocateInfo-pNext-10396: Needs the Metal texture's dimensions, and the layer does not run on macOS.
VUID-VkImportMemoryMetalHandleInfoEXT-handle-10409: A Metal object cannot be traced to its device outside macOS.
VUID-VkImportMemoryMetalHandleInfoEXT-handle-10412: A Metal object cannot be traced to its driver outside macOS.
VUID-VkImportMemoryFdInfoKHR-fd-01520: The part that can be known, matching UUIDs, is reported as 00668 and 01746.
VUID-VkMemoryDedicatedAllocateInfo-buffer-04752: A Zircon handle cannot be traced to its export outside Fuchsia.
VUID-VkMemoryDedicatedAllocateInfo-image-04751: A Zircon handle cannot be traced to its export outside Fuchsia.
