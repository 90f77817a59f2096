/* A consumer that samples four images, which a producer in another instance clears and hands over for each frame.
 * Arguments: draws, frames or long; then the SPIR-V files of a vertex and a fragment shader. */
#include <dirent.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "timing.h"

#define LAYOUT(name) VK_IMAGE_LAYOUT_##name
#define ALL_STAGES VK_PIPELINE_STAGE_ALL_COMMANDS_BIT
#define OUTSIDE VK_QUEUE_FAMILY_EXTERNAL
#define NOBODY VK_QUEUE_FAMILY_IGNORED
#define SAMPLER VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER
#define RGBA VK_FORMAT_R8G8B8A8_UNORM
#define WHOLE {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}
#define MAKE(kind, side, made, ...) OK(vkCreate##kind((side).device, &(Vk##kind##CreateInfo){__VA_ARGS__}, NULL, made))
#define COMMAND(side, name) ((PFN_##name)vkGetDeviceProcAddr((side).device, #name))
enum { COMMANDS = 2000, COMMANDS_A_DRAW = 4, TEXTURES = 16, SHARED = 4, SIDE = 4, FRAMES = 45, WARM_UP = 2000, LONG_RUN = 200000 };

typedef struct {
    VkDevice device;
    VkQueue queue;
    VkCommandBuffer commands;
    VkFence fence;
    VkImage images[TEXTURES]; /* the first are shared */
    VkSemaphore drawn, shown; /* in the long run */
} Side;

static Side producer, consumer;
static VkRenderPass pass;
static VkFramebuffer framebuffer;
static VkPipelineLayout layout;
static VkPipeline pipeline;
static VkDescriptorSet sets[TEXTURES];
static VkDescriptorImageInfo textures[TEXTURES];

static void open_side(Side *side, int shares_semaphores) {
    VkInstance instance;
    VkPhysicalDevice physical;
    VkCommandPool pool;
    OK(vkCreateInstance(&(VkInstanceCreateInfo){ST(INSTANCE_CREATE_INFO),
        .pApplicationInfo = &(VkApplicationInfo){ST(APPLICATION_INFO), .apiVersion = VK_API_VERSION_1_2}}, NULL, &instance));
    vkEnumeratePhysicalDevices(instance, &(uint32_t){1}, &physical);
    OK(vkCreateDevice(physical, &(VkDeviceCreateInfo){ST(DEVICE_CREATE_INFO), .queueCreateInfoCount = 1,
        .pQueueCreateInfos = &(VkDeviceQueueCreateInfo){ST(DEVICE_QUEUE_CREATE_INFO), .queueCount = 1, .pQueuePriorities = &(float){1}},
        .enabledExtensionCount = 1 + shares_semaphores,
        .ppEnabledExtensionNames = (const char *[]){"VK_KHR_external_memory_fd", "VK_KHR_external_semaphore_fd"}}, NULL, &side->device));
    vkGetDeviceQueue(side->device, 0, 0, &side->queue);
    MAKE(Fence, *side, &side->fence, ST(FENCE_CREATE_INFO));
    MAKE(CommandPool, *side, &pool, ST(COMMAND_POOL_CREATE_INFO), .flags = VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT);
    OK(vkAllocateCommandBuffers(side->device, &(VkCommandBufferAllocateInfo){ST(COMMAND_BUFFER_ALLOCATE_INFO), NULL, pool, 0, 1}, &side->commands));
}

