/* What the interposer shares with the shim and with Python. cffi reads the part between the two marks. */
#pragma once
#include <stddef.h>
#include <stdint.h>

/* cffi: begin */
#define VKGATE_MOST_ARGUMENTS 15

/* One call of GL, EGL or CUDA. */
typedef struct {
    uint64_t args[VKGATE_MOST_ARGUMENTS]; /* its integers and pointers */
    double real;                          /* the register of its floating-point argument, if it has one */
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

/* A function with fewer parameters ignores the rest. */
static inline uint64_t vkgate_forward(uintptr_t function, const VkgateInterposedCall *call) {
    typedef uint64_t U;
    typedef U Longest(U, U, U, U, U, U, U, U, U, U, U, U, U, U, U, double);
    const U *a = call->args;
    return ((Longest *)function)(a[0], a[1], a[2], a[3], a[4], a[5], a[6], a[7], a[8], a[9], a[10], a[11], a[12], a[13], a[14], call->real);
}
