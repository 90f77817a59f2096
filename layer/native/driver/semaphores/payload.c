#define _GNU_SOURCE
#include "payload.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

/* Headers before glibc 2.27 lack these. */
#ifndef F_ADD_SEALS
enum { F_ADD_SEALS = 1033, F_GET_SEALS = 1034, F_SEAL_SEAL = 1, F_SEAL_SHRINK = 2, F_SEAL_GROW = 4 };
#endif
#ifndef MFD_CLOEXEC
enum { MFD_CLOEXEC = 1, MFD_ALLOW_SEALING = 2 };
#endif

enum { FILE_SIZE = 4096, MOST_PROMISES = 128, ID_BITS = 22 }; /* Linux has no process or thread id of more bits */
enum { SEALS = F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL };   /* a file that cannot be cut raises no SIGBUS */

/* Its number changes with the page's layout. */
static const char MAGIC[24] = "vkgate semaphore 1";

/* The highest value that one thread has yet to signal. */
typedef struct {
    _Atomic ThreadName thread;
    _Atomic uint64_t value;
} Promise;

typedef struct {
    char magic[sizeof MAGIC];
    uint32_t is_timeline;
    Futex changes;
    _Atomic uint64_t value;
    _Atomic uint64_t newest_signal, newest_wait; /* of a binary payload */
    Promise promises[MOST_PROMISES];
} Page;
_Static_assert(sizeof(Page) <= FILE_SIZE, "the page must fit its file");

struct Payload {
    Page *page;
    _Atomic int references;
    int is_timeline;
    dev_t device;
    ino_t inode;
};

/* Ids mean something only in their own namespace, which is known by its inode. 0 without /proc. */
static uint64_t own_namespace(void) {
    struct stat status;
    return stat("/proc/self/ns/pid", &status) ? 0 : (uint64_t)status.st_ino << 2 * ID_BITS;
}

ThreadName own_thread_name(void) {
    uint64_t namespace = own_namespace();
    return namespace ? namespace | (uint64_t)getpid() << ID_BITS | syscall(SYS_gettid) : 0;
}

/* It asks for the thread, which is gone even while its process is a zombie, and after an exec. */
static int has_died(ThreadName thread) {
    const uint64_t id_mask = (1 << ID_BITS) - 1;
    if (!syscall(SYS_tgkill, (pid_t)(thread >> ID_BITS & id_mask), (pid_t)(thread & id_mask), 0) || errno != ESRCH) return 0;
    return (thread >> 2 * ID_BITS << 2 * ID_BITS) == own_namespace();
}

static Payload *map(int fd, int is_timeline) {
    struct stat status;
    Payload *payload = fstat(fd, &status) ? NULL : malloc(sizeof *payload);
    Page *page = payload ? mmap(NULL, FILE_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0) : MAP_FAILED;
    if (page == MAP_FAILED) {
        free(payload);
        return NULL;
    }
    *payload = (Payload){page, 1, is_timeline, status.st_dev, status.st_ino};
    return payload;
}

Payload *payload_create(int is_timeline, uint64_t value, int *fd) {
    if ((*fd = syscall(SYS_memfd_create, "vkgate-semaphore", MFD_CLOEXEC | MFD_ALLOW_SEALING)) < 0) return NULL;
    Payload *payload = ftruncate(*fd, FILE_SIZE) || fcntl(*fd, F_ADD_SEALS, SEALS) ? NULL : map(*fd, is_timeline);
    if (!payload) {
        close(*fd);
        return NULL;
    }
    memcpy(payload->page->magic, MAGIC, sizeof MAGIC);
    payload->page->is_timeline = is_timeline;
    payload->page->value = value;
    return payload;
}

/* The seals come first: only a memfd has any, so nothing is read from a pipe or a device. */
int is_payload_file(int fd) {
    struct stat status;
    char magic[sizeof MAGIC];
    int seals = fcntl(fd, F_GET_SEALS);
    if (seals < 0 || (seals & SEALS) != SEALS || fstat(fd, &status) || status.st_size != FILE_SIZE) return 0;
    return pread(fd, magic, sizeof magic, 0) == sizeof magic && !memcmp(magic, MAGIC, sizeof magic);
}

