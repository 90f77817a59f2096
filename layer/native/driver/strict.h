/* What strict_chain.c shares with the strict driver's generated hooks. */
#pragma once
#include "shim/shim.h"
#include "strict_answers.h"
#include "strict_types.h"

/* An instance or a device, as seen from below every layer. */
typedef struct Strict {
    struct Strict *older;
    void *volatile taken;
    volatile uintptr_t key; /* the loader's word, with which its physical devices begin too */
    int is_device;
    VkgateGetProcAddr get;
    VkgateFunction destroy, create_device, next[STRICT_SLOTS];

    VkgateTable *instance; /* vkgate's own table, by which Python knows the instance */
    VkgateStrictWanted wanted;
    VkgateStrictTypes types; /* of a device; Python fills it */
} Strict;

/* Generated. */
extern const VkgateHook strict_hooks[STRICT_SLOTS];
void strict_call_as_asked(Strict *strict, VkgateStrictCall *call);

/* strict_chain.c */
Strict *strict_find(uintptr_t handle, int is_device);
void strict_enter(Strict *strict, VkgateStrictCall *call, int step);
