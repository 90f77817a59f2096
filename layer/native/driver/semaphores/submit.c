/* Submits, sparse binds and presents, in which the queue's own timelines take the place of emulated payloads: see queue.h.
 *
 * A batch that signals such a payload is followed by an empty one, which waits until the payload has been raised. So no fence,
 * idle wait or later batch can end before every process is able to see the signal. */
#include <string.h>

#include "queue.h"

#define ALL_COMMANDS VK_PIPELINE_STAGE_ALL_COMMANDS_BIT

/* One wait or signal of an emulated or temporary payload. It is kept until the driver has taken the submission. */
typedef struct Use {
    struct Use *older;
    Operation operation; /* with no payload unless the queue's thread has it */
    VkSemaphore restored; /* the semaphore whose temporary payload this wait has used up */
    Reference temporary;
} Use;

typedef struct {
    EmulatedDevice *device;
    Queue *queue;
    Scratch scratch;
    Use *newest;
    uint64_t serial_before;
    uint64_t last_signal; /* the serial number of the batch's last emulated signal, or 0 */
} Submission;

/* Whether the driver can be given the semaphore as it is, with nothing to note. */
static int is_plain(EmulatedDevice *device, VkSemaphore handle, int is_signal) {
    vkgate_lock_records();
    Semaphore *semaphore = find_semaphore(device, handle);
    int is_plain = !semaphore || !current_reference(semaphore).payload;
    /* With no emulated payload in reserve, the driver's own temporary one needs no following. */
    if (semaphore && semaphore->has_temporary && is_plain && !is_signal) {
        if (semaphore->permanent.payload) is_plain = 0;
        else semaphore->has_temporary = 0;
    }
    vkgate_unlock_records();
    return is_plain;
}

static int are_plain(EmulatedDevice *device, uint32_t count, const VkSemaphore *handles, int is_signal) {
    for (uint32_t index = 0; index < count; index++)
        if (!is_plain(device, handles[index], is_signal)) return 0;
    return 1;
}

static VkResult begin(Submission *submission, EmulatedDevice *device, VkQueue queue) {
    *submission = (Submission){device};
    VkResult result = lock_queue(device, queue, &submission->queue);
    if (result == VK_SUCCESS) submission->serial_before = submission->queue->newest_serial;
    return result;
}

/* Changes the semaphore and the value to what the driver is to be given. */
static void translate(Submission *submission, int is_signal, VkSemaphore *handle, uint64_t *value) {
    Queue *queue = submission->queue;
    Use *use = scratch_new(&submission->scratch, 1, sizeof *use);
    if (!use) return;
    use->older = submission->newest;
    submission->newest = use;
    vkgate_lock_records();
    Semaphore *semaphore = find_semaphore(submission->device, *handle);
    Operation operation = {semaphore ? current_reference(semaphore).payload : NULL, *value, is_signal};
    if (semaphore && semaphore->has_temporary && !semaphore->is_timeline && !is_signal) {
        use->restored = *handle;
        use->temporary = semaphore->temporary;
        semaphore->temporary = (Reference){0};
        semaphore->has_temporary = 0;
    }
    if (operation.payload && enqueue(queue, &operation, value)) {
        payload_hold(operation.payload);
        use->operation = operation;
        *handle = is_signal ? queue->reached : queue->allowed;
        if (is_signal) submission->last_signal = *value;
    } else if (operation.payload) {
        submission->scratch.has_failed = 1;
    }
    vkgate_unlock_records();
}

/* The thread starts before the driver is called, which may block until an earlier batch of this submission has run. */
static int is_ready(Submission *submission) {
    if (submission->queue->newest_serial != submission->serial_before) futex_announce(&submission->queue->changes);
    return !submission->scratch.has_failed;
}

/* A submission that fails must leave every semaphore as it was. */
static void undo(Submission *submission) {
    vkgate_lock_records();
    cancel_after(submission->queue, submission->serial_before);
    for (Use *use = submission->newest; use; use = use->older) {
        if (use->operation.payload) payload_withdraw(&use->operation, submission->queue->thread_name);
        Semaphore *semaphore = use->restored ? find_semaphore(submission->device, use->restored) : NULL;
        if (!semaphore || semaphore->has_temporary) continue;
        semaphore->temporary = use->temporary;
        semaphore->has_temporary = 1;
        use->temporary = (Reference){0};
    }
    vkgate_unlock_records();
}

static VkResult end(Submission *submission, VkResult result) {
    if (result != VK_SUCCESS) undo(submission);
    for (Use *use = submission->newest; use; use = use->older) {
        payload_release(use->operation.payload);
        drop_reference(use->temporary);
    }
    scratch_free(&submission->scratch);
    unlock_queue(submission->queue);
    return result;
}

