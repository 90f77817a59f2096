/* Formats and their DRM modifiers. Every format supports the same ones. */
#include "driver.h"

uint32_t format_planes(VkFormat format) {
    switch (format) {
    case VK_FORMAT_G8_B8R8_2PLANE_420_UNORM:
        return 2;
    case VK_FORMAT_G8_B8_R8_3PLANE_420_UNORM:
        return 3;
    default:
        return 1;
    }
}

/* 0 if the modifier is not supported. */
uint32_t modifier_planes(const Object *object, uint64_t modifier) {
    return setting_for(object, "modifiers", modifier, 0);
}

enum { FEATURES = 0xffffff, MAX_MODIFIERS = 16 };

void format_properties(Object *gpu, VkFormat format, VkFormatProperties *out) {
    if (WRITABLE(out))
        *out = (VkFormatProperties){FEATURES, FEATURES, FEATURES};
}

void format_properties2(Object *gpu, VkFormat format, VkFormatProperties2 *out) {
    if (!WRITABLE(out))
        return;
    format_properties(gpu, format, &out->formatProperties);
    CHAINED_OUT(VkDrmFormatModifierPropertiesListEXT, list, out, DRM_FORMAT_MODIFIER_PROPERTIES_LIST_EXT);
    if (!list)
        return;
    uint64_t pairs[2 * MAX_MODIFIERS];
    VkDrmFormatModifierPropertiesEXT modifiers[MAX_MODIFIERS];
    uint32_t count = setting_list(gpu, "modifiers", pairs, COUNT(pairs)) / 2;
    for (uint32_t i = 0; i < count; i++)
        modifiers[i] = (VkDrmFormatModifierPropertiesEXT){pairs[2 * i], pairs[2 * i + 1], FEATURES};
    enumerate(modifiers, count, sizeof *modifiers, &list->drmFormatModifierCount,
              list->pDrmFormatModifierProperties);
}

void sparse_format_properties(Object *gpu, VkFormat format, VkImageType type, VkSampleCountFlagBits samples,
                              VkImageUsageFlags usage, VkImageTiling tiling, uint32_t *count) {
    if (WRITABLE(count))
        *count = 0;
}
