/* A layer that makes one mistake on a program's behalf. It lies above vkgate, and only tests use it. */
#include <stdbool.h>
#include <vulkan/vulkan.h>

/* The next layer's function, for a device or for one of its queues or command buffers. */
#define NEXT(handle, command) ((PFN_##command)next_function(handle, #command))
PFN_vkVoidFunction next_function(void *handle, const char *command);

/* Whether to make this mistake now. The first time, it says so on stderr: ask only where it would change the call. */
bool plants(const char *mistake);

/* The struct of this type in a chain, or NULL. */
void *find_in(const void *chain, VkStructureType type);

/* Each file lists its hooks, and ends the list with an empty entry. */
typedef struct {
    const char *command;
    PFN_vkVoidFunction function;
} Hook;
#define HOOK(command, function) {#command, (PFN_vkVoidFunction)function}
extern const Hook BARRIER_HOOKS[], MEMORY_HOOKS[], WAIT_HOOKS[];