/* With a chain for its memory it is shared. */
static VkDeviceMemory make_image(Side *side, VkImage *image, const void *sharing) {
    VkDeviceMemory memory;
    VkMemoryRequirements needs;
    VkExternalMemoryImageCreateInfo external = {ST(EXTERNAL_MEMORY_IMAGE_CREATE_INFO), NULL, OPAQUE_FD};
    MAKE(Image, *side, image, ST(IMAGE_CREATE_INFO), sharing ? &external : NULL, 0, VK_IMAGE_TYPE_2D, RGBA, {SIDE, SIDE, 1}, 1, 1, 1,
        .usage = VK_IMAGE_USAGE_TRANSFER_DST_BIT | VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT);
    vkGetImageMemoryRequirements(side->device, *image, &needs);
    VkMemoryDedicatedAllocateInfo dedicated = {ST(MEMORY_DEDICATED_ALLOCATE_INFO), sharing, *image};
    OK(vkAllocateMemory(side->device, &(VkMemoryAllocateInfo){ST(MEMORY_ALLOCATE_INFO), &dedicated, needs.size}, NULL, &memory));
    OK(vkBindImageMemory(side->device, *image, memory, 0));
    return memory;
}

static void share_image(int index) {
    int fd;
    VkDeviceMemory memory = make_image(&producer, &producer.images[index], &(VkExportMemoryAllocateInfo){ST(EXPORT_MEMORY_ALLOCATE_INFO), NULL, OPAQUE_FD});
    OK(COMMAND(producer, vkGetMemoryFdKHR)(producer.device, &(VkMemoryGetFdInfoKHR){ST(MEMORY_GET_FD_INFO_KHR), NULL, memory, OPAQUE_FD}, &fd));
    make_image(&consumer, &consumer.images[index], &(VkImportMemoryFdInfoKHR){ST(IMPORT_MEMORY_FD_INFO_KHR), NULL, OPAQUE_FD, fd});
}

static void share_semaphore(VkSemaphore *producers, VkSemaphore *consumers) {
    int fd;
    VkExternalSemaphoreHandleTypeFlagBits type = VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_OPAQUE_FD_BIT;
    MAKE(Semaphore, producer, producers, ST(SEMAPHORE_CREATE_INFO), &(VkExportSemaphoreCreateInfo){ST(EXPORT_SEMAPHORE_CREATE_INFO), NULL, type});
    MAKE(Semaphore, consumer, consumers, ST(SEMAPHORE_CREATE_INFO));
    OK(COMMAND(producer, vkGetSemaphoreFdKHR)(producer.device, &(VkSemaphoreGetFdInfoKHR){ST(SEMAPHORE_GET_FD_INFO_KHR), NULL, *producers, type}, &fd));
    OK(COMMAND(consumer, vkImportSemaphoreFdKHR)(consumer.device, &(VkImportSemaphoreFdInfoKHR){ST(IMPORT_SEMAPHORE_FD_INFO_KHR), NULL, *consumers, 0, type, fd}));
}

static VkImageView view_of(VkImage image) {
    VkImageView view;
    MAKE(ImageView, consumer, &view, ST(IMAGE_VIEW_CREATE_INFO), NULL, 0, image, VK_IMAGE_VIEW_TYPE_2D, RGBA, {0}, WHOLE);
    return view;
}

static VkPipelineShaderStageCreateInfo stage(VkShaderStageFlagBits bit, const char *path) {
    uint32_t code[4096];
    VkShaderModule module;
    FILE *file = fopen(path, "rb");
    if (!file) perror(path), exit(1);
    MAKE(ShaderModule, consumer, &module, ST(SHADER_MODULE_CREATE_INFO), NULL, 0, fread(code, 1, sizeof code, file), code);
    fclose(file);
    return (VkPipelineShaderStageCreateInfo){ST(PIPELINE_SHADER_STAGE_CREATE_INFO), NULL, 0, bit, module, "main"};
}

static void make_target(void) {
    VkImage target;
    make_image(&consumer, &target, NULL);
    MAKE(RenderPass, consumer, &pass, ST(RENDER_PASS_CREATE_INFO), NULL, 0,
        1, &(VkAttachmentDescription){0, RGBA, 1, VK_ATTACHMENT_LOAD_OP_CLEAR, .finalLayout = LAYOUT(COLOR_ATTACHMENT_OPTIMAL)},
        1, &(VkSubpassDescription){.colorAttachmentCount = 1, .pColorAttachments = &(VkAttachmentReference){0, LAYOUT(COLOR_ATTACHMENT_OPTIMAL)}});
    MAKE(Framebuffer, consumer, &framebuffer, ST(FRAMEBUFFER_CREATE_INFO), NULL, 0, pass, 1, (VkImageView[]){view_of(target)}, SIDE, SIDE, 1);
}

