/* Notices when a layer below keeps a destruction from the driver, as the Khronos layer does for a callback that
 * returns VK_TRUE. Those commands return nothing, so each is counted on its way out of the last layer.
 * A device with no layer below is left alone. */
#include <stdlib.h>
#include <string.h>

#include "shim.h"

static const char *const DESTROYERS[] = {"vkFreeMemory", "vkDestroyBuffer", "vkDestroyImage", "vkDestroySemaphore", "vkDestroyFence"};
enum { COUNT = sizeof DESTROYERS / sizeof *DESTROYERS };

typedef void (*Destroy)(uintptr_t device, uint64_t handle, uintptr_t allocator);

/* It outlives the device's table, as a layer destroys objects of its own in vkDestroyDevice. Never freed. */
typedef struct Device {
    struct Device *older;
    void *volatile taken;
    volatile uintptr_t key;
    VkgateTable *table;
    VkgateGetProcAddr drivers_get;
    Destroy layers[COUNT], drivers[COUNT];
    int slots[COUNT];
} Device;

static Device *volatile newest;
static VKGATE_PER_THREAD Device *being_made;
static VKGATE_PER_THREAD unsigned arrivals;

static Device *find(uintptr_t handle) {
    if (!handle) return NULL;
    for (Device *device = newest; device; device = device->older)
        if (device->key == *(uintptr_t *)handle) return device;
    if (being_made && !being_made->key) being_made->key = *(uintptr_t *)handle;
    return being_made;
}

static void release(Device *device) {
    device->key = 0;
    vkgate_swap(&device->taken, device, NULL);
}

static void pass_down(int which, uintptr_t handle, uint64_t object, uintptr_t allocator) {
    Device *device = find(handle);
    unsigned before = arrivals;
    device->layers[which](handle, object, allocator);
    VkgateFrame frame = {.args = {handle, object}, .table = device->table, .slot = device->slots[which]};
    if (object && arrivals == before) vkgate_cross(&frame, VKGATE_DESTRUCTION_SKIPPED);
}

#define BOTH_ENDS(which)                                                                                           \
    static void leave_##which(uintptr_t d, uint64_t object, uintptr_t allocator) { pass_down(which, d, object, allocator); } \
    static void arrive_##which(uintptr_t d, uint64_t object, uintptr_t allocator) { arrivals++, find(d)->drivers[which](d, object, allocator); }
BOTH_ENDS(0) BOTH_ENDS(1) BOTH_ENDS(2) BOTH_ENDS(3) BOTH_ENDS(4)
static const Destroy LEAVE[COUNT] = {leave_0, leave_1, leave_2, leave_3, leave_4};
static const Destroy ARRIVE[COUNT] = {arrive_0, arrive_1, arrive_2, arrive_3, arrive_4};

static void destroy_device(uintptr_t handle, uintptr_t allocator) {
    Device *device = find(handle);
    if (!device) return;
    VkgateFunction destroy = device->drivers_get(handle, "vkDestroyDevice");
    if (device == being_made) device->key = 0; /* a layer gives up, and the creation will fail */
    else release(device); /* first, as the next device may get the same key at once */
    ((void (*)(uintptr_t, uintptr_t))destroy)(handle, allocator);
}

/* What the last layer takes for the driver's vkGetDeviceProcAddr. */
static VkgateFunction device_function(uintptr_t handle, const char *name) {
    Device *device = find(handle);
    if (!device) return newest->drivers_get(handle, name); /* a layer keeps one such pointer for all devices */
    if (!strcmp(name, "vkGetDeviceProcAddr")) return (VkgateFunction)device_function;
    if (!strcmp(name, "vkDestroyDevice")) return (VkgateFunction)destroy_device;
    VkgateFunction drivers = device->drivers_get(handle, name);
    for (int which = 0; drivers && which < COUNT; which++)
        if (!strcmp(name, DESTROYERS[which])) {
            device->drivers[which] = (Destroy)drivers;
            return (VkgateFunction)ARRIVE[which];
        }
    return drivers;
}

void *vkgate_watch_lower_layers(VkgateGetProcAddr *last_get) {
    Device *device = newest;
    while (device && !vkgate_swap(&device->taken, NULL, device)) device = device->older;
    if (!device) {
        if (!(device = calloc(1, sizeof *device))) return NULL;
        device->taken = device, device->drivers_get = *last_get;
        do device->older = newest;
        while (!vkgate_swap((void *volatile *)&newest, device->older, device));
    }
    device->drivers_get = *last_get;
    *last_get = device_function;
    return being_made = device;
}

void vkgate_lower_layers_made(void *watched, VkgateTable *table) {
    Device *device = watched;
    being_made = NULL;
    if (!table) {
        release(device);
        return;
    }
    device->key = table->key, device->table = table;
    for (int slot = 0; slot < vkgate_hook_count; slot++)
        for (int which = 0; which < COUNT; which++)
            if (table->next[slot] && !strcmp(vkgate_hooks[slot].name, DESTROYERS[which])) {
                device->layers[which] = (Destroy)table->next[slot], device->slots[which] = slot;
                table->next[slot] = (VkgateFunction)LEAVE[which];
            }
}
