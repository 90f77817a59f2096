/* Semaphores: which payload each has, from its creation through exports and imports to its end. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "objects.h"

static Semaphore **place_of(EmulatedDevice *device, VkSemaphore handle) {
    Semaphore **place = &device->semaphores[(handle * 0x9e3779b97f4a7c15u >> 32) % SEMAPHORE_BUCKETS];
    while (*place && (*place)->handle != handle) place = &(*place)->next;
    return place;
}

Semaphore *find_semaphore(EmulatedDevice *device, VkSemaphore handle) { return *place_of(device, handle); }

Payload *hold_current_payload(EmulatedDevice *device, VkSemaphore handle) {
    vkgate_lock_records();
    Semaphore *semaphore = find_semaphore(device, handle);
    Payload *payload = semaphore ? payload_hold(current_reference(semaphore).payload) : NULL;
    vkgate_unlock_records();
    return payload;
}

/* A program that wrongly closed the descriptor may have something else on its number by now. */
void drop_reference(Reference reference) {
    if (reference.payload && payload_is_behind(reference.payload, reference.fd)) close(reference.fd);
    payload_release(reference.payload);
}

static void free_semaphore(Semaphore *semaphore) {
    if (!semaphore) return;
    drop_reference(semaphore->permanent);
    drop_reference(semaphore->temporary);
    free(semaphore);
}

void forget_semaphores(EmulatedDevice *device) {
    for (Semaphore **bucket = device->semaphores; bucket < device->semaphores + SEMAPHORE_BUCKETS; bucket++)
        for (Semaphore *semaphore; (semaphore = *bucket); free_semaphore(semaphore)) *bucket = semaphore->next;
}

/* The driver's semaphore keeps whatever other handle types were asked for. */
static int make_exportable(Semaphore *semaphore, Scratch *scratch, VkSemaphoreCreateInfo *info) {
    const VkSemaphoreTypeCreateInfo *type = chain_find(info->pNext, VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO);
    VkExportSemaphoreCreateInfo *export = chain_edit(scratch, &info->pNext, VK_STRUCTURE_TYPE_EXPORT_SEMAPHORE_CREATE_INFO);
    if (!export) return 0;
    export->handleTypes &= ~OPAQUE_FD;
    Reference *made = &semaphore->permanent;
    made->payload = payload_create(semaphore->is_timeline, semaphore->is_timeline ? type->initialValue : 0, &made->fd);
    return made->payload != NULL;
}

VkResult emulated_vkCreateSemaphore(VkDevice handle, const VkSemaphoreCreateInfo *info, const VkAllocationCallbacks *allocator, VkSemaphore *made) {
    EmulatedDevice *device = emulated_device(handle);
    int is_timeline = is_timeline_in(info->pNext);
    if (!(device->lack.kinds & kind_of(is_timeline))) return device->driver.vkCreateSemaphore(handle, info, allocator, made);
    Semaphore *semaphore = calloc(1, sizeof *semaphore);
    if (!semaphore) return VK_ERROR_OUT_OF_HOST_MEMORY;
    semaphore->is_timeline = is_timeline;
    const VkExportSemaphoreCreateInfo *export = chain_find(info->pNext, VK_STRUCTURE_TYPE_EXPORT_SEMAPHORE_CREATE_INFO);
    VkSemaphoreCreateInfo changed = *info;
    Scratch scratch = {0};
    VkResult result = VK_ERROR_OUT_OF_HOST_MEMORY;
    if (!export || !(export->handleTypes & OPAQUE_FD) || make_exportable(semaphore, &scratch, &changed))
        result = device->driver.vkCreateSemaphore(handle, &changed, allocator, made);
    scratch_free(&scratch);
    if (result != VK_SUCCESS) {
        free_semaphore(semaphore);
        return result;
    }
    semaphore->handle = *made;
    vkgate_lock_records();
    *place_of(device, *made) = semaphore;
    vkgate_unlock_records();
    return VK_SUCCESS;
}

/* Pending work holds the payload, so it goes on. */
void emulated_vkDestroySemaphore(VkDevice handle, VkSemaphore destroyed, const VkAllocationCallbacks *allocator) {
    EmulatedDevice *device = emulated_device(handle);
    vkgate_lock_records();
    Semaphore **place = place_of(device, destroyed), *semaphore = *place;
    if (semaphore) *place = semaphore->next;
    vkgate_unlock_records();
    if (destroyed && (!semaphore || !semaphore->permanent.payload)) device->frees++;
    free_semaphore(semaphore);
    device->driver.vkDestroySemaphore(handle, destroyed, allocator);
}

typedef enum { PERMANENT, TEMPORARY, NO_TEMPORARY } Change;

static void change_payload(EmulatedDevice *device, VkSemaphore handle, Change change, Reference reference) {
    vkgate_lock_records();
    Semaphore *semaphore = find_semaphore(device, handle);
    if (semaphore) {
        Reference *place = change == PERMANENT ? &semaphore->permanent : &semaphore->temporary, replaced = *place;
        *place = reference;
        reference = replaced;
        if (change != PERMANENT) semaphore->has_temporary = change == TEMPORARY;
    }
    vkgate_unlock_records();
    drop_reference(reference);
}

