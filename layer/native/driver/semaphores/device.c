/* A device's creation, its commands and its end. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "queue.h"

static int enables(const VkDeviceCreateInfo *info, const char *extension) {
    for (uint32_t index = 0; index < info->enabledExtensionCount; index++)
        if (!strcmp(info->ppEnabledExtensionNames[index], extension)) return 1;
    return 0;
}

/* The driver is not told of an extension that it lacks, and is asked for the timelines that the queues need. */
static void change_extensions(Scratch *scratch, VkDeviceCreateInfo *info, const EmulatedDevice *device) {
    const char **names = scratch_new(scratch, info->enabledExtensionCount + 1, sizeof *names);
    uint32_t count = 0;
    if (!names) return;
    for (uint32_t index = 0; index < info->enabledExtensionCount; index++)
        if (!device->lack.extension || strcmp(info->ppEnabledExtensionNames[index], FD_EXTENSION))
            names[count++] = info->ppEnabledExtensionNames[index];
    if (device->hides_timeline_extension) names[count++] = TIMELINE_EXTENSION;
    info->ppEnabledExtensionNames = names;
    info->enabledExtensionCount = count;
}

/* A chain may name the feature only once. */
static void enable_timelines(Scratch *scratch, VkDeviceCreateInfo *info) {
    const VkStructureType of_version = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES;
    const VkStructureType of_extension = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_TIMELINE_SEMAPHORE_FEATURES;
    const VkPhysicalDeviceVulkan12Features *all = chain_find(info->pNext, of_version);
    const VkPhysicalDeviceTimelineSemaphoreFeatures *one = chain_find(info->pNext, of_extension);
    if (all ? all->timelineSemaphore : one && one->timelineSemaphore) return;
    if (all) {
        VkPhysicalDeviceVulkan12Features *copy = chain_edit(scratch, &info->pNext, of_version);
        if (copy) copy->timelineSemaphore = 1;
    } else if (one) {
        VkPhysicalDeviceTimelineSemaphoreFeatures *copy = chain_edit(scratch, &info->pNext, of_extension);
        if (copy) copy->timelineSemaphore = 1;
    } else {
        VkPhysicalDeviceTimelineSemaphoreFeatures added = {of_extension, (void *)info->pNext, 1};
        info->pNext = scratch_copy(scratch, &added, 1, sizeof added);
    }
}

int32_t emulation_create_device(EmulatedInstance *instance, VkgateGetProcAddr get, uintptr_t physical, uintptr_t info,
                                uintptr_t allocator, uintptr_t *handle, EmulatedDevice **made) {
    VkDeviceCreateInfo changed = *(const VkDeviceCreateInfo *)info;
    Lack lack = enables(&changed, FD_EXTENSION) ? lack_of(instance, (VkPhysicalDevice)physical) : (Lack){0};
    EmulatedDevice *device = NULL;
    Scratch scratch = {0};
    if (lack.kinds) {
        if (!(device = calloc(1, sizeof *device))) return VK_ERROR_OUT_OF_HOST_MEMORY;
        device->lack = lack;
        device->process = getpid();
        device->hides_timeline_extension = !enables(&changed, TIMELINE_EXTENSION);
        change_extensions(&scratch, &changed, device);
        enable_timelines(&scratch, &changed);
    }
    VkResult result = VK_ERROR_OUT_OF_HOST_MEMORY;
    if (!scratch.has_failed) result = instance->vkCreateDevice((VkPhysicalDevice)physical, &changed, (void *)allocator, (VkDevice *)handle);
    scratch_free(&scratch);
    if (result != VK_SUCCESS || !device) {
        free(device);
        return result;
    }
    device->handle = (VkDevice)*handle;
    load_driver_functions(&device->driver, *handle, get);
    *made = device;
    return VK_SUCCESS;
}

int emulation_kinds(const EmulatedDevice *device) { return device->lack.kinds; }

void emulation_destroy_device(EmulatedDevice *device, uintptr_t allocator) {
    if (close_queues(device)) device->driver.vkDestroyDevice(device->handle, (void *)allocator);
    forget_semaphores(device);
    free(device);
}

/* These are only counted: see close_queues(). */
static const DriverFunctions *count_free(VkDevice handle) {
    EmulatedDevice *device = emulated_device(handle);
    device->frees++;
    return &device->driver;
}

void emulated_vkFreeMemory(VkDevice device, VkDeviceMemory memory, const VkAllocationCallbacks *allocator) {
    count_free(device)->vkFreeMemory(device, memory, allocator);
}

void emulated_vkDestroyFence(VkDevice device, VkFence fence, const VkAllocationCallbacks *allocator) {
    count_free(device)->vkDestroyFence(device, fence, allocator);
}

void emulated_vkDestroyCommandPool(VkDevice device, VkCommandPool pool, const VkAllocationCallbacks *allocator) {
    count_free(device)->vkDestroyCommandPool(device, pool, allocator);
}

void emulated_vkFreeCommandBuffers(VkDevice device, VkCommandPool pool, uint32_t count, const VkCommandBuffer *buffers) {
    count_free(device)->vkFreeCommandBuffers(device, pool, count, buffers);
}

int is_command(const char *name, const char *command) {
    size_t length = strlen(command);
    return !strncmp(name, command, length) && (!name[length] || !strcmp(name + length, "KHR"));
}

static int is_among(const char *name, const char *const *names) {
    while (*names && strcmp(name, *names)) names++;
    return *names != NULL;
}

VkgateFunction emulation_device_function(const EmulatedDevice *device, const char *name, VkgateFunction drivers) {
    static const char *const of_fd_extension[] = {"vkGetSemaphoreFdKHR", "vkImportSemaphoreFdKHR", NULL};
    static const char *const of_timeline_extension[] = {"vkWaitSemaphoresKHR", "vkSignalSemaphoreKHR", "vkGetSemaphoreCounterValueKHR", NULL};
    if (device->hides_timeline_extension && is_among(name, of_timeline_extension)) return NULL;
    if (!drivers && !is_among(name, of_fd_extension)) return NULL;
    VkgateFunction emulated = emulated_function(name);
    return emulated ? emulated : drivers;
}
