/* A device's records of memory, buffers and images, which the generated hooks keep and ask.
 *
 * They have every live handle of those types. Of a plain object they also have the arguments that made it, from which
 * Python builds its own record when it first needs one. They alone know what is mapped, and they have the set of
 * handles that Python follows. One lock guards all devices', and is never held for long.
 */
#pragma once
#include <stddef.h>
#include <string.h>

#include "shim/shim.h"
#include "vk_types.h"

enum { PLAIN, SHARED_WITH_PYTHON, ONLY_IN_PYTHON, FIRST_BUCKETS = 64 };
enum { FOLLOWED = -1, FILTER_SIZE = 2048, MAX_LINKS = 256 };

typedef struct { uint64_t handle, serial; int bound, is_taken_over; VkgateMapping mapping; } Head; /* of every copy */
typedef struct Node {
    struct Node *next;
    int kind, state, twins, size;
    Head copy[1];
} Node;

typedef struct VkgateRecords {
    VkgateScreen screen;
    Node **buckets;
    size_t room, used;
    volatile uint32_t followed, filter[FILTER_SIZE]; /* how many in all, and by hash: read without the lock */
    struct VkgateRecords *next_following;
    int has_followed;
} Records;

extern Records *volatile vkgate_following; /* those that have ever followed a handle. The list only grows */

Node *new_node(const void *copy, size_t size);
int keep_record(Records *records, int kind, uint64_t handle, Node *node);
int drop_record(Records *records, int kind, uint64_t handle, int is_plain);
int copy_record(Records *records, int kind, uint64_t handle, int furthest_state, void *copy);
int mark_bound(Records *records, int kind, uint64_t handle, int is_bound);
void count_plain_call(void);
void mark_mapped(Records *records, uint64_t memory, uint64_t offset, uint64_t size, int is_plain);
int is_in_followed_set(Records *records, uint64_t handle);

static inline volatile uint32_t *filter_of(Records *records, uint64_t handle) {
    return &records->filter[(handle * UINT64_C(0x9e3779b97f4a7c15) >> 40) % FILTER_SIZE];
}

static inline int is_followed(Records *records, uint64_t handle) {
    return *filter_of(records, handle) && is_in_followed_set(records, handle);
}

/* A program that shares has two devices more often than others, and so may give one the other's handle. */
static inline int is_followed_anywhere(uint64_t handle) {
    for (Records *records = vkgate_following; records; records = records->next_following)
        if (is_followed(records, handle)) return 1;
    return 0;
}

static inline int is_anything_followed(void) {
    for (Records *records = vkgate_following; records; records = records->next_following)
        if (records->followed) return 1;
    return 0;
}

static inline size_t readable_count(const void *first, uint64_t count, size_t size) {
    return count && vkgate_readable((uintptr_t)first, count * size) ? (size_t)count : 0;
}

static inline void *in_chain(uintptr_t link, int32_t type, size_t size) {
    for (int left = MAX_LINKS; link && left-- && vkgate_readable(link, sizeof(VkBaseInStructure));) {
        if (((VkBaseInStructure *)link)->sType == type) return vkgate_readable(link, size) ? (void *)link : NULL;
        link = ((VkBaseInStructure *)link)->pNext;
    }
    return NULL;
}