/* A copy, which is all zeroes for a kind of semaphore that the driver shares itself. */
static Semaphore look_up(EmulatedDevice *device, VkSemaphore handle) {
    vkgate_lock_records();
    Semaphore *semaphore = find_semaphore(device, handle), copy = semaphore ? *semaphore : (Semaphore){0};
    vkgate_unlock_records();
    return copy;
}

/* The descriptor stays open until its payload is replaced or used up, as with SwiftShader's own semaphores. */
VkResult emulated_vkImportSemaphoreFdKHR(VkDevice handle, const VkImportSemaphoreFdInfoKHR *info) {
    EmulatedDevice *device = emulated_device(handle);
    Semaphore semaphore = look_up(device, info->semaphore);
    Change change = info->flags & VK_SEMAPHORE_IMPORT_TEMPORARY_BIT ? TEMPORARY : PERMANENT;
    Reference imported = {NULL, info->fd};
    if (semaphore.handle && info->handleType == OPAQUE_FD) {
        int is_foreign;
        if (!(imported.payload = payload_open(info->fd, semaphore.is_timeline, &is_foreign)))
            return is_foreign ? VK_ERROR_INVALID_EXTERNAL_HANDLE : VK_ERROR_OUT_OF_HOST_MEMORY;
        fcntl(info->fd, F_SETFD, FD_CLOEXEC);
    } else {
        /* SwiftShader would take our page for one of its own. */
        if (device->lack.extension || is_payload_file(info->fd)) return VK_ERROR_INVALID_EXTERNAL_HANDLE;
        VkResult result = device->driver.vkImportSemaphoreFdKHR(handle, info);
        if (result != VK_SUCCESS) return result;
    }
    change_payload(device, info->semaphore, change, imported);
    return VK_SUCCESS;
}

/* Only the driver can make a sync descriptor, and it does not know the payload. So the signal is awaited here, and the
 * driver exports one that has signalled. */
static VkResult hand_signal_to_driver(EmulatedDevice *device, VkSemaphore handle, Payload *payload) {
    Operation wait = {payload};
    payload_submit(&wait, 0);
    await_payload(device, 0, payload, wait.value, NEVER);
    VkImportSemaphoreFdInfoKHR signalled = {VK_STRUCTURE_TYPE_IMPORT_SEMAPHORE_FD_INFO_KHR, .semaphore = handle,
                                            .flags = VK_SEMAPHORE_IMPORT_TEMPORARY_BIT, .handleType = SYNC_FD, .fd = -1};
    return device->driver.vkImportSemaphoreFdKHR(device->handle, &signalled);
}

static VkResult export_opaque(Reference reference, int *fd) {
    if (!reference.payload || !payload_is_behind(reference.payload, reference.fd)) return VK_ERROR_UNKNOWN;
    int copy = fcntl(reference.fd, F_DUPFD_CLOEXEC, 0);
    if (copy < 0) return VK_ERROR_TOO_MANY_OBJECTS;
    *fd = copy;
    return VK_SUCCESS;
}

VkResult emulated_vkGetSemaphoreFdKHR(VkDevice handle, const VkSemaphoreGetFdInfoKHR *info, int *fd) {
    EmulatedDevice *device = emulated_device(handle);
    Semaphore semaphore = look_up(device, info->semaphore);
    Reference current = current_reference(&semaphore);
    if (semaphore.handle && info->handleType == OPAQUE_FD) return export_opaque(current, fd);
    if (device->lack.extension) return VK_ERROR_UNKNOWN;
    int is_copied = info->handleType == SYNC_FD; /* which has the effects of a wait */
    VkResult result = is_copied && current.payload ? hand_signal_to_driver(device, info->semaphore, current.payload) : VK_SUCCESS;
    if (result == VK_SUCCESS) result = device->driver.vkGetSemaphoreFdKHR(handle, info, fd);
    if (result == VK_SUCCESS && is_copied) change_payload(device, info->semaphore, NO_TEMPORARY, (Reference){0});
    return result;
}

/* The presentation engine signals the driver's semaphore. The next wait must find that, as if it had been imported. */
static VkResult note_acquired(EmulatedDevice *device, VkSemaphore semaphore, VkResult result) {
    if (result == VK_SUCCESS || result == VK_SUBOPTIMAL_KHR) change_payload(device, semaphore, TEMPORARY, (Reference){0});
    return result;
}

VkResult emulated_vkAcquireNextImageKHR(VkDevice handle, VkSwapchainKHR swapchain, uint64_t timeout, VkSemaphore semaphore,
                                        VkFence fence, uint32_t *index) {
    EmulatedDevice *device = emulated_device(handle);
    return note_acquired(device, semaphore, device->driver.vkAcquireNextImageKHR(handle, swapchain, timeout, semaphore, fence, index));
}

VkResult emulated_vkAcquireNextImage2KHR(VkDevice handle, const VkAcquireNextImageInfoKHR *info, uint32_t *index) {
    EmulatedDevice *device = emulated_device(handle);
    return note_acquired(device, info->semaphore, device->driver.vkAcquireNextImage2KHR(handle, info, index));
}
