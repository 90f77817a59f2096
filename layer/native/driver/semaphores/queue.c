#define _GNU_SOURCE
#include "queue.h"

#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#define LONGEST_WAIT_AT_EXIT (2000 * MILLISECOND)

typedef struct Step {
    struct Step *next;
    Operation operation;
    uint64_t serial;
    uint64_t frees; /* the device's count when this was submitted */
    _Atomic int is_cancelled;
} Step;

static Queue *queues; /* of every device, and in a forked child also the parent's */

static VkResult await_driver(Queue *queue, Step *step) {
    VkSemaphoreWaitInfo info = {VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO, NULL, 0, 1, &queue->reached, &step->serial};
    return queue->device->driver.vkWaitSemaphores(queue->device->handle, &info, LOOK_PERIOD);
}

/* After a lost device the payload is signalled all the same, as a kernel does with the fences of work that it cancels. */
static void carry_out_signal(Queue *queue, Step *step) {
    while (!step->is_cancelled && await_driver(queue, step) == VK_TIMEOUT) continue;
    if (!step->is_cancelled) payload_raise(step->operation.payload, step->operation.value);
}

/* False if the device ends first, and the work that is held back can no longer be run. */
static int carry_out_wait(Queue *queue, Step *step) {
    Payload *payload = step->operation.payload;
    for (;;) {
        FutexWait change = next_change(payload);
        if (step->is_cancelled || await_payload(queue->device, queue->allowed, payload, step->operation.value, 0) != VK_TIMEOUT) return 1;
        if (queue->is_closing) return step->frees == queue->device->frees;
        futex_sleep(change, time_after(LOOK_PERIOD));
    }
}

static Step *await_step(Queue *queue) {
    for (;;) {
        FutexWait change = {&queue->changes, queue->changes};
        vkgate_lock_records();
        Step *step = queue->first;
        vkgate_unlock_records();
        if (step || queue->is_closing) return step;
        futex_sleep(change, NEVER);
    }
}

static void drop_first_step(Queue *queue) {
    vkgate_lock_records();
    Step *step = queue->first;
    if (!(queue->first = step->next)) queue->last = NULL;
    if (step->operation.is_signal) payload_drop_kept_promise(step->operation.payload, queue->thread_name);
    vkgate_unlock_records();
    payload_release(step->operation.payload);
    free(step);
}

static void *run_queue(void *argument) {
    Queue *queue = argument;
    pthread_setname_np(pthread_self(), "vkgate-queue");
    queue->thread_name = own_thread_name();
    futex_announce(&queue->has_started);
    for (Step *step; (step = await_step(queue));) {
        if (step->operation.is_signal) carry_out_signal(queue, step);
        else if (!carry_out_wait(queue, step)) break;
        VkSemaphoreSignalInfo allow = {VK_STRUCTURE_TYPE_SEMAPHORE_SIGNAL_INFO, NULL, queue->allowed, step->serial};
        drop_first_step(queue);
        queue->device->driver.vkSignalSemaphore(queue->device->handle, &allow);
    }
    return NULL;
}

static int has_signal_to_come(const Queue *queue) {
    for (const Step *step = queue->first; step; step = step->next) {
        if (step->is_cancelled) continue;
        if (step->operation.is_signal) return 1;
        if (!payload_will_reach(step->operation.payload, step->operation.value)) return 0;
    }
    return 0;
}

/* A GPU finishes what a process has submitted before it exits. A software driver's threads would just end. */
static void finish_work_at_exit(void) {
    pid_t process = getpid();
    for (uint64_t deadline = time_after(LONGEST_WAIT_AT_EXIT); time_now() < deadline; usleep(1000)) {
        vkgate_lock_records();
        const Queue *queue = queues;
        while (queue && !(queue->device->process == process && has_signal_to_come(queue))) queue = queue->next;
        vkgate_unlock_records();
        if (!queue) return;
    }
}

static void register_at_exit(void) { atexit(finish_work_at_exit); }

static VkResult create_semaphores(Queue *queue) {
    const EmulatedDevice *device = queue->device;
    VkSemaphoreTypeCreateInfo timeline = {VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO, .semaphoreType = VK_SEMAPHORE_TYPE_TIMELINE};
    VkSemaphore *wanted[] = {&queue->allowed, &queue->reached, &queue->presentable};
    for (size_t index = 0; index < sizeof wanted / sizeof *wanted; index++) {
        VkSemaphoreCreateInfo info = {VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, wanted[index] == &queue->presentable ? NULL : &timeline};
        VkSemaphore made = *wanted[index]; /* by an earlier try */
        VkResult result = made ? VK_SUCCESS : device->driver.vkCreateSemaphore(device->handle, &info, NULL, &made);
        if (result != VK_SUCCESS) return result;
        *wanted[index] = made;
    }
    return VK_SUCCESS;
}