static void translate_list(Submission *submission, int is_signal, uint32_t count, const VkSemaphore **handles,
                           uint32_t *value_count, const uint64_t **values) {
    VkSemaphore *new_handles = scratch_copy(&submission->scratch, *handles, count, sizeof **handles);
    uint64_t *new_values = scratch_new(&submission->scratch, count, sizeof **values);
    for (uint32_t index = 0; new_values && index < count; index++) {
        if (*values && index < *value_count) new_values[index] = (*values)[index];
        translate(submission, is_signal, &new_handles[index], &new_values[index]);
    }
    *handles = new_handles;
    *values = new_values;
    *value_count = count;
}

/* The parts that a VkSubmitInfo and a VkBindSparseInfo have in common. */
typedef struct {
    const void **chain;
    uint32_t *wait_count, *signal_count;
    const VkSemaphore **waits, **signals;
} Batch;
#define BATCH_OF(info) \
    (Batch){&(info)->pNext, &(info)->waitSemaphoreCount, &(info)->signalSemaphoreCount, &(info)->pWaitSemaphores, &(info)->pSignalSemaphores}

static VkTimelineSemaphoreSubmitInfo *writable_values(Scratch *scratch, const void **chain) {
    VkTimelineSemaphoreSubmitInfo none = {VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO, *chain};
    VkTimelineSemaphoreSubmitInfo *values = chain_edit(scratch, chain, none.sType);
    if (!values && (values = scratch_copy(scratch, &none, 1, sizeof none))) *chain = values;
    return values;
}

/* True if the batch must be followed by `after`, which was empty and is now filled in. */
static int translate_batch(Submission *submission, Batch batch, Batch after) {
    VkTimelineSemaphoreSubmitInfo *values = writable_values(&submission->scratch, batch.chain);
    if (!values) return 0;
    submission->last_signal = 0;
    translate_list(submission, 0, *batch.wait_count, batch.waits, &values->waitSemaphoreValueCount, &values->pWaitSemaphoreValues);
    translate_list(submission, 1, *batch.signal_count, batch.signals, &values->signalSemaphoreValueCount, &values->pSignalSemaphoreValues);
    if (!submission->last_signal || !(values = writable_values(&submission->scratch, after.chain))) return 0;
    *after.wait_count = values->waitSemaphoreValueCount = 1;
    *after.waits = &submission->queue->allowed;
    values->pWaitSemaphoreValues = scratch_copy(&submission->scratch, &submission->last_signal, 1, sizeof submission->last_signal);
    return 1;
}

/* What tells vkQueueSubmit from vkQueueBindSparse. */
typedef struct {
    size_t size;
    const void *empty;
    Batch (*batch_of)(void *info);
    VkResult (*call_driver)(const DriverFunctions *driver, VkQueue queue, uint32_t count, const void *infos, VkFence fence);
} Form;

static int is_plain_batch(EmulatedDevice *device, Batch batch) {
    return are_plain(device, *batch.wait_count, *batch.waits, 0) && are_plain(device, *batch.signal_count, *batch.signals, 1);
}

static VkResult submit_batches(const Form *form, VkQueue queue, uint32_t count, const void *infos, VkFence fence) {
    EmulatedDevice *device = emulated_device(queue);
    uint32_t plain = 0, total = 0;
    while (plain < count && is_plain_batch(device, form->batch_of((char *)infos + plain * form->size))) plain++;
    if (plain == count) return form->call_driver(&device->driver, queue, count, infos, fence);

    Submission submission;
    VkResult result = begin(&submission, device, queue);
    if (result != VK_SUCCESS) return result;
    char *batches = scratch_new(&submission.scratch, count, 2 * form->size);
    for (uint32_t index = 0; batches && index < count; index++) {
        char *batch = memcpy(batches + total * form->size, (const char *)infos + index * form->size, form->size);
        char *after = memcpy(batch + form->size, form->empty, form->size);
        total += 1 + translate_batch(&submission, form->batch_of(batch), form->batch_of(after));
    }
    result = is_ready(&submission) ? form->call_driver(&device->driver, queue, total, batches, fence) : VK_ERROR_OUT_OF_HOST_MEMORY;
    return end(&submission, result);
}

static Batch batch_of_submit(void *info) { return BATCH_OF((VkSubmitInfo *)info); }
static Batch batch_of_bind(void *info) { return BATCH_OF((VkBindSparseInfo *)info); }

static VkResult submit_to_driver(const DriverFunctions *driver, VkQueue queue, uint32_t count, const void *infos, VkFence fence) {
    return driver->vkQueueSubmit(queue, count, infos, fence);
}

static VkResult bind_in_driver(const DriverFunctions *driver, VkQueue queue, uint32_t count, const void *infos, VkFence fence) {
    return driver->vkQueueBindSparse(queue, count, infos, fence);
}

VkResult emulated_vkQueueSubmit(VkQueue queue, uint32_t count, const VkSubmitInfo *infos, VkFence fence) {
    static const VkPipelineStageFlags all_commands = ALL_COMMANDS;
    static const VkSubmitInfo empty = {VK_STRUCTURE_TYPE_SUBMIT_INFO, .pWaitDstStageMask = &all_commands};
    return submit_batches(&(Form){sizeof empty, &empty, batch_of_submit, submit_to_driver}, queue, count, infos, fence);
}

