/* The time from a signal's call in one process to the return of the wait for it in another. The argument is the way:
 *   binary    a queue signals; the peer hears of it by a socket, submits its wait, and waits for that submit's fence
 *   timeline  the same with a timeline
 *   ahead     a timeline, for which the peer's queue and its host are already waiting
 *   host      vkSignalSemaphore, for a peer that is already in vkWaitSemaphores */
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "timing.h"

#define FN(name) ((PFN_##name)vkGetDeviceProcAddr(device, #name))
#define SEMAPHORE_FD VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_OPAQUE_FD_BIT
enum { SIGNALS = 501, PEER_SOCKET = 100, PEER_SEMAPHORE, MICROSECONDS_TO_FALL_ASLEEP = 500 };

static VkInstance instance;
static VkDevice device;
static VkQueue queue;
static VkSemaphore semaphore;
static VkFence fence;
static int is_timeline, is_on_host, waits_first;

static void open_device(int is_peer) {
    VkPhysicalDevice physical;
    VkApplicationInfo application = {ST(APPLICATION_INFO), .apiVersion = VK_API_VERSION_1_2};
    OK(vkCreateInstance(&(VkInstanceCreateInfo){ST(INSTANCE_CREATE_INFO), .pApplicationInfo = &application}, NULL, &instance));
    vkEnumeratePhysicalDevices(instance, &(uint32_t){1}, &physical);
    VkDeviceQueueCreateInfo one = {ST(DEVICE_QUEUE_CREATE_INFO), .queueCount = 1, .pQueuePriorities = &(float){1}};
    VkPhysicalDeviceVulkan12Features features = {ST(PHYSICAL_DEVICE_VULKAN_1_2_FEATURES), .timelineSemaphore = VK_TRUE};
    VkDeviceCreateInfo info = {ST(DEVICE_CREATE_INFO), &features, .queueCreateInfoCount = 1, .pQueueCreateInfos = &one,
                               .enabledExtensionCount = 1, .ppEnabledExtensionNames = &(const char *){"VK_KHR_external_semaphore_fd"}};
    OK(vkCreateDevice(physical, &info, NULL, &device));
    vkGetDeviceQueue(device, 0, 0, &queue);
    VkSemaphoreTypeCreateInfo type = {ST(SEMAPHORE_TYPE_CREATE_INFO), .semaphoreType = is_timeline};
    VkExportSemaphoreCreateInfo export = {ST(EXPORT_SEMAPHORE_CREATE_INFO), &type, is_peer ? 0 : SEMAPHORE_FD};
    OK(vkCreateSemaphore(device, &(VkSemaphoreCreateInfo){ST(SEMAPHORE_CREATE_INFO), &export}, NULL, &semaphore));
    OK(vkCreateFence(device, &(VkFenceCreateInfo){ST(FENCE_CREATE_INFO)}, NULL, &fence));
}

static void tell(int socket, double time) {
    if (write(socket, &time, sizeof time) != sizeof time) exit(1);
}

static double hear(int socket) {
    double time;
    if (read(socket, &time, sizeof time) != sizeof time) exit(1);
    return time;
}

static void submit(uint32_t waits, uint64_t value, VkFence signalled) {
    VkTimelineSemaphoreSubmitInfo values = {ST(TIMELINE_SEMAPHORE_SUBMIT_INFO), NULL, waits, &value, !waits, &value};
    VkPipelineStageFlags stage = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
    VkSubmitInfo info = {ST(SUBMIT_INFO), &values, waits, &semaphore, &stage, 0, NULL, !waits, &semaphore};
    OK(vkQueueSubmit(queue, 1, &info, signalled));
}

static void await_signals(void) {
    VkImportSemaphoreFdInfoKHR import = {ST(IMPORT_SEMAPHORE_FD_INFO_KHR), NULL, semaphore, 0, SEMAPHORE_FD, PEER_SEMAPHORE};
    OK(FN(vkImportSemaphoreFdKHR)(device, &import));
    for (uint64_t value = 1; value <= SIGNALS; value++) {
        tell(PEER_SOCKET, 0);
        if (!waits_first) hear(PEER_SOCKET);
        if (is_on_host) {
            OK(vkWaitSemaphores(device, &(VkSemaphoreWaitInfo){ST(SEMAPHORE_WAIT_INFO), NULL, 0, 1, &semaphore, &value}, UINT64_MAX));
        } else {
            submit(1, value, fence);
            OK(vkWaitForFences(device, 1, &fence, VK_TRUE, UINT64_MAX));
        }
        tell(PEER_SOCKET, now());
        OK(vkResetFences(device, 1, &fence));
    }
}

static void give_signals(const char *way) {
    int ends[2], fd, status;
    double delays[SIGNALS];
    OK(FN(vkGetSemaphoreFdKHR)(device, &(VkSemaphoreGetFdInfoKHR){ST(SEMAPHORE_GET_FD_INFO_KHR), NULL, semaphore, SEMAPHORE_FD}, &fd));
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends)) exit(1);
    if (!fork()) {
        dup2(ends[1], PEER_SOCKET);
        dup2(fd, PEER_SEMAPHORE);
        execl("/proc/self/exe", "signal_delay", way, "peer", NULL);
        _exit(1);
    }
    close(fd);
    close(ends[1]);
    for (uint64_t value = 1; value <= SIGNALS; value++) {
        hear(ends[0]);
        usleep(MICROSECONDS_TO_FALL_ASLEEP);
        double start = now();
        if (is_on_host) OK(vkSignalSemaphore(device, &(VkSemaphoreSignalInfo){ST(SEMAPHORE_SIGNAL_INFO), NULL, semaphore, value}));
        else submit(0, value, VK_NULL_HANDLE);
        if (!waits_first) tell(ends[0], 0);
        delays[value - 1] = hear(ends[0]) - start;
        OK(vkQueueWaitIdle(queue));
    }
    if (wait(&status) < 0 || status) exit(1);
    qsort(delays, SIGNALS, sizeof *delays, ascending);
    printf("delay %f\n", delays[SIGNALS / 2]);
}

int main(int count, char **arguments) {
    const char *way = arguments[1];
    is_timeline = strcmp(way, "binary") != 0;
    is_on_host = !strcmp(way, "host");
    waits_first = is_on_host || !strcmp(way, "ahead");
    open_device(count > 2);
    if (count > 2) await_signals();
    else give_signals(way);
    vkDestroyFence(device, fence, NULL);
    vkDestroySemaphore(device, semaphore, NULL);
    vkDestroyDevice(device, NULL);
    vkDestroyInstance(instance, NULL);
}
