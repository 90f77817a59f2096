/* Hosts that call from many threads, small threads and fibers. */
#include "host.h"

#include <ucontext.h>

static Gpu gpu;

static void *once(void *unused) {
    share(gpu);
    misuse(gpu);
    return NULL;
}

/* The test driver hands a freed handle out again at once, so the threads keep getting each other's. */
static void *recycle(void *unused) {
    for (int i = 0; i < 300; i++) {
        share(gpu);
        vkFreeMemory(gpu.device, allocate(gpu, 0), NULL);
    }
    return once(NULL);
}

/* Naming dedicated memory makes Python look at its image, which may be gone, or be in another thread's call. */
static VkDeviceMemory volatile to_name;
static volatile int is_over;

static void *name_memory(void *unused) {
    PFN_vkSetDebugUtilsObjectNameEXT set_name = COMMAND(gpu, vkSetDebugUtilsObjectNameEXT);
    VkDebugUtilsObjectNameInfoEXT info = {VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT, NULL, VK_OBJECT_TYPE_DEVICE_MEMORY, 0, "named"};
    for (int i = 0; i < 1500; i++) {
        while (!(info.objectHandle = (uint64_t)to_name)) usleep(10);
        OK(set_name(gpu.device, &info));
        to_name = VK_NULL_HANDLE;
    }
    is_over = 1;
    return NULL;
}

static VkImage small_image(void) {
    VkImageCreateInfo info = {VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO, NULL, 0, VK_IMAGE_TYPE_2D, VK_FORMAT_R8G8B8A8_UNORM, {4, 4, 1}, 1, 1, 1,
                              VK_IMAGE_TILING_OPTIMAL, VK_IMAGE_USAGE_SAMPLED_BIT};
    VkImage image;
    OK(vkCreateImage(gpu.device, &info, NULL, &image));
    return image;
}

static VkDeviceMemory memory_for(VkImage image) {
    VkMemoryRequirements needs;
    vkGetImageMemoryRequirements(gpu.device, image, &needs);
    VkMemoryDedicatedAllocateInfo dedicated = {VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO, NULL, image};
    VkMemoryAllocateInfo info = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, &dedicated, needs.size, 0};
    VkDeviceMemory memory;
    OK(vkAllocateMemory(gpu.device, &info, NULL, &memory));
    return memory;
}

/* Python sees a bind of two images, and must not find an old record of either. */
void naming_beside_binds(void) {
    gpu = open_gpu();
    VkDeviceMemory heap = allocate(gpu, 0);
    pthread_t namer = spawn(name_memory, 0);
    while (!is_over) {
        VkImage image = small_image();
        VkDeviceMemory memory = to_name = memory_for(image);
        for (; to_name && !is_over; image = small_image()) {
            OK(vkBindImageMemory(gpu.device, image, heap, 0));
            vkDestroyImage(gpu.device, image, NULL);
        }
        VkImage second = small_image();
        VkBindImageMemoryInfo binds[] = {{VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_INFO, NULL, image, heap, 0},
                                         {VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_INFO, NULL, second, heap, 0}};
        OK(vkBindImageMemory2(gpu.device, 2, binds));
        vkDestroyImage(gpu.device, second, NULL);
        vkDestroyImage(gpu.device, image, NULL);
        vkFreeMemory(gpu.device, memory, NULL);
    }
    pthread_join(namer, NULL);
    misuse(gpu);
    close_gpu(gpu);
}

void many(void) {
    gpu = open_gpu();
    on_threads(16, recycle, 0);
    close_gpu(gpu);
}

void short_lived(void) {
    gpu = open_gpu();
    for (int i = 0; i < 100; i++) on_threads(4, once, 0);
    close_gpu(gpu);
}

static pthread_barrier_t has_called;

static void *call_and_stay(void *unused) {
    once(NULL);
    pthread_barrier_wait(&has_called);
    for (;;) pause();
}

