# The part of the scope that follows resources through descriptors and draws. Its sections join those of scope.yaml.

# A path with parentheses calls that function of layer/native/recording, which says whether the call enters Python.
watched:
  vkBeginCommandBuffer: ["begins(commandBuffer)", commandBuffer]
  vkFreeCommandBuffers: ["drops_notes(VKGATE_COMMANDS_NOTE, commandBufferCount, pCommandBuffers)", pCommandBuffers]
  vkDestroyCommandPool: ["empties_pool(VKGATE_COMMAND_POOL_NOTE, commandPool)"]
  vkCmdExecuteCommands: ["executes(commandBuffer, commandBufferCount, pCommandBuffers)", pCommandBuffers]

  vkCreateFramebuffer: ["is_imageless(pCreateInfo)", pCreateInfo.pAttachments]
  vkDestroyFramebuffer: ["is_followed(~framebuffer)", framebuffer]
  vkCmdClearAttachments: ["clears_attachments(commandBuffer)"]
  vkCmdNextSubpass: &in_pass ["is_in_followed_pass(commandBuffer)"]
  vkCmdNextSubpass2: *in_pass
  vkCmdEndRenderPass: *in_pass
  vkCmdEndRenderPass2: *in_pass
  vkCmdEndRendering: *in_pass
  vkCmdEndRendering2KHR: *in_pass

  vkCreateShaderModule: []
  vkDestroyShaderModule: []
  vkCreateDescriptorSetLayout: []
  vkCreatePipelineLayout: []
  vkDestroyPipelineLayout: []
  vkCreateGraphicsPipelines: []
  vkCreateComputePipelines: []
  vkCreateRayTracingPipelinesKHR: []
  vkDestroyPipeline: []
  vkCreateShadersEXT: []
  vkDestroyShaderEXT: []
  vkCreateDescriptorUpdateTemplate: []
  vkDestroyDescriptorUpdateTemplate: ["drops_template(descriptorUpdateTemplate)"]

  vkCreateImageView: [pCreateInfo.image]
  vkDestroyImageView: ["drops_view(VKGATE_IMAGE_VIEW_NOTE, imageView)"]
  vkCreateBufferView: [pCreateInfo.buffer]
  vkDestroyBufferView: ["drops_view(VKGATE_BUFFER_VIEW_NOTE, bufferView)"]
  vkUpdateDescriptorSets: ["updates_sets(descriptorWriteCount, pDescriptorWrites, descriptorCopyCount, pDescriptorCopies)"]
  vkUpdateDescriptorSetWithTemplate: ["updates_with_template(descriptorSet, descriptorUpdateTemplate, pData)"]
  vkFreeDescriptorSets: ["drops_notes(VKGATE_SET_NOTE, descriptorSetCount, pDescriptorSets)", pDescriptorSets]
  vkResetDescriptorPool: &pool ["empties_pool(VKGATE_DESCRIPTOR_POOL_NOTE, descriptorPool)"]
  vkDestroyDescriptorPool: *pool
  vkCmdBindDescriptorSets: ["binds_sets(commandBuffer, pipelineBindPoint, layout, firstSet, descriptorSetCount, pDescriptorSets)"]
  vkCmdBindDescriptorSets2: ["binds_sets_2(commandBuffer, pBindDescriptorSetsInfo)"]
  vkCmdPushDescriptorSet: ["pushes(commandBuffer, pipelineBindPoint, layout, set, descriptorWriteCount, pDescriptorWrites)"]
  vkCmdPushDescriptorSet2: ["pushes_2(commandBuffer, pPushDescriptorSetInfo)"]
  vkCmdPushDescriptorSetWithTemplate: ["pushes_template(commandBuffer, descriptorUpdateTemplate, layout, set, pData)"]
  vkCmdPushDescriptorSetWithTemplate2: ["pushes_template_2(commandBuffer, pPushDescriptorSetWithTemplateInfo)"]

  vkCmdBindVertexBuffers: &vertices ["has_followed_input(commandBuffer)", pBuffers]
  vkCmdBindVertexBuffers2: *vertices
  vkCmdBindIndexBuffer: &indices ["has_followed_input(commandBuffer)", buffer]
  vkCmdBindIndexBuffer2: *indices
  vkCmdBindVertexBuffers3KHR: ["has_followed_input(commandBuffer)"]
  vkCmdBindIndexBuffer3KHR: ["has_followed_input(commandBuffer)"]

  vkCmdDraw: [&draw "draws_vertices(commandBuffer)"]
  vkCmdDrawIndexed: [*draw]
  vkCmdDrawMultiEXT: [*draw]
  vkCmdDrawMultiIndexedEXT: [*draw]
  vkCmdDrawIndirect: [*draw, buffer]
  vkCmdDrawIndexedIndirect: [*draw, buffer]
  vkCmdDrawIndirectCount: [*draw, buffer, countBuffer]
  vkCmdDrawIndexedIndirectCount: [*draw, buffer, countBuffer]
  vkCmdDrawIndirectByteCountEXT: [*draw, counterBuffer]
  vkCmdDrawIndirect2KHR: [*draw]
  vkCmdDrawIndexedIndirect2KHR: [*draw]
  vkCmdDrawIndirectCount2KHR: [*draw]
  vkCmdDrawIndexedIndirectCount2KHR: [*draw]
  vkCmdDrawIndirectByteCount2EXT: [*draw]
  vkCmdDrawMeshTasksEXT: [&mesh "runs_shaders(commandBuffer, VKGATE_GRAPHICS)"]
  vkCmdDrawMeshTasksNV: [*mesh]
  vkCmdDrawMeshTasksIndirectEXT: [*mesh, buffer]
  vkCmdDrawMeshTasksIndirectNV: [*mesh, buffer]
  vkCmdDrawMeshTasksIndirectCountEXT: [*mesh, buffer, countBuffer]
  vkCmdDrawMeshTasksIndirectCountNV: [*mesh, buffer, countBuffer]
  vkCmdDrawMeshTasksIndirect2EXT: [*mesh]
  vkCmdDrawMeshTasksIndirectCount2EXT: [*mesh]
  vkCmdDrawClusterHUAWEI: [*mesh]
  vkCmdDrawClusterIndirectHUAWEI: [*mesh, buffer]
  vkCmdDispatch: [&dispatch "runs_shaders(commandBuffer, VKGATE_COMPUTE)"]
  vkCmdDispatchBase: [*dispatch]
  vkCmdDispatchIndirect: [*dispatch, buffer]
  vkCmdDispatchIndirect2KHR: [*dispatch]
  vkCmdDispatchTileQCOM: [*dispatch]
  vkCmdTraceRaysKHR: [&trace "runs_shaders(commandBuffer, VKGATE_RAYS)"]
  vkCmdTraceRaysIndirectKHR: [*trace]
  vkCmdTraceRaysIndirect2KHR: [*trace]
  vkCmdSubpassShadingHUAWEI: ["runs_shaders(commandBuffer, VKGATE_OTHER_POINT)"]
  vkCmdExecuteGeneratedCommandsEXT: ["generates_commands(commandBuffer)"]

  vkCmdWriteBufferMarkerAMD: [dstBuffer]
  vkCmdWriteBufferMarker2AMD: [dstBuffer]
  vkCmdCopyMemoryToImageKHR: [pCopyMemoryInfo.image]
  vkCmdCopyImageToMemoryKHR: [pCopyMemoryInfo.image]
  vkCmdCopyMemoryToImageIndirectKHR: [pCopyMemoryToImageIndirectInfo.dstImage]
  vkCmdCopyMemoryToImageIndirectNV: [dstImage]

  # After these a resource can be reached without being named.
  vkGetBufferDeviceAddress: [pInfo.buffer]
  vkGetBufferOpaqueCaptureAddress: [pInfo.buffer]
  vkGetDescriptorEXT: ["gets_descriptor(pDescriptorInfo)"]
  vkWriteResourceDescriptorsEXT: ["writes_resource_descriptors(resourceCount, pResources)"]
  vkGetImageViewHandleNVX: [pInfo.imageView]
  vkGetImageViewHandle64NVX: [pInfo.imageView]
  vkGetImageViewAddressNVX: [imageView]

