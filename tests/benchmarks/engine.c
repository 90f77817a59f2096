/* Times calls that are as unlike each other as an engine's: sizes, extents, formats, usages and call sites vary. */
#include "timing.h"

enum { POOL_SIZE = 64 << 20, SITES = 32 };

static VkDevice device;
static VkQueue queue;
static VkDeviceMemory pool;
static VkFence fence;
static VkSemaphore timeline, binaries[4];
static PFN_vkGetMemoryFdKHR get_memory_fd;
static PFN_vkGetSemaphoreFdKHR get_semaphore_fd;
static PFN_vkImportSemaphoreFdKHR import_semaphore_fd;

static uint32_t below(uint32_t limit) {
    static __thread uint64_t state = 1;
    state = state * 6364136223846793005u + 1442695040888963407u;
    return (state >> 33) % limit;
}
#define ONE_OF(...) ((uint32_t[]){__VA_ARGS__}[below(sizeof (uint32_t[]){__VA_ARGS__} / sizeof(uint32_t))])

static VkDeviceMemory allocate(VkDeviceSize size, const void *chain) {
    VkDeviceMemory memory;
    OK(vkAllocateMemory(device, &(VkMemoryAllocateInfo){ST(MEMORY_ALLOCATE_INFO), chain, size}, NULL, &memory));
    return memory;
}

static VkImageCreateInfo some_image(const void *chain) {
    return (VkImageCreateInfo){ST(IMAGE_CREATE_INFO), chain, 0, VK_IMAGE_TYPE_2D,
        ONE_OF(VK_FORMAT_R8G8B8A8_UNORM, VK_FORMAT_B8G8R8A8_UNORM, VK_FORMAT_R8_UNORM, VK_FORMAT_R16G16_SFLOAT),
        {4 + below(28), 4 + below(28), 1}, 1, 1, 1, VK_IMAGE_TILING_OPTIMAL,
        VK_IMAGE_USAGE_SAMPLED_BIT | below(4) | ONE_OF(0, VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT)};
}

typedef struct { VkImage image; VkDeviceMemory memory; } Texture;

static Texture texture(const VkImageCreateInfo *info, const void *chain) {
    Texture made;
    VkMemoryRequirements2 needs = {ST(MEMORY_REQUIREMENTS_2), &(VkMemoryDedicatedRequirements){ST(MEMORY_DEDICATED_REQUIREMENTS)}};
    OK(vkCreateImage(device, info, NULL, &made.image));
    vkGetImageMemoryRequirements2(device, &(VkImageMemoryRequirementsInfo2){ST(IMAGE_MEMORY_REQUIREMENTS_INFO_2), NULL, made.image}, &needs);
    made.memory = allocate(needs.memoryRequirements.size, &(VkMemoryDedicatedAllocateInfo){ST(MEMORY_DEDICATED_ALLOCATE_INFO), chain, made.image});
    OK(vkBindImageMemory2(device, 1, &(VkBindImageMemoryInfo){ST(BIND_IMAGE_MEMORY_INFO), NULL, made.image, made.memory}));
    return made;
}

static void drop(Texture texture) {
    vkDestroyImage(device, texture.image, NULL);
    vkFreeMemory(device, texture.memory, NULL);
}

static void image_life(void) {
    VkImageCreateInfo info = some_image(NULL);
    drop(texture(&info, NULL));
}

static void buffer_life(void) {
    VkBuffer buffer;
    VkMemoryRequirements2 needs = {ST(MEMORY_REQUIREMENTS_2)};
    OK(vkCreateBuffer(device, &(VkBufferCreateInfo){ST(BUFFER_CREATE_INFO), .size = 16 + below(1 << 20), .usage = 1 + below(0x1ff)}, NULL, &buffer));
    vkGetBufferMemoryRequirements2(device, &(VkBufferMemoryRequirementsInfo2){ST(BUFFER_MEMORY_REQUIREMENTS_INFO_2), NULL, buffer}, &needs);
    OK(vkBindBufferMemory2(device, 1, &(VkBindBufferMemoryInfo){ST(BIND_BUFFER_MEMORY_INFO), NULL, buffer, pool, 4096 * below(4096)}));
    vkDestroyBuffer(device, buffer, NULL);
}

/* Each waits for the semaphore that the one before signalled, and moves a timeline on. */
static void submit_and_wait(void) {
    static uint64_t value;
    VkSemaphore waited = binaries[value % 4], signalled[] = {binaries[(value + 1) % 4], timeline};
    uint32_t waits = value++ > 0;
    VkTimelineSemaphoreSubmitInfo values = {ST(TIMELINE_SEMAPHORE_SUBMIT_INFO), NULL, waits, &(uint64_t){0}, 2, (uint64_t[]){0, value}};
    VkSubmitInfo info = {ST(SUBMIT_INFO), &values, waits, &waited, &(VkPipelineStageFlags){VK_PIPELINE_STAGE_ALL_COMMANDS_BIT}, 0, NULL, 2, signalled};
    OK(vkQueueSubmit(queue, 1, &info, fence));
    OK(vkWaitForFences(device, 1, &fence, VK_TRUE, UINT64_MAX));
    OK(vkResetFences(device, 1, &fence));
}

