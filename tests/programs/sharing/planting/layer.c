/* Joins the loader's chain in the process that PLANT_IN names. PLANT names the mistake, or is "survey". */
#define _GNU_SOURCE
#include "layer.h"

#include <errno.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <vulkan/vk_layer.h>

enum { MOST_DEVICES = 16, LONGEST_NAME = 128 };

typedef struct {
    VkDevice handle;
    void *key; /* the loader's table, which its queues and command buffers point at too */
    PFN_vkGetDeviceProcAddr next;
    bool is_target;
} Device;

static Device devices[MOST_DEVICES];
static atomic_int device_count;
static PFN_vkGetInstanceProcAddr next_for_instance;
static void *zink_key; /* of the instance through which Mesa does the program's GL, which is left alone */

bool plants(const char *mistake) {
    static atomic_flag has_told;
    if (!strcmp(getenv("PLANT"), "survey"))
        fprintf(stderr, "could plant %s\n", mistake);
    if (strcmp(mistake, getenv("PLANT")))
        return false;
    if (!atomic_flag_test_and_set(&has_told))
        fprintf(stderr, "planted %s\n", mistake);
    return true;
}

void *find_in(const void *chain, VkStructureType type) {
    const VkBaseInStructure *link = chain;
    while (link && link->sType != type)
        link = link->pNext;
    return (void *)link;
}

/* The newest first, as a destroyed device's key may be given out again. */
static const Device *device_of(void *handle) {
    for (int i = device_count - 1; i >= 0; i--)
        if (devices[i].key == *(void **)handle)
            return &devices[i];
    abort();
}

PFN_vkVoidFunction next_function(void *handle, const char *command) {
    const Device *device = device_of(handle);
    char alias[LONGEST_NAME];
    snprintf(alias, sizeof alias, "%sKHR", command);
    return device->next(device->handle, command) ?: device->next(device->handle, alias);
}

static bool is_named(const char *name, const char *command) {
    size_t length = strlen(command);
    return !strncmp(name, command, length) && (!name[length] || !strcmp(name + length, "KHR"));
}

static PFN_vkVoidFunction get_device_proc_addr(VkDevice device, const char *name) {
    if (!strcmp(name, "vkGetDeviceProcAddr"))
        return (PFN_vkVoidFunction)get_device_proc_addr;
    PFN_vkVoidFunction next = device_of(device)->next(device, name);
    const Hook *const lists[] = {BARRIER_HOOKS, MEMORY_HOOKS, WAIT_HOOKS, NULL};
    for (int i = 0; next && device_of(device)->is_target && lists[i]; i++)
        for (const Hook *hook = lists[i]; hook->command; hook++)
            if (is_named(name, hook->command))
                return hook->function;
    return next;
}

static VkResult create_device(VkPhysicalDevice gpu, const VkDeviceCreateInfo *info,
                              const VkAllocationCallbacks *allocator, VkDevice *device) {
    VkLayerDeviceCreateInfo *link = find_in(info, VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO);
    while (link->function != VK_LAYER_LINK_INFO)
        link = find_in(link->pNext, link->sType);
    VkLayerDeviceLink next = *link->u.pLayerInfo;
    link->u.pLayerInfo = next.pNext;
    PFN_vkCreateDevice create = (PFN_vkCreateDevice)next.pfnNextGetInstanceProcAddr(NULL, "vkCreateDevice");
    VkResult result = create(gpu, info, allocator, device);
    if (result == VK_SUCCESS) {
        int index = device_count++;
        if (index >= MOST_DEVICES)
            abort();
        bool is_target = !strcmp(getenv("PLANT_IN"), program_invocation_short_name) && *(void **)gpu != zink_key;
        devices[index] = (Device){*device, *(void **)*device, next.pfnNextGetDeviceProcAddr, is_target};
    }
    return result;
}

static VkResult create_instance(const VkInstanceCreateInfo *info, const VkAllocationCallbacks *allocator,
                                VkInstance *instance) {
    VkLayerInstanceCreateInfo *link = find_in(info, VK_STRUCTURE_TYPE_LOADER_INSTANCE_CREATE_INFO);
    while (link->function != VK_LAYER_LINK_INFO)
        link = find_in(link->pNext, link->sType);
    next_for_instance = link->u.pLayerInfo->pfnNextGetInstanceProcAddr;
    link->u.pLayerInfo = link->u.pLayerInfo->pNext;
    VkResult result = ((PFN_vkCreateInstance)next_for_instance(NULL, "vkCreateInstance"))(info, allocator, instance);
    const char *engine = info->pApplicationInfo ? info->pApplicationInfo->pEngineName : NULL;
    if (result == VK_SUCCESS && engine && strstr(engine, "zink"))
        zink_key = *(void **)*instance;
    else if (result == VK_SUCCESS && zink_key == *(void **)*instance)
        zink_key = NULL;
    return result;
}

static PFN_vkVoidFunction get_instance_proc_addr(VkInstance instance, const char *name) {
    const Hook hooks[] = {
        HOOK(vkCreateInstance, create_instance),
        HOOK(vkCreateDevice, create_device),
        HOOK(vkGetInstanceProcAddr, get_instance_proc_addr),
        {0},
    };
    for (const Hook *hook = hooks; hook->command; hook++)
        if (!strcmp(name, hook->command))
            return hook->function;
    return next_for_instance ? next_for_instance(instance, name) : NULL;
}

__attribute__((visibility("default"))) VkResult
vkNegotiateLoaderLayerInterfaceVersion(VkNegotiateLayerInterface *interface) {
    interface->loaderLayerInterfaceVersion = 2;
    interface->pfnGetInstanceProcAddr = get_instance_proc_addr;
    interface->pfnGetDeviceProcAddr = get_device_proc_addr;
    return VK_SUCCESS;
}
