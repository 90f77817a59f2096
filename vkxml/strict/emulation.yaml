# What layer/native/driver/semaphores needs of vk.xml. Aliases come with their command.

# It has a function `emulated_NAME` for each of these device commands.
emulated:
  - vkCreateSemaphore
  - vkDestroySemaphore
  - vkGetSemaphoreFdKHR
  - vkImportSemaphoreFdKHR
  - vkAcquireNextImageKHR
  - vkAcquireNextImage2KHR
  - vkSignalSemaphore
  - vkWaitSemaphores
  - vkGetSemaphoreCounterValue
  - vkQueueSubmit
  - vkQueueSubmit2
  - vkQueueBindSparse
  - vkQueuePresentKHR
  - vkFreeMemory
  - vkDestroyFence
  - vkDestroyCommandPool
  - vkFreeCommandBuffers

# It only calls these.
called:
  - vkCreateInstance
  - vkCreateDevice
  - vkGetPhysicalDeviceProperties
  - vkEnumerateDeviceExtensionProperties
  - vkGetPhysicalDeviceExternalSemaphoreProperties
  - vkDeviceWaitIdle
  - vkDestroyDevice

# It changes a struct in the chains of these, so it must know the size of every struct that may come before that one.
edited_chains: [VkDeviceCreateInfo, VkSemaphoreCreateInfo, VkSubmitInfo, VkBindSparseInfo]
not_on_linux: [VkImportMetalSharedEventInfoEXT]

structs: [VkBaseInStructure, VkSemaphoreSubmitInfo]
enums: [VkExternalSemaphoreFeatureFlagBits, VkSemaphoreImportFlagBits, VkSemaphoreWaitFlagBits, VkPipelineStageFlagBits]

# The build fails if a command can reach a VkSemaphore, and is neither emulated nor here.
left_alone:
  # The handle types of other systems.
  - vkGetSemaphoreWin32HandleKHR
  - vkImportSemaphoreWin32HandleKHR
  - vkGetSemaphoreZirconHandleFUCHSIA
  - vkImportSemaphoreZirconHandleFUCHSIA
  # No software driver has their extensions.
  - vkLatencySleepNV
  - vkLatencySleepLegacyNV
