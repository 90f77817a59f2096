/* The program around an example of `vkgate explain`: the names that the examples take as given, and the steps
 * that set a scene. The test appends example(). */
#define _GNU_SOURCE
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "api.h"
#include <vulkan/vulkan_metal.h>

#define TYPE(name) VK_STRUCTURE_TYPE_##name
#define OPAQUE_FD VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT
#define DMA_BUF VK_EXTERNAL_MEMORY_HANDLE_TYPE_DMA_BUF_BIT_EXT
#define KMT VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_WIN32_KMT_BIT
#define GENERIC_ALL 0x10000000
#define DXGI_SHARED_RESOURCE_READ 0x80000000
#define DXGI_SHARED_RESOURCE_WRITE 1

/* The rows are no multiple of the driver's alignment, so a size that is worked out falls short. */
enum { width = 250, height = 250, size = width * height * 4, PITCH = 1024, PADDED_SIZE = PITCH * 256 };

VkInstance instance;
VkPhysicalDevice gpu;
VkDevice device;
VkQueue queue;
VkImage image;
VkBuffer buffer;
VkDeviceMemory memory, exportable_memory, imported_memory, memories[300];
VkSemaphore semaphore;
VkFence fence;
int fd, fd_to_send = -1, sync_file = -1, next_sync_file = -1;
LPCWSTR shared_name = u"frame";
uint64_t common_modifiers[] = {0};
uint32_t common_count = 1;

VkMemoryRequirements requirements;
VkPhysicalDeviceMemoryProperties memory_properties;
VkPhysicalDeviceExternalMemoryHostPropertiesEXT host_properties = {
    TYPE(PHYSICAL_DEVICE_EXTERNAL_MEMORY_HOST_PROPERTIES_EXT)};
VkPhysicalDeviceVulkan12Features enabled_features = {TYPE(PHYSICAL_DEVICE_VULKAN_1_2_FEATURES)};
VkSubresourceLayout exporter_layout = {.size = PADDED_SIZE, .rowPitch = PITCH};

/* What came from the exporter. */
struct {
    int fd;
    VkExternalMemoryHandleTypeFlagBits handle_type;
    VkDeviceSize allocation_size;
    uint32_t memory_type_index, plane_count;
    VkImageUsageFlags usage;
    uint64_t modifier;
    VkSubresourceLayout planes[2];
} sent = {.plane_count = 1, .planes = {{.rowPitch = PITCH}, {.offset = PADDED_SIZE, .rowPitch = PITCH}}};

VkApplicationInfo application = {TYPE(APPLICATION_INFO), .apiVersion = VK_API_VERSION_1_2};
VkInstanceCreateInfo instance_info = {TYPE(INSTANCE_CREATE_INFO), .pApplicationInfo = &application};
VkBufferCreateInfo buffer_info = {
    TYPE(BUFFER_CREATE_INFO), .size = size, .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT};
VkImageCreateInfo image_info = {
    TYPE(IMAGE_CREATE_INFO), .imageType = VK_IMAGE_TYPE_2D, .format = VK_FORMAT_R8G8B8A8_UNORM,
    .extent = {width, height, 1}, .mipLevels = 1, .arrayLayers = 1, .samples = VK_SAMPLE_COUNT_1_BIT,
    .usage = VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT};
VkExternalMemoryBufferCreateInfo external_buffer_info = {TYPE(EXTERNAL_MEMORY_BUFFER_CREATE_INFO)};
VkExternalMemoryImageCreateInfo external_image_info = {
    TYPE(EXTERNAL_MEMORY_IMAGE_CREATE_INFO), .handleTypes = OPAQUE_FD};
VkImageDrmFormatModifierExplicitCreateInfoEXT explicit_modifier = {
    TYPE(IMAGE_DRM_FORMAT_MODIFIER_EXPLICIT_CREATE_INFO_EXT), .drmFormatModifierPlaneCount = 1,
    .pPlaneLayouts = sent.planes};
VkMemoryAllocateInfo alloc_info = {TYPE(MEMORY_ALLOCATE_INFO), .allocationSize = PADDED_SIZE};
VkMemoryDedicatedAllocateInfo dedicated_info = {TYPE(MEMORY_DEDICATED_ALLOCATE_INFO)};
VkExportMetalObjectCreateInfoEXT options[300];
VkExportMemoryAllocateInfo export_info = {TYPE(EXPORT_MEMORY_ALLOCATE_INFO), .handleTypes = OPAQUE_FD};
VkMemoryGetFdInfoKHR get_fd_info = {TYPE(MEMORY_GET_FD_INFO_KHR)};
VkMemoryGetWin32HandleInfoKHR get_handle_info = {TYPE(MEMORY_GET_WIN32_HANDLE_INFO_KHR)};
VkImportMemoryFdInfoKHR import_info = {TYPE(IMPORT_MEMORY_FD_INFO_KHR), .handleType = OPAQUE_FD};
VkImportMemoryWin32HandleInfoKHR win32_import_info = {
    TYPE(IMPORT_MEMORY_WIN32_HANDLE_INFO_KHR), .handleType = KMT};
