/* One hash table holds the notes of all devices. Short of memory, an object goes without, and Python knows less. */
#include "recording/notes.h"

#include <stdlib.h>
#include <string.h>

#include "shim/shim.h"

enum { FIRST_BUCKETS = 256, LATE_FILTER_SIZE = 1024 };

static VkgateNote *first_buckets[FIRST_BUCKETS], **buckets = first_buckets;
static size_t room = FIRST_BUCKETS, used;
static VkgateNote *spare_commands; /* never freed, so that a stale pointer to one can still be tested */
static volatile uint32_t late_sets[LATE_FILTER_SIZE];

static size_t size_of(int kind) {
    switch (kind) {
    case VKGATE_SET_LAYOUT_NOTE: return sizeof(VkgateSetLayoutNote);
    case VKGATE_TEMPLATE_NOTE: return sizeof(VkgateTemplateNote);
    case VKGATE_SET_NOTE: return sizeof(VkgateSetNote);
    case VKGATE_COMMANDS_NOTE: return sizeof(VkgateCommandsNote);
    case VKGATE_IMAGE_VIEW_NOTE:
    case VKGATE_BUFFER_VIEW_NOTE: return sizeof(VkgateViewNote);
    default: return sizeof(VkgateNote);
    }
}

static VkgateNote **place_of(const void *device, int kind, uint64_t handle) {
    VkgateNote **place = &buckets[vkgate_mix((uintptr_t)device, handle) & (room - 1)];
    while (*place && ((*place)->handle != handle || (*place)->kind != kind || (*place)->device != device))
        place = &(*place)->next;
    return place;
}

static void grow(void) {
    VkgateNote **old = buckets, **larger = calloc(2 * room, sizeof *old);
    if (!larger) return;
    buckets = larger, room *= 2;
    for (size_t bucket = 0; bucket < room / 2; bucket++)
        for (VkgateNote *note; (note = old[bucket]) != NULL; note->next = NULL) {
            old[bucket] = note->next;
            *place_of(note->device, note->kind, note->handle) = note;
        }
    if (old != first_buckets) free(old);
}

static volatile uint32_t *late_count_of(uint64_t set) { return &late_sets[vkgate_mix(0, set) % LATE_FILTER_SIZE]; }

int vkgate_may_be_late(uint64_t set) { return *late_count_of(set) != 0; }

static void count_if_late(const VkgateNote *note, int change) {
    const VkgateSetLayout *layout = note->kind == VKGATE_SET_NOTE ? ((const VkgateSetNote *)note)->layout : NULL;
    if (layout && layout->has_late_bindings) *late_count_of(note->handle) += change;
}

static void drop(VkgateNote *note) {
    while (note->children) drop(note->children);
    *place_of(note->device, note->kind, note->handle) = note->next;
    if (note->link && (*note->link = note->sibling) != NULL) note->sibling->link = note->link;
    count_if_late(note, -1);
    used--;
    if (note->kind != VKGATE_COMMANDS_NOTE) {
        free(note);
        return;
    }
    free(((VkgateCommandsNote *)note)->bound);
    memset(note, 0, sizeof(VkgateCommandsNote));
    note->next = spare_commands, spare_commands = note;
}

static VkgateNote *add(void *device, int kind, uint64_t handle, VkgateNote *parent) {
    VkgateNote *note = kind == VKGATE_COMMANDS_NOTE ? spare_commands : NULL;
    if (note) spare_commands = note->next;
    else if ((note = calloc(1, size_of(kind))) == NULL) return NULL;
    *note = (VkgateNote){.parent = parent, .device = device, .handle = handle, .kind = kind};
    if (parent) {
        if ((note->sibling = parent->children) != NULL) note->sibling->link = &note->sibling;
        *(note->link = &parent->children) = note;
    }
    *place_of(device, kind, handle) = note;
    if (++used > room) grow();
    return note;
}

void *vkgate_find_note(void *device, int kind, uint64_t handle, int is_wanted) {
    vkgate_lock_records();
    VkgateNote *note = *place_of(device, kind, handle);
    if (!note && is_wanted) {
        VkgateNote *root = *place_of(device, VKGATE_DEVICE_NOTE, 0);
        if (!root) root = add(device, VKGATE_DEVICE_NOTE, 0, NULL);
        note = root ? add(device, kind, handle, root) : NULL;
    }
    vkgate_unlock_records();
    return note;
}

void *vkgate_note_in_pool(void *device, int kind, uint64_t handle, VkgateNote *pool, VkgateSetLayout *layout) {
    vkgate_lock_records();
    VkgateNote *note = *place_of(device, kind, handle);
    if (note) drop(note);
    if ((note = add(device, kind, handle, pool)) != NULL && layout) {
        ((VkgateSetNote *)note)->layout = layout;
        count_if_late(note, 1);
    }
    vkgate_unlock_records();
    return note;
}

void vkgate_drop_note(void *device, int kind, uint64_t handle) {
    vkgate_lock_records();
    VkgateNote *note = *place_of(device, kind, handle);
    if (note) drop(note);
    vkgate_unlock_records();
}
