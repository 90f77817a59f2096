/* For LD_PRELOAD. Makes lavapipe and QEMU's virtio-gpu look like one GPU, which wlroots demands. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <stdint.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <vulkan/vulkan.h>

#define NEXT(function) ((__typeof__(&function))dlsym(RTLD_NEXT, #function))
#define EXTENSION VK_EXT_PHYSICAL_DEVICE_DRM_EXTENSION_NAME

/* The guest loads vgem first, so virtio-gpu has the second node of each kind. */
enum { DRM_MAJOR = 226, PRIMARY_MINOR = 1, RENDER_MINOR = 129 };
static const uint32_t PRETENDED_HANDLE = UINT32_MAX;

VkResult vkEnumerateDeviceExtensionProperties(VkPhysicalDevice gpu, const char *layer, uint32_t *count,
                                              VkExtensionProperties *list) {
    uint32_t capacity = *count;
    VkResult result = NEXT(vkEnumerateDeviceExtensionProperties)(gpu, layer, count, list);
    if (result != VK_SUCCESS || layer)
        return result;
    if (list && *count == capacity)
        return VK_INCOMPLETE;
    if (list)
        list[*count] = (VkExtensionProperties){EXTENSION, 1};
    *count += 1;
    return VK_SUCCESS;
}

/* The layers and the driver must not get the struct of an extension that the driver lacks. */
void vkGetPhysicalDeviceProperties2(VkPhysicalDevice gpu, VkPhysicalDeviceProperties2 *properties) {
    VkBaseOutStructure *before = (void *)properties;
    while (before->pNext && before->pNext->sType != VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DRM_PROPERTIES_EXT)
        before = before->pNext;
    VkPhysicalDeviceDrmPropertiesEXT *nodes = (void *)before->pNext;
    if (nodes)
        before->pNext = nodes->pNext;
    NEXT(vkGetPhysicalDeviceProperties2)(gpu, properties);
    if (nodes) {
        before->pNext = (void *)nodes;
        nodes->hasPrimary = nodes->hasRender = VK_TRUE;
        nodes->primaryMajor = nodes->renderMajor = DRM_MAJOR;
        nodes->primaryMinor = PRIMARY_MINOR;
        nodes->renderMinor = RENDER_MINOR;
    }
}

/* Lavapipe maps every import for writing. */
int drmPrimeHandleToFD(int node, uint32_t handle, uint32_t flags, int *fd) {
    return NEXT(drmPrimeHandleToFD)(node, handle, flags | O_RDWR, fd);
}

/* wlroots accepts a client's buffer only if the render node imports it, and virtio-gpu imports only its own. */
int drmPrimeFDToHandle(int node, int fd, uint32_t *handle) {
    struct stat status;
    int error = NEXT(drmPrimeFDToHandle)(node, fd, handle);
    if (!error || fstat(node, &status) || minor(status.st_rdev) != RENDER_MINOR)
        return error;
    *handle = PRETENDED_HANDLE;
    return 0;
}

int drmCloseBufferHandle(int node, uint32_t handle) {
    return handle == PRETENDED_HANDLE ? 0 : NEXT(drmCloseBufferHandle)(node, handle);
}
