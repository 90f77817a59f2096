/* A binding is one library's watched function, and the stub that the program gets in its place. */
#pragma once
#include "calls.h"
#include "libraries.h"

#pragma GCC visibility push(hidden)

typedef struct Binding {
    volatile uintptr_t target; /* where its stub jumps: to `function`, or to the entry of vkgate_dispatch */
    const Watched *call;
    uintptr_t function;
    Library home;           /* holds `function`. Once that is unloaded, the binding may be used again. */
    struct Binding *source; /* the GetProcAddress that gave it */
} Binding;

/* What the program gets in place of `function`, which `source` gave, or else a library exports. */
uintptr_t stub_for(const Watched *call, uintptr_t function, Binding *source);
/* The stub that already stands for this function, or 0. It is quick to say that there is none. */
uintptr_t stub_in_place_of(uintptr_t function, const char *name);
int is_stub(uintptr_t address);
/* From now on the calls of these roles, a bit for each, reach dispatch.c too. */
void catch_roles(unsigned roles);
/* Under the lock, whenever a library may have gone. */
void forget_unloaded(LoadCounts counts);

/* A program has just been given a watched function by this GetProcAddress. */
void prepare_questions(Binding *source);
/* Another function of the binding's driver, or 0. */
uintptr_t find_beside(uintptr_t binding, const char *name);

#pragma GCC visibility pop