VkImportMemoryHostPointerInfoEXT host_import_info = {
    TYPE(IMPORT_MEMORY_HOST_POINTER_INFO_EXT),
    .handleType = VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT};
VkImportSemaphoreFdInfoKHR semaphore_import_info = {
    TYPE(IMPORT_SEMAPHORE_FD_INFO_KHR), .flags = VK_SEMAPHORE_IMPORT_TEMPORARY_BIT,
    .handleType = VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_SYNC_FD_BIT, .fd = -1};
VkSubmitInfo submit_info = {
    TYPE(SUBMIT_INFO), .pWaitDstStageMask = &(VkPipelineStageFlags){VK_PIPELINE_STAGE_ALL_COMMANDS_BIT}};

void send_to_peer(int descriptor) {}
void copy_instead(void) { puts("copied instead"); }
uint32_t first_type_in(uint32_t bits) { return __builtin_ctz(bits); }

/* The examples leave out error handling, and silence after a failed call would prove nothing. */
VkResult noted(const char *command, VkResult result) {
    if (result != VK_SUCCESS)
        printf("%s failed: %d\n", command, result);
    return result;
}

#define CALL(name, ...) noted(#name, ((PFN_##name)vkGetDeviceProcAddr(device, #name))(__VA_ARGS__))
#define vkAllocateMemory(...) CALL(vkAllocateMemory, __VA_ARGS__)
#define vkCreateBuffer(...) CALL(vkCreateBuffer, __VA_ARGS__)
#define vkCreateImage(...) CALL(vkCreateImage, __VA_ARGS__)
#define vkGetMemoryFdKHR(...) CALL(vkGetMemoryFdKHR, __VA_ARGS__)
#define vkGetMemoryHostPointerPropertiesEXT(...) CALL(vkGetMemoryHostPointerPropertiesEXT, __VA_ARGS__)
#define vkGetMemoryWin32HandleKHR(...) CALL(vkGetMemoryWin32HandleKHR, __VA_ARGS__)
#define vkImportSemaphoreFdKHR(...) CALL(vkImportSemaphoreFdKHR, __VA_ARGS__)
#define vkWaitForFences(...) CALL(vkWaitForFences, __VA_ARGS__)

/* The real one would meet the driver's alignment now and then. */
#define malloc(bytes) ((char *)aligned_alloc(4096, (bytes) + 4096) + 16)

#ifdef SECOND_BIND
#define vkBindBufferMemory(device, ...) \
    vkBindBufferMemory2(device, 1, &(VkBindBufferMemoryInfo){TYPE(BIND_BUFFER_MEMORY_INFO), NULL, __VA_ARGS__})
#define vkBindImageMemory(device, ...) \
    vkBindImageMemory2(device, 1, &(VkBindImageMemoryInfo){TYPE(BIND_IMAGE_MEMORY_INFO), NULL, __VA_ARGS__})
#endif

void open_device(void) {
    const char *extensions[] = {
        "VK_KHR_external_memory_fd",   "VK_KHR_external_memory_win32",     "VK_EXT_external_memory_dma_buf",
        "VK_EXT_external_memory_host", "VK_EXT_image_drm_format_modifier", "VK_KHR_external_semaphore_fd",
        "VK_EXT_metal_objects",        "VK_KHR_external_semaphore_win32"};
    VkDeviceQueueCreateInfo one_queue = {
        TYPE(DEVICE_QUEUE_CREATE_INFO), .queueCount = 1, .pQueuePriorities = &(float){1}};
    VkDeviceCreateInfo info = {
        TYPE(DEVICE_CREATE_INFO), &enabled_features, .queueCreateInfoCount = 1, .pQueueCreateInfos = &one_queue,
        .enabledExtensionCount = sizeof extensions / sizeof *extensions, .ppEnabledExtensionNames = extensions};
    if (noted("vkCreateDevice", vkCreateDevice(gpu, &info, NULL, &device)))
        exit(1);
    vkGetDeviceQueue(device, 0, 0, &queue);
    vkCreateSemaphore(device, &(VkSemaphoreCreateInfo){TYPE(SEMAPHORE_CREATE_INFO)}, NULL, &semaphore);
    vkCreateFence(device, &(VkFenceCreateInfo){TYPE(FENCE_CREATE_INFO)}, NULL, &fence);
}

