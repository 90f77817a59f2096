# What the layer hooks and declares. Aliases (vkBindImageMemory2KHR) come with their command.
# recording.yaml adds what concerns command buffers, descriptors and draws.

# Hooked, with every implicit rule of the command and of the structs that it reaches.
validated:
  - vkAllocateMemory
  - vkFreeMemory
  - vkGetMemoryFdKHR
  - vkGetMemoryFdPropertiesKHR
  - vkGetMemoryHostPointerPropertiesEXT
  - vkGetMemoryMetalHandleEXT
  - vkGetMemoryMetalHandlePropertiesEXT
  - vkGetMemoryRemoteAddressNV
  - vkGetMemoryWin32HandleKHR
  - vkGetMemoryWin32HandleNV
  - vkGetMemoryWin32HandlePropertiesKHR
  - vkGetMemoryZirconHandleFUCHSIA
  - vkGetMemoryZirconHandlePropertiesFUCHSIA
  - vkBindBufferMemory
  - vkBindBufferMemory2
  - vkBindImageMemory
  - vkBindImageMemory2
  - vkGetImageDrmFormatModifierPropertiesEXT
  - vkGetPhysicalDeviceExternalBufferProperties
  - vkGetPhysicalDeviceExternalFenceProperties
  - vkGetPhysicalDeviceExternalSemaphoreProperties
  - vkGetFenceFdKHR
  - vkGetFenceWin32HandleKHR
  - vkGetSemaphoreFdKHR
  - vkGetSemaphoreWin32HandleKHR
  - vkImportFenceFdKHR
  - vkImportFenceWin32HandleKHR
  - vkImportSemaphoreFdKHR
  - vkImportSemaphoreWin32HandleKHR

# Hooked to follow state. Only the chained structs listed here get their implicit rules.
followed:
  vkCreateBuffer: [VkExternalMemoryBufferCreateInfo, VkDedicatedAllocationBufferCreateInfoNV]
  vkDestroyBuffer: []
  vkCreateImage:
    - VkExternalMemoryImageCreateInfo
    - VkExternalMemoryImageCreateInfoNV
    - VkDedicatedAllocationImageCreateInfoNV
    - VkImageDrmFormatModifierListCreateInfoEXT
    - VkImageDrmFormatModifierExplicitCreateInfoEXT
  vkDestroyImage: []
  vkMapMemory: []
  vkMapMemory2: []
  vkUnmapMemory: []
  vkUnmapMemory2: []
  vkFlushMappedMemoryRanges: []
  vkInvalidateMappedMemoryRanges: []
  vkGetPhysicalDeviceImageFormatProperties: []
  vkGetSwapchainImagesKHR: []
  vkDestroySwapchainKHR: []
  vkGetPhysicalDeviceImageFormatProperties2:
    - VkPhysicalDeviceExternalImageFormatInfo
    - VkPhysicalDeviceImageDrmFormatModifierInfoEXT
  vkCreateSemaphore: [VkExportSemaphoreCreateInfo, VkExportSemaphoreWin32HandleInfoKHR]
  vkDestroySemaphore: []
  vkCreateFence: [VkExportFenceCreateInfo, VkExportFenceWin32HandleInfoKHR]
  vkRegisterDeviceEventEXT: []
  vkRegisterDisplayEventEXT: []
  vkDestroyFence: []
  vkQueueSubmit: [VkD3D12FenceSubmitInfoKHR, VkWin32KeyedMutexAcquireReleaseInfoKHR]
  vkQueueSubmit2: [VkWin32KeyedMutexAcquireReleaseInfoKHR]
  vkQueueBindSparse: []
  vkQueuePresentKHR: []
  vkAcquireNextImageKHR: []
  vkAcquireNextImage2KHR: []
  vkQueueWaitIdle: []
  vkDeviceWaitIdle: []
  vkWaitForFences: []
  vkGetFenceStatus: []
  vkResetFences: []
  vkWaitSemaphores: []
  vkGetSemaphoreCounterValue: []
  vkSignalSemaphore: []
  vkGetEventStatus: []
  vkGetQueryPoolResults: []
  vkCreateDebugUtilsMessengerEXT: []
  vkDestroyDebugUtilsMessengerEXT: []
  vkCreateDebugReportCallbackEXT: []
  vkDestroyDebugReportCallbackEXT: []
  vkSetDebugUtilsObjectNameEXT: []
  vkDebugMarkerSetObjectNameEXT: []

