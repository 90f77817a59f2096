/* Keeps the interposer in a child that is given an LD_PRELOAD of its own, as in `LD_PRELOAD=libjemalloc.so program`.
 * VKGATE_INTERPOSER names it, so a child whose environment was cleared is left alone. This may run after a vfork. */
#define _GNU_SOURCE
#include "dispatch.h"

#define PRELOAD "LD_PRELOAD="

extern char **__environ __attribute__((weak, visibility("default")));

static uint64_t start_with_interposer(const Binding *binding, VkgateInterposedCall *call, char **given, const char *theirs, const char *ours) {
    size_t count = 0, kept = 0;
    while (given[count]) count++;
    char *variables[count + 2], preload[sizeof PRELOAD + length_of(theirs) + 1 + length_of(ours)];
    copy_text(copy_text(copy_text(copy_text(preload, PRELOAD), theirs), *theirs ? ":" : ""), ours);
    for (size_t i = 0; i < count; i++)
        if (!after(given[i], PRELOAD)) variables[kept++] = given[i];
    variables[kept] = preload, variables[kept + 1] = NULL;
    call->args[binding->call->argument] = (uintptr_t)variables;
    const char *twin = binding->call->twin;
    return vkgate_forward(twin ? address_in(binding->home, twin) : binding->function, call);
}

uint64_t start_program(const Binding *binding, VkgateInterposedCall *call) {
    char **given = binding->call->twin ? __environ : (char **)call->args[binding->call->argument];
    const char *ours = variable_in(given, "VKGATE_INTERPOSER="), *theirs = variable_in(given, PRELOAD);
    if (!ours || !*ours || (theirs && contains(theirs, ours))) return vkgate_forward(binding->function, call);
    return start_with_interposer(binding, call, given, theirs ? theirs : "", ours);
}
