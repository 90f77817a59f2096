/* A process writes an image, and its child writes it again, on the test driver. The environment says how:
 *   SHARED_BY   handle, name, kmt; texture or texture_kmt, which both import; strangers_texture, which Vulkan did not export
 *   ORDERED_BY  host, binary, timeline, d3d12_fence, keyed_mutex, nv_keyed_mutex
 *   MISTAKE     none; no_wait; old_value; no_mutex, where neither side takes it */
#include "gpu.h"

enum { D3D11_TEXTURE_KMT = 0x10, D3D12_FENCE = 8, IMAGE_BYTES = 65536, WRITTEN = 5, TIMEOUT_MS = 1000 };
#define MEMORY_NAME L"races memory"
#define SEMAPHORE_NAME L"races semaphore"

static VkQueue queue;
static VkImage image;
static VkDeviceMemory memory;
static VkSemaphore semaphore;

static int has(const char *variable, const char *part) { return strstr(getenv(variable), part) != NULL; }
static int is_named(void) { return has("SHARED_BY", "name"); }
static int is_kmt(void) { return has("SHARED_BY", "kmt"); }
static int has_semaphore(void) { return !has("ORDERED_BY", "host") && !has("ORDERED_BY", "mutex"); }
static uint32_t semaphore_type(void) { return has("ORDERED_BY", "d3d12") ? D3D12_FENCE : is_kmt() ? KMT : NT; }

static uint32_t memory_type(void) {
    if (has("SHARED_BY", "texture")) return is_kmt() ? D3D11_TEXTURE_KMT : D3D11_TEXTURE;
    return is_kmt() ? KMT : NT;
}

int main(int argc, char **argv) {
    const char *extensions[] = {"VK_KHR_external_memory_win32", "VK_KHR_external_semaphore_win32", "VK_KHR_win32_keyed_mutex",
                                "VK_NV_external_memory", "VK_NV_external_memory_win32", "VK_NV_win32_keyed_mutex"};
    VkDeviceQueueCreateInfo one = {S(DEVICE_QUEUE_CREATE_INFO), .queueCount = 1, .pQueuePriorities = &(float){1}};
    VkPhysicalDeviceVulkan12Features features = {S(PHYSICAL_DEVICE_VULKAN_1_2_FEATURES), .timelineSemaphore = 1};
    VkDeviceCreateInfo info = {S(DEVICE_CREATE_INFO), &features, .queueCreateInfoCount = 1, .pQueueCreateInfos = &one,
                               .enabledExtensionCount = COUNT(extensions), .ppEnabledExtensionNames = extensions};
    open_instance();
    REQUIRE(vkCreateDevice(find_gpu(0, 0), &info, NULL, &device) == 0);
    vkGetDeviceQueue(device, 0, 0, &queue);
    run_case(argv);
}

static void pass_to_child(const char *variable, HANDLE handle, int is_nt) {
    char text[32];
    snprintf(text, sizeof text, "%u", (unsigned)(uintptr_t)handle);
    REQUIRE(!is_nt || SetHandleInformation(handle, HANDLE_FLAG_INHERIT, HANDLE_FLAG_INHERIT));
    SetEnvironmentVariableA(variable, text);
}

static HANDLE passed(const char *variable) {
    char text[32];
    return GetEnvironmentVariableA(variable, text, sizeof text) ? (HANDLE)(uintptr_t)strtoul(text, NULL, 0) : NULL;
}

static void close_passed(void) {
    if (passed("MEMORY") && !is_kmt()) CloseHandle(passed("MEMORY"));
    if (passed("SEMAPHORE") && semaphore_type() != KMT) CloseHandle(passed("SEMAPHORE"));
}