static void write_set(int index) {
    vkUpdateDescriptorSets(consumer.device, 1, &(VkWriteDescriptorSet){ST(WRITE_DESCRIPTOR_SET), NULL, sets[index], 0, 0, 1, SAMPLER, &textures[index]}, 0, NULL);
}

static void make_sets(void) {
    VkDescriptorSetLayout set_layout;
    VkDescriptorPool pool;
    VkSampler sampler;
    MAKE(Sampler, consumer, &sampler, ST(SAMPLER_CREATE_INFO));
    MAKE(DescriptorSetLayout, consumer, &set_layout, ST(DESCRIPTOR_SET_LAYOUT_CREATE_INFO), NULL, 0, 1, &(VkDescriptorSetLayoutBinding){0, SAMPLER, 1, VK_SHADER_STAGE_FRAGMENT_BIT});
    MAKE(PipelineLayout, consumer, &layout, ST(PIPELINE_LAYOUT_CREATE_INFO), NULL, 0, 1, &set_layout, 1, &(VkPushConstantRange){VK_SHADER_STAGE_VERTEX_BIT, 0, 16});
    MAKE(DescriptorPool, consumer, &pool, ST(DESCRIPTOR_POOL_CREATE_INFO), NULL, 0, TEXTURES, 1, &(VkDescriptorPoolSize){SAMPLER, TEXTURES});
    for (int i = 0; i < TEXTURES; i++) {
        textures[i] = (VkDescriptorImageInfo){sampler, view_of(consumer.images[i]), LAYOUT(SHADER_READ_ONLY_OPTIMAL)};
        OK(vkAllocateDescriptorSets(consumer.device, &(VkDescriptorSetAllocateInfo){ST(DESCRIPTOR_SET_ALLOCATE_INFO), NULL, pool, 1, &set_layout}, &sets[i]));
        write_set(i);
    }
}

static void make_pipeline(char **paths) {
    OK(vkCreateGraphicsPipelines(consumer.device, VK_NULL_HANDLE, 1, &(VkGraphicsPipelineCreateInfo){ST(GRAPHICS_PIPELINE_CREATE_INFO), NULL, 0,
        2, (VkPipelineShaderStageCreateInfo[]){stage(VK_SHADER_STAGE_VERTEX_BIT, paths[0]), stage(VK_SHADER_STAGE_FRAGMENT_BIT, paths[1])},
        &(VkPipelineVertexInputStateCreateInfo){ST(PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO)},
        &(VkPipelineInputAssemblyStateCreateInfo){ST(PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO), .topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST}, NULL,
        &(VkPipelineViewportStateCreateInfo){ST(PIPELINE_VIEWPORT_STATE_CREATE_INFO), NULL, 0, 1, &(VkViewport){0, 0, SIDE, SIDE}, 1, &(VkRect2D){{0}, {SIDE, SIDE}}},
        &(VkPipelineRasterizationStateCreateInfo){ST(PIPELINE_RASTERIZATION_STATE_CREATE_INFO), .lineWidth = 1},
        &(VkPipelineMultisampleStateCreateInfo){ST(PIPELINE_MULTISAMPLE_STATE_CREATE_INFO), .rasterizationSamples = 1}, NULL,
        &(VkPipelineColorBlendStateCreateInfo){ST(PIPELINE_COLOR_BLEND_STATE_CREATE_INFO), .attachmentCount = 1,
            .pAttachments = &(VkPipelineColorBlendAttachmentState){.colorWriteMask = 15}},
        &(VkPipelineDynamicStateCreateInfo){ST(PIPELINE_DYNAMIC_STATE_CREATE_INFO), NULL, 0, 1, &(VkDynamicState){VK_DYNAMIC_STATE_SCISSOR}},
        layout, pass}, NULL, &pipeline));
}

