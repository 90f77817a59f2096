/* The extensions and features on offer. */
#include "driver.h"

static const VkExtensionProperties INSTANCE_EXTENSIONS[] = {
    {"VK_EXT_headless_surface", 1},
    {"VK_KHR_device_group_creation", 1},
    {"VK_KHR_external_fence_capabilities", 1},
    {"VK_KHR_external_memory_capabilities", 1},
    {"VK_KHR_external_semaphore_capabilities", 1},
    {"VK_KHR_get_physical_device_properties2", 2},
    {"VK_KHR_surface", 25},
    {"VK_NV_external_memory_capabilities", 1},
};

/* An extension that has a feature struct comes with its sType, and the number of features in it. */
static const struct {
    const char *name;
    int feature_type, features;
} DEVICE_EXTENSIONS[] = {
    {"VK_AMD_device_coherent_memory", 1000229000, 1},
    {"VK_ANDROID_external_memory_android_hardware_buffer"},
    {"VK_EXT_external_memory_dma_buf"},
    {"VK_EXT_external_memory_host"},
    {"VK_EXT_external_memory_metal"},
    {"VK_EXT_image_compression_control", 1000338000, 1},
    {"VK_EXT_image_drm_format_modifier"},
    {"VK_EXT_image_tiling_control", 1000687000, 1},
    {"VK_EXT_memory_priority", 1000238000, 1},
    {"VK_EXT_metal_objects"},
    {"VK_EXT_queue_family_foreign"},
    {"VK_EXT_zero_initialize_device_memory", 1000620000, 1},
    {"VK_FUCHSIA_external_memory"},
    {"VK_KHR_bind_memory2"},
    {"VK_KHR_buffer_device_address", 1000257000, 3},
    {"VK_KHR_dedicated_allocation"},
    {"VK_KHR_device_address_commands"},
    {"VK_KHR_device_group"},
    {"VK_KHR_extended_flags", 1000668004, 1},
    {"VK_KHR_external_fence"},
    {"VK_KHR_external_fence_fd"},
    {"VK_KHR_external_fence_win32"},
    {"VK_KHR_external_memory"},
    {"VK_KHR_external_memory_fd"},
    {"VK_KHR_external_memory_win32"},
    {"VK_KHR_external_semaphore"},
    {"VK_KHR_external_semaphore_fd"},
    {"VK_KHR_external_semaphore_win32"},
    {"VK_KHR_get_memory_requirements2"},
    {"VK_KHR_image_format_list"},
    {"VK_KHR_maintenance1"},
    {"VK_KHR_maintenance5", 1000470000, 1},
    {"VK_KHR_maintenance6", 1000545000, 1},
    {"VK_KHR_maintenance9", 1000584000, 1},
    {"VK_KHR_maintenance11", 1000657000, 1},
    {"VK_KHR_map_memory2"},
    {"VK_KHR_sampler_ycbcr_conversion", 1000156004, 1},
    {"VK_KHR_swapchain"},
    {"VK_KHR_internally_synchronized_queues"},
    {"VK_KHR_synchronization2", 1000314007, 1},
    {"VK_KHR_timeline_semaphore", 1000207000, 1},
    {"VK_KHR_win32_keyed_mutex"},
    {"VK_MESA_image_alignment_control", 1000575000, 1},
    {"VK_NV_dedicated_allocation"},
    {"VK_NV_dedicated_allocation_image_aliasing", 1000240000, 1},
    {"VK_NV_external_memory"},
    {"VK_NV_external_memory_rdma", 1000371001, 1},
    {"VK_NV_external_memory_win32"},
    {"VK_NV_optical_flow"},
    {"VK_NV_win32_keyed_mutex"},
    {"VK_QCOM_tile_memory_heap", 1000547000, 1},
    {"VK_VALVE_buffer_device_address_allocation_alignment"},
};

static bool offers(const Object *gpu, const char *name) {
    if (!strcmp(name, "VK_KHR_maintenance11"))
        return setting(gpu, "maintenance11");
    return !setting_names(gpu, "hidden", name);
}

VkResult instance_extensions(const char *layer, uint32_t *count, VkExtensionProperties *out) {
    return enumerate(INSTANCE_EXTENSIONS, COUNT(INSTANCE_EXTENSIONS), sizeof *out, count, out);
}

VkResult device_extensions(Object *gpu, const char *layer, uint32_t *count, VkExtensionProperties *out) {
    VkExtensionProperties offered[COUNT(DEVICE_EXTENSIONS)] = {0};
    uint32_t available = 0;
    for (size_t i = 0; i < COUNT(DEVICE_EXTENSIONS); i++)
        if (offers(gpu, DEVICE_EXTENSIONS[i].name)) {
            strcpy(offered[available].extensionName, DEVICE_EXTENSIONS[i].name);
            offered[available++].specVersion = 1;
        }
    return enumerate(offered, available, sizeof *out, count, out);
}

static void set_all(VkBool32 *features, size_t count) {
    while (count--)
        features[count] = VK_TRUE;
}

static void set_chained(void *head, int type, size_t count) {
    VkBaseOutStructure *link = chain_find(head, type, sizeof *link + count * sizeof(VkBool32), true);
    if (link)
        set_all((VkBool32 *)(link + 1), count);
}

void gpu_features(Object *gpu, VkPhysicalDeviceFeatures *out) {
    if (WRITABLE(out))
        set_all((VkBool32 *)out, sizeof *out / sizeof(VkBool32));
}

void gpu_features2(Object *gpu, VkPhysicalDeviceFeatures2 *out) {
    if (!WRITABLE(out))
        return;
    gpu_features(gpu, &out->features);
    set_chained(out, STYPE(PHYSICAL_DEVICE_PROTECTED_MEMORY_FEATURES), 1);
    set_chained(out, STYPE(PHYSICAL_DEVICE_VULKAN_1_1_FEATURES), 12);
    set_chained(out, STYPE(PHYSICAL_DEVICE_VULKAN_1_2_FEATURES), 47);
    set_chained(out, STYPE(PHYSICAL_DEVICE_VULKAN_1_3_FEATURES), 15);
    for (size_t i = 0; i < COUNT(DEVICE_EXTENSIONS); i++)
        if (DEVICE_EXTENSIONS[i].features && offers(gpu, DEVICE_EXTENSIONS[i].name))
            set_chained(out, DEVICE_EXTENSIONS[i].feature_type, DEVICE_EXTENSIONS[i].features);
}
