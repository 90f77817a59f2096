/* Joins the loader's chain. This works without Python, so that a layer that cannot start still forwards. */
#include <stdlib.h>
#include <string.h>

#include "shim.h"

enum { LOADER_INSTANCE_CREATE_INFO = 47, LOADER_DEVICE_CREATE_INFO = 48, LAYER_LINK_INFO = 0 };
enum { MOST_EXTENSIONS = 1024 }; /* of an instance; the registry has about 50 */
enum { INCOMPLETE = 5, OUT_OF_HOST_MEMORY = -1, INITIALIZATION_FAILED = -3, INTERFACE_VERSION = 2 };

typedef struct Link {
    struct Link *next;
    VkgateGetProcAddr get_instance, get_device;
} Link;

typedef struct LoaderInfo {
    int32_t sType;
    struct LoaderInfo *pNext;
    int32_t function;
    Link *link;
} LoaderInfo;

typedef struct {
    int32_t sType;
    void *pNext;
    uint32_t version;
    VkgateGetProcAddr get_instance, get_device, get_physical_device;
} Negotiation;

typedef int32_t (*CreateInstance)(uintptr_t info, uintptr_t allocator, uintptr_t *instance);
typedef int32_t (*CreateDevice)(uintptr_t physical, uintptr_t info, uintptr_t allocator, uintptr_t *device);
typedef void (*Destroy)(uintptr_t handle, uintptr_t allocator);

/* Tables are reused and never freed, so a lookup needs no lock, and a fork cannot inherit one held. */
static VkgateTable *volatile newest;

static VkgateTable *take_table(void) {
    VkgateTable *table;
    for (table = newest; table; table = table->older)
        if (vkgate_swap(&table->taken, NULL, table)) return table;
    table = calloc(1, sizeof *table + vkgate_hook_count * sizeof *table->next);
    if (!table || !(table->records = vkgate_new_records())) {
        free(table);
        return NULL;
    }
    table->taken = table;
    do table->older = newest;
    while (!vkgate_swap((void *volatile *)&newest, table->older, table));
    return table;
}

static void release_table(VkgateTable *table) {
    table->handle = table->key = 0;
    vkgate_empty_records(table->records);
    vkgate_swap(&table->taken, table, NULL);
}

static void fill_table(VkgateTable *table, uintptr_t handle, int is_device, VkgateGetProcAddr get) {
    table->is_device = is_device;
    table->shares = 0;
    table->get = get;
    table->destroy = get(handle, is_device ? "vkDestroyDevice" : "vkDestroyInstance");
    table->create_device = is_device ? NULL : get(handle, "vkCreateDevice");
    for (int slot = 0; slot < vkgate_hook_count; slot++)
        table->next[slot] = vkgate_hooks[slot].on_device == is_device ? get(handle, vkgate_hooks[slot].name) : NULL;
    table->key = *(uintptr_t *)handle;
    table->handle = handle;
}

VkgateTable *vkgate_find(uintptr_t handle, int is_device) {
    VkgateTable *table;
    if (!handle) return NULL;
    for (table = newest; table; table = table->older)
        if (table->handle == handle && table->is_device == is_device) return table;
    return vkgate_readable(handle, sizeof handle) ? vkgate_find_by_key(handle, is_device) : NULL;
}

/* Queues, command buffers and physical devices begin with the same word as their parent. */
VkgateTable *vkgate_find_by_key(uintptr_t handle, int is_device) {
    if (!handle || !*(uintptr_t *)handle) return NULL;
    for (VkgateTable *table = newest; table; table = table->older)
        if (table->key == *(uintptr_t *)handle && table->is_device == is_device) return table;
    return NULL;
}

/* Once an instance is made, the loader answers with the top of the chain, which would be this layer's own hook. */
VkgateFunction vkgate_next(void *table, const char *name) {
    for (int slot = 0; !((VkgateTable *)table)->is_device && slot < vkgate_hook_count; slot++)
        if (!vkgate_hooks[slot].on_device && !strcmp(name, vkgate_hooks[slot].name)) return ((VkgateTable *)table)->next[slot];
    return ((VkgateTable *)table)->get(((VkgateTable *)table)->handle, name);
}