static void begin(Side *side) { OK(vkBeginCommandBuffer(side->commands, &(VkCommandBufferBeginInfo){ST(COMMAND_BUFFER_BEGIN_INFO)})); }

static void finish(Side *side, VkSemaphore wait, VkSemaphore signal) {
    OK(vkEndCommandBuffer(side->commands));
    OK(vkQueueSubmit(side->queue, 1, &(VkSubmitInfo){ST(SUBMIT_INFO), NULL, !!wait, &wait, &(VkPipelineStageFlags){ALL_STAGES},
        1, &side->commands, !!signal, &signal}, side->fence));
    OK(vkWaitForFences(side->device, 1, &side->fence, VK_TRUE, UINT64_MAX));
    OK(vkResetFences(side->device, 1, &side->fence));
}

static void barrier(Side *side, int index, VkImageLayout from, VkImageLayout to, uint32_t giver, uint32_t taker) {
    VkAccessFlags all = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT;
    vkCmdPipelineBarrier(side->commands, ALL_STAGES, ALL_STAGES, 0, 0, NULL, 0, NULL, 1,
        &(VkImageMemoryBarrier){ST(IMAGE_MEMORY_BARRIER), NULL, all, all, from, to, giver, taker, side->images[index], WHOLE});
}

static void produce(void) {
    static int frames;
    begin(&producer);
    for (int i = 0; i < SHARED; i++) {
        barrier(&producer, i, frames ? LAYOUT(GENERAL) : LAYOUT(UNDEFINED), LAYOUT(TRANSFER_DST_OPTIMAL), frames ? OUTSIDE : 0, 0);
        vkCmdClearColorImage(producer.commands, producer.images[i], LAYOUT(TRANSFER_DST_OPTIMAL), &(VkClearColorValue){0}, 1, &(VkImageSubresourceRange)WHOLE);
        barrier(&producer, i, LAYOUT(TRANSFER_DST_OPTIMAL), LAYOUT(GENERAL), 0, OUTSIDE);
    }
    finish(&producer, frames++ ? producer.shown : VK_NULL_HANDLE, producer.drawn);
}

static void begin_pass(void) {
    vkCmdBeginRenderPass(consumer.commands, &(VkRenderPassBeginInfo){ST(RENDER_PASS_BEGIN_INFO), NULL, pass, framebuffer,
        {{0}, {SIDE, SIDE}}, 1, &(VkClearValue){0}}, VK_SUBPASS_CONTENTS_INLINE);
    vkCmdBindPipeline(consumer.commands, VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline);
}

static void prepare_draw(int number) {
    vkCmdBindDescriptorSets(consumer.commands, VK_PIPELINE_BIND_POINT_GRAPHICS, layout, 0, 1, &sets[number % TEXTURES], 0, NULL);
    vkCmdPushConstants(consumer.commands, layout, VK_SHADER_STAGE_VERTEX_BIT, 0, 16, (float[4]){number});
    vkCmdSetScissor(consumer.commands, 0, 1, &(VkRect2D){{0}, {1 + number % SIDE, SIDE}});
}

static void consume(int draws, int writes_sets) {
    for (int i = 0; writes_sets && i < SHARED; i++) write_set(i);
    begin(&consumer);
    for (int i = 0; i < SHARED; i++) barrier(&consumer, i, LAYOUT(GENERAL), LAYOUT(SHADER_READ_ONLY_OPTIMAL), OUTSIDE, 0);
    begin_pass();
    for (int i = 0; i < draws; i++) prepare_draw(i), vkCmdDraw(consumer.commands, 3, 1, 0, 0);
    vkCmdEndRenderPass(consumer.commands);
    for (int i = 0; i < SHARED; i++) barrier(&consumer, i, LAYOUT(SHADER_READ_ONLY_OPTIMAL), LAYOUT(GENERAL), 0, OUTSIDE);
    finish(&consumer, consumer.drawn, consumer.shown);
}