static VkMemoryDedicatedAllocateInfo for_new_image(void) {
    VkExternalMemoryImageCreateInfo external = {S(EXTERNAL_MEMORY_IMAGE_CREATE_INFO), NULL, memory_type()};
    VkImageCreateInfo info = {S(IMAGE_CREATE_INFO), &external, .imageType = VK_IMAGE_TYPE_2D, .format = VK_FORMAT_R8G8B8A8_UNORM,
                              .extent = {8, 8, 1}, .mipLevels = 1, .arrayLayers = 1, .samples = 1, .usage = VK_IMAGE_USAGE_TRANSFER_DST_BIT};
    REQUIRE(vkCreateImage(device, &info, NULL, &image) == 0);
    return (VkMemoryDedicatedAllocateInfo){S(MEMORY_DEDICATED_ALLOCATE_INFO), NULL, image};
}

static void import_image(void) {
    VkMemoryDedicatedAllocateInfo dedicated = for_new_image();
    REQUIRE(memory = import_with(IMAGE_BYTES, memory_type(), passed("MEMORY"), is_named() ? MEMORY_NAME : NULL, &dedicated));
    vkBindImageMemory(device, image, memory, 0);
}

static void export_image(void) {
    VkMemoryDedicatedAllocateInfo dedicated = for_new_image();
    VkExportMemoryWin32HandleInfoKHR name = {S(EXPORT_MEMORY_WIN32_HANDLE_INFO_KHR), &dedicated, NULL, GENERIC_ALL, MEMORY_NAME};
    REQUIRE(memory = exportable(IMAGE_BYTES, memory_type(), is_named() ? (void *)&name : &dedicated));
    vkBindImageMemory(device, image, memory, 0);
    if (!is_named()) pass_to_child("MEMORY", handle_of(memory, memory_type()), !is_kmt());
}

static void create_semaphore(const void *chain) {
    VkSemaphoreTypeCreateInfo type = {S(SEMAPHORE_TYPE_CREATE_INFO), chain, has("ORDERED_BY", "timeline")};
    REQUIRE(vkCreateSemaphore(device, &(VkSemaphoreCreateInfo){S(SEMAPHORE_CREATE_INFO), &type}, NULL, &semaphore) == 0);
}

static void export_semaphore(void) {
    VkExportSemaphoreWin32HandleInfoKHR name = {S(EXPORT_SEMAPHORE_WIN32_HANDLE_INFO_KHR), NULL, NULL, GENERIC_ALL, SEMAPHORE_NAME};
    create_semaphore(&(VkExportSemaphoreCreateInfo){S(EXPORT_SEMAPHORE_CREATE_INFO), is_named() ? &name : NULL, semaphore_type()});
    if (is_named()) return;
    HANDLE handle;
    VkSemaphoreGetWin32HandleInfoKHR info = {S(SEMAPHORE_GET_WIN32_HANDLE_INFO_KHR), NULL, semaphore, semaphore_type()};
    REQUIRE(CALL(vkGetSemaphoreWin32HandleKHR, &info, &handle) == 0);
    pass_to_child("SEMAPHORE", handle, semaphore_type() != KMT);
}

static void import_semaphore(void) {
    create_semaphore(NULL);
    VkImportSemaphoreWin32HandleInfoKHR info = {S(IMPORT_SEMAPHORE_WIN32_HANDLE_INFO_KHR), NULL, semaphore, 0, semaphore_type(),
                                                passed("SEMAPHORE"), is_named() ? SEMAPHORE_NAME : NULL};
    REQUIRE(CALL(vkImportSemaphoreWin32HandleKHR, &info) == 0);
}

static void barrier(VkCommandBuffer commands, VkImageLayout old, uint32_t from, uint32_t to) {
    VkImageMemoryBarrier info = {S(IMAGE_MEMORY_BARRIER), NULL, 0, 0, old, VK_IMAGE_LAYOUT_GENERAL, from, to, image, {1, 0, 1, 0, 1}};
    vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 0, NULL, 0, NULL, 1, &info);
}

