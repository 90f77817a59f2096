/* Semaphores and fences. A wait that could never end times out at once, so nothing here blocks. */
#include "driver.h"

VkResult create_semaphore(Object *device, const VkSemaphoreCreateInfo *info, const void *allocator,
                          VkSemaphore *out) {
    Object *semaphore = READABLE(info) ? object_create(SEMAPHORE, device) : NULL;
    if (!semaphore)
        return BAD_INPUT;
    CHAINED(VkSemaphoreTypeCreateInfo, type, info, SEMAPHORE_TYPE_CREATE_INFO);
    CHAINED(VkExportSemaphoreCreateInfo, exported, info, EXPORT_SEMAPHORE_CREATE_INFO);
    CHAINED(VkExportSemaphoreWin32HandleInfoKHR, options, info, EXPORT_SEMAPHORE_WIN32_HANDLE_INFO_KHR);
    semaphore->value = semaphore->final_value = type ? type->initialValue : 0;
    semaphore->external_types = exported ? exported->handleTypes : 0;
    if (options)
        win32_prepare(semaphore, (Win32Options){options->pAttributes, options->name});
    return object_return(semaphore, out);
}

VkResult create_fence(Object *device, const VkFenceCreateInfo *info, const void *allocator, VkFence *out) {
    Object *fence = READABLE(info) ? object_create(FENCE, device) : NULL;
    if (!fence)
        return BAD_INPUT;
    CHAINED(VkExportFenceCreateInfo, exported, info, EXPORT_FENCE_CREATE_INFO);
    CHAINED(VkExportFenceWin32HandleInfoKHR, options, info, EXPORT_FENCE_WIN32_HANDLE_INFO_KHR);
    fence->value = fence->final_value = info->flags & VK_FENCE_CREATE_SIGNALED_BIT;
    fence->external_types = exported ? exported->handleTypes : 0;
    if (options)
        win32_prepare(fence, (Win32Options){options->pAttributes, options->name});
    return object_return(fence, out);
}

void destroy_semaphore(Object *device, VkSemaphore handle) { object_destroy(object_find(handle, SEMAPHORE)); }

void destroy_fence(Object *device, VkFence handle) { object_destroy(object_find(handle, FENCE)); }

void signal_later(Object *device, const void *handle, Kind kind, uint64_t value) {
    Object *object = object_find(handle, kind);
    if (object)
        object->final_value = value;
    if (object && !setting(device, "slow_queues"))
        object->value = value;
}

void finish_work(Object *device) {
    if (setting(device, "slow_queues"))
        for (Object *object = NULL; (object = object_next(object, device));)
            object->value = object->final_value;
}

/* Whoever shares an imported payload is taken to have signalled it. */
static bool has_reached(const void *handle, Kind kind, uint64_t value) {
    const Object *object = object_find(handle, kind);
    return object && (object->shared || object->value >= value);
}

VkResult reset_fences(Object *device, uint32_t count, const VkFence *fences) {
    if (!READABLE_ARRAY(fences, count))
        return BAD_INPUT;
    for (uint32_t i = 0; i < count; i++) {
        Object *fence = object_find(fences[i], FENCE);
        if (fence)
            fence->value = fence->final_value = fence->shared = 0;
    }
    return VK_SUCCESS;
}

VkResult fence_status(Object *device, VkFence fence) {
    return has_reached(fence, FENCE, 1) ? VK_SUCCESS : VK_NOT_READY;
}

static VkResult wait_for(Object *device, Kind kind, uint32_t count, void *const *handles,
                         const uint64_t *values, bool all, uint64_t timeout) {
    if (!READABLE_ARRAY(handles, count) || (kind == SEMAPHORE && !READABLE_ARRAY(values, count)))
        return BAD_INPUT;
    if (timeout)
        finish_work(device);
    uint32_t reached = 0;
    for (uint32_t i = 0; i < count; i++)
        reached += has_reached(handles[i], kind, kind == SEMAPHORE ? values[i] : 1);
    return reached >= (all ? count : 1) ? VK_SUCCESS : VK_TIMEOUT;
}

VkResult wait_for_fences(Object *device, uint32_t count, void *const *fences, VkBool32 all,
                         uint64_t timeout) {
    return wait_for(device, FENCE, count, fences, NULL, all, timeout);
}

VkResult wait_for_semaphores(Object *device, const VkSemaphoreWaitInfo *info, uint64_t timeout) {
    if (!READABLE(info))
        return BAD_INPUT;
    return wait_for(device, SEMAPHORE, info->semaphoreCount, (void *const *)info->pSemaphores, info->pValues,
                    !(info->flags & VK_SEMAPHORE_WAIT_ANY_BIT), timeout);
}

VkResult semaphore_value(Object *device, VkSemaphore handle, uint64_t *value) {
    const Object *semaphore = object_find(handle, SEMAPHORE);
    if (!semaphore || !WRITABLE(value))
        return BAD_INPUT;
    *value = semaphore->value;
    return VK_SUCCESS;
}

VkResult signal_semaphore(Object *device, const VkSemaphoreSignalInfo *info) {
    Object *semaphore = READABLE(info) ? object_find(info->semaphore, SEMAPHORE) : NULL;
    if (!semaphore)
        return BAD_INPUT;
    semaphore->value = info->value;
    if (semaphore->final_value < info->value)
        semaphore->final_value = info->value;
    return VK_SUCCESS;
}
