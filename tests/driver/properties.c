/* A physical device's identity, limits, memory and queues. */
#include "driver.h"

void gpu_properties(Object *gpu, VkPhysicalDeviceProperties *out) {
    if (!WRITABLE(out))
        return;
    *out = (VkPhysicalDeviceProperties){
        .apiVersion = setting(gpu, "api_version"),
        .deviceID = gpu->index,
        .deviceType = VK_PHYSICAL_DEVICE_TYPE_VIRTUAL_GPU,
        .limits = {.maxMemoryAllocationCount = setting(gpu, "max_allocations"),
                   .maxImageDimension2D = 16384,
                   .maxImageArrayLayers = 256,
                   .bufferImageGranularity = 1,
                   .nonCoherentAtomSize = 64},
    };
    strcpy(out->deviceName, gpu->index ? "vkgate test GPU 1" : "vkgate test GPU 0");
}

static void fill_uuid(const Object *gpu, const char *name, uint8_t uuid[VK_UUID_SIZE]) {
    uint64_t numbers[MAX_GPUS] = {0};
    setting_list(gpu, name, numbers, MAX_GPUS);
    memcpy(uuid, "testGPU-", 8);
    memcpy(uuid + 8, &numbers[gpu->index], 8);
}

void gpu_properties2(Object *gpu, VkPhysicalDeviceProperties2 *out) {
    if (!WRITABLE(out))
        return;
    gpu_properties(gpu, &out->properties);
    CHAINED_OUT(VkPhysicalDeviceIDProperties, ids, out, PHYSICAL_DEVICE_ID_PROPERTIES);
    CHAINED_OUT(VkPhysicalDeviceVulkan11Properties, core, out, PHYSICAL_DEVICE_VULKAN_1_1_PROPERTIES);
    CHAINED_OUT(VkPhysicalDeviceExternalMemoryHostPropertiesEXT, host, out,
                PHYSICAL_DEVICE_EXTERNAL_MEMORY_HOST_PROPERTIES_EXT);
    if (ids) {
        fill_uuid(gpu, "device_uuids", ids->deviceUUID);
        fill_uuid(gpu, "driver_uuids", ids->driverUUID);
    }
    if (core) {
        fill_uuid(gpu, "device_uuids", core->deviceUUID);
        fill_uuid(gpu, "driver_uuids", core->driverUUID);
    }
    if (host)
        host->minImportedHostPointerAlignment = setting(gpu, "host_pointer_alignment");
}

void gpu_memory(Object *gpu, VkPhysicalDeviceMemoryProperties *out) {
    uint64_t pairs[2 * VK_MAX_MEMORY_TYPES];
    if (!WRITABLE(out))
        return;
    out->memoryTypeCount = setting_list(gpu, "memory_types", pairs, 2 * VK_MAX_MEMORY_TYPES) / 2;
    for (uint32_t i = 0; i < out->memoryTypeCount; i++)
        out->memoryTypes[i] = (VkMemoryType){pairs[2 * i], pairs[2 * i + 1]};
    out->memoryHeapCount = setting_list(gpu, "heaps", pairs, 2 * VK_MAX_MEMORY_HEAPS) / 2;
    for (uint32_t i = 0; i < out->memoryHeapCount; i++)
        out->memoryHeaps[i] = (VkMemoryHeap){pairs[2 * i], pairs[2 * i + 1]};
}

void gpu_memory2(Object *gpu, VkPhysicalDeviceMemoryProperties2 *out) {
    if (WRITABLE(out))
        gpu_memory(gpu, &out->memoryProperties);
}

static const VkQueueFamilyProperties FAMILY = {
    .queueFlags = VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT |
                  VK_QUEUE_SPARSE_BINDING_BIT | VK_QUEUE_PROTECTED_BIT,
    .queueCount = QUEUES_PER_FAMILY,
};

void gpu_queues(Object *gpu, uint32_t *count, VkQueueFamilyProperties *out) {
    VkQueueFamilyProperties families[QUEUE_FAMILIES] = {FAMILY, FAMILY};
    enumerate(families, QUEUE_FAMILIES, sizeof *out, count, out);
}

void gpu_queues2(Object *gpu, uint32_t *count, VkQueueFamilyProperties2 *out) {
    if (WRITABLE(count) && (!out || *count > QUEUE_FAMILIES))
        *count = QUEUE_FAMILIES;
    for (uint32_t i = 0; WRITABLE(count) && i < *count && out && WRITABLE(&out[i]); i++)
        out[i].queueFamilyProperties = FAMILY;
}
