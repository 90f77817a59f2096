/* Processes that share a buffer and semaphores. The first argument names what to do: see main(). */
#define _GNU_SOURCE
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>
#include <vulkan/vulkan.h>

#define ST(name) .sType = VK_STRUCTURE_TYPE_##name
#define FN(name) ((PFN_##name)vkGetDeviceProcAddr(device, #name))
#define OK(call) do { if ((call) != VK_SUCCESS) { fprintf(stderr, "failed: %s\n", #call); exit(9); } } while (0)

enum { OPAQUE_FD = 1, SIZE = 1 << 20, MARK = 0x5eed, FIRST_FD = 100 };
enum { TURN, SUBMITTED, EVEN, ODD, SEMAPHORES }; /* two timelines, and two binary semaphores */

static VkInstance instance;
static VkPhysicalDevice physical;
static VkDevice device;
static VkQueue queue;
static VkCommandPool pool;
static VkBuffer buffer;
static VkDeviceMemory memory;
static VkSemaphore semaphores[SEMAPHORES];

static void open_device(void) {
    VkApplicationInfo application = {ST(APPLICATION_INFO), .apiVersion = VK_API_VERSION_1_2};
    OK(vkCreateInstance(&(VkInstanceCreateInfo){ST(INSTANCE_CREATE_INFO), .pApplicationInfo = &application}, NULL, &instance));
    vkEnumeratePhysicalDevices(instance, &(uint32_t){1}, &physical);
    const char *extensions[] = {"VK_KHR_external_memory_fd", "VK_KHR_external_semaphore_fd"};
    VkDeviceQueueCreateInfo one = {ST(DEVICE_QUEUE_CREATE_INFO), .queueCount = 1, .pQueuePriorities = &(float){1}};
    VkPhysicalDeviceVulkan12Features features = {ST(PHYSICAL_DEVICE_VULKAN_1_2_FEATURES), .timelineSemaphore = VK_TRUE};
    VkDeviceCreateInfo info = {ST(DEVICE_CREATE_INFO), &features, .queueCreateInfoCount = 1, .pQueueCreateInfos = &one,
                               .enabledExtensionCount = 2, .ppEnabledExtensionNames = extensions};
    OK(vkCreateDevice(physical, &info, NULL, &device));
    vkGetDeviceQueue(device, 0, 0, &queue);
    OK(vkCreateCommandPool(device, &(VkCommandPoolCreateInfo){ST(COMMAND_POOL_CREATE_INFO)}, NULL, &pool));
}

static uint32_t coherent_type(uint32_t bits) {
    VkPhysicalDeviceMemoryProperties all;
    vkGetPhysicalDeviceMemoryProperties(physical, &all);
    uint32_t index = 0;
    while (!(bits >> index & 1 && all.memoryTypes[index].propertyFlags & VK_MEMORY_PROPERTY_HOST_COHERENT_BIT)) index++;
    return index;
}

