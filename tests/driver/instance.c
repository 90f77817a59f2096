/* Instances, devices and their queues. */
#include "driver.h"

VkResult instance_version(uint32_t *version) {
    *version = VK_MAKE_API_VERSION(0, 1, 4, 0);
    return VK_SUCCESS;
}

VkResult create_instance(const VkInstanceCreateInfo *info, const void *allocator, VkInstance *out) {
    Object *instance = READABLE(info) ? object_create(INSTANCE, NULL) : NULL;
    if (!instance || !(instance->settings = settings_from_environment())) {
        object_destroy(instance);
        return VK_ERROR_INITIALIZATION_FAILED;
    }
    uint32_t wanted = READABLE(info->pApplicationInfo) ? info->pApplicationInfo->apiVersion : 0;
    /* Not limited by the GPU's version: the loader picks a query's core or KHR name by this alone. */
    instance->api_version = wanted | VK_API_VERSION_1_0;
    instance->extensions = copy_names(info->ppEnabledExtensionNames, info->enabledExtensionCount);
    for (uint32_t i = 0; i < MAX_GPUS; i++)
        if ((instance->children[i] = object_create(GPU, instance)))
            instance->children[i]->index = i;
    return object_return(instance, out);
}

void destroy_self(Object *object) { object_destroy(object); }

static uint32_t gpu_count(const Object *instance) { return setting(instance, "gpus") > 1 ? MAX_GPUS : 1; }

VkResult enumerate_gpus(Object *instance, uint32_t *count, VkPhysicalDevice *out) {
    return enumerate(instance->children, gpu_count(instance), sizeof *out, count, out);
}

VkResult enumerate_groups(Object *instance, uint32_t *count, VkPhysicalDeviceGroupProperties *out) {
    VkPhysicalDeviceGroupProperties group = {.sType = STYPE(PHYSICAL_DEVICE_GROUP_PROPERTIES)};
    group.physicalDeviceCount = gpu_count(instance);
    group.subsetAllocation = group.physicalDeviceCount > 1;
    memcpy(group.physicalDevices, instance->children, group.physicalDeviceCount * sizeof(Object *));
    return enumerate(&group, 1, sizeof group, count, out);
}

VkResult create_device(Object *gpu, const VkDeviceCreateInfo *info, const void *allocator, VkDevice *out) {
    Object *device = READABLE(info) ? object_create(DEVICE, gpu) : NULL;
    if (!device)
        return VK_ERROR_INITIALIZATION_FAILED;
    uint32_t wanted = gpu->instance->api_version, offered = setting(gpu, "api_version");
    device->api_version = wanted < offered ? wanted : offered;
    device->extensions = copy_names(info->ppEnabledExtensionNames, info->enabledExtensionCount);
    for (size_t i = 0; i < COUNT(device->children); i++)
        device->children[i] = object_create(QUEUE, device);
    return object_return(device, out);
}

void device_queue(Object *device, uint32_t family, uint32_t index, Object **out) {
    bool exists = family < QUEUE_FAMILIES && index < QUEUES_PER_FAMILY;
    if (WRITABLE(out))
        *out = exists ? device->children[family * QUEUES_PER_FAMILY + index] : NULL;
}

void device_queue2(Object *device, const VkDeviceQueueInfo2 *info, Object **out) {
    if (READABLE(info))
        device_queue(device, info->queueFamilyIndex, info->queueIndex, out);
}
