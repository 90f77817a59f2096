/* Vulkan's declarations for every platform at once, and the few that are newer than Debian 12's. */
#pragma once

#include <stdint.h>

#ifdef _WIN32
#include <windows.h>
#else
typedef void *HANDLE, *HINSTANCE, *HWND, *HMONITOR;
typedef uint32_t DWORD;
typedef const uint16_t *LPCWSTR;
typedef struct {
    DWORD nLength;
    void *lpSecurityDescriptor;
    int bInheritHandle;
} SECURITY_ATTRIBUTES;
#endif
typedef uint32_t zx_handle_t;

#include <vulkan/vulkan_core.h>

#include <vulkan/vulkan_fuchsia.h>
#include <vulkan/vulkan_win32.h>

#ifndef VK_KHR_maintenance5
#define VK_STRUCTURE_TYPE_BUFFER_USAGE_FLAGS_2_CREATE_INFO_KHR 1000470006
typedef struct {
    VkStructureType sType;
    const void *pNext;
    uint64_t usage;
} VkBufferUsageFlags2CreateInfoKHR;
#endif

#ifndef VK_KHR_maintenance6
#define VK_STRUCTURE_TYPE_BIND_MEMORY_STATUS_KHR 1000545002
typedef struct {
    VkStructureType sType;
    const void *pNext;
    VkResult *pResult;
} VkBindMemoryStatusKHR;
#endif

#ifndef VK_QCOM_tile_memory_heap
#define VK_STRUCTURE_TYPE_TILE_MEMORY_REQUIREMENTS_QCOM 1000547002
typedef struct {
    VkStructureType sType;
    void *pNext;
    VkDeviceSize size, alignment;
} VkTileMemoryRequirementsQCOM;
#endif

/* The structs of all platforms that name a memory and a handle type have this layout. */
typedef VkMemoryGetFdInfoKHR MemoryGetInfo;
/* So do those that return the memory types of a handle. */
typedef VkMemoryFdPropertiesKHR HandleProperties;