/* A peer finds the semaphores' descriptors from FIRST_FD on, and then the memory's. */
static void make_objects(int is_peer) {
    for (int index = 0; index < SEMAPHORES; index++) {
        VkSemaphoreTypeCreateInfo type = {ST(SEMAPHORE_TYPE_CREATE_INFO), .semaphoreType = index < EVEN};
        VkExportSemaphoreCreateInfo export = {ST(EXPORT_SEMAPHORE_CREATE_INFO), &type, is_peer ? 0 : OPAQUE_FD};
        OK(vkCreateSemaphore(device, &(VkSemaphoreCreateInfo){ST(SEMAPHORE_CREATE_INFO), &export}, NULL, &semaphores[index]));
        VkImportSemaphoreFdInfoKHR import = {ST(IMPORT_SEMAPHORE_FD_INFO_KHR), NULL, semaphores[index], 0, OPAQUE_FD, FIRST_FD + index};
        if (is_peer) OK(FN(vkImportSemaphoreFdKHR)(device, &import));
    }
    VkExternalMemoryBufferCreateInfo external = {ST(EXTERNAL_MEMORY_BUFFER_CREATE_INFO), NULL, OPAQUE_FD};
    VkBufferUsageFlags usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT;
    OK(vkCreateBuffer(device, &(VkBufferCreateInfo){ST(BUFFER_CREATE_INFO), &external, 0, SIZE, usage}, NULL, &buffer));
    VkMemoryRequirements needs;
    vkGetBufferMemoryRequirements(device, buffer, &needs);
    VkExportMemoryAllocateInfo export = {ST(EXPORT_MEMORY_ALLOCATE_INFO), NULL, OPAQUE_FD};
    VkImportMemoryFdInfoKHR import = {ST(IMPORT_MEMORY_FD_INFO_KHR), NULL, OPAQUE_FD, FIRST_FD + SEMAPHORES};
    VkMemoryAllocateInfo info = {ST(MEMORY_ALLOCATE_INFO), is_peer ? (void *)&import : &export, needs.size, coherent_type(needs.memoryTypeBits)};
    OK(vkAllocateMemory(device, &info, NULL, &memory));
    OK(vkBindBufferMemory(device, buffer, memory, 0));
}

static void close_device(void) {
    vkDestroyCommandPool(device, pool, NULL);
    vkDestroyBuffer(device, buffer, NULL);
    vkFreeMemory(device, memory, NULL);
    for (int index = 0; index < SEMAPHORES; index++) vkDestroySemaphore(device, semaphores[index], NULL);
    vkDestroyDevice(device, NULL);
    vkDestroyInstance(instance, NULL);
}

static void start_peer(const char *role, int place, int peers, int rounds) {
    int fds[SEMAPHORES + 1];
    char numbers[64];
    snprintf(numbers, sizeof numbers, "%d %d %d", place, peers, rounds);
    for (int index = 0; index < SEMAPHORES; index++)
        OK(FN(vkGetSemaphoreFdKHR)(device, &(VkSemaphoreGetFdInfoKHR){ST(SEMAPHORE_GET_FD_INFO_KHR), NULL, semaphores[index], OPAQUE_FD}, &fds[index]));
    OK(FN(vkGetMemoryFdKHR)(device, &(VkMemoryGetFdInfoKHR){ST(MEMORY_GET_FD_INFO_KHR), NULL, memory, OPAQUE_FD}, &fds[SEMAPHORES]));
    if (!fork()) {
        for (int index = 0; index <= SEMAPHORES; index++) dup2(fds[index], FIRST_FD + index);
        execl("/proc/self/exe", "peers", role, numbers, NULL);
        _exit(9);
    }
    for (int index = 0; index <= SEMAPHORES; index++) close(fds[index]);
}

static void pass_buffer(VkCommandBuffer commands, uint32_t from, uint32_t to) {
    VkAccessFlags access = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT;
    VkBufferMemoryBarrier barrier = {ST(BUFFER_MEMORY_BARRIER), NULL, access, access, from, to, buffer, 0, VK_WHOLE_SIZE};
    vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 0, NULL, 1, &barrier, 0, NULL);
}

/* Turn 0 writes the mark, after `fills` other writes. Each later one copies it a word further, if it finds it there. */
static VkCommandBuffer record(int turn, int fills) {
    VkCommandBuffer commands;
    OK(vkAllocateCommandBuffers(device, &(VkCommandBufferAllocateInfo){ST(COMMAND_BUFFER_ALLOCATE_INFO), NULL, pool, 0, 1}, &commands));
    OK(vkBeginCommandBuffer(commands, &(VkCommandBufferBeginInfo){ST(COMMAND_BUFFER_BEGIN_INFO)}));
    for (int fill = 0; fill < fills; fill++) vkCmdFillBuffer(commands, buffer, 4, SIZE - 4, 0);
    if (turn) pass_buffer(commands, VK_QUEUE_FAMILY_EXTERNAL, 0);
    if (turn) vkCmdCopyBuffer(commands, buffer, buffer, 1, &(VkBufferCopy){4 * turn - 4, 4 * turn, 4});
    else vkCmdFillBuffer(commands, buffer, 0, 4, MARK);
    pass_buffer(commands, 0, VK_QUEUE_FAMILY_EXTERNAL);
    OK(vkEndCommandBuffer(commands));
    return commands;
}