VkResult emulated_vkQueueBindSparse(VkQueue queue, uint32_t count, const VkBindSparseInfo *infos, VkFence fence) {
    static const VkBindSparseInfo empty = {VK_STRUCTURE_TYPE_BIND_SPARSE_INFO};
    return submit_batches(&(Form){sizeof empty, &empty, batch_of_bind, bind_in_driver}, queue, count, infos, fence);
}

static int are_plain_infos(EmulatedDevice *device, uint32_t count, const VkSemaphoreSubmitInfo *infos, int is_signal) {
    for (uint32_t index = 0; index < count; index++)
        if (!is_plain(device, infos[index].semaphore, is_signal)) return 0;
    return 1;
}

static const VkSemaphoreSubmitInfo *translate_infos(Submission *submission, int is_signal, uint32_t count, const VkSemaphoreSubmitInfo *infos) {
    VkSemaphoreSubmitInfo *copies = scratch_copy(&submission->scratch, infos, count, sizeof *infos);
    for (uint32_t index = 0; copies && index < count; index++) translate(submission, is_signal, &copies[index].semaphore, &copies[index].value);
    return copies;
}

VkResult emulated_vkQueueSubmit2(VkQueue queue, uint32_t count, const VkSubmitInfo2 *infos, VkFence fence) {
    EmulatedDevice *device = emulated_device(queue);
    uint32_t plain = 0, total = 0;
    while (plain < count && are_plain_infos(device, infos[plain].waitSemaphoreInfoCount, infos[plain].pWaitSemaphoreInfos, 0) &&
           are_plain_infos(device, infos[plain].signalSemaphoreInfoCount, infos[plain].pSignalSemaphoreInfos, 1))
        plain++;
    if (plain == count) return device->driver.vkQueueSubmit2(queue, count, infos, fence);

    Submission submission;
    VkResult result = begin(&submission, device, queue);
    if (result != VK_SUCCESS) return result;
    VkSubmitInfo2 *batches = scratch_new(&submission.scratch, count, 2 * sizeof *batches);
    for (uint32_t index = 0; batches && index < count; index++) {
        VkSubmitInfo2 *batch = &batches[total++];
        *batch = infos[index];
        submission.last_signal = 0;
        batch->pWaitSemaphoreInfos = translate_infos(&submission, 0, batch->waitSemaphoreInfoCount, batch->pWaitSemaphoreInfos);
        batch->pSignalSemaphoreInfos = translate_infos(&submission, 1, batch->signalSemaphoreInfoCount, batch->pSignalSemaphoreInfos);
        if (!submission.last_signal) continue;
        VkSemaphoreSubmitInfo wait = {VK_STRUCTURE_TYPE_SEMAPHORE_SUBMIT_INFO, NULL, submission.queue->allowed, submission.last_signal, ALL_COMMANDS};
        batches[total++] = (VkSubmitInfo2){VK_STRUCTURE_TYPE_SUBMIT_INFO_2, .waitSemaphoreInfoCount = 1,
                                           .pWaitSemaphoreInfos = scratch_copy(&submission.scratch, &wait, 1, sizeof wait)};
    }
    return end(&submission, is_ready(&submission) ? device->driver.vkQueueSubmit2(queue, total, batches, fence) : VK_ERROR_OUT_OF_HOST_MEMORY);
}

/* An empty batch takes over all the waits, and signals the one that the present is left with. */
VkResult emulated_vkQueuePresentKHR(VkQueue handle, const VkPresentInfoKHR *info) {
    EmulatedDevice *device = emulated_device(handle);
    if (are_plain(device, info->waitSemaphoreCount, info->pWaitSemaphores, 0)) return device->driver.vkQueuePresentKHR(handle, info);

    Submission submission;
    VkResult result = begin(&submission, device, handle);
    if (result != VK_SUCCESS) return result;
    VkPipelineStageFlags *stages = scratch_new(&submission.scratch, info->waitSemaphoreCount, sizeof *stages);
    for (uint32_t index = 0; stages && index < info->waitSemaphoreCount; index++) stages[index] = ALL_COMMANDS;
    VkSubmitInfo batch = {VK_STRUCTURE_TYPE_SUBMIT_INFO, NULL, info->waitSemaphoreCount, info->pWaitSemaphores, stages,
                          .signalSemaphoreCount = 1, .pSignalSemaphores = &submission.queue->presentable};
    translate_batch(&submission, BATCH_OF(&batch), (Batch){0});
    result = is_ready(&submission) ? device->driver.vkQueueSubmit(handle, 1, &batch, 0) : VK_ERROR_OUT_OF_HOST_MEMORY;
    if (result != VK_SUCCESS) return end(&submission, result);

    VkPresentInfoKHR changed = *info;
    changed.waitSemaphoreCount = 1;
    changed.pWaitSemaphores = &submission.queue->presentable;
    result = device->driver.vkQueuePresentKHR(handle, &changed);
    end(&submission, VK_SUCCESS);
    return result;
}
