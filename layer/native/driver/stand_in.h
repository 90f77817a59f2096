/* What stands in for the driver, below every layer: the strict driver, and below that the emulation of semaphores. */
#pragma once
#include "semaphores/emulation.h"
#include "strict_answers.h"
#include "strict_types.h"

/* An instance or a device. */
typedef struct StandIn {
    struct StandIn *older;
    void *volatile taken;
    volatile uintptr_t key; /* the loader's word, with which its physical devices or queues begin too */
    int is_device;
    VkgateGetProcAddr get;
    VkgateFunction destroy, create_device;
    VkgateFunction next[STRICT_SLOTS]; /* what the strict driver's hooks call; NULL for one that is not offered */

    VkgateTable *instance; /* vkgate's own table, by which Python knows the instance */
    VkgateModes modes;
    VkgateStrictTypes types; /* of a device; Python fills it */
    volatile int has_slow_work; /* likewise; only then does Python see its submits and waits */
    EmulatedInstance *emulated_instance;
    EmulatedDevice *emulated_device;
} StandIn;

/* Generated. */
extern const VkgateHook strict_hooks[STRICT_SLOTS];
void strict_call_as_asked(StandIn *strict, VkgateStrictCall *call);

/* chain.c */
StandIn *stand_in_find(uintptr_t handle, int is_device);
void strict_enter(StandIn *strict, VkgateStrictCall *call, int step);
