/* Times the start, a frame, and repeated calls, under whichever layers the environment enables. */
#include "timing.h"

enum { SIZE = 65536, FRAME_COMMANDS = 2000, FRAME_BUFFERS = 10 };

static VkInstance instance;
static VkDevice device;
static VkQueue queue;
static VkDeviceMemory pool_memory;
static VkCommandPool pool;
static VkCommandBuffer commands;
static VkFence fence;
static PFN_vkGetMemoryFdKHR get_fd;

static void open_device(void) {
    VkApplicationInfo application = {ST(APPLICATION_INFO), .apiVersion = VK_API_VERSION_1_2};
    OK(vkCreateInstance(&(VkInstanceCreateInfo){ST(INSTANCE_CREATE_INFO), .pApplicationInfo = &application}, NULL, &instance));
    VkPhysicalDevice physical;
    vkEnumeratePhysicalDevices(instance, &(uint32_t){1}, &physical);
    VkDeviceQueueCreateInfo queues = {ST(DEVICE_QUEUE_CREATE_INFO), .queueCount = 1, .pQueuePriorities = &(float){1}};
    VkDeviceCreateInfo info = {ST(DEVICE_CREATE_INFO), .queueCreateInfoCount = 1, .pQueueCreateInfos = &queues,
        .enabledExtensionCount = 1, .ppEnabledExtensionNames = &(const char *){"VK_KHR_external_memory_fd"}};
    OK(vkCreateDevice(physical, &info, NULL, &device));
}

static VkDeviceMemory allocate(VkDeviceSize size, const void *chain) {
    VkDeviceMemory memory;
    OK(vkAllocateMemory(device, &(VkMemoryAllocateInfo){ST(MEMORY_ALLOCATE_INFO), chain, size}, NULL, &memory));
    return memory;
}

static VkBuffer bound_buffer(void) {
    VkBuffer buffer;
    VkMemoryRequirements needs;
    VkBufferCreateInfo info = {ST(BUFFER_CREATE_INFO), .size = 4096, .usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    OK(vkCreateBuffer(device, &info, NULL, &buffer));
    vkGetBufferMemoryRequirements(device, buffer, &needs);
    OK(vkBindBufferMemory(device, buffer, pool_memory, 0));
    return buffer;
}

static void allocate_and_free(void) { vkFreeMemory(device, allocate(256, NULL), NULL); }
static void buffer_life(void) { vkDestroyBuffer(device, bound_buffer(), NULL); }

static void share(const void *chain) {
    int fd;
    VkDeviceMemory ours = allocate(SIZE, &(VkExportMemoryAllocateInfo){ST(EXPORT_MEMORY_ALLOCATE_INFO), chain, OPAQUE_FD});
    OK(get_fd(device, &(VkMemoryGetFdInfoKHR){ST(MEMORY_GET_FD_INFO_KHR), NULL, ours, OPAQUE_FD}, &fd));
    vkFreeMemory(device, allocate(SIZE, &(VkImportMemoryFdInfoKHR){ST(IMPORT_MEMORY_FD_INFO_KHR), chain, OPAQUE_FD, fd}), NULL);
    vkFreeMemory(device, ours, NULL);
}

static VkMemoryDedicatedAllocateInfo dedication = {ST(MEMORY_DEDICATED_ALLOCATE_INFO)};
static void round_trip(void) { share(NULL); }
static void dedicated_round_trip(void) { share(&dedication); }

static void *share_often(void *repeats) {
    for (int i = 0; i < *(int *)repeats; i++) round_trip();
    return NULL;
}

static double recording_time;

static void frame(void) {
    VkBuffer buffers[FRAME_BUFFERS];
    for (int i = 0; i < FRAME_BUFFERS; i++) buffers[i] = bound_buffer();
    OK(vkBeginCommandBuffer(commands, &(VkCommandBufferBeginInfo){ST(COMMAND_BUFFER_BEGIN_INFO)}));
    double start = now();
    for (int i = 0; i < FRAME_COMMANDS; i++) vkCmdFillBuffer(commands, buffers[i % FRAME_BUFFERS], 0, 4, i);
    double spent = (now() - start) / FRAME_COMMANDS;
    if (!recording_time || spent < recording_time) recording_time = spent;
    OK(vkEndCommandBuffer(commands));
    OK(vkQueueSubmit(queue, 1, &(VkSubmitInfo){ST(SUBMIT_INFO), .commandBufferCount = 1, .pCommandBuffers = &commands}, fence));
    OK(vkWaitForFences(device, 1, &fence, VK_TRUE, UINT64_MAX));
    OK(vkResetFences(device, 1, &fence));
    OK(vkResetCommandPool(device, pool, 0));
    for (int i = 0; i < FRAME_BUFFERS; i++) vkDestroyBuffer(device, buffers[i], NULL);
}

static void print_peak_memory(void) {
    char line[256];
    FILE *status = fopen("/proc/self/status", "r");
    while (fgets(line, sizeof line, status))
        if (!strncmp(line, "VmHWM:", 6)) printf("memory %f\n", atol(line + 6) / 1024.0);
    fclose(status);
}

/* Half are allocations and half are buffers. They stay until the process ends. */
static void measure_crowd(int live) {
    static int made;
    char name[32];
    for (; made < live; made += 2) allocate(256, NULL), bound_buffer();
    snprintf(name, sizeof name, "allocate-%d", live);
    measure(name, allocate_and_free, 2000);
    snprintf(name, sizeof name, "buffer-%d", live);
    measure(name, buffer_life, 2000);
}

/* With an argument, it measures only the start, the first use and the round trip. */
int main(int count, char **arguments) {
    double start = now();
    open_device();
    printf("start %f\n", (now() - start) / 1000);
    start = now();
    pool_memory = allocate(SIZE, NULL);
    buffer_life();
    printf("first-use %f\n", (now() - start) / 1000);
    get_fd = (PFN_vkGetMemoryFdKHR)vkGetDeviceProcAddr(device, "vkGetMemoryFdKHR");
    measure("round-trip", round_trip, 200);
    if (count > 1 && arguments[1]) return 0;
    vkGetDeviceQueue(device, 0, 0, &queue);
    OK(vkCreateCommandPool(device, &(VkCommandPoolCreateInfo){ST(COMMAND_POOL_CREATE_INFO)}, NULL, &pool));
    VkCommandBufferAllocateInfo one = {ST(COMMAND_BUFFER_ALLOCATE_INFO), .commandPool = pool, .commandBufferCount = 1};
    OK(vkAllocateCommandBuffers(device, &one, &commands));
    OK(vkCreateFence(device, &(VkFenceCreateInfo){ST(FENCE_CREATE_INFO)}, NULL, &fence));

    measure("allocate", allocate_and_free, 2000);
    measure("buffer", buffer_life, 2000);
    measure("frame", frame, 5);
    printf("command %f\n", recording_time);
    print_peak_memory();
    VkExternalMemoryBufferCreateInfo external = {ST(EXTERNAL_MEMORY_BUFFER_CREATE_INFO), NULL, OPAQUE_FD};
    VkBufferCreateInfo shared = {ST(BUFFER_CREATE_INFO), &external, .size = SIZE, .usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    OK(vkCreateBuffer(device, &shared, NULL, &dedication.buffer));
    measure("dedicated-round-trip", dedicated_round_trip, 200);
    measure_on_threads("round-trip-threads", share_often, 8, 1500);
    for (int live = 1000; live <= 100000; live *= 10) measure_crowd(live);
    return 0;
}