# Hooked on a device that can share memory, but they never enter Python. The function is called before the driver,
# or if the command has a result, once it has succeeded. For a watched command, it is called if there is no hit.
noted:
  vkCreateImageView: created_image_view(pCreateInfo, pView)
  vkCreateBufferView: created_buffer_view(pCreateInfo, pView)
  vkAllocateCommandBuffers: allocated_commands(pAllocateInfo, pCommandBuffers)
  vkAllocateDescriptorSets: allocated_sets(pAllocateInfo, pDescriptorSets)
  vkDestroyDescriptorSetLayout: vkgate_drop_note(VKGATE_SET_LAYOUT_NOTE, descriptorSetLayout)
  vkCmdBindPipeline: binds_pipeline(commandBuffer, pipelineBindPoint, pipeline)
  vkCmdBindShadersEXT: binds_shaders(commandBuffer, stageCount, pStages, pShaders)
  vkCmdSetVertexInputEXT: sets_vertex_input(commandBuffer, vertexAttributeDescriptionCount, pVertexAttributeDescriptions)

structs:
  - VkAttachmentDescriptionStencilLayout
  - VkAttachmentReferenceStencilLayout
  - VkSubpassDescriptionDepthStencilResolve
  - VkRenderPassMultiviewCreateInfo
  - VkFramebufferAttachmentsCreateInfo
  - VkFramebufferAttachmentImageInfo
  - VkImageViewUsageCreateInfo
  - VkImageViewUsage2CreateInfoKHR
  - VkDescriptorSetLayoutBinding
  - VkDescriptorSetLayoutBindingFlagsCreateInfo
  - VkPushConstantRange
  - VkDescriptorUpdateTemplateEntry
  - VkDescriptorImageInfo
  - VkDescriptorBufferInfo
  - VkImageDescriptorInfoEXT
  - VkPipelineLibraryCreateInfoKHR
  - VkGraphicsPipelineLibraryCreateInfoEXT
  - VkPipelineDynamicStateCreateInfo
  - VkPipelineVertexInputStateCreateInfo
  - VkVertexInputBindingDescription
  - VkVertexInputAttributeDescription
  - VkDeviceMemoryImageCopyKHR

enums: [VkDynamicState, VkDescriptorBindingFlagBits]
