/* Clears a Direct3D 11 texture with Vulkan, and hands it back. See docs/windows.md.
 * With the argument "bug", it hands the texture back in a layout that Direct3D does not expect.
 * It takes each API's first GPU. Where there are several, match the adapter's LUID with deviceLUID. */
#define COBJMACROS
#define VK_USE_PLATFORM_WIN32_KHR
#include <initguid.h>
#include <d3d11.h>
#include <dxgi1_2.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <vulkan/vulkan.h>

#define S(name) .sType = VK_STRUCTURE_TYPE_##name
#define CALL(name, ...) ((PFN_##name)vkGetDeviceProcAddr(device, #name))(device, __VA_ARGS__)
#define MUST(fact) ((fact) ? (void)0 : (fprintf(stderr, "direct3d: failed: %s\n", #fact), exit(1)))
#define TEXTURE VK_EXTERNAL_MEMORY_HANDLE_TYPE_D3D11_TEXTURE_BIT

static VkDevice device;
static const VkImageSubresourceRange WHOLE = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1};

/* Returns an NT handle. The texture lives until the program ends. */
static HANDLE share_texture(void) {
    D3D11_TEXTURE2D_DESC description = {
        256, 256, 1, 1, DXGI_FORMAT_B8G8R8A8_UNORM, {1, 0},
        .BindFlags = D3D11_BIND_SHADER_RESOURCE | D3D11_BIND_RENDER_TARGET,
        .MiscFlags = D3D11_RESOURCE_MISC_SHARED_NTHANDLE | D3D11_RESOURCE_MISC_SHARED_KEYEDMUTEX};
    DWORD access = DXGI_SHARED_RESOURCE_READ | DXGI_SHARED_RESOURCE_WRITE;
    ID3D11Device *d3d;
    ID3D11Texture2D *texture;
    IDXGIResource1 *resource;
    HANDLE handle;
    MUST(!D3D11CreateDevice(NULL, D3D_DRIVER_TYPE_HARDWARE, NULL, 0, NULL, 0, D3D11_SDK_VERSION, &d3d, NULL, NULL));
    MUST(!ID3D11Device_CreateTexture2D(d3d, &description, NULL, &texture));
    MUST(!ID3D11Texture2D_QueryInterface(texture, &IID_IDXGIResource1, (void **)&resource));
    MUST(!IDXGIResource1_CreateSharedHandle(resource, NULL, access, NULL, &handle));
    return handle;
}

static VkDeviceMemory import_texture(HANDLE handle, VkImage *image) {
    VkExternalMemoryImageCreateInfo external = {S(EXTERNAL_MEMORY_IMAGE_CREATE_INFO), NULL, TEXTURE};
    VkImageCreateInfo info = {
        S(IMAGE_CREATE_INFO), &external, .imageType = VK_IMAGE_TYPE_2D, .format = VK_FORMAT_B8G8R8A8_UNORM,
        .extent = {256, 256, 1}, .mipLevels = 1, .arrayLayers = 1, .samples = VK_SAMPLE_COUNT_1_BIT,
        .usage = VK_IMAGE_USAGE_TRANSFER_DST_BIT};
    VkMemoryWin32HandlePropertiesKHR properties = {S(MEMORY_WIN32_HANDLE_PROPERTIES_KHR)};
    VkMemoryRequirements needs;
    MUST(!vkCreateImage(device, &info, NULL, image));
    MUST(!CALL(vkGetMemoryWin32HandlePropertiesKHR, TEXTURE, handle, &properties));
    vkGetImageMemoryRequirements(device, *image, &needs);
    MUST(needs.memoryTypeBits &= properties.memoryTypeBits);

    VkImportMemoryWin32HandleInfoKHR import = {S(IMPORT_MEMORY_WIN32_HANDLE_INFO_KHR), NULL, TEXTURE, handle};
    VkMemoryDedicatedAllocateInfo dedicated = {S(MEMORY_DEDICATED_ALLOCATE_INFO), &import, *image};
    VkMemoryAllocateInfo allocation = {S(MEMORY_ALLOCATE_INFO), &dedicated, needs.size, __builtin_ctz(needs.memoryTypeBits)};
    VkDeviceMemory memory;
    MUST(!vkAllocateMemory(device, &allocation, NULL, &memory));
    MUST(!vkBindImageMemory(device, *image, memory, 0));
    CloseHandle(handle); /* unlike a file descriptor, it is still ours */
    return memory;
}