# On a device that cannot share semaphores, fences or keyed mutexes these enter Python only where `watched` says so,
# or while work on shared memory is under way.
only_with_external_sync:
  - vkQueueSubmit
  - vkQueueSubmit2
  - vkQueuePresentKHR
  - vkAcquireNextImageKHR
  - vkAcquireNextImage2KHR
  - vkQueueWaitIdle
  - vkDeviceWaitIdle
  - vkWaitForFences
  - vkGetFenceStatus
  - vkResetFences
  - vkWaitSemaphores
  - vkGetSemaphoreCounterValue
  - vkSignalSemaphore
  - vkGetEventStatus
  - vkGetQueryPoolResults

# Hooked on a device that can share memory. C follows each path to its handles, and only a followed one takes the
# call to Python. A struct's name in a path stands for that struct in the chain. With no path, every call goes.
# `disjoint` narrows an image to that kind, whose handle is followed a second time, with its bits inverted.
watched:
  vkGetImageMemoryRequirements: [image.disjoint]
  vkGetImageMemoryRequirements2: [pInfo.image.disjoint, pInfo.VkImagePlaneMemoryRequirementsInfo]
  vkGetImageSubresourceLayout: [image]
  vkGetImageSubresourceLayout2: [image]
  vkCreateRenderPass: []
  vkCreateRenderPass2: []
  vkDestroyRenderPass: []
  vkCmdPipelineBarrier: [pImageMemoryBarriers.image, pBufferMemoryBarriers.buffer]
  vkCmdWaitEvents: [pImageMemoryBarriers.image, pBufferMemoryBarriers.buffer]
  vkCmdPipelineBarrier2: [pDependencyInfo.pImageMemoryBarriers.image, pDependencyInfo.pBufferMemoryBarriers.buffer]
  vkCmdWaitEvents2: [pDependencyInfos.pImageMemoryBarriers.image, pDependencyInfos.pBufferMemoryBarriers.buffer]
  vkCmdClearColorImage: [image]
  vkCmdClearDepthStencilImage: [image]
  vkCmdFillBuffer: [dstBuffer]
  vkCmdUpdateBuffer: [dstBuffer]
  vkCmdCopyQueryPoolResults: [dstBuffer]
  vkCmdCopyBuffer: [srcBuffer, dstBuffer]
  vkCmdCopyImage: [srcImage, dstImage]
  vkCmdBlitImage: [srcImage, dstImage]
  vkCmdResolveImage: [srcImage, dstImage]
  vkCmdCopyBufferToImage: [srcBuffer, dstImage]
  vkCmdCopyImageToBuffer: [srcImage, dstBuffer]
  vkCmdCopyBuffer2: [pCopyBufferInfo.srcBuffer, pCopyBufferInfo.dstBuffer]
  vkCmdCopyImage2: [pCopyImageInfo.srcImage, pCopyImageInfo.dstImage]
  vkCmdBlitImage2: [pBlitImageInfo.srcImage, pBlitImageInfo.dstImage]
  vkCmdResolveImage2: [pResolveImageInfo.srcImage, pResolveImageInfo.dstImage]
  vkCmdCopyBufferToImage2: [pCopyBufferToImageInfo.srcBuffer, pCopyBufferToImageInfo.dstImage]
  vkCmdCopyImageToBuffer2: [pCopyImageToBufferInfo.srcImage, pCopyImageToBufferInfo.dstBuffer]
  vkCmdBeginRenderPass: &attachments
    - pRenderPassBegin.framebuffer
    - pRenderPassBegin.VkRenderPassAttachmentBeginInfo.pAttachments
  vkCmdBeginRenderPass2: *attachments
  vkCmdBeginRendering:
    - pRenderingInfo.pColorAttachments.imageView
    - pRenderingInfo.pColorAttachments.resolveImageView
    - pRenderingInfo.pDepthAttachment.imageView
    - pRenderingInfo.pDepthAttachment.resolveImageView
    - pRenderingInfo.pStencilAttachment.imageView
    - pRenderingInfo.pStencilAttachment.resolveImageView
  vkQueueSubmit: [fence, pSubmits.pCommandBuffers, pSubmits.pWaitSemaphores, pSubmits.pSignalSemaphores]
  vkQueueSubmit2:
    - fence
    - pSubmits.pCommandBufferInfos.commandBuffer
    - pSubmits.pWaitSemaphoreInfos.semaphore
    - pSubmits.pSignalSemaphoreInfos.semaphore
  vkSignalSemaphore: []

