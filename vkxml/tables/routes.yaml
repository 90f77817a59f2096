# Every way in which a command can reach an image or a buffer. The model takes a resource with no recorded use for
# untouched, so the build fails if a command or a chained struct of vk.xml takes an image, a view, a buffer or an
# address, and is neither hooked nor listed here.

# They touch neither contents nor layouts.
no_access:
  - vkGetBufferMemoryRequirements
  - vkGetBufferMemoryRequirements2
  - vkGetImageSparseMemoryRequirements
  - vkGetImageSparseMemoryRequirements2
  - vkGetBufferOpaqueCaptureDescriptorDataEXT
  - vkGetImageOpaqueCaptureDescriptorDataEXT
  - vkGetImageViewOpaqueCaptureDescriptorDataEXT
  - vkGetImageOpaqueCaptureDataEXT
  - vkGetDynamicRenderingTilePropertiesQCOM
  - vkGetAccelerationStructureBuildSizesKHR
  - vkGetMicromapBuildSizesEXT
  - vkCmdSetEvent2 # its barriers take effect at the wait, which repeats them
  - VkFrameBoundaryEXT
  - VkDedicatedAllocationMemoryAllocateInfoNV
  - VkMemoryDedicatedAllocateInfo
  - VkBufferDeviceAddressCreateInfoEXT
  - VkDeviceAddressBindingCallbackDataEXT

# They name memory by its address. A followed buffer has unseen reads and writes once its address has been taken.
by_address:
  - vkCmdCopyMemoryKHR
  - vkCmdUpdateMemoryKHR
  - vkCmdFillMemoryKHR
  - vkCmdCopyQueryPoolResultsToMemoryKHR
  - vkCmdWriteMarkerToMemoryAMD
  - vkCmdCopyMemoryIndirectKHR
  - vkCmdCopyMemoryIndirectNV
  - vkCmdDecompressMemoryEXT
  - vkCmdDecompressMemoryNV
  - vkCmdDecompressMemoryIndirectCountEXT
  - vkCmdDecompressMemoryIndirectCountNV
  - vkCmdBeginConditionalRendering2EXT
  - vkCmdBindTransformFeedbackBuffers2EXT
  - vkCmdBeginTransformFeedback2EXT
  - vkCmdEndTransformFeedback2EXT
  - vkCmdBindDescriptorBuffersEXT
  - vkCmdBindResourceHeapEXT
  - vkCmdBindSamplerHeapEXT
  - vkCmdPreprocessGeneratedCommandsEXT
  - vkCreateAccelerationStructure2KHR
  - vkCmdBuildAccelerationStructuresKHR
  - vkCmdBuildAccelerationStructuresIndirectKHR
  - vkBuildAccelerationStructuresKHR
  - vkCmdCopyAccelerationStructureToMemoryKHR
  - vkCopyAccelerationStructureToMemoryKHR
  - vkCmdCopyMemoryToAccelerationStructureKHR
  - vkCopyMemoryToAccelerationStructureKHR
  - vkCmdBuildClusterAccelerationStructureIndirectNV
  - vkCmdBuildPartitionedAccelerationStructuresNV
  - vkCmdBuildMicromapsEXT
  - vkBuildMicromapsEXT
  - vkCmdCopyMicromapToMemoryEXT
  - vkCopyMicromapToMemoryEXT
  - vkCmdCopyMemoryToMicromapEXT
  - vkCopyMemoryToMicromapEXT
  - vkCmdConvertCooperativeVectorMatrixNV
  - vkConvertCooperativeVectorMatrixNV
  - VkAccelerationStructureDenseGeometryFormatTrianglesDataAMDX
  - VkAccelerationStructureGeometryLinearSweptSpheresDataNV
  - VkAccelerationStructureGeometryMicromapDataKHR
  - VkAccelerationStructureGeometryMotionTrianglesDataNV
  - VkAccelerationStructureGeometrySpheresDataNV
  - VkAccelerationStructureTrianglesDisplacementMicromapNV
  - VkAccelerationStructureTrianglesOpacityMicromapEXT
  - VkAccelerationStructureTrianglesOpacityMicromapKHR
  - VkCommandBufferInheritanceDescriptorHeapInfoEXT
  - VkComputePipelineIndirectBufferInfoNV
  - VkRenderPassPerformanceCountersByRegionBeginInfoARM
  - VkWriteDescriptorSetPartitionedAccelerationStructureNV
  - VkMemoryRangeBarriersInfoKHR # with its extension on, nothing is said of the hand-overs of such a buffer