/* The turn ends by raising TURN, and by signalling `next` if that is a binary semaphore. */
static void submit(VkCommandBuffer commands, int wait, uint64_t turn, int next) {
    uint32_t signals = next == TURN ? 1 : 2;
    VkTimelineSemaphoreSubmitInfo values = {ST(TIMELINE_SEMAPHORE_SUBMIT_INFO), NULL, 1, &turn, signals, (uint64_t[]){turn + 1, 0}};
    VkPipelineStageFlags stage = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
    VkSemaphore signalled[] = {semaphores[TURN], semaphores[next]};
    VkSubmitInfo info = {ST(SUBMIT_INFO), &values, 1, &semaphores[wait], &stage, 1, &commands, signals, signalled};
    OK(vkQueueSubmit(queue, 1, &info, VK_NULL_HANDLE));
}

static void reach(int timeline, uint64_t value) {
    OK(vkWaitSemaphores(device, &(VkSemaphoreWaitInfo){ST(SEMAPHORE_WAIT_INFO), NULL, 0, 1, &semaphores[timeline], &value}, 60000000000));
}

/* The first half of the turns go by a timeline, and each peer submits all of its own at once. The second half go by binary
 * semaphores, whose waits must be submitted after their signals, and when no other queue still waits for them. */
static void take_turns(int place, int peers, int rounds) {
    int half = peers * rounds;
    for (int turn = place; turn < half; turn += peers) submit(record(turn, 0), TURN, turn, TURN);
    reach(TURN, half);
    for (int turn = half + place; turn < 2 * half; turn += peers) {
        int is_last = turn + 1 == 2 * half;
        if (turn > half) reach(SUBMITTED, turn);
        reach(TURN, turn - 1);
        submit(record(turn, 0), turn == half ? TURN : EVEN + turn % 2, turn, is_last ? TURN : ODD - turn % 2);
        OK(vkSignalSemaphore(device, &(VkSemaphoreSignalInfo){ST(SEMAPHORE_SIGNAL_INFO), NULL, semaphores[SUBMITTED], turn + 1}));
    }
    OK(vkQueueWaitIdle(queue));
}

static void judge(int turns) {
    uint32_t *words;
    reach(TURN, turns);
    OK(vkMapMemory(device, memory, 0, VK_WHOLE_SIZE, 0, (void **)&words));
    puts(words[turns - 1] == MARK ? "in order" : "out of order");
    for (int status; wait(&status) > 0;)
        if (status) exit(9);
}

int main(int count, char **arguments) {
    const char *role = arguments[1];
    int place, peers = count > 3 ? atoi(arguments[2]) : 0, rounds = count > 3 ? atoi(arguments[3]) : 0;
    int is_peer = count == 3 && sscanf(arguments[2], "%d %d %d", &place, &peers, &rounds) == 3;
    open_device();
    make_objects(is_peer);
    if (!strcmp(role, "ring") && is_peer) {
        take_turns(place, peers, rounds);
    } else if (!strcmp(role, "ring")) { /* ring PEERS ROUNDS */
        for (place = peers - 1; place >= 0; place--) start_peer(role, place, peers, rounds);
        judge(2 * peers * rounds);
    } else if (!strcmp(role, "exit") && is_peer) {
        submit(record(0, 200), TURN, 0, TURN);
        return 0;
    } else if (!strcmp(role, "exit")) { /* the peer exits with its work still running */
        start_peer(role, 0, 0, 0);
        judge(1);
    } else { /* abandon: everything is destroyed under work that waits for a peer which never came */
        submit(record(0, 1), TURN, 1, TURN);
        close_device();
        puts("ended");
        return 0;
    }
    close_device();
}
