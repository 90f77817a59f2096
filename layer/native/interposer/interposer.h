/* What the interposer shares with the shim and with Python. cffi reads the part between the two marks. */
#pragma once
#include <stddef.h>
#include <stdint.h>

/* cffi: begin */
/* One call of GL, EGL or CUDA. All that are watched take only integers and pointers. */
typedef struct {
    uint64_t args[9];
    uintptr_t name, function, caller;
    uintptr_t binding;     /* for `find` */
    uintptr_t share_group; /* of the thread's current GL context */
    uint64_t refusal;      /* what it returns if it is skipped */
    uintptr_t (*find)(uintptr_t binding, const char *name); /* another function of the same driver, or 0 */
} VkgateInterposedCall;

/* The leading members of the CUDA driver's structs. tests/interop compares them with NVIDIA's header. */
typedef struct { uint32_t type; uint32_t gap; int32_t fd; uint32_t rest_of_handle[3]; uint64_t size; uint32_t flags; } VkgateCudaMemory;
typedef struct { uint32_t type; uint32_t gap; int32_t fd; } VkgateCudaSemaphore;
typedef struct { uint64_t offset, size; } VkgateCudaBuffer;
typedef struct { uint64_t offset, Width, Height, Depth; uint32_t Format, NumChannels, Flags, gap, numLevels; } VkgateCudaArray;
typedef struct { uint32_t type, requestedHandleTypes, location_type; int32_t location_id; } VkgateCudaAllocation;
/* cffi: end */

typedef uint64_t VkgateAnyFunction(uint64_t, uint64_t, uint64_t, uint64_t, uint64_t, uint64_t, uint64_t, uint64_t, uint64_t);

static inline uint64_t vkgate_forward(uintptr_t function, const uint64_t *a) {
    return ((VkgateAnyFunction *)function)(a[0], a[1], a[2], a[3], a[4], a[5], a[6], a[7], a[8]);
}
