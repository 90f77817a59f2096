/* Follows GL's current context, since asking EGL for it would clear EGL's error. */
#define _GNU_SOURCE
#include "dispatch.h"

enum { CONTEXTS = 1024 };

static struct { volatile uintptr_t context, group; } contexts[CONTEXTS];
static unsigned contexts_made;
static __thread __attribute__((tls_model("initial-exec"))) uintptr_t group;

static uintptr_t group_of(uintptr_t context) {
    for (unsigned i = 0; context && i < CONTEXTS && i < contexts_made; i++)
        if (contexts[i].context == context) return contexts[i].group;
    return context;
}

void note_context(uintptr_t context, uintptr_t shares_with) {
    static uintptr_t groups;
    uintptr_t joined = shares_with ? group_of(shares_with) : __sync_add_and_fetch(&groups, 1);
    unsigned i = 0;
    while (i < CONTEXTS && contexts[i].context != context) i++;
    if (i == CONTEXTS) i = __sync_fetch_and_add(&contexts_made, 1) % CONTEXTS;
    contexts[i].group = joined, contexts[i].context = context;
}

void note_current(uintptr_t context) { group = group_of(context); }
uintptr_t current_group(void) { return group; }