# These tell a host that work is over. Whether shared work is under way is asked when the driver has returned.
waits:
  - vkQueueWaitIdle
  - vkDeviceWaitIdle
  - vkWaitForFences
  - vkGetFenceStatus
  - vkWaitSemaphores
  - vkGetSemaphoreCounterValue
  - vkGetEventStatus
  - vkGetQueryPoolResults

# While no shared work is under way, C writes these to the device's journal in place of entering Python, unless they
# name a followed object or chain another struct. So their rules may concern only such calls. A journal is kept where
# semaphores or fences can be shared, or memory can and there is a timeline.
journaled:
  vkQueueSubmit: journal_submit(queue, submitCount, (void *)pSubmits, fence)
  vkQueueSubmit2: journal_submit2(queue, submitCount, (void *)pSubmits, fence)
  vkResetFences: journal_reset(fenceCount, pFences)
  vkQueueWaitIdle: journal_idle(queue)
  vkDeviceWaitIdle: journal_idle(0)
  vkWaitForFences: journal_fences(fenceCount, pFences, waitAll)
  vkGetFenceStatus: journal_fence(fence)
  vkWaitSemaphores: journal_values((void *)pWaitInfo)
  vkGetSemaphoreCounterValue: journal_value(semaphore, pValue)

# C lets these pass without Python if their chain holds only the structs listed and no rule can object.
# It then files, binds or forgets the object itself, so their steps may do nothing more for such an object.
screened:
  vkCreateBuffer: [VkBufferUsageFlags2CreateInfo]
  vkCreateImage: []
  vkAllocateMemory: [VkMemoryDedicatedAllocateInfo, VkMemoryAllocateFlagsInfo, VkMemoryPriorityAllocateInfoEXT]
  vkBindBufferMemory: []
  vkBindBufferMemory2: []
  vkBindImageMemory: []
  vkBindImageMemory2: []
  vkDestroyBuffer: []
  vkDestroyImage: []
  vkFreeMemory: []
  vkMapMemory: []
  vkMapMemory2: []
  vkUnmapMemory: []
  vkUnmapMemory2: []
  vkFlushMappedMemoryRanges: []
  vkInvalidateMappedMemoryRanges: []

# Allowed in the chains of validated commands, but their own members are not checked.
out_of_scope:
  - VkBindBufferMemoryDeviceGroupInfo
  - VkBindImageMemoryDeviceGroupInfo
  - VkBindImageMemorySwapchainInfoKHR
  - VkBindMemoryStatus
  - VkBufferDeviceAddressAlignmentAllocateInfoVALVE
  - VkBufferUsageFlags2CreateInfo
  - VkExportMetalObjectCreateInfoEXT
  - VkImportAndroidHardwareBufferInfoANDROID
  - VkImportMemoryBufferCollectionFUCHSIA
  - VkImportMetalBufferInfoEXT
  - VkImportNativeBufferInfoOHOS
  - VkImportScreenBufferInfoQNX
  - VkMemoryDedicatedAllocateInfoTensorARM
  - VkSemaphoreTypeCreateInfo

# vk.xml implies this id, but the list of rules in scope has no such rule. A 0 there is reported as 01326.
unlisted_ids: [VUID-vkGetMemoryWin32HandleNV-handleType-requiredbitmask]

# Handle types whose every object the layer sees made: the Device attribute and the class of their records.
tracked:
  VkDeviceMemory: [memories, vkgate.runtime.objects.memory.Memory]
  VkBuffer: [buffers, vkgate.runtime.objects.buffer.Buffer]
  VkImage: [images, vkgate.runtime.objects.image.Image]
  VkSemaphore: [semaphores, vkgate.runtime.objects.sync.Semaphore]
  VkFence: [fences, vkgate.runtime.objects.sync.Fence]

