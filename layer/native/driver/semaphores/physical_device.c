/* Which drivers get the emulation, and how they then describe themselves. */
#include <stdlib.h>
#include <string.h>

#include "objects.h"

enum { SHARING = VK_EXTERNAL_SEMAPHORE_FEATURE_EXPORTABLE_BIT | VK_EXTERNAL_SEMAPHORE_FEATURE_IMPORTABLE_BIT };

/* The driver's, with room for one more. */
typedef struct {
    uint32_t count;
    VkExtensionProperties *all;
} Extensions;

static Extensions list_extensions(const EmulatedInstance *instance, VkPhysicalDevice physical) {
    Extensions list = {0};
    if (instance->vkEnumerateDeviceExtensionProperties(physical, NULL, &list.count, NULL) == VK_SUCCESS)
        list.all = calloc(list.count + 1, sizeof *list.all);
    if (!list.all || instance->vkEnumerateDeviceExtensionProperties(physical, NULL, &list.count, list.all) != VK_SUCCESS) list.count = 0;
    return list;
}

static int lists(Extensions list, const char *name) {
    for (uint32_t index = 0; index < list.count; index++)
        if (!strcmp(list.all[index].extensionName, name)) return 1;
    return 0;
}

static int driver_shares(const EmulatedInstance *instance, VkPhysicalDevice physical, int is_timeline, uint32_t handle_type) {
    VkSemaphoreTypeCreateInfo timeline = {VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO, .semaphoreType = VK_SEMAPHORE_TYPE_TIMELINE};
    VkPhysicalDeviceExternalSemaphoreInfo info = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTERNAL_SEMAPHORE_INFO,
                                                  is_timeline ? &timeline : NULL, handle_type};
    VkExternalSemaphoreProperties answer = {VK_STRUCTURE_TYPE_EXTERNAL_SEMAPHORE_PROPERTIES};
    if (instance->vkGetPhysicalDeviceExternalSemaphoreProperties)
        instance->vkGetPhysicalDeviceExternalSemaphoreProperties(physical, &info, &answer);
    return (answer.externalSemaphoreFeatures & SHARING) == SHARING;
}

/* A GPU is left alone: its descriptors go to CUDA and to its GL driver, which could not take ours. */
Lack lack_of(const EmulatedInstance *instance, VkPhysicalDevice physical) {
    Lack lack = {0};
    VkPhysicalDeviceProperties properties;
    instance->vkGetPhysicalDeviceProperties(physical, &properties);
    if (properties.deviceType != VK_PHYSICAL_DEVICE_TYPE_CPU) return lack;
    Extensions list = list_extensions(instance, physical);
    if (lists(list, TIMELINE_EXTENSION) && lists(list, "VK_KHR_external_semaphore")) {
        lack.extension = !lists(list, FD_EXTENSION);
        for (int is_timeline = 0; is_timeline <= 1; is_timeline++)
            if (lack.extension || !driver_shares(instance, physical, is_timeline, OPAQUE_FD)) lack.kinds |= kind_of(is_timeline);
    }
    free(list.all);
    return lack;
}

static VkResult enumerate_extensions(VkPhysicalDevice physical, const char *layer, uint32_t *count, VkExtensionProperties *extensions) {
    const EmulatedInstance *instance = emulated_instance(physical);
    if ((layer && *layer) || !lack_of(instance, physical).extension)
        return instance->vkEnumerateDeviceExtensionProperties(physical, layer, count, extensions);
    Extensions list = list_extensions(instance, physical);
    if (!list.all) return VK_ERROR_OUT_OF_HOST_MEMORY;
    list.all[list.count++] = (VkExtensionProperties){FD_EXTENSION, 1};
    if (!extensions || *count > list.count) *count = list.count;
    if (extensions) memcpy(extensions, list.all, *count * sizeof *extensions);
    free(list.all);
    return *count < list.count ? VK_INCOMPLETE : VK_SUCCESS;
}

/* Where the driver has sync descriptors, one semaphore can be exported as both, as on a GPU. */
static void describe_sharing(VkPhysicalDevice physical, const VkPhysicalDeviceExternalSemaphoreInfo *info,
                             VkExternalSemaphoreProperties *answer) {
    const EmulatedInstance *instance = emulated_instance(physical);
    instance->vkGetPhysicalDeviceExternalSemaphoreProperties(physical, info, answer);
    int is_timeline = is_timeline_in(info->pNext);
    Lack lack = lack_of(instance, physical);
    if (!(lack.kinds & kind_of(is_timeline))) return;
    int has_sync_fd = !is_timeline && !lack.extension && driver_shares(instance, physical, 0, SYNC_FD);
    if (info->handleType == OPAQUE_FD) {
        answer->externalSemaphoreFeatures = SHARING;
        answer->exportFromImportedHandleTypes = OPAQUE_FD;
        answer->compatibleHandleTypes = has_sync_fd ? OPAQUE_FD | SYNC_FD : OPAQUE_FD;
    } else if (info->handleType == SYNC_FD && has_sync_fd) {
        answer->exportFromImportedHandleTypes |= OPAQUE_FD;
        answer->compatibleHandleTypes |= OPAQUE_FD;
    }
}

static void load_functions(EmulatedInstance *instance, uintptr_t handle, VkgateGetProcAddr get) {
    VkgateFunction query = get(handle, "vkGetPhysicalDeviceExternalSemaphoreProperties");
    *instance = (EmulatedInstance){
        (PFN_vkCreateDevice)get(handle, "vkCreateDevice"),
        (PFN_vkGetPhysicalDeviceProperties)get(handle, "vkGetPhysicalDeviceProperties"),
        (PFN_vkEnumerateDeviceExtensionProperties)get(handle, "vkEnumerateDeviceExtensionProperties"),
        (PFN_vkGetPhysicalDeviceExternalSemaphoreProperties)(query ? query : get(handle, "vkGetPhysicalDeviceExternalSemaphorePropertiesKHR")),
    };
}

int32_t emulation_create_instance(VkgateGetProcAddr get, uintptr_t info, uintptr_t allocator, uintptr_t *handle, EmulatedInstance **made) {
    if (!(*made = malloc(sizeof **made))) return VK_ERROR_OUT_OF_HOST_MEMORY;
    VkResult result = ((PFN_vkCreateInstance)get(0, "vkCreateInstance"))((void *)info, (void *)allocator, (VkInstance *)handle);
    if (result == VK_SUCCESS) load_functions(*made, *handle, get);
    return result;
}

VkgateFunction emulation_instance_function(const char *name, VkgateFunction drivers) {
    if (drivers && is_command(name, "vkEnumerateDeviceExtensionProperties")) return (VkgateFunction)enumerate_extensions;
    if (drivers && is_command(name, "vkGetPhysicalDeviceExternalSemaphoreProperties")) return (VkgateFunction)describe_sharing;
    return drivers;
}