Payload *payload_open(int fd, int is_timeline, int *is_foreign) {
    if ((*is_foreign = !is_payload_file(fd))) return NULL;
    Payload *payload = map(fd, is_timeline);
    *is_foreign = payload ? payload->page->is_timeline != (uint32_t)is_timeline : errno != ENOMEM;
    if (!*is_foreign) return payload;
    payload_release(payload);
    return NULL;
}

int payload_is_behind(const Payload *payload, int fd) {
    struct stat status;
    return !fstat(fd, &status) && status.st_dev == payload->device && status.st_ino == payload->inode;
}

Payload *payload_hold(Payload *payload) {
    if (payload) payload->references++;
    return payload;
}

void payload_release(Payload *payload) {
    if (!payload || --payload->references) return;
    munmap(payload->page, FILE_SIZE);
    free(payload);
}

Futex *payload_changes(Payload *payload) { return &payload->page->changes; }

void payload_raise(Payload *payload, uint64_t value) {
    uint64_t current = payload->page->value;
    while (current < value && !atomic_compare_exchange_weak(&payload->page->value, &current, value)) continue;
    futex_announce(&payload->page->changes);
}

static void keep_promises_of_the_dead(Payload *payload) {
    for (Promise *promise = payload->page->promises, *end = promise + MOST_PROMISES; promise < end; promise++) {
        ThreadName thread = promise->thread;
        if (!thread || !has_died(thread)) continue;
        uint64_t value = promise->value; /* before the place is free for another */
        if (atomic_compare_exchange_strong(&promise->thread, &thread, 0)) payload_raise(payload, value);
    }
}

int payload_was_raised_to(const Payload *payload, uint64_t value) { return payload->page->value >= value; }

int payload_has_reached(Payload *payload, uint64_t value) { return payload_was_raised_to(payload, value) || payload_value(payload) >= value; }

uint64_t payload_value(Payload *payload) {
    keep_promises_of_the_dead(payload);
    return payload->page->value;
}

int payload_will_reach(Payload *payload, uint64_t value) {
    for (Promise *promise = payload->page->promises, *end = promise + MOST_PROMISES; promise < end; promise++)
        if (promise->thread && promise->value >= value) return 1;
    return payload->page->value >= value;
}

static Promise *promise_of(Page *page, ThreadName thread) {
    for (Promise *promise = page->promises, *end = promise + MOST_PROMISES; thread && promise < end; promise++)
        if (promise->thread == thread) return promise;
    return NULL;
}

/* A free place holds no value above the counter's. */
static Promise *new_promise(Page *page, ThreadName thread) {
    for (Promise *promise = page->promises, *end = promise + MOST_PROMISES; thread && promise < end; promise++)
        if (!promise->thread && atomic_compare_exchange_strong(&promise->thread, &(ThreadName){0}, thread)) return promise;
    return NULL;
}

static void number_binary_wait(Operation *wait, Page *page) {
    wait->count_before = page->newest_wait;
    do {
        uint64_t signal = page->newest_signal;
        wait->value = signal > wait->count_before ? signal : wait->count_before + 1;
    } while (!atomic_compare_exchange_weak(&page->newest_wait, &wait->count_before, wait->value));
}

void payload_submit(Operation *operation, ThreadName thread) {
    Page *page = operation->payload->page;
    if (!operation->is_signal) {
        if (!operation->payload->is_timeline) number_binary_wait(operation, page);
        return;
    }
    if (!operation->payload->is_timeline) operation->value = (operation->count_before = page->newest_signal++) + 1;
    Promise *promise = promise_of(page, thread);
    operation->promise_before = promise ? promise->value : 0;
    if (!promise) promise = new_promise(page, thread);
    if (promise && operation->value > operation->promise_before) promise->value = operation->value;
}

void payload_withdraw(const Operation *operation, ThreadName thread) {
    Page *page = operation->payload->page;
    _Atomic uint64_t *count = operation->is_signal ? &page->newest_signal : &page->newest_wait;
    if (!operation->payload->is_timeline) atomic_compare_exchange_strong(count, &(uint64_t){operation->value}, operation->count_before);
    Promise *promise = operation->is_signal ? promise_of(page, thread) : NULL;
    if (!promise) return;
    promise->value = operation->promise_before;
    payload_drop_kept_promise(operation->payload, thread);
}

void payload_drop_kept_promise(Payload *payload, ThreadName thread) {
    Promise *promise = promise_of(payload->page, thread);
    if (promise && promise->value <= payload->page->value) promise->thread = 0;
}
