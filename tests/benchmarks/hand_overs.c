/* Times frames on a device that can share memory: with ordinary images, and with four shared ones handed over. */
#include <unistd.h>

#include "timing.h"

#define LAYOUT(name) VK_IMAGE_LAYOUT_##name
#define ALL_STAGES VK_PIPELINE_STAGE_ALL_COMMANDS_BIT
#define NOBODY VK_QUEUE_FAMILY_IGNORED
enum { COMMANDS = 2000, TRANSFERS = 200, IMAGES = 16, SHARED = 4, SIDE = 4, CROWD = 10000 };

static VkDevice device;
static VkQueue queue;
static VkCommandBuffer commands;
static VkFence fence;
static VkImage images[IMAGES], shared[SHARED];

static VkImage image(int is_shared, VkDeviceMemory *memory) {
    VkImage made;
    VkExternalMemoryImageCreateInfo external = {ST(EXTERNAL_MEMORY_IMAGE_CREATE_INFO), NULL, OPAQUE_FD};
    OK(vkCreateImage(device, &(VkImageCreateInfo){ST(IMAGE_CREATE_INFO), is_shared ? &external : NULL, 0, VK_IMAGE_TYPE_2D,
        VK_FORMAT_R8G8B8A8_UNORM, {SIDE, SIDE, 1}, 1, 1, 1, VK_IMAGE_TILING_OPTIMAL,
        VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT | VK_IMAGE_USAGE_SAMPLED_BIT}, NULL, &made));
    if (!memory) return made;
    VkExportMemoryAllocateInfo exportable = {ST(EXPORT_MEMORY_ALLOCATE_INFO), NULL, OPAQUE_FD};
    OK(vkAllocateMemory(device, &(VkMemoryAllocateInfo){ST(MEMORY_ALLOCATE_INFO), is_shared ? &exportable : NULL, 65536}, NULL, memory));
    OK(vkBindImageMemory(device, made, *memory, 0));
    return made;
}

static void barrier(VkImage subject, VkImageLayout from, VkImageLayout to, uint32_t giver, uint32_t taker) {
    vkCmdPipelineBarrier(commands, ALL_STAGES, ALL_STAGES, 0, 0, NULL, 0, NULL, 1, &(VkImageMemoryBarrier){ST(IMAGE_MEMORY_BARRIER),
        NULL, VK_ACCESS_MEMORY_WRITE_BIT, VK_ACCESS_MEMORY_READ_BIT, from, to, giver, taker, subject, {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}});
}

/* Four commands. */
static void copy(VkImage source, VkImage target) {
    VkImageSubresourceLayers whole = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1};
    barrier(source, LAYOUT(UNDEFINED), LAYOUT(TRANSFER_SRC_OPTIMAL), NOBODY, NOBODY);
    barrier(target, LAYOUT(UNDEFINED), LAYOUT(TRANSFER_DST_OPTIMAL), NOBODY, NOBODY);
    vkCmdCopyImage(commands, source, LAYOUT(TRANSFER_SRC_OPTIMAL), target, LAYOUT(TRANSFER_DST_OPTIMAL), 1,
                   &(VkImageCopy){whole, {0}, whole, {0}, {SIDE, SIDE, 1}});
    barrier(target, LAYOUT(TRANSFER_DST_OPTIMAL), LAYOUT(SHADER_READ_ONLY_OPTIMAL), NOBODY, NOBODY);
}

static void frame(int total, int transfers, int hand_overs) {
    OK(vkBeginCommandBuffer(commands, &(VkCommandBufferBeginInfo){ST(COMMAND_BUFFER_BEGIN_INFO)}));
    for (int i = 0; i < hand_overs; i++)
        barrier(shared[i], LAYOUT(GENERAL), LAYOUT(SHADER_READ_ONLY_OPTIMAL), VK_QUEUE_FAMILY_EXTERNAL, 0);
    for (int i = 0; i < transfers / 4; i++) copy(images[i % IMAGES], images[(i + 1) % IMAGES]);
    for (int i = transfers; i < total; i++) vkCmdSetScissor(commands, 0, 1, &(VkRect2D){{0, 0}, {1 + i % SIDE, SIDE}});
    for (int i = 0; i < hand_overs; i++)
        barrier(shared[i], LAYOUT(SHADER_READ_ONLY_OPTIMAL), LAYOUT(GENERAL), 0, VK_QUEUE_FAMILY_EXTERNAL);
    OK(vkEndCommandBuffer(commands));
    OK(vkQueueSubmit(queue, 1, &(VkSubmitInfo){ST(SUBMIT_INFO), .commandBufferCount = 1, .pCommandBuffers = &commands}, fence));
    OK(vkWaitForFences(device, 1, &fence, VK_TRUE, UINT64_MAX));
    OK(vkResetFences(device, 1, &fence));
}

static void ordinary_frame(void) { frame(COMMANDS, TRANSFERS, 0); }
static void shared_frame(void) { frame(COMMANDS, TRANSFERS, SHARED); }
static void hand_over(void) { frame(0, 0, SHARED); }

static void open_device(void) {
    VkInstance instance;
    VkPhysicalDevice physical;
    VkCommandPool pool;
    const char *extension = "VK_KHR_external_memory_fd";
    OK(vkCreateInstance(&(VkInstanceCreateInfo){ST(INSTANCE_CREATE_INFO),
        .pApplicationInfo = &(VkApplicationInfo){ST(APPLICATION_INFO), .apiVersion = VK_API_VERSION_1_2}}, NULL, &instance));
    vkEnumeratePhysicalDevices(instance, &(uint32_t){1}, &physical);
    OK(vkCreateDevice(physical, &(VkDeviceCreateInfo){ST(DEVICE_CREATE_INFO), .queueCreateInfoCount = 1,
        .pQueueCreateInfos = &(VkDeviceQueueCreateInfo){ST(DEVICE_QUEUE_CREATE_INFO), .queueCount = 1, .pQueuePriorities = &(float){1}},
        .enabledExtensionCount = 1, .ppEnabledExtensionNames = &extension}, NULL, &device));
    vkGetDeviceQueue(device, 0, 0, &queue);
    OK(vkCreateFence(device, &(VkFenceCreateInfo){ST(FENCE_CREATE_INFO)}, NULL, &fence));
    OK(vkCreateCommandPool(device, &(VkCommandPoolCreateInfo){ST(COMMAND_POOL_CREATE_INFO),
        .flags = VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT}, NULL, &pool));
    OK(vkAllocateCommandBuffers(device, &(VkCommandBufferAllocateInfo){ST(COMMAND_BUFFER_ALLOCATE_INFO), NULL, pool, 0, 1}, &commands));
}

int main(void) {
    VkDeviceMemory memory;
    open_device();
    for (int i = 0; i < IMAGES; i++) images[i] = image(0, &memory);
    for (int i = 0, fd; i < SHARED; i++) {
        shared[i] = image(1, &memory);
        OK(((PFN_vkGetMemoryFdKHR)vkGetDeviceProcAddr(device, "vkGetMemoryFdKHR"))(
            device, &(VkMemoryGetFdInfoKHR){ST(MEMORY_GET_FD_INFO_KHR), NULL, memory, OPAQUE_FD}, &fd));
        close(fd);
    }
    measure("ordinary-frame", ordinary_frame, 30);
    measure("shared-frame", shared_frame, 30);
    measure("hand-over", hand_over, 100);
    for (int i = 0; i < CROWD; i++) image(1, NULL);
    measure("hand-over-crowded", hand_over, 100);
}