/* A leak check scans the thread-local storage of each thread that is still there. */
void alive_at_exit(void) {
    gpu = open_gpu();
    pthread_barrier_init(&has_called, NULL, 2);
    for (int i = 0; i < 200; i++) spawn(call_and_stay, 0), pthread_barrier_wait(&has_called);
}

static void *own_instances(void *unused) {
    for (int i = 0; i < 5; i++) whole_life();
    return NULL;
}

void racing_to_start(void) { on_threads(8, own_instances, 0); }

static void *open_it(void *unused) { return gpu = open_gpu(), NULL; }

/* The thread that started the layer has also ended by the time of the calls. */
void small_stacks(void) {
    on_threads(1, open_it, 64 << 10);
    on_threads(16, once, sysconf(_SC_THREAD_STACK_MIN));
    close_gpu(gpu);
}

static void on_fiber(void (*work)(void), size_t size) {
    ucontext_t thread, fiber;
    getcontext(&fiber);
    fiber.uc_stack = (stack_t){.ss_sp = calloc(1, 2 * size) + size, .ss_size = size};
    fiber.uc_link = &thread;
    makecontext(&fiber, work, 0);
    swapcontext(&thread, &fiber);
    for (size_t below = 1; below <= size; below++) CHECK(!((char *)fiber.uc_stack.ss_sp)[-below]);
}

static void *fiber_worker(void *unused) { return on_fiber((void (*)(void))once, 16 << 10), NULL; }

void fibers(void) {
    on_fiber((void (*)(void))open_it, 64 << 10);
    on_threads(16, fiber_worker, 0);
    close_gpu(gpu);
}

static pthread_key_t key;
static void at_thread_exit(void *value) { once(NULL); }
static void *with_destructor(void *unused) { return once(NULL), pthread_setspecific(key, &key), NULL; }

/* The host's destructor runs after the layer's own has forgotten the thread. */
void thread_destructors(void) {
    gpu = open_gpu();
    pthread_key_create(&key, at_thread_exit);
    on_threads(8, with_destructor, 0);
    close_gpu(gpu);
}

static void *until_cancelled(void *unused) {
    for (;; pthread_testcancel()) vkFreeMemory(gpu.device, allocate(gpu, 1), NULL);
}

void cancelled(void) {
    gpu = open_gpu();
    for (int i = 0; i < 20; i++) {
        pthread_t thread = spawn(until_cancelled, 0);
        usleep(1000);
        pthread_cancel(thread);
        pthread_join(thread, NULL);
    }
    once(NULL);
}

/* Each of these waits, inside a call, for another thread to make a whole call. With a lock held, it would hang. */
static void *share_once(void *unused) { return share(gpu), NULL; }
CALLBACK(wait_for_a_thread) { return on_threads(1, share_once, 0), puts("waited"), VK_FALSE; }

void callback_waits(void) {
    gpu = open_gpu();
    listen_for_errors(gpu, wait_for_a_thread);
    misuse(gpu);
}

static void *wait_then_allocate(void *user, size_t size, size_t alignment, VkSystemAllocationScope scope) {
    on_threads(1, share_once, 0);
    puts("waited");
    return malloc(size);
}
static void release(void *user, void *memory) { free(memory); }

/* A real driver calls the allocator from within vkAllocateMemory. */
void driver_waits(void) {
    VkAllocationCallbacks allocator = {.pfnAllocation = wait_then_allocate, .pfnFree = release};
    VkMemoryAllocateInfo info = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, NULL, 4096, 0};
    VkDeviceMemory memory;
    allocator.pfnReallocation = (PFN_vkReallocationFunction)abort;
    gpu = open_gpu();
    OK(vkAllocateMemory(gpu.device, &info, &allocator, &memory));
    misuse(gpu);
}

CALLBACK(call_vulkan) {
    static __thread int depth;
    if (++depth < 4) once(NULL);
    return VK_FALSE;
}

void callback_calls_vulkan(char **words) {
    gpu = open_gpu();
    listen_for_errors(gpu, call_vulkan);
    on_threads(1, once, atoi(words[0]));
}

SCENARIOS