void make_image(void) {
    vkCreateImage(device, &image_info, NULL, &image);
    vkGetImageMemoryRequirements(device, image, &requirements);
}

void make_shared_image(void) {
    image_info.pNext = &external_image_info;
    make_image();
}

void describe_dma_buf_image(void) {
    external_image_info.handleTypes = import_info.handleType = DMA_BUF;
    external_image_info.pNext = &explicit_modifier;
    image_info.pNext = &external_image_info;
    image_info.tiling = VK_IMAGE_TILING_DRM_FORMAT_MODIFIER_EXT;
}

VkDeviceMemory allocate(const void *chain) {
    VkDeviceMemory made;
    vkAllocateMemory(device, &(VkMemoryAllocateInfo){alloc_info.sType, chain, PADDED_SIZE}, NULL, &made);
    return made;
}

void make_exportable(VkExternalMemoryHandleTypeFlagBits type) {
    export_info.handleTypes = get_fd_info.handleType = type;
    get_fd_info.memory = get_handle_info.memory = exportable_memory = allocate(&export_info);
}

void receive(VkExternalMemoryHandleTypeFlagBits type) {
    make_exportable(type);
    vkGetMemoryFdKHR(device, &get_fd_info, &fd);
    sent.fd = import_info.fd = fd;
    sent.handle_type = type;
    sent.allocation_size = PADDED_SIZE;
    sent.usage = image_info.usage;
}

void receive_image(VkExternalMemoryHandleTypeFlagBits type) {
    make_shared_image();
    dedicated_info.image = image;
    export_info.pNext = &dedicated_info;
    receive(type);
    vkBindImageMemory(device, image, exportable_memory, 0);
}

/* As from a camera: no image of Vulkan's lies in it. */
void receive_foreign_dma_buf(void) {
    describe_dma_buf_image();
    receive(DMA_BUF);
}

void make_imported(void) {
    receive(OPAQUE_FD);
    imported_memory = allocate(&import_info);
}

void import_padded_dma_buf(void) {
    describe_dma_buf_image();
    receive_image(DMA_BUF);
    imported_memory = allocate(&import_info);
}

void import_signal(void) {
    semaphore_import_info.semaphore = semaphore;
    vkImportSemaphoreFdKHR(device, &semaphore_import_info);
}

VkCommandBuffer commands;
VkImageMemoryBarrier barrier = {
    TYPE(IMAGE_MEMORY_BARRIER), .oldLayout = VK_IMAGE_LAYOUT_GENERAL, .newLayout = VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL,
    .srcQueueFamilyIndex = VK_QUEUE_FAMILY_EXTERNAL, .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
VkClearColorValue black;
uint32_t queue_family;
void *host_memory;

void record_barrier(const VkImageMemoryBarrier *one) {
    VkPipelineStageFlags all = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
    vkCmdPipelineBarrier(commands, all, all, 0, 0, NULL, 0, NULL, 1, one);
}

void begin(void) {
    VkCommandPool pool;
    vkCreateCommandPool(device, &(VkCommandPoolCreateInfo){TYPE(COMMAND_POOL_CREATE_INFO)}, NULL, &pool);
    vkAllocateCommandBuffers(device, &(VkCommandBufferAllocateInfo){TYPE(COMMAND_BUFFER_ALLOCATE_INFO), NULL, pool, 0, 1}, &commands);
    vkBeginCommandBuffer(commands, &(VkCommandBufferBeginInfo){TYPE(COMMAND_BUFFER_BEGIN_INFO)});
}

void submit(void) {
    vkEndCommandBuffer(commands);
    vkQueueSubmit(queue, 1, &(VkSubmitInfo){TYPE(SUBMIT_INFO), .commandBufferCount = 1, .pCommandBuffers = &commands}, 0);
    begin();
}

void record_read(VkImage source) {
    VkBufferImageCopy all = {.imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1}, .imageExtent = {width, height, 1}};
    buffer_info.usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT;
    vkCreateBuffer(device, &buffer_info, NULL, &buffer);
    vkBindBufferMemory(device, buffer, allocate(NULL), 0);
    vkCmdCopyImageToBuffer(commands, source, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, buffer, 1, &all);
}