# Members that are also attributes of the call, so that one rule serves a command and its struct form.
lifted: [handleType, memoryOffset]

# Commands that the layer calls itself.
queries:
  - vkEnumerateDeviceExtensionProperties
  - vkGetPhysicalDeviceProperties
  - vkGetPhysicalDeviceProperties2
  - vkGetPhysicalDeviceFeatures2
  - vkGetPhysicalDeviceMemoryProperties
  - vkGetPhysicalDeviceQueueFamilyProperties
  - vkGetPhysicalDeviceFormatProperties2
  - vkGetPhysicalDeviceExternalImageFormatPropertiesNV
  - vkGetBufferMemoryRequirements
  - vkGetBufferMemoryRequirements2

# Further structs that hand-written code reads or fills.
structs:
  - VkBaseInStructure
  - VkInstanceCreateInfo
  - VkApplicationInfo
  - VkLayerSettingsCreateInfoEXT
  - VkLayerSettingEXT
  - VkDebugUtilsMessengerCallbackDataEXT
  - VkDeviceCreateInfo
  - VkDeviceQueueCreateInfo
  - VkDeviceGroupDeviceCreateInfo
  - VkPhysicalDeviceVulkan11Features
  - VkPhysicalDeviceVulkan12Features
  - VkPhysicalDeviceVulkan13Features
  - VkPhysicalDeviceSynchronization2Features
  - VkPhysicalDeviceProtectedMemoryFeatures
  - VkPhysicalDeviceBufferDeviceAddressFeatures
  - VkPhysicalDeviceBufferDeviceAddressFeaturesEXT
  - VkPhysicalDeviceCoherentMemoryFeaturesAMD
  - VkPhysicalDeviceTileMemoryHeapFeaturesQCOM
  - VkPhysicalDeviceDedicatedAllocationImageAliasingFeaturesNV
  - VkPhysicalDeviceMaintenance11FeaturesKHR
  - VkPhysicalDeviceIDProperties
  - VkPhysicalDeviceExternalMemoryHostPropertiesEXT
  - VkExternalImageFormatProperties
  - VkDrmFormatModifierPropertiesListEXT
  - VkDrmFormatModifierPropertiesEXT
  - VkMemoryDedicatedRequirements
  - VkImagePlaneMemoryRequirementsInfo
  - VkImageCreateFlags2CreateInfoKHR
  - VkImageUsageFlags2CreateInfoKHR
  - VkImageFormatListCreateInfo
  - VkImageStencilUsageCreateInfo
  - VkImageCompressionControlEXT
  - VkImageAlignmentControlCreateInfoMESA
  - VkImageTilingControlCreateInfoEXT
  - VkBufferOpaqueCaptureAddressCreateInfo
  - VkSubresourceLayout
  - VkSubresourceLayout2
  - VkImageSubresource2
  - VkDeviceImageSubresourceInfo
  - VkDeviceImageMemoryRequirements
  - VkPhysicalDeviceMemoryProperties2
  - VkTimelineSemaphoreSubmitInfo
  - VkSemaphoreSubmitInfo
  - VkSwapchainPresentFenceInfoKHR
  - VkDebugUtilsObjectNameInfoEXT
  - VkCommandBufferSubmitInfo
  - VkImageMemoryBarrier2
  - VkBufferMemoryBarrier2
  - VkBufferCopy2
  - VkImageCopy2
  - VkImageBlit2
  - VkImageResolve2
  - VkBufferImageCopy2
  - VkAttachmentDescription
  - VkAttachmentDescription2
  - VkAttachmentReference
  - VkAttachmentReference2
  - VkSubpassDescription
  - VkSubpassDescription2
  - VkRenderPassAttachmentBeginInfo
  - VkRenderingAttachmentInfo
  - VkSparseBufferMemoryBindInfo
  - VkSparseImageOpaqueMemoryBindInfo
  - VkSparseImageMemoryBindInfo
  - VkSparseMemoryBind
  - VkSparseImageMemoryBind

# Further enumerations whose constants hand-written code uses.
enums: [VkResult]
