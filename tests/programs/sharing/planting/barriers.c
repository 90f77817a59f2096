/* Mistakes in ownership and layout. */
#include "layer.h"

static bool is_outside(uint32_t family) {
    return family == VK_QUEUE_FAMILY_EXTERNAL || family == VK_QUEUE_FAMILY_FOREIGN_EXT;
}

static VkImageLayout other_than(VkImageLayout layout) {
    return layout == VK_IMAGE_LAYOUT_GENERAL ? VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL : VK_IMAGE_LAYOUT_GENERAL;
}

/* Returns false if the barrier is to be dropped. */
static bool spoil(VkImageMemoryBarrier *barrier) {
    bool acquires = is_outside(barrier->srcQueueFamilyIndex), releases = is_outside(barrier->dstQueueFamilyIndex);
    bool keeps_contents = acquires && barrier->oldLayout != VK_IMAGE_LAYOUT_UNDEFINED;
    if ((acquires && plants("acquire-without-families")) || (releases && plants("release-without-families")))
        barrier->srcQueueFamilyIndex = barrier->dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED;
    if (keeps_contents && plants("acquire-from-undefined"))
        barrier->oldLayout = VK_IMAGE_LAYOUT_UNDEFINED;
    if (keeps_contents && plants("acquire-from-other-layout"))
        barrier->oldLayout = other_than(barrier->oldLayout);
    if (releases && plants("release-to-other-layout"))
        barrier->newLayout = other_than(barrier->newLayout);
    return !(acquires && plants("no-acquire")) && !(releases && plants("no-release"));
}

static void pipeline_barrier(VkCommandBuffer commands, VkPipelineStageFlags before, VkPipelineStageFlags after,
                             VkDependencyFlags flags, uint32_t memory_count, const VkMemoryBarrier *memory,
                             uint32_t buffer_count, const VkBufferMemoryBarrier *buffers, uint32_t image_count,
                             const VkImageMemoryBarrier *images) {
    VkImageMemoryBarrier spoiled[image_count + 1];
    uint32_t count = 0;
    for (uint32_t i = 0; i < image_count; i++) {
        spoiled[count] = images[i];
        count += spoil(&spoiled[count]);
    }
    NEXT(commands, vkCmdPipelineBarrier)(commands, before, after, flags, memory_count, memory, buffer_count, buffers,
                                         count, spoiled);
}

static void update_descriptor_sets(VkDevice device, uint32_t write_count, const VkWriteDescriptorSet *writes,
                                   uint32_t copy_count, const VkCopyDescriptorSet *copies) {
    VkWriteDescriptorSet spoiled[write_count + 1];
    VkDescriptorImageInfo images[write_count + 1];
    for (uint32_t i = 0; i < write_count; i++) {
        spoiled[i] = writes[i];
        bool is_one_image =
            writes[i].descriptorType == VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER && writes[i].descriptorCount == 1;
        if (is_one_image && plants("sample-in-other-layout")) {
            images[i] = *writes[i].pImageInfo;
            images[i].imageLayout = other_than(images[i].imageLayout);
            spoiled[i].pImageInfo = &images[i];
        }
    }
    NEXT(device, vkUpdateDescriptorSets)(device, write_count, spoiled, copy_count, copies);
}

const Hook BARRIER_HOOKS[] = {
    HOOK(vkCmdPipelineBarrier, pipeline_barrier),
    HOOK(vkUpdateDescriptorSets, update_descriptor_sets),
    {0},
};