/* It leaves the exported image in the general layout. */
void begin_frame(void) {
    image_info.usage |= VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT;
    receive_image(OPAQUE_FD);
    begin();
    barrier.image = image;
    VkImageMemoryBarrier first = barrier;
    first.srcQueueFamilyIndex = 0;
    first.oldLayout = VK_IMAGE_LAYOUT_UNDEFINED, first.newLayout = VK_IMAGE_LAYOUT_GENERAL;
    record_barrier(&first);
}

void record_frame(void) {
    begin_frame();
    vkCmdClearColorImage(commands, image, VK_IMAGE_LAYOUT_GENERAL, &black, 1, &barrier.subresourceRange);
    VkImageMemoryBarrier release = barrier;
    release.newLayout = release.oldLayout;
    release.srcQueueFamilyIndex = 0, release.dstQueueFamilyIndex = VK_QUEUE_FAMILY_EXTERNAL;
    record_barrier(&release);
}

/* From here on the names are those of a second instance, which has imported the image. */
void become_consumer(void) {
    vkCreateInstance(&instance_info, NULL, &instance);
    vkEnumeratePhysicalDevices(instance, &(uint32_t){1}, &gpu);
    open_device();
    make_shared_image();
    barrier.image = dedicated_info.image = image;
    import_info.pNext = &dedicated_info;
    vkBindImageMemory(device, image, imported_memory = allocate(&import_info), 0);
    begin();
}

/* The producer has drawn it, and released it in the general layout. */
void import_frame(void) {
    record_frame();
    submit();
    vkQueueWaitIdle(queue);
    become_consumer();
}

void hand_to_consumer(void) {
    become_consumer();
    barrier.newLayout = VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL;
    barrier.srcQueueFamilyIndex = VK_QUEUE_FAMILY_EXTERNAL, barrier.dstQueueFamilyIndex = 0;
    record_barrier(&barrier);
    record_read(image);
    submit();
}

VkQueue producer_queue;
VkCommandBuffer producer_commands;
VkSemaphore exported_semaphore, imported_semaphore;
VkSubmitInfo frame_submit = {TYPE(SUBMIT_INFO), .commandBufferCount = 1, .pCommandBuffers = &producer_commands};

/* Both sides have recorded their work, and neither has submitted it. */
void share_between_instances(void) {
    VkExternalSemaphoreHandleTypeFlagBits opaque = VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_OPAQUE_FD_BIT;
    VkExportSemaphoreCreateInfo exportable = {TYPE(EXPORT_SEMAPHORE_CREATE_INFO), NULL, opaque};
    vkCreateSemaphore(device, &(VkSemaphoreCreateInfo){TYPE(SEMAPHORE_CREATE_INFO), &exportable}, NULL, &exported_semaphore);
    VkSemaphoreGetFdInfoKHR request = {TYPE(SEMAPHORE_GET_FD_INFO_KHR), NULL, exported_semaphore, opaque};
    CALL(vkGetSemaphoreFdKHR, device, &request, &semaphore_import_info.fd);
    record_frame();
    vkEndCommandBuffer(producer_commands = commands);
    producer_queue = queue;

    become_consumer();
    semaphore_import_info.flags = 0, semaphore_import_info.handleType = opaque;
    import_signal();
    imported_semaphore = semaphore;
    record_barrier(&barrier);
    record_read(image);
    vkEndCommandBuffer(commands);
    submit_info.commandBufferCount = 1, submit_info.pCommandBuffers = &commands;
}

void import_host_memory(void) {
    host_import_info.pHostPointer = host_memory = mmap(NULL, PADDED_SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    memory = allocate(&host_import_info);
    vkFreeMemory(device, allocate(&export_info), NULL); /* the layer maps what it needs before there is a gap */
}

void import_a_stranger_s(void) {
    import_info.fd = memfd_create("frame", 0);
    if (ftruncate(import_info.fd, PADDED_SIZE))
        exit(1);
    imported_memory = allocate(&import_info);
}

void example(void);

int main(void) {
    if (vkCreateInstance(&instance_info, NULL, &instance) ||
        vkEnumeratePhysicalDevices(instance, &(uint32_t){1}, &gpu) < 0)
        return 1;
    vkGetPhysicalDeviceMemoryProperties(gpu, &memory_properties);
    vkGetPhysicalDeviceProperties2(
        gpu, &(VkPhysicalDeviceProperties2){TYPE(PHYSICAL_DEVICE_PROPERTIES_2), &host_properties});
    open_device();
    example();
    if (fd_to_send >= 0)
        close(fd_to_send);
}
