/* A semaphore's payload: a counter that only rises, in a page that processes share. Nothing here knows Vulkan.
 *
 * A binary payload is a counter too. Its signals are numbered as they are submitted, and a wait is for the newest of them,
 * or for the next one if the newest has been waited for.
 *
 * No lock lies in the page, and nothing in it is used as an index or a pointer. So a peer that dies, or that writes
 * anything at all there, can neither block nor crash this process. */
#pragma once
#include "futex.h"

typedef struct Payload Payload;

/* A thread, as other processes can name it. 0 is nobody. */
typedef uint64_t ThreadName;
ThreadName own_thread_name(void);

/* Each gives one reference, or NULL. The descriptor is the caller's to close, and the payload does not need it. */
Payload *payload_create(int is_timeline, uint64_t value, int *fd);
Payload *payload_open(int fd, int is_timeline, int *is_foreign);

int is_payload_file(int fd);
int payload_is_behind(const Payload *payload, int fd);
Payload *payload_hold(Payload *payload);
void payload_release(Payload *payload);

uint64_t payload_value(Payload *payload);
int payload_has_reached(Payload *payload, uint64_t value);
int payload_was_raised_to(const Payload *payload, uint64_t value); /* quick, as it does not look for dead peers */
void payload_raise(Payload *payload, uint64_t value);
Futex *payload_changes(Payload *payload);
static inline FutexWait next_change(Payload *payload) { return (FutexWait){payload_changes(payload), *payload_changes(payload)}; }

/* A wait or a signal that has been submitted, with what it takes to withdraw it. */
typedef struct {
    Payload *payload;
    uint64_t value;
    int is_signal;
    uint64_t count_before, promise_before;
} Operation;

/* These give a binary operation its value. A signal is promised in the name of the thread that will carry it out: if that
 * thread dies first, whoever next asks for the value raises it, as a kernel signals the fences of a process that has gone.
 * Calls for one thread must not overlap. */
void payload_submit(Operation *operation, ThreadName thread);
void payload_withdraw(const Operation *operation, ThreadName thread);
void payload_drop_kept_promise(Payload *payload, ThreadName thread);

/* Whether the value has been reached, or a signal that reaches it has been submitted. */
int payload_will_reach(Payload *payload, uint64_t value);
