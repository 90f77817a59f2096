/* Export and import of semaphores and fences. Their structs have the same layouts. */
#include "driver.h"

enum {
    SEMAPHORE_SYNC_FD = VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_SYNC_FD_BIT,
    FENCE_SYNC_FD = VK_EXTERNAL_FENCE_HANDLE_TYPE_SYNC_FD_BIT,
    KMT = VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_OPAQUE_WIN32_KMT_BIT,
};

#define NAMED(info, kind) (READABLE(info) ? object_find((info)->semaphore, kind) : NULL)

static VkResult export_descriptor(Kind kind, uint32_t sync_type, const VkSemaphoreGetFdInfoKHR *info,
                                  int *fd) {
    Object *object = NAMED(info, kind);
    if (!object || !WRITABLE(fd))
        return BAD_INPUT;
    if (info->handleType != sync_type)
        return fd_export(object, fd);
    object->value = object->final_value = object->shared = 0;
    return fd_export_sync(fd);
}

static VkResult import_descriptor(Kind kind, uint32_t sync_type, const VkImportSemaphoreFdInfoKHR *info) {
    Object *object = NAMED(info, kind);
    if (!object)
        return BAD_INPUT;
    VkResult result =
        info->handleType == sync_type && info->fd == -1 ? VK_SUCCESS : fd_import(object, info->fd);
    object->shared |= result == VK_SUCCESS;
    return result;
}

static VkResult export_handle(Kind kind, const VkSemaphoreGetWin32HandleInfoKHR *info, HANDLE *handle) {
    Object *object = NAMED(info, kind);
    return win32_export(object, object && (uint32_t)info->handleType != KMT, handle);
}

static VkResult import_handle(Kind kind, const VkImportSemaphoreWin32HandleInfoKHR *info) {
    Object *object = NAMED(info, kind);
    if (!object)
        return BAD_INPUT;
    VkResult result = win32_import(object, (uint32_t)info->handleType != KMT, info->handle, info->name);
    object->shared |= result == VK_SUCCESS;
    return result;
}

VkResult semaphore_fd(Object *device, const void *info, int *fd) {
    return export_descriptor(SEMAPHORE, SEMAPHORE_SYNC_FD, info, fd);
}

VkResult fence_fd(Object *device, const void *info, int *fd) {
    return export_descriptor(FENCE, FENCE_SYNC_FD, info, fd);
}

VkResult import_semaphore_fd(Object *device, const void *info) {
    return import_descriptor(SEMAPHORE, SEMAPHORE_SYNC_FD, info);
}

VkResult import_fence_fd(Object *device, const void *info) {
    return import_descriptor(FENCE, FENCE_SYNC_FD, info);
}

VkResult semaphore_win32(Object *device, const void *info, HANDLE *out) {
    return export_handle(SEMAPHORE, info, out);
}

VkResult fence_win32(Object *device, const void *info, HANDLE *out) {
    return export_handle(FENCE, info, out);
}

VkResult import_semaphore_win32(Object *device, const void *info) { return import_handle(SEMAPHORE, info); }

VkResult import_fence_win32(Object *device, const void *info) { return import_handle(FENCE, info); }
