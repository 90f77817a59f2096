/* Command buffers record nothing. Views, framebuffers and the like are only handles. */
#include "driver.h"

VkResult create_other(Object *device, const void *info, const void *allocator, void *out) {
    return object_return(object_create(OTHER, device), out);
}

void destroy_other(Object *device, const void *handle, const void *allocator) {
    object_destroy(object_find(handle, OTHER));
}

VkResult allocate_commands(Object *device, const VkCommandBufferAllocateInfo *info, VkCommandBuffer *out) {
    VkResult result = READABLE(info) ? VK_SUCCESS : BAD_INPUT;
    for (uint32_t i = 0; result == VK_SUCCESS && i < info->commandBufferCount; i++)
        result = object_return(object_create(COMMANDS, device), &out[i]);
    return result;
}

void free_commands(Object *device, VkCommandPool pool, uint32_t count, const VkCommandBuffer *handles) {
    for (uint32_t i = 0; READABLE_ARRAY(handles, count) && i < count; i++)
        object_destroy(object_find(handles[i], COMMANDS));
}

static VkResult create_several(Object *parent, uint32_t count, void **out) {
    VkResult result = parent && count <= MAX_ARRAY ? VK_SUCCESS : BAD_INPUT;
    for (uint32_t i = 0; result == VK_SUCCESS && i < count; i++)
        result = object_return(object_create(OTHER, parent), &out[i]);
    return result;
}

VkResult create_shaders(Object *device, uint32_t count, const void *infos, const void *allocator, void **out) {
    return create_several(device, count, out);
}

VkResult create_pipelines(Object *device, void *cache, uint32_t count, const void *infos, const void *allocator, void **out) {
    return create_several(device, count, out);
}

VkResult create_ray_pipelines(Object *device, void *deferred, void *cache, uint32_t count, const void *infos,
                              const void *allocator, void **out) {
    return create_several(device, count, out);
}

VkResult allocate_sets(Object *device, const VkDescriptorSetAllocateInfo *info, void **out) {
    return READABLE(info) ? create_several(object_find(info->descriptorPool, OTHER), info->descriptorSetCount, out) : BAD_INPUT;
}

VkResult free_sets(Object *device, void *pool, uint32_t count, void *const *sets) {
    for (uint32_t i = 0; READABLE_ARRAY(sets, count) && i < count; i++)
        object_destroy(object_find(sets[i], OTHER));
    return VK_SUCCESS;
}

VkResult reset_pool(Object *device, const void *handle) {
    Object *pool = object_find(handle, OTHER);
    for (Object *set = NULL; pool && (set = object_next(set, pool));)
        object_destroy(set);
    return VK_SUCCESS;
}

void destroy_pool(Object *device, const void *handle, const void *allocator) {
    reset_pool(device, handle);
    destroy_other(device, handle, allocator);
}
