/* Does what its first argument names. */
#define _GNU_SOURCE
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>

#include "device.h"

#define MODE(name) if (!strcmp(argv[1], name))
#define OPAQUE VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT

static void export_memory(void) {
    VkExportMemoryAllocateInfo exportable = {VK_STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO, .handleTypes = OPAQUE};
    VkMemoryAllocateInfo info = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, &exportable, 65536};
    VkMemoryGetFdInfoKHR request = {VK_STRUCTURE_TYPE_MEMORY_GET_FD_INFO_KHR, .handleType = OPAQUE};
    vkAllocateMemory(device, &info, NULL, &request.memory);
    get_fd(device, &request, &fd); /* the export */
    vkFreeMemory(device, request.memory, NULL);
}

static void import_memory(VkDeviceSize size) {
    VkImportMemoryFdInfoKHR import = {VK_STRUCTURE_TYPE_IMPORT_MEMORY_FD_INFO_KHR, NULL, OPAQUE, fd};
    VkMemoryAllocateInfo info = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, &import, size};
    VkDeviceMemory memory = VK_NULL_HANDLE;
    vkAllocateMemory(device, &info, NULL, &memory); /* the import */
    vkFreeMemory(device, memory, NULL);
}

static void import_in_child(char *program) {
    char number[16];
    snprintf(number, sizeof number, "%d", dup(fd));
    if (!fork()) _exit(execl(program, program, "import_too_little", number, NULL));
    wait(NULL);
    close(atoi(number)), close(fd);
}

int main(int argc, char **argv) {
    MODE("only_ask") return vkEnumerateInstanceExtensionProperties(NULL, &(uint32_t){0}, NULL), sleep(2);
    MODE("forget_and_linger") unsetenv("VKGATE_IMPLICIT"), unsetenv("VK_ADD_LAYER_PATH"), unsetenv("XDG_CONFIG_DIRS");
    open_device();
    MODE("quit") return 0;
    MODE("linger") sleep(1);
    MODE("serve") puts("ready"), fflush(stdout), sleep(100);
    MODE("forget_and_linger") sleep(2);
    MODE("fork") fork() ? wait(NULL) : (sleep(1), _exit(0), 0);
    MODE("share") export_memory(), import_memory(65536);
    MODE("leak") export_memory();
    MODE("send") export_memory(), import_in_child(argv[0]); /* the sender */
    MODE("import_too_little") fd = atoi(argv[2]), import_memory(4096);
    MODE("misuse") {
        VkMemoryGetFdInfoKHR request = undeclared_export();
        get_fd(device, &request, &fd); /* the misuse */
        release(&request);
    }
    close_device();
    return 0;
}
