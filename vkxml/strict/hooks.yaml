# What the strict driver hooks. Aliases come with their command.
# The build fails if vk.xml has a member or a command that carries memory types and is not here.

# Python sees these before the driver does, and may answer them. vkgate/runtime/strict/hooks.py has a function for each.
before: [vkCreateImage, vkDestroyImage]

# Likewise, but only while imports are to fail. The imports of semaphores and fences are found in vk.xml.
imports: [vkAllocateMemory]

# Likewise, but only while the device has slow work.
submits: [vkQueueSubmit, vkQueueSubmit2]

# While it has, Python also sees these unless the driver has failed. It may return late, and with another result.
waits:
  - vkQueueWaitIdle
  - vkDeviceWaitIdle
  - vkWaitForFences
  - vkGetFenceStatus
  - vkWaitSemaphores
  - vkGetSemaphoreCounterValue
  - vkGetEventStatus
  - vkGetQueryPoolResults

# Python sees these once the driver has succeeded, and its memoryTypeBits are renumbered.
after:
  - vkGetPhysicalDeviceProperties2
  - vkGetPhysicalDeviceMemoryProperties
  - vkGetPhysicalDeviceMemoryProperties2
  - vkGetPhysicalDeviceImageFormatProperties2
  - vkGetBufferMemoryRequirements
  - vkGetBufferMemoryRequirements2
  - vkGetDeviceBufferMemoryRequirements
  - vkCreateImage
  - vkGetImageMemoryRequirements
  - vkGetImageMemoryRequirements2
  - vkGetDeviceImageMemoryRequirements
  - vkGetDeviceImageSubresourceLayout
  - vkGetSemaphoreFdKHR
  - vkGetFenceFdKHR

# Likewise, but Python is given only the address of the memoryTypeBits in the last parameter.
narrowed:
  - vkGetMemoryFdPropertiesKHR
  - vkGetMemoryWin32HandlePropertiesKHR
  - vkGetMemoryZirconHandlePropertiesFUCHSIA
  - vkGetMemoryMetalHandlePropertiesEXT
  - vkGetMemoryHostPointerPropertiesEXT

# Those bits are renumbered by the table that Python filled, and Python is not entered.
renumbered:
  - vkGetAndroidHardwareBufferPropertiesANDROID
  - vkGetBufferCollectionPropertiesFUCHSIA
  - vkGetScreenBufferPropertiesQNX
  - vkGetNativeBufferPropertiesOHOS
  - vkGetAccelerationStructureMemoryRequirementsNV
  - vkGetDataGraphPipelineSessionMemoryRequirementsARM
  - vkGetDeviceTensorMemoryRequirementsARM
  - vkGetTensorMemoryRequirementsARM
  - vkGetGeneratedCommandsMemoryRequirementsEXT
  - vkGetGeneratedCommandsMemoryRequirementsNV
  - vkGetPipelineIndirectMemoryRequirementsNV
  - vkGetVideoSessionMemoryRequirementsKHR

# Every member that holds memory types' indices, and that those commands translate.
carriers:
  VkPhysicalDeviceMemoryProperties: [memoryTypeCount, memoryTypes]
  VkMemoryAllocateInfo: [memoryTypeIndex]
  VkMemoryRequirements: [memoryTypeBits]
  VkMemoryFdPropertiesKHR: [memoryTypeBits]
  VkMemoryWin32HandlePropertiesKHR: [memoryTypeBits]
  VkMemoryZirconHandlePropertiesFUCHSIA: [memoryTypeBits]
  VkMemoryMetalHandlePropertiesEXT: [memoryTypeBits]
  VkMemoryHostPointerPropertiesEXT: [memoryTypeBits]
  VkAndroidHardwareBufferPropertiesANDROID: [memoryTypeBits]
  VkBufferCollectionPropertiesFUCHSIA: [memoryTypeBits]
  VkScreenBufferPropertiesQNX: [memoryTypeBits]
  VkNativeBufferPropertiesOHOS: [memoryTypeBits]

# These members speak of memory types, and hold no index.
harmless: [identicalMemoryTypeRequirements]

# What Python may ask to have called.
asked:
  - vkGetPhysicalDeviceMemoryProperties
  - vkCreateImage
  - vkDestroyImage
  - vkGetImageMemoryRequirements
  - vkGetImageSubresourceLayout
