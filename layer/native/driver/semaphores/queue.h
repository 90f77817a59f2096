/* A queue's thread, which ties the driver's work to emulated payloads.
 *
 * Each operation on such a payload takes the queue's next serial number. In its place the driver is given a wait for that
 * number on the timeline `allowed`, or a signal of it on `reached`. The thread takes the operations in order. For a wait it
 * awaits the payload; for a signal it awaits `reached` and raises the payload. Either way it then raises `allowed`.
 *
 * A software driver runs a queue's batches in order, so one thread that waits for one thing at a time delays nothing. */
#pragma once
#include <pthread.h>

#include "objects.h"

typedef struct Queue {
    struct Queue *next;
    EmulatedDevice *device;
    VkQueue handle;
    pthread_mutex_t submitting; /* keeps the serial numbers in order on an internally synchronized queue */
    VkSemaphore allowed, reached;
    VkSemaphore presentable; /* binary, since a present takes no timeline */
    uint64_t newest_serial;

    pthread_t thread;
    ThreadName thread_name;
    Futex has_started, changes;
    struct Step *first, *last;
    _Atomic int is_closing;
} Queue;

/* Finds the queue, starts it at its first use, and locks it for one submission. */
VkResult lock_queue(EmulatedDevice *device, VkQueue handle, Queue **queue);
void unlock_queue(Queue *queue);

/* Gives the operation to the thread. A wait that is already over needs none, and has the serial number 0. False without memory.
 * Needs the records' lock. */
int enqueue(Queue *queue, Operation *operation, uint64_t *serial);

/* For a submission that failed: the operations after that serial number are passed over. Needs the records' lock. */
void cancel_after(Queue *queue, uint64_t serial);

/* Ends the threads. False if the driver's device must be left as it is. */
int close_queues(EmulatedDevice *device);
