/* A software driver, with what it lacks or never does: failures, a lost device, sparse binds, a GPU's type.
 * ALTERED_DRIVER names its library. A test sets the exported variables, and reads what the driver was given. */
#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>
#include <vulkan/vulkan.h>

int is_gpu, hides_fd_extension, is_lost;
int next_submit_result;
int timeline_features, timeline_extensions, robust_access, sparse_binds; /* counts */

static PFN_vkGetInstanceProcAddr real_instance_function;
static struct {
    PFN_vkVoidFunction vkGetDeviceProcAddr, vkGetPhysicalDeviceProperties, vkEnumerateDeviceExtensionProperties, vkCreateDevice,
        vkQueueSubmit, vkQueueBindSparse, vkWaitSemaphoresKHR, vkGetSemaphoreCounterValueKHR;
} real;
#define REAL(name) ((PFN_##name)real.name)

static void altered_vkGetPhysicalDeviceProperties(VkPhysicalDevice physical, VkPhysicalDeviceProperties *properties) {
    REAL(vkGetPhysicalDeviceProperties)(physical, properties);
    properties->deviceType = is_gpu ? VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU : VK_PHYSICAL_DEVICE_TYPE_CPU;
}

static VkResult altered_vkEnumerateDeviceExtensionProperties(VkPhysicalDevice physical, const char *layer, uint32_t *count,
                                                             VkExtensionProperties *extensions) {
    VkExtensionProperties all[512];
    uint32_t total = 512;
    REAL(vkEnumerateDeviceExtensionProperties)(physical, layer, &total, all);
    for (uint32_t index = 0; hides_fd_extension && index < total; index++)
        if (!strcmp(all[index].extensionName, "VK_KHR_external_semaphore_fd")) all[index] = all[--total];
    if (!extensions || *count > total) *count = total;
    if (extensions) memcpy(extensions, all, *count * sizeof *all);
    return *count < total ? VK_INCOMPLETE : VK_SUCCESS;
}

static VkResult altered_vkCreateDevice(VkPhysicalDevice physical, const VkDeviceCreateInfo *info, const void *allocator, VkDevice *device) {
    timeline_features = timeline_extensions = robust_access = 0;
    for (const VkBaseInStructure *link = info->pNext; link; link = link->pNext) {
        if (link->sType == VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES)
            timeline_features += ((const VkPhysicalDeviceVulkan12Features *)link)->timelineSemaphore ? 1 : 100;
        if (link->sType == VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_TIMELINE_SEMAPHORE_FEATURES)
            timeline_features += ((const VkPhysicalDeviceTimelineSemaphoreFeatures *)link)->timelineSemaphore ? 1 : 100;
        if (link->sType == VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2)
            robust_access += ((const VkPhysicalDeviceFeatures2 *)link)->features.robustBufferAccess;
    }
    for (uint32_t index = 0; index < info->enabledExtensionCount; index++)
        timeline_extensions += !strcmp(info->ppEnabledExtensionNames[index], "VK_KHR_timeline_semaphore");
    return REAL(vkCreateDevice)(physical, info, allocator, device);
}

static VkResult altered_vkQueueSubmit(VkQueue queue, uint32_t count, const VkSubmitInfo *infos, VkFence fence) {
    VkResult result = next_submit_result;
    next_submit_result = VK_SUCCESS;
    return result ? result : REAL(vkQueueSubmit)(queue, count, infos, fence);
}

/* With nothing to bind, it is a submit of its semaphores. */
static VkResult altered_vkQueueBindSparse(VkQueue queue, uint32_t count, const VkBindSparseInfo *infos, VkFence fence) {
    VkSubmitInfo batches[count + 1];
    VkPipelineStageFlags stages[16];
    for (int index = 0; index < 16; index++) stages[index] = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
    for (uint32_t index = 0; index < count; index++)
        batches[index] = (VkSubmitInfo){VK_STRUCTURE_TYPE_SUBMIT_INFO, infos[index].pNext, infos[index].waitSemaphoreCount,
                                        infos[index].pWaitSemaphores, stages, 0, NULL, infos[index].signalSemaphoreCount,
                                        infos[index].pSignalSemaphores};
    sparse_binds++;
    return REAL(vkQueueSubmit)(queue, count, batches, fence);
}

static VkResult altered_vkWaitSemaphoresKHR(VkDevice device, const VkSemaphoreWaitInfo *info, uint64_t timeout) {
    return is_lost ? VK_ERROR_DEVICE_LOST : REAL(vkWaitSemaphoresKHR)(device, info, timeout);
}

static VkResult altered_vkGetSemaphoreCounterValueKHR(VkDevice device, VkSemaphore semaphore, uint64_t *value) {
    return is_lost ? VK_ERROR_DEVICE_LOST : REAL(vkGetSemaphoreCounterValueKHR)(device, semaphore, value);
}

static PFN_vkVoidFunction altered_vkGetDeviceProcAddr(VkDevice device, const char *name);

static PFN_vkVoidFunction altered(const char *name, PFN_vkVoidFunction function) {
#define ALTER(command) if (function && !strcmp(name, #command)) return real.command = function, (PFN_vkVoidFunction)altered_##command
    ALTER(vkGetDeviceProcAddr);
    ALTER(vkGetPhysicalDeviceProperties);
    ALTER(vkEnumerateDeviceExtensionProperties);
    ALTER(vkCreateDevice);
    ALTER(vkQueueSubmit);
    ALTER(vkQueueBindSparse);
    ALTER(vkWaitSemaphoresKHR);
    ALTER(vkGetSemaphoreCounterValueKHR);
    return function;
}

static PFN_vkVoidFunction altered_vkGetDeviceProcAddr(VkDevice device, const char *name) {
    return altered(name, REAL(vkGetDeviceProcAddr)(device, name));
}

PFN_vkVoidFunction vk_icdGetInstanceProcAddr(VkInstance instance, const char *name) {
    return altered(name, real_instance_function(instance, name));
}

VkResult vk_icdNegotiateLoaderICDInterfaceVersion(uint32_t *version) {
    void *library = dlopen(getenv("ALTERED_DRIVER"), RTLD_NOW);
    real_instance_function = (PFN_vkGetInstanceProcAddr)dlsym(library, "vk_icdGetInstanceProcAddr");
    *version = 5;
    return ((VkResult (*)(uint32_t *))dlsym(library, "vk_icdNegotiateLoaderICDInterfaceVersion"))(version);
}