static Link *take_link(uintptr_t create_info, int32_t type) {
    for (LoaderInfo *info = ((LoaderInfo *)create_info)->pNext; info; info = info->pNext)
        if (info->sType == type && info->function == LAYER_LINK_INFO) {
            Link *link = info->link;
            info->link = link->next;
            return link;
        }
    return NULL;
}

static int32_t create_instance(uintptr_t info, uintptr_t allocator, uintptr_t *instance) {
    Link *link = take_link(info, LOADER_INSTANCE_CREATE_INFO);
    if (!link) return INITIALIZATION_FAILED;
    VkgateTable *table = take_table();
    if (!table) return OUT_OF_HOST_MEMORY;
    VkgateFrame frame = {.args = {info}, .table = table, .caller = VKGATE_CALLER(), .slot = -1};
    vkgate_start();
    int verdict = vkgate_cross(&frame, VKGATE_INSTANCE_CREATING); /* may replace args[0], to listen to the Khronos layer */
    if ((table->has_stand_in = frame.args[1] != 0)) vkgate_stand_in_join_instance(link, table, (uintptr_t)frame.args[1]);
    VkgateGetProcAddr get = link->get_instance;
    if (verdict & VKGATE_SKIP) frame.result = VKGATE_VALIDATION_FAILED;
    else frame.result = ((CreateInstance)get(0, "vkCreateInstance"))((uintptr_t)frame.args[0], allocator, instance);
    if (frame.result == 0) {
        fill_table(table, *instance, 0, get);
        frame.output = *instance;
    }
    vkgate_cross(&frame, VKGATE_INSTANCE_CREATED);
    if (frame.result != 0) release_table(table);
    return frame.result;
}

static int32_t create_device(uintptr_t physical, uintptr_t info, uintptr_t allocator, uintptr_t *device) {
    VkgateTable *parent = vkgate_find(physical, 0);
    Link *link = parent ? take_link(info, LOADER_DEVICE_CREATE_INFO) : NULL;
    if (!link) return INITIALIZATION_FAILED;
    VkgateFrame asking = {.args = {info, physical}, .table = parent, .caller = VKGATE_CALLER(), .slot = -1};
    int verdict = vkgate_cross(&asking, VKGATE_DEVICE_CREATING);
    if (verdict & VKGATE_SKIP) return VKGATE_VALIDATION_FAILED;
    if (parent->has_stand_in) vkgate_stand_in_join_device(link);
    VkgateGetProcAddr get = link->get_device;
    VkgateTable *table = take_table();
    if (!table) return OUT_OF_HOST_MEMORY;
    Link *last = link;
    while (last->next) last = last->next;
    void *watched = last != link ? vkgate_watch_lower_layers(&last->get_device) : NULL;
    int32_t result = ((CreateDevice)parent->create_device)(physical, info, allocator, device);
    if (result == 0) fill_table(table, *device, 1, get);
    if (watched) vkgate_lower_layers_made(watched, result == 0 ? table : NULL);
    if (verdict & VKGATE_AFTER) vkgate_cross(&asking, VKGATE_FINISH);
    if (result != 0) {
        release_table(table);
        return result;
    }
    VkgateFrame frame = {.args = {info, physical, (uintptr_t)parent, (uintptr_t)table->records}, .table = table, .output = *device};
    table->shares = vkgate_cross(&frame, VKGATE_DEVICE_CREATED);
    return result;
}

static void destroy(uintptr_t handle, uintptr_t allocator, int is_device, void *caller) {
    VkgateTable *table = vkgate_find(handle, is_device);
    if (!table) return;
    Destroy next = (Destroy)table->destroy;
    VkgateFrame frame = {.table = table, .caller = caller, .slot = -1};
    int verdict = vkgate_cross(&frame, is_device ? VKGATE_DEVICE_DESTROYING : VKGATE_INSTANCE_DESTROYING);
    /* Released first: another thread may be given the same handle as soon as the driver lets go of it. */
    release_table(table);
    next(handle, allocator);
    if (verdict & VKGATE_AFTER) vkgate_cross(&frame, VKGATE_FINISH);
}

