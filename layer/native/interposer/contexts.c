/* Follows GL's current context, since asking EGL for it would clear EGL's error. */
#define _GNU_SOURCE
#include "dispatch.h"

enum { CONTEXTS = 1024 };

/* A destroyed context stays current until its thread lets it go, so its entry is used again as late as can be. */
static struct Entry { volatile uintptr_t handle; uintptr_t group; VkgateGlContext gl; } entries[CONTEXTS];
static unsigned entries_tried;
THREAD_LOCAL Current current;

static struct Entry *entry_of(uintptr_t handle) {
    for (unsigned i = 0; handle && i < CONTEXTS && i < entries_tried; i++)
        if (entries[i].handle == handle) return &entries[i];
    return NULL;
}

static struct Entry *new_entry(uintptr_t handle, uintptr_t group) {
    static uint64_t ids;
    for (int left = CONTEXTS; left--;) {
        struct Entry *entry = &entries[__sync_fetch_and_add(&entries_tried, 1) % CONTEXTS];
        if (!__sync_bool_compare_and_swap(&entry->handle, 0, handle)) continue;
        for (size_t i = 0; i < sizeof entry->gl; i++) ((volatile char *)&entry->gl)[i] = 0; /* there is no memset */
        entry->group = group, entry->gl.id = __sync_add_and_fetch(&ids, 1);
        return entry;
    }
    return NULL;
}

void forget_context(uintptr_t context) {
    struct Entry *entry = entry_of(context);
    if (entry) entry->handle = 0;
}

void note_context(uintptr_t context, uintptr_t shares_with) {
    static uintptr_t groups;
    const struct Entry *other = entry_of(shares_with);
    forget_context(context); /* one that went with its display */
    new_entry(context, other ? other->group : shares_with ? shares_with : __sync_add_and_fetch(&groups, 1));
}

void note_current(uintptr_t context) {
    struct Entry *entry = entry_of(context);
    if (context && !entry) entry = new_entry(context, context);
    current.group = entry ? entry->group : context, current.gl = entry ? &entry->gl : NULL;
}
