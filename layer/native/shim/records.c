/* A hash table of a device's objects: see records.h. */
#include "shim/records.h"

#include <stdlib.h>

#include "recording/notes.h"

static uint64_t plain_calls, serials;
Records *volatile vkgate_following;

static Node **place_of(Records *records, int kind, uint64_t handle) {
    Node **place = &records->buckets[(handle * UINT64_C(0x9e3779b97f4a7c15) >> 32) & (records->room - 1)];
    while (*place && ((*place)->copy->handle != handle || (*place)->kind != kind)) place = &(*place)->next;
    return place;
}

static void grow(Records *records) {
    Node **old = records->buckets, **larger = calloc(2 * records->room, sizeof *old);
    if (!larger) return;
    records->buckets = larger, records->room *= 2;
    for (size_t bucket = 0; bucket < records->room / 2; bucket++)
        for (Node *node; (node = old[bucket]) != NULL; node->next = NULL) {
            old[bucket] = node->next;
            *place_of(records, node->kind, node->copy->handle) = node;
        }
    free(old);
}

Node *new_node(const void *copy, size_t size) {
    Node *node = malloc(offsetof(Node, copy) + size);
    if (!node) return NULL;
    node->next = NULL, node->state = PLAIN, node->twins = 0, node->size = (int)size;
    memcpy(node->copy, copy, size);
    return node;
}

/* With no node, Python has the object. Returns 0 if a plain object's handle is another's too. */
int keep_record(Records *records, int kind, uint64_t handle, Node *node) {
    int is_plain = node != NULL;
    if (!is_plain && handle && (node = new_node(&(Head){0}, sizeof(Head))) != NULL) node->state = ONLY_IN_PYTHON;
    if (!node) return 1;
    vkgate_lock_records();
    Node **place = place_of(records, kind, handle), *twin = *place;
    plain_calls += is_plain && !twin;
    records->screen.counts[kind] += handle != 0;
    if (twin) twin->twins++;
    else if (handle) {
        node->kind = kind, node->copy->handle = handle, node->copy->serial = ++serials;
        *place = node, node = NULL;
        if (++records->used > records->room) grow(records);
    }
    vkgate_unlock_records();
    free(node);
    return !(is_plain && twin);
}

/* For a plain call it returns 0, and drops nothing, if Python has taken the object over since the screen saw it. */
int drop_record(Records *records, int kind, uint64_t handle, int is_plain) {
    vkgate_lock_records();
    Node **place = place_of(records, kind, handle), *node = *place;
    int is_dropped = !(is_plain && node && node->state != PLAIN);
    if (!is_dropped) node = NULL;
    plain_calls += is_plain && is_dropped;
    records->screen.counts[kind] -= node != NULL;
    if (node && node->twins) node->twins--, node->state = ONLY_IN_PYTHON, node = NULL;
    else if (node) *place = node->next, records->used--;
    vkgate_unlock_records();
    free(node);
    return is_dropped;
}

int copy_record(Records *records, int kind, uint64_t handle, int furthest_state, void *copy) {
    vkgate_lock_records();
    Node *node = *place_of(records, kind, handle);
    int is_there = node && node->state <= furthest_state && !node->twins;
    if (is_there) memcpy(copy, node->copy, node->size);
    vkgate_unlock_records();
    return is_there;
}

/* Returns 0 if Python has taken the resource over since the screen saw it, and so must hear of the bind. */
int mark_bound(Records *records, int kind, uint64_t handle, int is_bound) {
    vkgate_lock_records();
    Node *node = *place_of(records, kind, handle);
    int is_done = !is_bound || !node || node->state == PLAIN;
    plain_calls += is_done;
    if (node && is_done) node->copy->bound = is_bound;
    vkgate_unlock_records();
    return is_done;
}

void count_plain_call(void) {
    vkgate_lock_records();
    plain_calls++;
    vkgate_unlock_records();
}

void mark_mapped(Records *records, uint64_t memory, uint64_t offset, uint64_t size, int is_plain) {
    vkgate_lock_records();
    Node *node = *place_of(records, KIND_VkDeviceMemory, memory);
    plain_calls += is_plain;
    if (node) node->copy->mapping = (VkgateMapping){offset, size, 1};
    vkgate_unlock_records();
}

void vkgate_mapping(void *screen, uint64_t memory, void *mapping) {
    vkgate_lock_records();
    Node *node = *place_of(screen, KIND_VkDeviceMemory, memory);
    if (node) *(VkgateMapping *)mapping = node->copy->mapping;
    vkgate_unlock_records();
}

/* Counted, as objects of two types may have one handle. That costs a needless hit at most. */
void vkgate_follow(void *screen, uint64_t handle, int is_wanted) {
    Records *records = screen;
    Node *spare = is_wanted ? new_node(&(Head){handle}, sizeof(Head)) : NULL;
    vkgate_lock_records();
    if (!records->has_followed) {
        records->has_followed = 1, records->next_following = vkgate_following;
        vkgate_swap((void *volatile *)&vkgate_following, records->next_following, records);
    }
    Node **place = place_of(records, FOLLOWED, handle), *node = *place;
    if (node && (is_wanted || node->twins)) node->twins += is_wanted ? 1 : -1;
    else if (node) {
        *place = node->next, spare = node, records->used--;
        records->followed--, --*filter_of(records, handle);
    } else if (spare) {
        spare->kind = FOLLOWED, *place = spare, spare = NULL, records->followed++, ++*filter_of(records, handle);
        if (++records->used > records->room) grow(records);
    }
    vkgate_unlock_records();
    free(spare);
}

int is_in_followed_set(Records *records, uint64_t handle) {
    vkgate_lock_records();
    int is_there = *place_of(records, FOLLOWED, handle) != NULL;
    vkgate_unlock_records();
    return is_there;
}

/* Hands a plain object over to Python, once. With no `copy`, only says whether it would.
 * If `copy` comes with a serial, a later object that has the same handle is left alone. */
int vkgate_recall(void *screen, int kind, uint64_t handle, void *copy) {
    uint64_t serial = copy ? ((Head *)copy)->serial : 0;
    vkgate_lock_records();
    Node *node = *place_of(screen, kind, handle);
    int is_plain = node && node->state == PLAIN && (!serial || serial == node->copy->serial);
    if (is_plain && copy) memcpy(copy, node->copy, node->size), node->state = SHARED_WITH_PYTHON, node->copy->is_taken_over = 1;
    vkgate_unlock_records();
    return is_plain;
}

uint64_t vkgate_plain_calls(void) { return plain_calls; }

Records *vkgate_new_records(void) {
    Records *records = calloc(1, sizeof *records);
    if (records && (records->buckets = calloc(records->room = FIRST_BUCKETS, sizeof(Node *))) != NULL) return records;
    free(records);
    return NULL;
}

/* Python may still hold the device, so the screen itself stays, for the table's next device. */
void vkgate_empty_records(Records *records) {
    vkgate_drop_note(records, VKGATE_DEVICE_NOTE, 0);
    vkgate_lock_records();
    for (size_t bucket = 0; bucket < records->room; bucket++)
        for (Node *node; (node = records->buckets[bucket]) != NULL; free(node)) records->buckets[bucket] = node->next;
    memset(&records->screen, 0, sizeof records->screen);
    memset((void *)records->filter, 0, sizeof records->filter);
    records->used = records->followed = 0;
    vkgate_unlock_records();
}
