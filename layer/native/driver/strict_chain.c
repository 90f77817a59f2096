/* Puts the strict driver between the last layer and the loader, so that every layer takes it for the driver.
 * The loader does not know of it: it is spliced into the list of links that the loader hands down the chain. */
#include <stdlib.h>
#include <string.h>

#include "strict.h"

#ifdef _MSC_VER
#define PER_THREAD __declspec(thread)
#else
#define PER_THREAD __thread
#endif

/* An instance's links have another function in the last place, which is left alone. */
typedef struct Link {
    struct Link *next;
    VkgateGetProcAddr get_instance, get_device;
} Link;

/* What a join leaves for the creation that then comes down the chain, on the same thread. */
static PER_THREAD struct {
    VkgateGetProcAddr get_instance, get_device;
    VkgateStrictWanted wanted;
    VkgateTable *instance;
} joined;

/* Never freed, so that a lookup needs no lock. */
static Strict *volatile newest;

static Strict *take(void) {
    Strict *strict = newest;
    while (strict && !vkgate_swap(&strict->taken, NULL, strict)) strict = strict->older;
    if (strict || !(strict = calloc(1, sizeof *strict))) return strict;
    strict->taken = strict;
    do strict->older = newest;
    while (!vkgate_swap((void *volatile *)&newest, strict->older, strict));
    return strict;
}

static void release(Strict *strict) {
    strict->key = 0;
    strict->types.count = 0;
    vkgate_swap(&strict->taken, strict, NULL);
}

/* Now, since once the chain is complete the loader may answer with the first layer's functions. */
static void open_for(Strict *strict, uintptr_t handle, int is_device, VkgateGetProcAddr get) {
    for (int slot = 0; slot < STRICT_SLOTS; slot++)
        strict->next[slot] = strict_hooks[slot].on_device == is_device ? get(handle, strict_hooks[slot].name) : NULL;
    strict->destroy = get(handle, is_device ? "vkDestroyDevice" : "vkDestroyInstance");
    strict->create_device = is_device ? NULL : get(handle, "vkCreateDevice");
    strict->get = get;
    strict->is_device = is_device;
    strict->key = *(uintptr_t *)handle;
}

Strict *strict_find(uintptr_t handle, int is_device) {
    for (Strict *strict = newest; strict && handle; strict = strict->older)
        if (strict->key && strict->key == *(uintptr_t *)handle && strict->is_device == is_device) return strict;
    return NULL;
}

/* Python may be on a borrowed stack, so it comes back here to have the driver called. */
void strict_enter(Strict *strict, VkgateStrictCall *call, int step) {
    VkgateFrame frame = {.args = {(uintptr_t)call}, .table = strict->instance, .slot = -1};
    call->owner = strict->key;
    for (call->step = step; vkgate_cross(&frame, VKGATE_STRICT_QUESTION); call->step = VKGATE_AS_ASKED)
        strict_call_as_asked(strict, call);
}

static int32_t create_instance(uintptr_t info, uintptr_t allocator, uintptr_t *instance) {
    Strict *strict = take();
    if (!strict) return VK_ERROR_OUT_OF_HOST_MEMORY;
    VkgateGetProcAddr get = joined.get_instance;
    strict->wanted = joined.wanted;
    strict->instance = joined.instance;
    int32_t result = ((int32_t (*)(uintptr_t, uintptr_t, uintptr_t *))get(0, "vkCreateInstance"))(info, allocator, instance);
    if (result == VK_SUCCESS) open_for(strict, *instance, 0, get);
    else release(strict);
    return result;
}

static int32_t create_device(uintptr_t physical, uintptr_t info, uintptr_t allocator, uintptr_t *device) {
    Strict *parent = strict_find(physical, 0);
    VkgateGetProcAddr get = joined.get_device;
    if (!parent || !get) return VK_ERROR_INITIALIZATION_FAILED;
    Strict *strict = take();
    if (!strict) return VK_ERROR_OUT_OF_HOST_MEMORY;
    strict->wanted = parent->wanted;
    strict->instance = parent->instance;
    int32_t result = ((int32_t (*)(uintptr_t, uintptr_t, uintptr_t, uintptr_t *))parent->create_device)(physical, info, allocator, device);
    if (result != VK_SUCCESS) {
        release(strict);
        return result;
    }
    open_for(strict, *device, 1, get);
    VkgateStrictCall call = {"vkCreateDevice", {physical, strict->key, (uintptr_t)&strict->types}};
    strict_enter(parent, &call, VKGATE_AFTER_DRIVER);
    return result;
}

static void close_for(Strict *strict, uintptr_t handle, uintptr_t allocator) {
    if (!strict) return;
    void (*destroy)(uintptr_t, uintptr_t) = (void (*)(uintptr_t, uintptr_t))strict->destroy;
    if (strict->is_device) strict_enter(strict, &(VkgateStrictCall){"vkDestroyDevice"}, VKGATE_BEFORE_DRIVER);
    release(strict);
    destroy(handle, allocator);
}

static void destroy_instance(uintptr_t instance, uintptr_t allocator) { close_for(strict_find(instance, 0), instance, allocator); }
static void destroy_device(uintptr_t device, uintptr_t allocator) { close_for(strict_find(device, 1), device, allocator); }

static VkgateFunction function_of(const Strict *strict, uintptr_t handle, const char *name) {
    for (int slot = 0; slot < STRICT_SLOTS; slot++)
        if (strict->next[slot] && !strcmp(name, strict_hooks[slot].name)) return strict_hooks[slot].function;
    return strict->get(handle, name);
}

static VkgateFunction device_function(uintptr_t device, const char *name) {
    if (!strcmp(name, "vkGetDeviceProcAddr")) return (VkgateFunction)device_function;
    if (!strcmp(name, "vkDestroyDevice")) return (VkgateFunction)destroy_device;
    Strict *strict = strict_find(device, 1);
    return strict ? function_of(strict, device, name) : NULL;
}

static VkgateFunction instance_function(uintptr_t instance, const char *name) {
    static const struct { const char *name; VkgateFunction function; } own[] = {
        {"vkGetInstanceProcAddr", (VkgateFunction)instance_function}, {"vkGetDeviceProcAddr", (VkgateFunction)device_function},
        {"vkCreateInstance", (VkgateFunction)create_instance}, {"vkDestroyInstance", (VkgateFunction)destroy_instance},
        {"vkCreateDevice", (VkgateFunction)create_device},
    };
    for (size_t index = 0; index < sizeof own / sizeof *own; index++)
        if (!strcmp(name, own[index].name)) return own[index].function;
    Strict *strict = strict_find(instance, 0);
    if (strict) return function_of(strict, instance, name);
    return joined.get_instance ? joined.get_instance(instance, name) : NULL;
}

static Link *last_of(Link *link) {
    while (link->next) link = link->next;
    return link;
}

void vkgate_strict_join_instance(void *link, VkgateTable *instance, uintptr_t wanted) {
    Link *last = last_of(link);
    joined.wanted = *(VkgateStrictWanted *)wanted;
    joined.instance = instance;
    joined.get_instance = last->get_instance;
    last->get_instance = instance_function;
}

void vkgate_strict_join_device(void *link) {
    Link *last = last_of(link);
    joined.get_device = last->get_device;
    last->get_instance = instance_function;
    last->get_device = device_function;
}
