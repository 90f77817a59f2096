/* A device that can export memory, for programs that then misuse it. */
#include <stdlib.h>
#include <unistd.h>
#include <vulkan/vulkan.h>

static VkInstance instance;
static VkDevice device;
static PFN_vkGetMemoryFdKHR get_fd;
static int fd;

static void open_device(void) {
    VkApplicationInfo application = {VK_STRUCTURE_TYPE_APPLICATION_INFO, .apiVersion = VK_API_VERSION_1_1};
    VkInstanceCreateInfo instance_info = {VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO, .pApplicationInfo = &application};
    if (vkCreateInstance(&instance_info, NULL, &instance)) exit(70);

    VkPhysicalDevice gpu;
    if (vkEnumeratePhysicalDevices(instance, &(uint32_t){1}, &gpu) < 0) exit(71);
    VkDeviceQueueCreateInfo queue = {
        VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, .queueCount = 1, .pQueuePriorities = &(float){1}};
    VkDeviceCreateInfo info = {
        VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, .queueCreateInfoCount = 1, .pQueueCreateInfos = &queue,
        .enabledExtensionCount = 1, .ppEnabledExtensionNames = &(const char *){"VK_KHR_external_memory_fd"}};
    if (vkCreateDevice(gpu, &info, NULL, &device)) exit(72);
    get_fd = (PFN_vkGetMemoryFdKHR)vkGetDeviceProcAddr(device, "vkGetMemoryFdKHR");
}

/* Asks for a descriptor of memory that was not allocated for export. */
static VkMemoryGetFdInfoKHR undeclared_export(void) {
    VkMemoryGetFdInfoKHR request = {
        VK_STRUCTURE_TYPE_MEMORY_GET_FD_INFO_KHR, .handleType = VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT};
    VkMemoryAllocateInfo info = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, .allocationSize = 4096};
    if (vkAllocateMemory(device, &info, NULL, &request.memory)) exit(73);
    return request;
}

static void release(VkMemoryGetFdInfoKHR *request) {
    if (fd > 0) close(fd);
    fd = 0;
    vkFreeMemory(device, request->memory, NULL);
}

static void close_device(void) {
    vkDestroyDevice(device, NULL);
    vkDestroyInstance(instance, NULL);
}