static VkCommandBuffer clearing(int is_first) {
    VkCommandPool pool;
    VkCommandBuffer commands;
    vkCreateCommandPool(device, &(VkCommandPoolCreateInfo){S(COMMAND_POOL_CREATE_INFO)}, NULL, &pool);
    vkAllocateCommandBuffers(device, &(VkCommandBufferAllocateInfo){S(COMMAND_BUFFER_ALLOCATE_INFO), NULL, pool, 0, 1}, &commands);
    vkBeginCommandBuffer(commands, &(VkCommandBufferBeginInfo){S(COMMAND_BUFFER_BEGIN_INFO)});
    barrier(commands, is_first ? VK_IMAGE_LAYOUT_UNDEFINED : VK_IMAGE_LAYOUT_GENERAL, is_first ? 0 : VK_QUEUE_FAMILY_EXTERNAL, 0);
    vkCmdClearColorImage(commands, image, VK_IMAGE_LAYOUT_GENERAL, &(VkClearColorValue){0}, 1, &(VkImageSubresourceRange){1, 0, 1, 0, 1});
    barrier(commands, VK_IMAGE_LAYOUT_GENERAL, 0, VK_QUEUE_FAMILY_EXTERNAL);
    vkEndCommandBuffer(commands);
    return commands;
}

/* The parent signals, and the child waits. The keyed mutex goes from key 0 to 1, and back. */
static void write_image(int is_parent) {
    int is_ordered = !has("MISTAKE", "no_mutex") && (is_parent || !has("MISTAKE", "no_wait"));
    uint32_t signals = is_parent && has_semaphore(), waits = !is_parent && has_semaphore() && is_ordered;
    uint64_t value = is_parent || !has("MISTAKE", "old_value") ? WRITTEN : 0, acquired = !is_parent, released = is_parent;
    VkTimelineSemaphoreSubmitInfo timeline = {S(TIMELINE_SEMAPHORE_SUBMIT_INFO), NULL, waits, &value, signals, &value};
    VkD3D12FenceSubmitInfoKHR fence = {S(D3D12_FENCE_SUBMIT_INFO_KHR), NULL, waits, &value, signals, &value};
    VkWin32KeyedMutexAcquireReleaseInfoKHR mutex = {S(WIN32_KEYED_MUTEX_ACQUIRE_RELEASE_INFO_KHR), NULL, 1, &memory, &acquired,
                                                    &(uint32_t){TIMEOUT_MS}, 1, &memory, &released};
    if (has("ORDERED_BY", "nv_")) mutex.sType = VK_STRUCTURE_TYPE_WIN32_KEYED_MUTEX_ACQUIRE_RELEASE_INFO_NV;
    VkCommandBuffer commands = clearing(is_parent);
    VkSubmitInfo info = {S(SUBMIT_INFO), NULL, waits, &semaphore, &(VkPipelineStageFlags){VK_PIPELINE_STAGE_ALL_COMMANDS_BIT},
                         1, &commands, signals, &semaphore};
    if (has("ORDERED_BY", "timeline")) info.pNext = &timeline;
    if (has("ORDERED_BY", "d3d12")) info.pNext = &fence;
    if (has("ORDERED_BY", "mutex") && is_ordered) info.pNext = &mutex;
    REQUIRE(vkQueueSubmit(queue, 1, &info, NULL) == 0);
}

CASE(child) {
    import_image();
    if (has_semaphore()) import_semaphore();
    write_image(0);
    vkQueueWaitIdle(queue);
    close_passed();
}

CASE(parent) {
    if (has("SHARED_BY", "strangers")) pass_to_child("MEMORY", CreateFileMappingW(INVALID_HANDLE_VALUE, NULL, PAGE_READWRITE, 0, IMAGE_BYTES, NULL), 1);
    else export_image();
    if (has("SHARED_BY", "texture")) import_image();
    if (has_semaphore()) export_semaphore();
    write_image(1);
    if (has("ORDERED_BY", "host") && has("MISTAKE", "none")) vkQueueWaitIdle(queue);
    join(spawn("child", NULL));
    vkQueueWaitIdle(queue);
    close_passed();
}