static void destroy_instance(uintptr_t instance, uintptr_t allocator) { destroy(instance, allocator, 0, VKGATE_CALLER()); }
static void destroy_device(uintptr_t device, uintptr_t allocator) { destroy(device, allocator, 1, VKGATE_CALLER()); }

static VkgateFunction offer(VkgateTable *table, const char *name) {
    VkgateFunction next = table ? vkgate_next(table, name) : NULL;
    for (int slot = 0; next && slot < vkgate_hook_count; slot++) {
        const VkgateHook *hook = &vkgate_hooks[slot];
        if (strcmp(name, hook->name)) continue;
        int unwanted = table->is_device && (!hook->on_device || (hook->wanted_with && !(hook->wanted_with & table->shares)));
        return unwanted ? next : hook->function;
    }
    return next;
}

static VkgateFunction get_device_proc_addr(uintptr_t device, const char *name) {
    if (!strcmp(name, "vkGetDeviceProcAddr")) return (VkgateFunction)get_device_proc_addr;
    if (!strcmp(name, "vkDestroyDevice")) return (VkgateFunction)destroy_device;
    return offer(vkgate_find(device, 1), name);
}

static VkgateFunction get_instance_proc_addr(uintptr_t instance, const char *name) {
    if (!strcmp(name, "vkGetInstanceProcAddr")) return (VkgateFunction)get_instance_proc_addr;
    if (!strcmp(name, "vkGetDeviceProcAddr")) return (VkgateFunction)get_device_proc_addr;
    if (!strcmp(name, "vkCreateInstance")) return (VkgateFunction)create_instance;
    if (!strcmp(name, "vkDestroyInstance")) return (VkgateFunction)destroy_instance;
    if (!strcmp(name, "vkCreateDevice")) return (VkgateFunction)create_device;
    if (!strcmp(name, "vkDestroyDevice")) return (VkgateFunction)destroy_device;
    return offer(vkgate_find(instance, 0), name);
}

typedef struct {
    char name[256];
    uint32_t version;
} Extension;

typedef struct ExtensionsChain {
    uint32_t type, version, size;
    int32_t (*next)(const struct ExtensionsChain *link, const char *layer, uint32_t *count, Extension *extensions);
    const struct ExtensionsChain *link;
} ExtensionsChain;

/* For the implicit manifest. The loader would list the layer's extension as if all had it, and older ones then refuse it.
   This also has the shim loaded whenever the drivers are, so that the gate does not take the process for one that escaped. */
VKGATE_EXPORT int32_t vkgate_enumerate_extensions(const ExtensionsChain *chain, const char *layer, uint32_t *count, Extension *extensions) {
    if (layer && *layer) return chain->next(chain->link, layer, count, extensions);
    uint32_t total = MOST_EXTENSIONS, kept = 0;
    Extension *all = malloc(total * sizeof *all);
    int32_t result = all ? chain->next(chain->link, NULL, &total, all) : OUT_OF_HOST_MEMORY;
    for (uint32_t i = 0; result >= 0 && i < total; i++) {
        if (!strcmp(all[i].name, "VK_EXT_layer_settings")) continue;
        if (extensions && kept == *count) result = INCOMPLETE;
        else if (extensions) extensions[kept++] = all[i];
        else kept++;
    }
    if (result >= 0) *count = kept;
    free(all);
    return result;
}

VKGATE_EXPORT int32_t vkNegotiateLoaderLayerInterfaceVersion(Negotiation *negotiation) {
    VkgateFunction chosen = vkgate_in_chosen_copy("vkNegotiateLoaderLayerInterfaceVersion");
    if (chosen) return ((int32_t (*)(Negotiation *))chosen)(negotiation);
    if (negotiation->version < INTERFACE_VERSION) return INITIALIZATION_FAILED;
    negotiation->version = INTERFACE_VERSION;
    negotiation->get_instance = get_instance_proc_addr;
    negotiation->get_device = get_device_proc_addr;
    negotiation->get_physical_device = NULL;
    return 0;
}
