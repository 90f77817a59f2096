/* One mistake in two instantiations. */
#include <vulkan/vulkan.h>
extern "C" VkDevice start();
template <class T> void reserve(VkDevice device) {
    VkMemoryAllocateInfo empty = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO};
    VkDeviceMemory memory;
    vkAllocateMemory(device, &empty, nullptr, &memory);
}
void first(VkDevice device) { reserve<int>(device); }
void second(VkDevice device) { reserve<float>(device); }
int main(int count, char **) { VkDevice device = start(); first(device); if (count > 1) second(device); }
