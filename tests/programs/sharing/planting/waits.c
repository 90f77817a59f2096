/* Waits that are left out, on the host and on a queue. */
#include "layer.h"

static VkResult queue_wait_idle(VkQueue queue) {
    return plants("no-idle-wait") ? VK_SUCCESS : NEXT(queue, vkQueueWaitIdle)(queue);
}

static VkResult device_wait_idle(VkDevice device) {
    return plants("no-idle-wait") ? VK_SUCCESS : NEXT(device, vkDeviceWaitIdle)(device);
}

static VkResult wait_for_fences(VkDevice device, uint32_t count, const VkFence *fences, VkBool32 all,
                                uint64_t timeout) {
    return plants("no-fence-wait") ? VK_SUCCESS : NEXT(device, vkWaitForFences)(device, count, fences, all, timeout);
}

static VkResult wait_semaphores(VkDevice device, const VkSemaphoreWaitInfo *info, uint64_t timeout) {
    return plants("no-timeline-wait") ? VK_SUCCESS : NEXT(device, vkWaitSemaphores)(device, info, timeout);
}

static VkResult queue_submit(VkQueue queue, uint32_t count, const VkSubmitInfo *given, VkFence fence) {
    VkSubmitInfo batches[count + 1];
    for (uint32_t i = 0; i < count; i++) {
        batches[i] = given[i];
        if (given[i].waitSemaphoreCount && plants("no-semaphore-wait"))
            batches[i].waitSemaphoreCount = 0;
    }
    return NEXT(queue, vkQueueSubmit)(queue, count, batches, fence);
}

static VkResult queue_submit2(VkQueue queue, uint32_t count, const VkSubmitInfo2 *given, VkFence fence) {
    VkSubmitInfo2 batches[count + 1];
    for (uint32_t i = 0; i < count; i++) {
        batches[i] = given[i];
        if (given[i].waitSemaphoreInfoCount && plants("no-semaphore-wait"))
            batches[i].waitSemaphoreInfoCount = 0;
    }
    return NEXT(queue, vkQueueSubmit2)(queue, count, batches, fence);
}

const Hook WAIT_HOOKS[] = {
    HOOK(vkQueueWaitIdle, queue_wait_idle),
    HOOK(vkDeviceWaitIdle, device_wait_idle),
    HOOK(vkWaitForFences, wait_for_fences),
    HOOK(vkWaitSemaphores, wait_semaphores),
    HOOK(vkQueueSubmit, queue_submit),
    HOOK(vkQueueSubmit2, queue_submit2),
    {0},
};
