/* Sleeping until a word changes, in one process or across several. Times are CLOCK_MONOTONIC's, in nanoseconds. */
#pragma once
#include <stdatomic.h>
#include <stdint.h>

#define MILLISECOND UINT64_C(1000000)
#define NEVER UINT64_MAX

/* Counts the changes to something. Read it, test the thing, and sleep only on what was read: no change is then missed. */
typedef _Atomic uint32_t Futex;

typedef struct {
    Futex *futex;
    uint32_t seen;
} FutexWait;

enum { MOST_FUTEX_WAITS = 128 }; /* the kernel's limit */

uint64_t time_now(void);
uint64_t time_after(uint64_t duration);
static inline uint64_t earlier(uint64_t one, uint64_t other) { return one < other ? one : other; }

void futex_announce(Futex *futex);

/* Both may return early. The second is false, at once, where the kernel cannot wait for several. */
void futex_sleep(FutexWait wait, uint64_t deadline);
int futex_sleep_on_any(const FutexWait *waits, uint32_t count, uint64_t deadline);
