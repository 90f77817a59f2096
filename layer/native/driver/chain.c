/* Puts the stand-in between the last layer and the loader, so that every layer takes it for the driver.
 * The loader does not know of it: it is spliced into the list of links that the loader hands down the chain. */
#include <stdlib.h>
#include <string.h>

#include "stand_in.h"

/* An instance's links have another function in the last place, which is left alone. */
typedef struct Link {
    struct Link *next;
    VkgateGetProcAddr get_instance, get_device;
} Link;

typedef int32_t (*CreateInstance)(uintptr_t info, uintptr_t allocator, uintptr_t *instance);
typedef int32_t (*CreateDevice)(uintptr_t physical, uintptr_t info, uintptr_t allocator, uintptr_t *device);

/* What a join leaves for the creation that then comes down the chain, on the same thread. */
static VKGATE_PER_THREAD struct {
    VkgateGetProcAddr get_instance, get_device;
    VkgateModes modes;
    VkgateTable *instance;
} joined;

/* Never freed, so that a lookup needs no lock. */
static StandIn *volatile newest;

static StandIn *take(void) {
    StandIn *stand_in = newest;
    while (stand_in && !vkgate_swap(&stand_in->taken, NULL, stand_in)) stand_in = stand_in->older;
    if (stand_in || !(stand_in = calloc(1, sizeof *stand_in))) return stand_in;
    stand_in->taken = stand_in;
    do stand_in->older = newest;
    while (!vkgate_swap((void *volatile *)&newest, stand_in->older, stand_in));
    return stand_in;
}

static void release(StandIn *stand_in) {
    stand_in->key = 0;
    stand_in->types.count = 0;
    stand_in->has_slow_work = 0;
    free(stand_in->emulated_instance);
    stand_in->emulated_instance = NULL;
    stand_in->emulated_device = NULL;
    vkgate_swap(&stand_in->taken, stand_in, NULL);
}

static VkgateFunction below_strict(const StandIn *stand_in, uintptr_t handle, const char *name) {
    VkgateFunction drivers = stand_in->get(handle, name);
    if (stand_in->emulated_device) return emulation_device_function(stand_in->emulated_device, name, drivers);
    if (stand_in->emulated_instance) return emulation_instance_function(name, drivers);
    return drivers;
}

/* Now, since once the chain is complete the loader may answer with the first layer's functions. */
static void open_for(StandIn *stand_in, uintptr_t handle, int is_device, VkgateGetProcAddr get) {
    stand_in->get = get;
    for (int slot = 0; slot < STRICT_SLOTS; slot++) {
        int is_offered = stand_in->modes.is_strict && strict_hooks[slot].on_device == is_device;
        stand_in->next[slot] = is_offered ? below_strict(stand_in, handle, strict_hooks[slot].name) : NULL;
    }
    stand_in->destroy = get(handle, is_device ? "vkDestroyDevice" : "vkDestroyInstance");
    stand_in->create_device = is_device ? NULL : get(handle, "vkCreateDevice");
    stand_in->is_device = is_device;
    stand_in->key = *(uintptr_t *)handle;
}

StandIn *stand_in_find(uintptr_t handle, int is_device) {
    for (StandIn *stand_in = newest; stand_in && handle; stand_in = stand_in->older)
        if (stand_in->key && stand_in->key == *(uintptr_t *)handle && stand_in->is_device == is_device) return stand_in;
    return NULL;
}

EmulatedInstance *emulated_instance(const void *handle) { return stand_in_find((uintptr_t)handle, 0)->emulated_instance; }
EmulatedDevice *emulated_device(const void *handle) { return stand_in_find((uintptr_t)handle, 1)->emulated_device; }

/* Python may be on a borrowed stack, so it comes back here to have the driver called. */
void strict_enter(StandIn *stand_in, VkgateStrictCall *call, int step) {
    VkgateFrame frame = {.args = {(uintptr_t)call}, .table = stand_in->instance, .slot = -1};
    call->owner = stand_in->key;
    for (call->step = step; vkgate_cross(&frame, VKGATE_STRICT_QUESTION); call->step = VKGATE_AS_ASKED)
        strict_call_as_asked(stand_in, call);
}

static int32_t create_instance(uintptr_t info, uintptr_t allocator, uintptr_t *instance) {
    StandIn *stand_in = take();
    if (!stand_in) return VK_ERROR_OUT_OF_HOST_MEMORY;
    VkgateGetProcAddr get = joined.get_instance;
    stand_in->modes = joined.modes;
    stand_in->instance = joined.instance;
    CreateInstance create = (CreateInstance)get(0, "vkCreateInstance");
    int32_t result = stand_in->modes.emulates_semaphores
                         ? emulation_create_instance(get, info, allocator, instance, &stand_in->emulated_instance)
                         : create(info, allocator, instance);
    if (result == VK_SUCCESS) open_for(stand_in, *instance, 0, get);
    else release(stand_in);
    return result;
}

