/* Times a frame that hands its semaphore over as a sync descriptor. No software driver has those. */
#include "timing.h"

#define SYNC_FD VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_SYNC_FD_BIT

static VkDevice device;
static VkQueue queue;
static VkFence fence;
static VkSemaphore rendered, received;
static PFN_vkGetSemaphoreFdKHR get_fd;
static PFN_vkImportSemaphoreFdKHR import_fd;

static void frame(void) {
    int fd;
    OK(vkQueueSubmit(queue, 1, &(VkSubmitInfo){ST(SUBMIT_INFO), .signalSemaphoreCount = 1, .pSignalSemaphores = &rendered}, NULL));
    OK(get_fd(device, &(VkSemaphoreGetFdInfoKHR){ST(SEMAPHORE_GET_FD_INFO_KHR), NULL, rendered, SYNC_FD}, &fd));
    OK(import_fd(device, &(VkImportSemaphoreFdInfoKHR){ST(IMPORT_SEMAPHORE_FD_INFO_KHR), NULL, received,
        VK_SEMAPHORE_IMPORT_TEMPORARY_BIT, SYNC_FD, fd}));
    OK(vkQueueSubmit(queue, 1, &(VkSubmitInfo){ST(SUBMIT_INFO), NULL, 1, &received,
        &(VkPipelineStageFlags){VK_PIPELINE_STAGE_ALL_COMMANDS_BIT}}, fence));
    OK(vkWaitForFences(device, 1, &fence, VK_TRUE, UINT64_MAX));
    OK(vkResetFences(device, 1, &fence));
}

int main(void) {
    VkInstance instance;
    VkPhysicalDevice physical;
    OK(vkCreateInstance(&(VkInstanceCreateInfo){ST(INSTANCE_CREATE_INFO),
        .pApplicationInfo = &(VkApplicationInfo){ST(APPLICATION_INFO), .apiVersion = VK_API_VERSION_1_2}}, NULL, &instance));
    vkEnumeratePhysicalDevices(instance, &(uint32_t){1}, &physical);
    OK(vkCreateDevice(physical, &(VkDeviceCreateInfo){ST(DEVICE_CREATE_INFO), .queueCreateInfoCount = 1,
        .pQueueCreateInfos = &(VkDeviceQueueCreateInfo){ST(DEVICE_QUEUE_CREATE_INFO), .queueCount = 1, .pQueuePriorities = &(float){1}},
        .enabledExtensionCount = 1, .ppEnabledExtensionNames = &(const char *){"VK_KHR_external_semaphore_fd"}}, NULL, &device));
    vkGetDeviceQueue(device, 0, 0, &queue);
    get_fd = (PFN_vkGetSemaphoreFdKHR)vkGetDeviceProcAddr(device, "vkGetSemaphoreFdKHR");
    import_fd = (PFN_vkImportSemaphoreFdKHR)vkGetDeviceProcAddr(device, "vkImportSemaphoreFdKHR");
    VkExportSemaphoreCreateInfo exportable = {ST(EXPORT_SEMAPHORE_CREATE_INFO), NULL, SYNC_FD};
    OK(vkCreateSemaphore(device, &(VkSemaphoreCreateInfo){ST(SEMAPHORE_CREATE_INFO), &exportable}, NULL, &rendered));
    OK(vkCreateSemaphore(device, &(VkSemaphoreCreateInfo){ST(SEMAPHORE_CREATE_INFO)}, NULL, &received));
    OK(vkCreateFence(device, &(VkFenceCreateInfo){ST(FENCE_CREATE_INFO)}, NULL, &fence));
    measure("sync-frame", frame, 300);
    return 0;
}
