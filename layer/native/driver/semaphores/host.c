/* The host's signals, waits and counter values. */
#include "objects.h"

/* No one call sleeps on a futex and in the driver, so a wait for any of both sorts asks the driver this often. */
#define MIXED_PERIOD MILLISECOND

/* Asking for any timeline's value tells whether the device is lost. */
static VkResult device_status(EmulatedDevice *device, VkSemaphore timeline) {
    return timeline ? device->driver.vkGetSemaphoreCounterValue(device->handle, timeline, &(uint64_t){0}) : VK_SUCCESS;
}

VkResult await_payload(EmulatedDevice *device, VkSemaphore timeline, Payload *payload, uint64_t value, uint64_t deadline) {
    for (;;) {
        FutexWait change = next_change(payload);
        if (payload_has_reached(payload, value)) return VK_SUCCESS;
        VkResult status = device_status(device, timeline);
        if (status != VK_SUCCESS) return status;
        if (time_now() >= deadline) return VK_TIMEOUT;
        futex_sleep(change, earlier(deadline, time_after(LOOK_PERIOD)));
    }
}

static VkResult await_in_driver(EmulatedDevice *device, const VkSemaphoreWaitInfo *info, uint32_t index, uint64_t deadline) {
    VkSemaphoreWaitInfo one = {info->sType, info->pNext, 0, 1, &info->pSemaphores[index], &info->pValues[index]};
    uint64_t timeout = deadline == NEVER ? NEVER : deadline - earlier(deadline, time_now());
    return device->driver.vkWaitSemaphores(device->handle, &one, timeout);
}

/* `payloads` has NULL for each semaphore that is the driver's. */
static VkResult await_all(EmulatedDevice *device, const VkSemaphoreWaitInfo *info, Payload **payloads, uint64_t deadline) {
    VkResult result = VK_SUCCESS;
    for (uint32_t index = 0; index < info->semaphoreCount && result == VK_SUCCESS; index++)
        result = payloads[index] ? await_payload(device, info->pSemaphores[index], payloads[index], info->pValues[index], deadline)
                                 : await_in_driver(device, info, index, deadline);
    return result;
}

static VkResult await_any(EmulatedDevice *device, const VkSemaphoreWaitInfo *info, Payload **payloads, uint64_t deadline) {
    for (;;) {
        FutexWait changes[MOST_FUTEX_WAITS];
        uint32_t watched = 0;
        for (uint32_t index = 0; index < info->semaphoreCount; index++) {
            if (payloads[index] && watched < MOST_FUTEX_WAITS) changes[watched++] = next_change(payloads[index]);
            VkResult result = payloads[index] ? await_payload(device, info->pSemaphores[index], payloads[index], info->pValues[index], 0)
                                              : await_in_driver(device, info, index, 0);
            if (result != VK_TIMEOUT) return result;
        }
        if (time_now() >= deadline) return VK_TIMEOUT;
        uint64_t next_look = earlier(deadline, time_after(watched == info->semaphoreCount ? LOOK_PERIOD : MIXED_PERIOD));
        if (!futex_sleep_on_any(changes, watched, next_look)) futex_sleep(changes[0], earlier(deadline, time_after(MIXED_PERIOD)));
    }
}

VkResult emulated_vkWaitSemaphores(VkDevice handle, const VkSemaphoreWaitInfo *info, uint64_t timeout) {
    EmulatedDevice *device = emulated_device(handle);
    Scratch scratch = {0};
    Payload **payloads = scratch_new(&scratch, info->semaphoreCount, sizeof *payloads);
    if (!payloads) return VK_ERROR_OUT_OF_HOST_MEMORY;
    int is_emulated = 0, is_for_any = info->flags & VK_SEMAPHORE_WAIT_ANY_BIT && info->semaphoreCount > 1;
    for (uint32_t index = 0; index < info->semaphoreCount; index++)
        is_emulated |= (payloads[index] = hold_current_payload(device, info->pSemaphores[index])) != NULL;
    VkResult result = is_emulated ? (is_for_any ? await_any : await_all)(device, info, payloads, time_after(timeout))
                                  : device->driver.vkWaitSemaphores(handle, info, timeout);
    for (uint32_t index = 0; index < info->semaphoreCount; index++) payload_release(payloads[index]);
    scratch_free(&scratch);
    return result;
}

VkResult emulated_vkSignalSemaphore(VkDevice handle, const VkSemaphoreSignalInfo *info) {
    EmulatedDevice *device = emulated_device(handle);
    Payload *payload = hold_current_payload(device, info->semaphore);
    if (!payload) return device->driver.vkSignalSemaphore(handle, info);
    payload_raise(payload, info->value);
    payload_release(payload);
    return VK_SUCCESS;
}

VkResult emulated_vkGetSemaphoreCounterValue(VkDevice handle, VkSemaphore semaphore, uint64_t *value) {
    EmulatedDevice *device = emulated_device(handle);
    Payload *payload = hold_current_payload(device, semaphore);
    VkResult result = device->driver.vkGetSemaphoreCounterValue(handle, semaphore, value);
    if (payload) *value = payload_value(payload);
    payload_release(payload);
    return result;
}
