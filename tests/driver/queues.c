/* Submissions do no work and wait for nothing; they only signal. */
#include "driver.h"

static void signal_all(Object *device, const void *batch, uint32_t count, const VkSemaphore *semaphores) {
    CHAINED(VkTimelineSemaphoreSubmitInfo, timeline, batch, TIMELINE_SEMAPHORE_SUBMIT_INFO);
    bool has_values = timeline && READABLE_ARRAY(timeline->pSignalSemaphoreValues, count) &&
                      timeline->signalSemaphoreValueCount >= count;
    if (READABLE_ARRAY(semaphores, count))
        for (uint32_t i = 0; i < count; i++)
            signal_later(device, semaphores[i], SEMAPHORE,
                         has_values ? timeline->pSignalSemaphoreValues[i] : 1);
}

VkResult queue_submit(Object *queue, uint32_t count, const VkSubmitInfo *batches, VkFence fence) {
    if (!READABLE_ARRAY(batches, count))
        return BAD_INPUT;
    for (uint32_t i = 0; i < count; i++)
        signal_all(queue->parent, &batches[i], batches[i].signalSemaphoreCount, batches[i].pSignalSemaphores);
    signal_later(queue->parent, fence, FENCE, 1);
    return VK_SUCCESS;
}

VkResult queue_bind_sparse(Object *queue, uint32_t count, const VkBindSparseInfo *batches, VkFence fence) {
    if (!READABLE_ARRAY(batches, count))
        return BAD_INPUT;
    for (const VkBindSparseInfo *batch = batches; batch < batches + count; batch++)
        signal_all(queue->parent, batch, batch->signalSemaphoreCount, batch->pSignalSemaphores);
    signal_later(queue->parent, fence, FENCE, 1);
    return VK_SUCCESS;
}

VkResult queue_submit2(Object *queue, uint32_t count, const VkSubmitInfo2 *batches, VkFence fence) {
    if (!READABLE_ARRAY(batches, count))
        return BAD_INPUT;
    for (uint32_t i = 0; i < count; i++) {
        const VkSemaphoreSubmitInfo *signals = batches[i].pSignalSemaphoreInfos;
        if (!READABLE_ARRAY(signals, batches[i].signalSemaphoreInfoCount))
            return BAD_INPUT;
        for (uint32_t j = 0; j < batches[i].signalSemaphoreInfoCount; j++)
            signal_later(queue->parent, signals[j].semaphore, SEMAPHORE, signals[j].value);
    }
    signal_later(queue->parent, fence, FENCE, 1);
    return VK_SUCCESS;
}

VkResult device_wait_idle(Object *device) {
    finish_work(device);
    return VK_SUCCESS;
}

VkResult queue_wait_idle(Object *queue) { return device_wait_idle(queue->parent); }