/* The thread blocks every signal, so that the program's handlers never run on it. */
static VkResult start(Queue *queue) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    VkResult result = create_semaphores(queue);
    if (result != VK_SUCCESS) return result;
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int error = pthread_create(&queue->thread, NULL, run_queue, queue);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (error) return VK_ERROR_OUT_OF_HOST_MEMORY;
    while (!queue->has_started) futex_sleep((FutexWait){&queue->has_started, 0}, NEVER);
    pthread_once(&once, register_at_exit);
    return VK_SUCCESS;
}

VkResult lock_queue(EmulatedDevice *device, VkQueue handle, Queue **found) {
    vkgate_lock_records();
    Queue *queue = queues;
    while (queue && !(queue->device == device && queue->handle == handle)) queue = queue->next;
    if (!queue && (queue = malloc(sizeof *queue))) {
        *queue = (Queue){queues, device, handle, PTHREAD_MUTEX_INITIALIZER};
        queues = queue;
    }
    vkgate_unlock_records();
    if (!queue) return VK_ERROR_OUT_OF_HOST_MEMORY;
    pthread_mutex_lock(&queue->submitting);
    VkResult result = queue->has_started ? VK_SUCCESS : start(queue);
    if (result == VK_SUCCESS) *found = queue;
    else unlock_queue(queue);
    return result;
}

void unlock_queue(Queue *queue) { pthread_mutex_unlock(&queue->submitting); }

int enqueue(Queue *queue, Operation *operation, uint64_t *serial) {
    Step *step = malloc(sizeof *step);
    if (!step) return 0;
    payload_submit(operation, queue->thread_name);
    if (!operation->is_signal && payload_was_raised_to(operation->payload, operation->value)) {
        free(step);
        *serial = 0;
        return 1;
    }
    payload_hold(operation->payload);
    *step = (Step){NULL, *operation, *serial = ++queue->newest_serial, queue->device->frees};
    *(queue->last ? &queue->last->next : &queue->first) = step;
    queue->last = step;
    return 1;
}

/* Others who wait for the same payload wake too, and sleep again. Needs the records' lock. */
static void interrupt(Queue *queue) {
    futex_announce(&queue->changes);
    if (queue->first) futex_announce(payload_changes(queue->first->operation.payload));
}

void cancel_after(Queue *queue, uint64_t serial) {
    for (Step *step = queue->first; step; step = step->next)
        if (step->serial > serial) step->is_cancelled = 1;
    interrupt(queue);
}

/* Takes the device's queues off the list, and tells their threads to end. */
static Queue *take_queues(const EmulatedDevice *device) {
    Queue *taken = NULL;
    vkgate_lock_records();
    for (Queue **place = &queues, *queue; (queue = *place);) {
        if (queue->device != device) {
            place = &queue->next;
            continue;
        }
        *place = queue->next;
        queue->next = taken;
        taken = queue;
        queue->is_closing = 1;
        interrupt(queue);
    }
    vkgate_unlock_records();
    return taken;
}

/* A program whose peer has died may give up, and destroy a device whose work still waits. The driver can end only once it has
 * run that work, so the wait is lifted. But if the program has freed something since, the driver would crash on it. Then the
 * work is never run, and the driver's device is not destroyed. A forked child has none of the threads to wait for. */
int close_queues(EmulatedDevice *device) {
    Queue *taken = take_queues(device);
    int is_inherited = device->process != getpid(), is_drained = 1;
    if (is_inherited) return 1;
    for (Queue *queue = taken; queue; queue = queue->next) {
        if (queue->has_started) pthread_join(queue->thread, NULL);
        is_drained &= !queue->first;
    }
    if (taken && is_drained) device->driver.vkDeviceWaitIdle(device->handle);
    for (Queue *queue; (queue = taken); free(queue)) {
        taken = queue->next;
        while (queue->first) drop_first_step(queue);
        if (!is_drained) continue;
        device->driver.vkDestroySemaphore(device->handle, queue->allowed, NULL);
        device->driver.vkDestroySemaphore(device->handle, queue->reached, NULL);
        device->driver.vkDestroySemaphore(device->handle, queue->presentable, NULL);
    }
    return is_drained;
}
