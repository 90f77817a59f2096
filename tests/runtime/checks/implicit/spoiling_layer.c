/* An instance layer that passes on a bad VkPhysicalDevice in the external capability queries. */
#include <string.h>
#include <vulkan/vk_layer.h>

typedef void (*Query)(VkPhysicalDevice, const void *, void *);

static PFN_vkGetInstanceProcAddr next_proc_addr;
static Query next_queries[3];
static void *not_a_device[8];

static void buffer(VkPhysicalDevice gpu, const void *in, void *out) {
    next_queries[0]((void *)not_a_device, in, out);
}
static void semaphore(VkPhysicalDevice gpu, const void *in, void *out) {
    next_queries[1]((void *)not_a_device, in, out);
}
static void fence(VkPhysicalDevice gpu, const void *in, void *out) {
    next_queries[2]((void *)not_a_device, in, out);
}

static const Query QUERIES[] = {buffer, semaphore, fence};
static const char *const NAMES[] = {
    "vkGetPhysicalDeviceExternalBufferProperties",
    "vkGetPhysicalDeviceExternalSemaphoreProperties",
    "vkGetPhysicalDeviceExternalFenceProperties",
};

static VkResult create_instance(const VkInstanceCreateInfo *info, const VkAllocationCallbacks *allocator,
                                VkInstance *instance) {
    VkLayerInstanceCreateInfo *link = (void *)info->pNext;
    while (link->sType != VK_STRUCTURE_TYPE_LOADER_INSTANCE_CREATE_INFO ||
           link->function != VK_LAYER_LINK_INFO)
        link = (void *)link->pNext;
    next_proc_addr = link->u.pLayerInfo->pfnNextGetInstanceProcAddr;
    link->u.pLayerInfo = link->u.pLayerInfo->pNext;
    VkResult result =
        ((PFN_vkCreateInstance)next_proc_addr(NULL, "vkCreateInstance"))(info, allocator, instance);
    for (int i = 0; result == VK_SUCCESS && i < 3; i++)
        next_queries[i] = (Query)next_proc_addr(*instance, NAMES[i]);
    return result;
}

static PFN_vkVoidFunction proc_addr(VkInstance instance, const char *name) {
    if (!strcmp(name, "vkCreateInstance"))
        return (PFN_vkVoidFunction)create_instance;
    if (!strcmp(name, "vkGetInstanceProcAddr"))
        return (PFN_vkVoidFunction)proc_addr;
    for (int i = 0; i < 3; i++)
        if (!strncmp(name, NAMES[i], strlen(NAMES[i]))) /* the loader may call the KHR alias */
            return (PFN_vkVoidFunction)QUERIES[i];
    return next_proc_addr ? next_proc_addr(instance, name) : NULL;
}

VkResult vkNegotiateLoaderLayerInterfaceVersion(VkNegotiateLayerInterface *interface) {
    interface->loaderLayerInterfaceVersion = 2;
    interface->pfnGetInstanceProcAddr = proc_addr;
    return VK_SUCCESS;
}