static void share_image(void) {
    int fd;
    VkExternalMemoryImageCreateInfo external = {ST(EXTERNAL_MEMORY_IMAGE_CREATE_INFO), NULL, OPAQUE_FD};
    VkImageCreateInfo info = some_image(&external);
    Texture ours = texture(&info, &(VkExportMemoryAllocateInfo){ST(EXPORT_MEMORY_ALLOCATE_INFO), NULL, OPAQUE_FD});
    OK(get_memory_fd(device, &(VkMemoryGetFdInfoKHR){ST(MEMORY_GET_FD_INFO_KHR), NULL, ours.memory, OPAQUE_FD}, &fd));
    drop(texture(&info, &(VkImportMemoryFdInfoKHR){ST(IMPORT_MEMORY_FD_INFO_KHR), NULL, OPAQUE_FD, fd}));
    drop(ours);
}

static VkSemaphore semaphore(const void *chain) {
    VkSemaphore made;
    OK(vkCreateSemaphore(device, &(VkSemaphoreCreateInfo){ST(SEMAPHORE_CREATE_INFO), chain}, NULL, &made));
    return made;
}

static void share_semaphore(void) {
    int fd;
    VkExternalSemaphoreHandleTypeFlagBits type = VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_OPAQUE_FD_BIT;
    VkSemaphore ours = semaphore(&(VkExportSemaphoreCreateInfo){ST(EXPORT_SEMAPHORE_CREATE_INFO), NULL, type}), theirs = semaphore(NULL);
    OK(get_semaphore_fd(device, &(VkSemaphoreGetFdInfoKHR){ST(SEMAPHORE_GET_FD_INFO_KHR), NULL, ours, type}, &fd));
    OK(import_semaphore_fd(device, &(VkImportSemaphoreFdInfoKHR){ST(IMPORT_SEMAPHORE_FD_INFO_KHR), NULL, theirs, 0, type, fd}));
    vkDestroySemaphore(device, theirs, NULL);
    vkDestroySemaphore(device, ours, NULL);
}

/* Each of the SITES paths has another stack. */
static void (*work)(void);
static volatile int turns;
static __attribute__((noinline)) void descend(uint32_t path) {
    if (path == 1) work();
    else if (path & 1) descend(path / 2), turns++;
    else descend(path / 2), turns--;
}
static void from_some_site(void) { descend(SITES + below(SITES)); }

static void *allocate_often(void *repeats) {
    for (int i = 0; i < *(int *)repeats; i++) vkFreeMemory(device, allocate(16 + below(4096), NULL), NULL);
    return NULL;
}

static void open_device(void) {
    VkInstance instance;
    VkPhysicalDevice physical;
    VkApplicationInfo application = {ST(APPLICATION_INFO), .apiVersion = VK_API_VERSION_1_2};
    OK(vkCreateInstance(&(VkInstanceCreateInfo){ST(INSTANCE_CREATE_INFO), .pApplicationInfo = &application}, NULL, &instance));
    vkEnumeratePhysicalDevices(instance, &(uint32_t){1}, &physical);
    VkDeviceQueueCreateInfo queues = {ST(DEVICE_QUEUE_CREATE_INFO), .queueCount = 1, .pQueuePriorities = &(float){1}};
    VkDeviceCreateInfo info = {ST(DEVICE_CREATE_INFO), &(VkPhysicalDeviceVulkan12Features){ST(PHYSICAL_DEVICE_VULKAN_1_2_FEATURES), .timelineSemaphore = 1},
        .queueCreateInfoCount = 1, .pQueueCreateInfos = &queues, .enabledExtensionCount = 2,
        .ppEnabledExtensionNames = (const char *[]){"VK_KHR_external_memory_fd", "VK_KHR_external_semaphore_fd"}};
    OK(vkCreateDevice(physical, &info, NULL, &device));
    vkGetDeviceQueue(device, 0, 0, &queue);
    get_memory_fd = (PFN_vkGetMemoryFdKHR)vkGetDeviceProcAddr(device, "vkGetMemoryFdKHR");
    get_semaphore_fd = (PFN_vkGetSemaphoreFdKHR)vkGetDeviceProcAddr(device, "vkGetSemaphoreFdKHR");
    import_semaphore_fd = (PFN_vkImportSemaphoreFdKHR)vkGetDeviceProcAddr(device, "vkImportSemaphoreFdKHR");
}

/* An argument names the only row to measure, for a profiler. */
int main(int count, char **arguments) {
    open_device();
    pool = allocate(POOL_SIZE, NULL);
    OK(vkCreateFence(device, &(VkFenceCreateInfo){ST(FENCE_CREATE_INFO)}, NULL, &fence));
    timeline = semaphore(&(VkSemaphoreTypeCreateInfo){ST(SEMAPHORE_TYPE_CREATE_INFO), NULL, VK_SEMAPHORE_TYPE_TIMELINE});
    for (int i = 0; i < 4; i++) binaries[i] = semaphore(NULL);
#define IS_WANTED(row) (count < 2 || !strcmp(arguments[1], row))
#define MEASURE(row, repeats) if (IS_WANTED(#row)) work = row, measure(#row, from_some_site, repeats)
    MEASURE(image_life, 2000);
    MEASURE(buffer_life, 2000);
    MEASURE(submit_and_wait, 500);
    MEASURE(share_image, 300);
    MEASURE(share_semaphore, 300);
    if (IS_WANTED("threads")) measure_on_threads("threads", allocate_often, 4, 20000);
    return 0;
}
