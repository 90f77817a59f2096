/* Breaks 00671 once, or as often as its argument says. Macros add more mistakes. */
#include "device.h"

static void share(void) {
    VkMemoryGetFdInfoKHR request = undeclared_export();
#ifdef SECOND_SITE
    VkMemoryGetFdInfoKHR again = undeclared_export();
    get_fd(device, &again, &fd);
    release(&again);
#endif
    get_fd(device, &request, &fd);
    release(&request);
}

int main(int argc, char **argv) {
    open_device();
    for (int left = argc > 1 ? atoi(argv[1]) : 1; left > 0; left--) share();
#ifdef BAD_SAMPLER /* nothing to do with sharing, so only the Khronos layer sees it */
    VkSampler sampler;
    VkSamplerCreateInfo info = {VK_STRUCTURE_TYPE_SAMPLER_CREATE_INFO, .minLod = 2, .maxLod = 1};
    if (!vkCreateSampler(device, &info, NULL, &sampler)) vkDestroySampler(device, sampler, NULL);
#endif
    close_device();
    return 0;
}
