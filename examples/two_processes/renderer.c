/* Shares a frame and a cursor with the encoder, which it starts. See docs/tutorial.md.
 * With the argument "bug", it keeps the frame's descriptor open, and the encoder guesses the frame's size. */
#include <fcntl.h>
#include <unistd.h>
#include "gpu.h"

enum { BLOCK = 65536 };

typedef struct { VkBuffer buffer; VkDeviceMemory memory; VkDeviceSize size; uint32_t type; int fd; } Shared;

static Shared share(const char *name, VkDeviceSize bytes) {
    Shared it = {create_buffer(bytes)};
    VkMemoryRequirements needs;
    vkGetBufferMemoryRequirements(device, it.buffer, &needs);
    it.size = (needs.size + BLOCK - 1) / BLOCK * BLOCK; /* as many allocators do */
    it.type = __builtin_ctz(needs.memoryTypeBits);
    VkExportMemoryAllocateInfo exportable = {S(EXPORT_MEMORY_ALLOCATE_INFO), NULL, OPAQUE_FD};
    VkMemoryAllocateInfo info = {S(MEMORY_ALLOCATE_INFO), &exportable, it.size, it.type};
    MUST(!vkAllocateMemory(device, &info, NULL, &it.memory));
    MUST(!vkBindBufferMemory(device, it.buffer, it.memory, 0));
    CALL(vkSetDebugUtilsObjectNameEXT, &(VkDebugUtilsObjectNameInfoEXT){
        S(DEBUG_UTILS_OBJECT_NAME_INFO_EXT), NULL, VK_OBJECT_TYPE_DEVICE_MEMORY, (uint64_t)it.memory, name});
    VkMemoryGetFdInfoKHR request = {S(MEMORY_GET_FD_INFO_KHR), NULL, it.memory, OPAQUE_FD};
    MUST(!CALL(vkGetMemoryFdKHR, &request, &it.fd));
    MUST(!fcntl(it.fd, F_SETFD, 0)); /* so that the encoder inherits it */
    return it;
}

static void destroy(Shared it) {
    vkDestroyBuffer(device, it.buffer, NULL);
    vkFreeMemory(device, it.memory, NULL);
}

int main(int argc, char **argv) {
    int bug = argc > 1 && !strcmp(argv[1], "bug");
    open_gpu();
    Shared frame = share("Frame", FRAME_BYTES);
    Shared cursor = share("Cursor", CURSOR_BYTES);

    char command[128];
    snprintf(command, sizeof command, "./encoder %d,%lu,%u %d,%lu,%u%s", frame.fd, frame.size, frame.type,
             cursor.fd, cursor.size, cursor.type, bug ? " bug" : "");
    MUST(!system(command));

    if (!bug) close(frame.fd);
    close(cursor.fd);
    destroy(frame);
    destroy(cursor);
    close_gpu();
}
