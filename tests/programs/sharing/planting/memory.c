/* Mistakes in what is exported and imported, and in who closes a descriptor.
 * The programs build their chains on the stack for one call, so links are changed in place. */
#include "layer.h"

#include <fcntl.h>
#include <unistd.h>

enum { PAGE = 4096 };

static int duplicate(int fd) {
    return fcntl(fd, F_DUPFD_CLOEXEC, 0);
}

static VkResult create_image(VkDevice device, const VkImageCreateInfo *given, const VkAllocationCallbacks *allocator,
                             VkImage *image) {
    VkImageCreateInfo info = *given;
    VkExternalMemoryImageCreateInfo *external = find_in(&info, VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_IMAGE_CREATE_INFO);
    VkImageDrmFormatModifierExplicitCreateInfoEXT *modifier =
        find_in(&info, VK_STRUCTURE_TYPE_IMAGE_DRM_FORMAT_MODIFIER_EXPLICIT_CREATE_INFO_EXT);
    VkSubresourceLayout *plane = modifier ? (VkSubresourceLayout *)modifier->pPlaneLayouts : NULL;
    if (external && plants("image-too-wide"))
        info.extent.width *= 2;
    if (external && plants("image-too-short"))
        info.extent.height -= 1;
    if (external && (info.usage & VK_IMAGE_USAGE_SAMPLED_BIT) && plants("image-not-sampled"))
        info.usage &= ~VK_IMAGE_USAGE_SAMPLED_BIT;
    if (external && plants("image-not-external"))
        external->handleTypes = 0;
    if (plane && plants("stride-doubled"))
        plane->rowPitch *= 2;
    if (plane && plants("stride-halved"))
        plane->rowPitch /= 2;
    if (plane && plants("plane-offset"))
        plane->offset += PAGE;
    return NEXT(device, vkCreateImage)(device, &info, allocator, image);
}

static VkResult allocate_memory(VkDevice device, const VkMemoryAllocateInfo *given,
                                const VkAllocationCallbacks *allocator, VkDeviceMemory *memory) {
    VkMemoryAllocateInfo info = *given;
    VkImportMemoryFdInfoKHR *import = find_in(&info, VK_STRUCTURE_TYPE_IMPORT_MEMORY_FD_INFO_KHR);
    VkExportMemoryAllocateInfo *export = find_in(&info, VK_STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO);
    VkMemoryDedicatedAllocateInfo *dedicated = find_in(&info, VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO);
    if (export && plants("export-not-declared"))
        export->handleTypes = 0;
    if (import && plants("import-too-large"))
        info.allocationSize += PAGE;
    if (import && plants("import-too-small"))
        info.allocationSize -= PAGE;
    if (import && dedicated && dedicated->image && plants("import-not-dedicated"))
        dedicated->image = VK_NULL_HANDLE;
    if (import && plants("close-before-import"))
        close(import->fd);
    if (import && plants("leak-at-import"))
        import->fd = duplicate(import->fd);
    VkResult result = NEXT(device, vkAllocateMemory)(device, &info, allocator, memory);
    if (import && result == VK_SUCCESS && plants("close-after-import"))
        close(import->fd);
    return result;
}

static VkResult get_memory_fd(VkDevice device, const VkMemoryGetFdInfoKHR *info, int *fd) {
    if (plants("leak-at-export"))
        NEXT(device, vkGetMemoryFdKHR)(device, info, fd);
    return NEXT(device, vkGetMemoryFdKHR)(device, info, fd);
}

static VkResult import_semaphore_fd(VkDevice device, const VkImportSemaphoreFdInfoKHR *given) {
    VkImportSemaphoreFdInfoKHR info = *given;
    if ((info.flags & VK_SEMAPHORE_IMPORT_TEMPORARY_BIT) && plants("semaphore-import-not-temporary"))
        info.flags = 0;
    VkResult result = NEXT(device, vkImportSemaphoreFdKHR)(device, &info);
    if (result == VK_SUCCESS && info.fd >= 0 && plants("close-after-semaphore-import"))
        close(info.fd);
    return result;
}

/* An export may reset the semaphore, so it is not repeated: the program gets a duplicate. */
static VkResult get_semaphore_fd(VkDevice device, const VkSemaphoreGetFdInfoKHR *info, int *fd) {
    VkResult result = NEXT(device, vkGetSemaphoreFdKHR)(device, info, fd);
    if (result == VK_SUCCESS && *fd >= 0 && plants("leak-at-semaphore-export"))
        *fd = duplicate(*fd);
    return result;
}

const Hook MEMORY_HOOKS[] = {
    HOOK(vkCreateImage, create_image),
    HOOK(vkAllocateMemory, allocate_memory),
    HOOK(vkGetMemoryFdKHR, get_memory_fd),
    HOOK(vkImportSemaphoreFdKHR, import_semaphore_fd),
    HOOK(vkGetSemaphoreFdKHR, get_semaphore_fd),
    {0},
};
