/* A swapchain that shows nothing, for a headless surface. */
#include "driver.h"

VkResult surface_support(Object *gpu, uint32_t family, VkSurfaceKHR surface, VkBool32 *supported) {
    if (!WRITABLE(supported))
        return BAD_INPUT;
    *supported = VK_TRUE;
    return VK_SUCCESS;
}

VkResult create_swapchain(Object *device, const void *info, const void *allocator, VkSwapchainKHR *out) {
    Object *swapchain = object_create(SWAPCHAIN, device);
    for (int i = 0; swapchain && i < SWAPCHAIN_IMAGES; i++)
        swapchain->children[i] = object_create(IMAGE, swapchain);
    return object_return(swapchain, out);
}

void destroy_swapchain(Object *device, VkSwapchainKHR handle) {
    object_destroy(object_find(handle, SWAPCHAIN));
}

VkResult swapchain_images(Object *device, VkSwapchainKHR handle, uint32_t *count, VkImage *out) {
    const Object *swapchain = object_find(handle, SWAPCHAIN);
    return swapchain ? enumerate(swapchain->children, SWAPCHAIN_IMAGES, sizeof *out, count, out) : BAD_INPUT;
}

VkResult acquire_image(Object *device, VkSwapchainKHR handle, uint64_t timeout, VkSemaphore semaphore,
                       VkFence fence, uint32_t *index) {
    Object *swapchain = object_find(handle, SWAPCHAIN);
    if (!swapchain || !WRITABLE(index))
        return BAD_INPUT;
    *index = swapchain->index++ % SWAPCHAIN_IMAGES;
    signal_later(device, semaphore, SEMAPHORE, 1);
    signal_later(device, fence, FENCE, 1);
    return VK_SUCCESS;
}

VkResult acquire_image2(Object *device, const VkAcquireNextImageInfoKHR *info, uint32_t *index) {
    if (!READABLE(info))
        return BAD_INPUT;
    return acquire_image(device, info->swapchain, info->timeout, info->semaphore, info->fence, index);
}
