/* What becomes of a call that a stub has caught. */
#pragma once
#include "bindings.h"
#include "interposer.h"

#pragma GCC visibility push(hidden)

/* dispatch.c. The library's name says which APIs are watched, and the shim lies beside it. */
void prepare_dispatch(const char *own_path);
extern unsigned watched_apis;

/* children.c: an exec or a spawn. */
uint64_t start_program(const Binding *binding, VkgateInterposedCall *call);

/* contexts.c. The names of GL's objects mean something only within a group of contexts that share them. */
void note_context(uintptr_t context, uintptr_t shares_with);
void note_current(uintptr_t context);
void forget_context(uintptr_t context);
#define THREAD_LOCAL __thread __attribute__((tls_model("initial-exec")))
typedef struct { uintptr_t group; VkgateGlContext *gl; } Current;
extern THREAD_LOCAL Current current;

/* gl_screen.c. Notes what a call binds, and says whether Python must see it. */
int concerns_python(const Watched *call, const uint64_t *args);
void mark(int kind, uint64_t scope, uint64_t name, int change);
extern uint64_t links;

#pragma GCC visibility pop