static int32_t create_device(uintptr_t physical, uintptr_t info, uintptr_t allocator, uintptr_t *device) {
    StandIn *parent = stand_in_find(physical, 0);
    VkgateGetProcAddr get = joined.get_device;
    if (!parent || !get) return VK_ERROR_INITIALIZATION_FAILED;
    StandIn *stand_in = take();
    if (!stand_in) return VK_ERROR_OUT_OF_HOST_MEMORY;
    stand_in->modes = parent->modes;
    stand_in->instance = parent->instance;
    int32_t result = parent->emulated_instance
                         ? emulation_create_device(parent->emulated_instance, get, physical, info, allocator, device, &stand_in->emulated_device)
                         : ((CreateDevice)parent->create_device)(physical, info, allocator, device);
    if (result != VK_SUCCESS) {
        release(stand_in);
        return result;
    }
    open_for(stand_in, *device, 1, get);
    int emulated_kinds = stand_in->emulated_device ? emulation_kinds(stand_in->emulated_device) : 0;
    VkgateStrictCall call = {"vkCreateDevice",
                             {physical, stand_in->key, (uintptr_t)&stand_in->types, emulated_kinds, (uintptr_t)&stand_in->has_slow_work}};
    strict_enter(parent, &call, VKGATE_AFTER_DRIVER);
    return result;
}

static void close_for(StandIn *stand_in, uintptr_t handle, uintptr_t allocator) {
    if (!stand_in) return;
    void (*destroy)(uintptr_t, uintptr_t) = (void (*)(uintptr_t, uintptr_t))stand_in->destroy;
    EmulatedDevice *emulated = stand_in->emulated_device;
    if (stand_in->is_device && stand_in->modes.is_strict) strict_enter(stand_in, &(VkgateStrictCall){"vkDestroyDevice"}, VKGATE_BEFORE_DRIVER);
    release(stand_in);
    if (emulated) emulation_destroy_device(emulated, allocator);
    else destroy(handle, allocator);
}

static void destroy_instance(uintptr_t instance, uintptr_t allocator) { close_for(stand_in_find(instance, 0), instance, allocator); }
static void destroy_device(uintptr_t device, uintptr_t allocator) { close_for(stand_in_find(device, 1), device, allocator); }

static VkgateFunction function_of(const StandIn *stand_in, uintptr_t handle, const char *name) {
    for (int slot = 0; slot < STRICT_SLOTS; slot++)
        if (stand_in->next[slot] && !strcmp(name, strict_hooks[slot].name)) return strict_hooks[slot].function;
    return below_strict(stand_in, handle, name);
}

static VkgateFunction device_function(uintptr_t device, const char *name) {
    if (!strcmp(name, "vkGetDeviceProcAddr")) return (VkgateFunction)device_function;
    if (!strcmp(name, "vkDestroyDevice")) return (VkgateFunction)destroy_device;
    StandIn *stand_in = stand_in_find(device, 1);
    return stand_in ? function_of(stand_in, device, name) : NULL;
}

static VkgateFunction instance_function(uintptr_t instance, const char *name) {
    static const struct { const char *name; VkgateFunction function; } own[] = {
        {"vkGetInstanceProcAddr", (VkgateFunction)instance_function}, {"vkGetDeviceProcAddr", (VkgateFunction)device_function},
        {"vkCreateInstance", (VkgateFunction)create_instance}, {"vkDestroyInstance", (VkgateFunction)destroy_instance},
        {"vkCreateDevice", (VkgateFunction)create_device},
    };
    for (size_t index = 0; index < sizeof own / sizeof *own; index++)
        if (!strcmp(name, own[index].name)) return own[index].function;
    StandIn *stand_in = stand_in_find(instance, 0);
    if (stand_in) return function_of(stand_in, instance, name);
    return joined.get_instance ? joined.get_instance(instance, name) : NULL;
}

static Link *last_of(Link *link) {
    while (link->next) link = link->next;
    return link;
}

void vkgate_stand_in_join_instance(void *link, VkgateTable *instance, uintptr_t modes) {
    Link *last = last_of(link);
    joined.modes = *(VkgateModes *)modes;
    joined.instance = instance;
    joined.get_instance = last->get_instance;
    last->get_instance = instance_function;
}

void vkgate_stand_in_join_device(void *link) {
    Link *last = last_of(link);
    joined.get_device = last->get_device;
    last->get_instance = instance_function;
    last->get_device = device_function;
}