# With no other usage than these, a resource is reached only through hooked commands.
followed_usages:
  - VK_IMAGE_USAGE_TRANSFER_SRC_BIT
  - VK_IMAGE_USAGE_TRANSFER_DST_BIT
  - VK_IMAGE_USAGE_SAMPLED_BIT
  - VK_IMAGE_USAGE_STORAGE_BIT
  - VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT
  - VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT
  - VK_IMAGE_USAGE_TRANSIENT_ATTACHMENT_BIT
  - VK_IMAGE_USAGE_INPUT_ATTACHMENT_BIT
  - VK_IMAGE_USAGE_ATTACHMENT_FEEDBACK_LOOP_BIT_EXT
  - VK_BUFFER_USAGE_2_TRANSFER_SRC_BIT
  - VK_BUFFER_USAGE_2_TRANSFER_DST_BIT
  - VK_BUFFER_USAGE_2_UNIFORM_TEXEL_BUFFER_BIT
  - VK_BUFFER_USAGE_2_STORAGE_TEXEL_BUFFER_BIT
  - VK_BUFFER_USAGE_2_UNIFORM_BUFFER_BIT
  - VK_BUFFER_USAGE_2_STORAGE_BUFFER_BIT
  - VK_BUFFER_USAGE_2_INDEX_BUFFER_BIT
  - VK_BUFFER_USAGE_2_VERTEX_BUFFER_BIT
  - VK_BUFFER_USAGE_2_INDIRECT_BUFFER_BIT
  # These need the buffer's address, and its taking is seen.
  - VK_BUFFER_USAGE_2_SHADER_DEVICE_ADDRESS_BIT
  - VK_BUFFER_USAGE_2_SHADER_BINDING_TABLE_BIT_KHR
  - VK_BUFFER_USAGE_2_ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY_BIT_KHR

# A resource with one of these usages has unseen reads, through what is listed with it.
read_by_usage:
  VK_IMAGE_USAGE_FRAGMENT_SHADING_RATE_ATTACHMENT_BIT_KHR: [vkCmdBindShadingRateImageNV, VkRenderingFragmentShadingRateAttachmentInfoKHR]
  VK_IMAGE_USAGE_FRAGMENT_DENSITY_MAP_BIT_EXT: [VkRenderingFragmentDensityMapAttachmentInfoEXT]
  VK_IMAGE_USAGE_INVOCATION_MASK_BIT_HUAWEI: [vkCmdBindInvocationMaskHUAWEI]
  VK_IMAGE_USAGE_SAMPLE_WEIGHT_BIT_QCOM: []
  VK_IMAGE_USAGE_SAMPLE_BLOCK_MATCH_BIT_QCOM: []
  VK_IMAGE_USAGE_VIDEO_ENCODE_SRC_BIT_KHR: []
  VK_IMAGE_USAGE_VIDEO_ENCODE_QUANTIZATION_DELTA_MAP_BIT_KHR: [VkVideoEncodeQuantizationMapInfoKHR]
  VK_IMAGE_USAGE_VIDEO_ENCODE_EMPHASIS_MAP_BIT_KHR: []
  VK_BUFFER_USAGE_2_CONDITIONAL_RENDERING_BIT_EXT: [vkCmdBeginConditionalRenderingEXT]
  VK_BUFFER_USAGE_2_VIDEO_DECODE_SRC_BIT_KHR: []

# Any other usage, also one that vk.xml lacks, gives unseen reads and writes.
written_by_usage:
  VK_IMAGE_USAGE_HOST_TRANSFER_BIT: [vkCopyMemoryToImage, vkCopyImageToMemory, vkCopyImageToImage, vkTransitionImageLayout]
  VK_IMAGE_USAGE_VIDEO_DECODE_DST_BIT_KHR: [vkCmdDecodeVideoKHR]
  VK_IMAGE_USAGE_VIDEO_DECODE_DPB_BIT_KHR: [vkCmdBeginVideoCodingKHR]
  VK_BUFFER_USAGE_2_VIDEO_ENCODE_DST_BIT_KHR: [vkCmdEncodeVideoKHR]
  VK_BUFFER_USAGE_2_TRANSFORM_FEEDBACK_BUFFER_BIT_EXT: [vkCmdBindTransformFeedbackBuffersEXT]
  VK_BUFFER_USAGE_2_TRANSFORM_FEEDBACK_COUNTER_BUFFER_BIT_EXT: [vkCmdBeginTransformFeedbackEXT, vkCmdEndTransformFeedbackEXT]
  VK_BUFFER_USAGE_2_ACCELERATION_STRUCTURE_STORAGE_BIT_KHR: [vkCreateAccelerationStructureKHR]
  VK_BUFFER_USAGE_2_MICROMAP_STORAGE_BIT_EXT: [vkCreateMicromapEXT]
  VK_BUFFER_USAGE_2_PUSH_DESCRIPTORS_DESCRIPTOR_BUFFER_BIT_EXT: [VkDescriptorBufferBindingPushDescriptorBufferHandleEXT]

# On a device with one of these extensions, or one that vk.xml lacks, every resource has unseen reads and writes.
by_extension:
  VK_NV_ray_tracing: [vkCreateAccelerationStructureNV, vkCmdBuildAccelerationStructureNV, vkCmdTraceRaysNV]
  VK_NV_device_generated_commands: [vkCmdExecuteGeneratedCommandsNV, vkCmdPreprocessGeneratedCommandsNV]
  VK_NV_optical_flow: [vkBindOpticalFlowSessionImageNV]
  VK_AMDX_shader_enqueue:
    - vkCmdInitializeGraphScratchMemoryAMDX
    - vkCmdDispatchGraphAMDX
    - vkCmdDispatchGraphIndirectAMDX
    - vkCmdDispatchGraphIndirectCountAMDX
  VK_ARM_data_graph: [vkCmdDispatchDataGraphARM]
  VK_EXT_metal_objects: [VkExportMetalBufferInfoEXT, VkExportMetalTextureInfoEXT, VkExportMetalIOSurfaceInfoEXT]
  VK_NV_command_buffer_inheritance: [] # a command buffer draws with what another has bound
  VK_VALVE_descriptor_set_host_mapping: [] # the program copies descriptors itself