static double time_draws(void) {
    begin(&consumer);
    begin_pass();
    prepare_draw(SHARED);
    double start = now();
    for (int i = 0; i < COMMANDS; i++) vkCmdDraw(consumer.commands, 3, 1, 0, 0);
    double time = (now() - start) / COMMANDS;
    vkCmdEndRenderPass(consumer.commands);
    OK(vkEndCommandBuffer(consumer.commands));
    return time;
}

/* Only the consumer's part counts. */
static double time_frame(int writes_sets) {
    produce();
    double start = now();
    consume(COMMANDS / COMMANDS_A_DRAW, writes_sets);
    return now() - start;
}
static double time_kept_sets(void) { return time_frame(0); }
static double time_written_sets(void) { return time_frame(1); }

static void print_median(const char *name, double (*timed)(void)) {
    double times[FRAMES];
    for (int i = 0; i < FRAMES; i++) times[i] = timed();
    qsort(times, FRAMES, sizeof *times, ascending);
    printf("%s %f\n", name, times[FRAMES / 2]);
}

static double resident_megabytes(void) {
    long pages = 0;
    FILE *file = fopen("/proc/self/statm", "r");
    if (!file || fscanf(file, "%*d %ld", &pages) != 1) perror("statm"), exit(1);
    fclose(file);
    return pages * sysconf(_SC_PAGESIZE) / 1e6;
}

/* The blocks that its files have, as they are sparse. */
static double ledger_kilobytes(void) {
    double bytes = 0;
    struct stat status;
    DIR *folder = getenv("VKGATE_RUN") ? opendir(getenv("VKGATE_RUN")) : NULL;
    for (struct dirent *entry; folder && (entry = readdir(folder));)
        if (!fstatat(dirfd(folder), entry->d_name, &status, 0)) bytes += status.st_blocks * 512.0;
    if (folder) closedir(folder);
    return bytes / 1e3;
}

static void run_long(int frames) {
    double memory = 0, ledger = 0;
    for (volatile int i = -WARM_UP; i < frames; i++) { /* one loop, as a second would be new call sites */
        if (!i) memory = resident_megabytes(), ledger = ledger_kilobytes();
        produce(), consume(SHARED, 1);
    }
    printf("memory-growth %f\nledger-growth %f\n", resident_megabytes() - memory, ledger_kilobytes() - ledger);
}

int main(int count, char **arguments) {
    if (count < 4) return fprintf(stderr, "usage: %s draws|frames|long VERTEX FRAGMENT [FRAMES]\n", arguments[0]), 2;
    int is_long = !strcmp(arguments[1], "long"), times_frames = !strcmp(arguments[1], "frames");
    if (times_frames) setenv("VK_KHRONOS_VALIDATION_VALIDATE_SYNC", "true", 1);
    open_side(&producer, is_long), open_side(&consumer, is_long);
    begin(&consumer);
    for (int i = 0; i < TEXTURES; i++)
        if (i < SHARED) share_image(i);
        else make_image(&consumer, &consumer.images[i], NULL), barrier(&consumer, i, LAYOUT(UNDEFINED), LAYOUT(SHADER_READ_ONLY_OPTIMAL), NOBODY, NOBODY);
    finish(&consumer, VK_NULL_HANDLE, VK_NULL_HANDLE);
    make_target(), make_sets(), make_pipeline(arguments + 2);
    if (is_long) {
        share_semaphore(&producer.drawn, &consumer.drawn), share_semaphore(&producer.shown, &consumer.shown);
        run_long(count > 4 ? atoi(arguments[4]) : LONG_RUN);
    } else if (times_frames) {
        print_median("sampled-frame", time_kept_sets);
        print_median("written-frame", time_written_sets);
    } else print_median("draw", time_draws);
    return 0;
}
