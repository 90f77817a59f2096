#define _GNU_SOURCE
#include "futex.h"

#include <errno.h>
#include <limits.h>
#include <linux/futex.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#define SECOND (1000 * MILLISECOND)

/* futex_waitv came with Linux 5.16, and older headers lack it. Its number is the same on every architecture. */
enum { SYSCALL_FUTEX_WAITV = 449, WORD_OF_32_BITS = 2 };
typedef struct {
    uint64_t expected, address;
    uint32_t flags, reserved;
} KernelWait;

uint64_t time_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * SECOND + now.tv_nsec;
}

uint64_t time_after(uint64_t duration) {
    uint64_t now = time_now();
    return duration < NEVER - now ? now + duration : NEVER;
}

void futex_announce(Futex *futex) {
    atomic_fetch_add(futex, 1);
    syscall(SYS_futex, futex, FUTEX_WAKE, INT_MAX, NULL, NULL, 0);
}

void futex_sleep(FutexWait wait, uint64_t deadline) {
    struct timespec until = {deadline / SECOND, deadline % SECOND};
    syscall(SYS_futex, wait.futex, FUTEX_WAIT_BITSET, wait.seen, deadline == NEVER ? NULL : &until, NULL, FUTEX_BITSET_MATCH_ANY);
}

int futex_sleep_on_any(const FutexWait *waits, uint32_t count, uint64_t deadline) {
    KernelWait all[MOST_FUTEX_WAITS];
    int64_t until[2] = {deadline / SECOND, deadline % SECOND};
    for (uint32_t index = 0; index < count; index++)
        all[index] = (KernelWait){waits[index].seen, (uintptr_t)waits[index].futex, WORD_OF_32_BITS, 0};
    if (syscall(SYSCALL_FUTEX_WAITV, all, count, 0, until, CLOCK_MONOTONIC) >= 0) return 1;
    return errno == EAGAIN || errno == ETIMEDOUT || errno == EINTR;
}
