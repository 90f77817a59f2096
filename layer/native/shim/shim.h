/* The shim's parts: dispatch.c, start.c, one host_*.c and the generated hooks. */
#pragma once
#include "crossing.h"

#define VKGATE_VALIDATION_FAILED (-1000011001)

enum { VKGATE_SHARES_SYNC = 1, VKGATE_SHARES_MEMORY = 2 }; /* as vkgate/runtime/entry/lifecycle.py answers */

typedef VkgateFunction (*VkgateGetProcAddr)(uintptr_t handle, const char *name);

typedef struct VkgateTable {
    struct VkgateTable *older;
    void *volatile taken;
    volatile uintptr_t handle, key;
    int is_device, shares;
    struct VkgateRecords *records; /* of a device's objects, for the generated screens */
    int has_stand_in; /* an instance with the strict driver or emulated semaphores below it */
    VkgateGetProcAddr get;
    VkgateFunction destroy, create_device;
    VkgateFunction next[1]; /* one for each hook */
} VkgateTable;

typedef struct {
    const char *name;
    VkgateFunction function;
    int on_device, wanted_with; /* one of these must be in a device's `shares`, unless there are none */
} VkgateHook;

/* Generated. */
extern const VkgateHook vkgate_hooks[];
extern const int vkgate_hook_count;

/* records.c */
struct VkgateRecords *vkgate_new_records(void);
void vkgate_empty_records(struct VkgateRecords *records);
int vkgate_recall(void *screen, int kind, uint64_t handle, void *copy);
uint64_t vkgate_plain_calls(void);
void vkgate_follow(void *screen, uint64_t handle, int is_wanted);
void vkgate_mapping(void *screen, uint64_t memory, void *mapping);

/* dispatch.c */
VkgateTable *vkgate_find(uintptr_t handle, int is_device);
VkgateTable *vkgate_find_by_key(uintptr_t handle, int is_device);
VkgateFunction vkgate_next(void *table, const char *name);

/* lower_layers.c. Before and after a device is made; the table is NULL if that has failed. */
void *vkgate_watch_lower_layers(VkgateGetProcAddr *last_get);
void vkgate_lower_layers_made(void *watched, VkgateTable *table);

/* driver/chain.c. Each takes the layer's link in the loader's list. */
void vkgate_stand_in_join_instance(void *link, VkgateTable *instance, uintptr_t modes);
void vkgate_stand_in_join_device(void *link);

/* start.c */
void vkgate_start(void);
int vkgate_cross(VkgateFrame *frame, int entry);
extern volatile uint64_t vkgate_reminder; /* the time from which Python wants to be entered, or 0 */
void vkgate_cross_if_reminded(void);

/* host_*.c. Text is UTF-8 on Windows, and whatever the file system holds elsewhere. */
int vkgate_readable(uintptr_t address, uint64_t size);
int vkgate_backtrace(const VkgateFrame *frame, void **addresses);
void vkgate_run_as_guest(VkgateTask task, VkgateFrame *frame);
void vkgate_once(void (*function)(void));
void vkgate_lock_records(void);
void vkgate_unlock_records(void);
int vkgate_swap(void *volatile *place, void *expected, void *desired);
int vkgate_read_config(char *buffer, size_t size);
int vkgate_exists(const char *path);
void *vkgate_load(const char *path, int shared, char *reason, size_t size);
VkgateFunction vkgate_symbol(void *library, const char *name);
int vkgate_variable(const char *name, char *value, size_t size);
int vkgate_append(const char *path, const char *text);
void vkgate_say(const char *text);
long vkgate_pid(void);
void vkgate_break(void);
uint64_t vkgate_milliseconds(void);

/* The export `name` of another copy of the layer, if that one is to serve in place of this. */
VkgateFunction vkgate_in_chosen_copy(const char *name);
