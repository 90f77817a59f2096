/* A child samples an image that its parent has cleared and released. SAMPLING_SHADER names the SPIR-V file. */
#include "gpu.h"

#define MAKE(kind, made, ...) REQUIRE(!vkCreate##kind(device, &(Vk##kind##CreateInfo){__VA_ARGS__}, NULL, made))
#define WHOLE {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}
#define GENERAL VK_IMAGE_LAYOUT_GENERAL
#define SAMPLED VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE

static VkImage image;
static VkCommandBuffer commands;

static void begin_with(VkDeviceMemory memory) {
    VkCommandPool pool;
    MAKE(Image, &image, S(IMAGE_CREATE_INFO), &(VkExternalMemoryImageCreateInfo){S(EXTERNAL_MEMORY_IMAGE_CREATE_INFO), NULL, NT},
        0, VK_IMAGE_TYPE_2D, VK_FORMAT_R8_UNORM, {8, 8, 1}, 1, 1, 1, 0, VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT);
    vkBindImageMemory(device, image, memory, 0);
    MAKE(CommandPool, &pool, S(COMMAND_POOL_CREATE_INFO));
    vkAllocateCommandBuffers(device, &(VkCommandBufferAllocateInfo){S(COMMAND_BUFFER_ALLOCATE_INFO), NULL, pool, 0, 1}, &commands);
    vkBeginCommandBuffer(commands, &(VkCommandBufferBeginInfo){S(COMMAND_BUFFER_BEGIN_INFO)});
}

static void barrier(VkImageLayout from, uint32_t giver, uint32_t taker) {
    vkCmdPipelineBarrier(commands, 1, 1, 0, 0, NULL, 0, NULL, 1,
        &(VkImageMemoryBarrier){S(IMAGE_MEMORY_BARRIER), NULL, 0, 0, from, GENERAL, giver, taker, image, WHOLE});
}

static void finish(void) {
    VkQueue queue;
    vkEndCommandBuffer(commands);
    vkGetDeviceQueue(device, 0, 0, &queue);
    vkQueueSubmit(queue, 1, &(VkSubmitInfo){S(SUBMIT_INFO), .commandBufferCount = 1, .pCommandBuffers = &commands}, 0);
    vkQueueWaitIdle(queue);
}

static void bind_pipeline(VkPipelineLayout layout) {
    uint32_t code[1024];
    VkShaderModule module;
    VkPipeline pipeline;
    FILE *file = _wfopen(_wgetenv(L"SAMPLING_SHADER"), L"rb");
    REQUIRE(file);
    MAKE(ShaderModule, &module, S(SHADER_MODULE_CREATE_INFO), NULL, 0, fread(code, 1, sizeof code, file), code);
    REQUIRE(!vkCreateComputePipelines(device, NULL, 1, &(VkComputePipelineCreateInfo){S(COMPUTE_PIPELINE_CREATE_INFO), NULL, 0,
        {S(PIPELINE_SHADER_STAGE_CREATE_INFO), NULL, 0, VK_SHADER_STAGE_COMPUTE_BIT, module, "main"}, layout}, NULL, &pipeline));
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline);
}

static void sample(int acquires) {
    VkImageView view;
    VkDescriptorSetLayout set_layout;
    VkPipelineLayout layout;
    VkDescriptorPool pool;
    VkDescriptorSet set;
    begin_with(import(SIZE_A, NT, given_handle()));
    MAKE(ImageView, &view, S(IMAGE_VIEW_CREATE_INFO), NULL, 0, image, VK_IMAGE_VIEW_TYPE_2D, VK_FORMAT_R8_UNORM, {0}, WHOLE);
    MAKE(DescriptorSetLayout, &set_layout, S(DESCRIPTOR_SET_LAYOUT_CREATE_INFO), NULL, 0, 1, &(VkDescriptorSetLayoutBinding){0, SAMPLED, 1, VK_SHADER_STAGE_ALL});
    MAKE(PipelineLayout, &layout, S(PIPELINE_LAYOUT_CREATE_INFO), NULL, 0, 1, &set_layout);
    MAKE(DescriptorPool, &pool, S(DESCRIPTOR_POOL_CREATE_INFO), NULL, 0, 1, 1, &(VkDescriptorPoolSize){SAMPLED, 1});
    REQUIRE(!vkAllocateDescriptorSets(device, &(VkDescriptorSetAllocateInfo){S(DESCRIPTOR_SET_ALLOCATE_INFO), NULL, pool, 1, &set_layout}, &set));
    vkUpdateDescriptorSets(device, 1, &(VkWriteDescriptorSet){S(WRITE_DESCRIPTOR_SET), NULL, set, 0, 0, 1, SAMPLED, &(VkDescriptorImageInfo){NULL, view, GENERAL}}, 0, NULL);
    if (acquires) barrier(GENERAL, VK_QUEUE_FAMILY_EXTERNAL, 0);
    bind_pipeline(layout);
    vkCmdBindDescriptorSets(commands, VK_PIPELINE_BIND_POINT_COMPUTE, layout, 0, 1, &set, 0, NULL);
    vkCmdDispatch(commands, 1, 1, 1);
    finish();
}
CASE(child_acquires) { sample(1); }
CASE(child_does_not_acquire) { sample(0); }

CASE(frame_for) {
    VkDeviceMemory memory = exportable(SIZE_A, NT, NULL);
    HANDLE handle = handle_of(memory, NT);
    SetHandleInformation(handle, HANDLE_FLAG_INHERIT, HANDLE_FLAG_INHERIT);
    begin_with(memory);
    barrier(VK_IMAGE_LAYOUT_UNDEFINED, 0, 0);
    vkCmdClearColorImage(commands, image, GENERAL, &(VkClearColorValue){0}, 1, &(VkImageSubresourceRange)WHOLE);
    barrier(GENERAL, 0, VK_QUEUE_FAMILY_EXTERNAL);
    finish();
    join(spawn(arguments[0], handle));
    CloseHandle(handle);
}

int main(int count, char **argv) {
    open_device(0, 0);
    run_case(argv);
}