static void record_clear(VkCommandBuffer commands, VkImage image, int bug) {
    VkImageLayout ours = VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, theirs = VK_IMAGE_LAYOUT_GENERAL;
    VkPipelineStageFlags all = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
    VkImageMemoryBarrier acquire = {S(IMAGE_MEMORY_BARRIER), NULL, 0, VK_ACCESS_TRANSFER_WRITE_BIT,
                                    theirs, ours, VK_QUEUE_FAMILY_EXTERNAL, 0, image, WHOLE};
    VkImageMemoryBarrier release = {S(IMAGE_MEMORY_BARRIER), NULL, VK_ACCESS_TRANSFER_WRITE_BIT, 0,
                                    ours, bug ? ours : theirs, 0, VK_QUEUE_FAMILY_EXTERNAL, image, WHOLE};
    MUST(!vkBeginCommandBuffer(commands, &(VkCommandBufferBeginInfo){S(COMMAND_BUFFER_BEGIN_INFO)}));
    vkCmdPipelineBarrier(commands, all, all, 0, 0, NULL, 0, NULL, 1, &acquire);
    vkCmdClearColorImage(commands, image, ours, &(VkClearColorValue){{0, 1, 0, 1}}, 1, &WHOLE);
    vkCmdPipelineBarrier(commands, all, all, 0, 0, NULL, 0, NULL, 1, &release);
    MUST(!vkEndCommandBuffer(commands));
}

/* Takes the texture's keyed mutex with key 0, and leaves it for Direct3D to take with key 1. */
static void submit(VkCommandBuffer commands, VkDeviceMemory memory) {
    VkWin32KeyedMutexAcquireReleaseInfoKHR mutex = {S(WIN32_KEYED_MUTEX_ACQUIRE_RELEASE_INFO_KHR), NULL,
                                                    1, &memory, &(uint64_t){0}, &(uint32_t){INFINITE},
                                                    1, &memory, &(uint64_t){1}};
    VkSubmitInfo work = {S(SUBMIT_INFO), &mutex, .commandBufferCount = 1, .pCommandBuffers = &commands};
    VkQueue queue;
    vkGetDeviceQueue(device, 0, 0, &queue);
    MUST(!vkQueueSubmit(queue, 1, &work, VK_NULL_HANDLE));
    MUST(!vkQueueWaitIdle(queue));
}

int main(int argc, char **argv) {
    const char *extensions[] = {"VK_KHR_external_memory_win32", "VK_KHR_win32_keyed_mutex"};
    VkApplicationInfo application = {S(APPLICATION_INFO), .apiVersion = VK_API_VERSION_1_1};
    VkDeviceQueueCreateInfo queue = {S(DEVICE_QUEUE_CREATE_INFO), .queueCount = 1, .pQueuePriorities = &(float){1}};
    VkDeviceCreateInfo with_textures = {S(DEVICE_CREATE_INFO), .queueCreateInfoCount = 1, .pQueueCreateInfos = &queue,
                                        .enabledExtensionCount = 2, .ppEnabledExtensionNames = extensions};
    VkInstance instance;
    VkPhysicalDevice gpu;
    uint32_t count = 1;
    MUST(!vkCreateInstance(&(VkInstanceCreateInfo){S(INSTANCE_CREATE_INFO), .pApplicationInfo = &application}, NULL, &instance));
    MUST(vkEnumeratePhysicalDevices(instance, &count, &gpu) >= 0 && count);
    MUST(!vkCreateDevice(gpu, &with_textures, NULL, &device));

    VkCommandPool pool;
    VkCommandBuffer commands;
    MUST(!vkCreateCommandPool(device, &(VkCommandPoolCreateInfo){S(COMMAND_POOL_CREATE_INFO)}, NULL, &pool));
    VkCommandBufferAllocateInfo one = {S(COMMAND_BUFFER_ALLOCATE_INFO), NULL, pool, .commandBufferCount = 1};
    MUST(!vkAllocateCommandBuffers(device, &one, &commands));

    VkImage image;
    VkDeviceMemory memory = import_texture(share_texture(), &image);
    record_clear(commands, image, argc > 1 && !strcmp(argv[1], "bug"));
    submit(commands, memory);
    puts("cleared the texture");

    vkDestroyCommandPool(device, pool, NULL);
    vkDestroyImage(device, image, NULL);
    vkFreeMemory(device, memory, NULL);
    vkDestroyDevice(device, NULL);
    vkDestroyInstance(instance, NULL);
}
