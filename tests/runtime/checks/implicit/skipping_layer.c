/* A layer that keeps a destruction from the driver if it is given an allocator. It serves one device. */
#include <string.h>
#include <vulkan/vk_layer.h>

typedef void (*Destroy)(VkDevice, uint64_t, const VkAllocationCallbacks *);

static PFN_vkGetInstanceProcAddr next_instance_function;
static PFN_vkGetDeviceProcAddr next_device_function;
static VkBuffer own_buffer;

#define DESTROYERS(X) X(vkFreeMemory) X(vkDestroyBuffer) X(vkDestroyImage) X(vkDestroySemaphore) X(vkDestroyFence)
#define DEFINE(name)                                                                                \
    static void skip_##name(VkDevice device, uint64_t handle, const VkAllocationCallbacks *allocator) { \
        if (!allocator)                                                                             \
            ((Destroy)next_device_function(device, #name))(device, handle, NULL);                   \
    }
DESTROYERS(DEFINE)

static void *link_in(const void *info, VkStructureType type) {
    VkLayerDeviceCreateInfo *link = (void *)((const VkBaseInStructure *)info)->pNext;
    while (link->sType != type || link->function != VK_LAYER_LINK_INFO)
        link = (void *)link->pNext;
    void *own = link->u.pLayerInfo;
    link->u.pLayerInfo = link->u.pLayerInfo->pNext;
    return own;
}

static VkResult create_instance(const VkInstanceCreateInfo *info, const void *allocator, VkInstance *instance) {
    VkLayerInstanceLink *link = link_in(info, VK_STRUCTURE_TYPE_LOADER_INSTANCE_CREATE_INFO);
    next_instance_function = link->pfnNextGetInstanceProcAddr;
    return ((PFN_vkCreateInstance)next_instance_function(NULL, "vkCreateInstance"))(info, allocator, instance);
}

/* Like real layers, it has an object of its own, which it destroys with the device. */
static VkResult create_device(VkPhysicalDevice gpu, const VkDeviceCreateInfo *info, const void *allocator,
                              VkDevice *device) {
    VkLayerDeviceLink *link = link_in(info, VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO);
    next_device_function = link->pfnNextGetDeviceProcAddr;
    PFN_vkCreateDevice create = (PFN_vkCreateDevice)link->pfnNextGetInstanceProcAddr(NULL, "vkCreateDevice");
    VkResult result = create(gpu, info, allocator, device);
    VkBufferCreateInfo buffer = {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = 4, .usage = 1};
    if (result != VK_SUCCESS)
        return result;
    return ((PFN_vkCreateBuffer)next_device_function(*device, "vkCreateBuffer"))(*device, &buffer, NULL, &own_buffer);
}

static void destroy_device(VkDevice device, const VkAllocationCallbacks *allocator) {
    skip_vkDestroyBuffer(device, (uint64_t)own_buffer, NULL);
    ((PFN_vkDestroyDevice)next_device_function(device, "vkDestroyDevice"))(device, allocator);
}

#define OFFER(command, function) \
    if (!strcmp(name, #command)) \
        return (PFN_vkVoidFunction)function;
#define OFFER_SKIPPING(command) OFFER(command, skip_##command)

static PFN_vkVoidFunction device_function(VkDevice device, const char *name) {
    DESTROYERS(OFFER_SKIPPING)
    OFFER(vkGetDeviceProcAddr, device_function)
    OFFER(vkDestroyDevice, destroy_device)
    return next_device_function(device, name);
}

static PFN_vkVoidFunction instance_function(VkInstance instance, const char *name) {
    OFFER(vkGetInstanceProcAddr, instance_function)
    OFFER(vkCreateInstance, create_instance)
    OFFER(vkCreateDevice, create_device)
    return next_instance_function ? next_instance_function(instance, name) : NULL;
}

VkResult vkNegotiateLoaderLayerInterfaceVersion(VkNegotiateLayerInterface *interface) {
    interface->loaderLayerInterfaceVersion = 2;
    interface->pfnGetInstanceProcAddr = instance_function;
    interface->pfnGetDeviceProcAddr = device_function;
    return VK_SUCCESS;
}
