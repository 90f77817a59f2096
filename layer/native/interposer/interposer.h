/* What the interposer shares with the shim and with Python. cffi reads the part between the two marks. */
#pragma once
#include <stddef.h>
#include <stdint.h>

/* cffi: begin */
#define VKGATE_MOST_ARGUMENTS 15

#define VKGATE_TARGET_BITS 59 /* no two buffer targets leave the same remainder */
#define VKGATE_LOOKS 16

/* What decides whether a call in a GL context goes to Python. It is only a guess: Python asks GL, and corrects it. */
typedef struct {
    uint64_t id;
    uint64_t units;          /* a bit for each texture unit that has an imported texture */
    uint64_t buffer_targets; /* and for each target that has an imported buffer */
    uint32_t error;          /* the program's, which Python has taken from GL before its own questions */
    uint32_t unit;           /* the active one */
    uint8_t draws_to_import, reads_from_import; /* a bound framebuffer has an imported texture */
    uint8_t is_stale;     /* the next draw may touch what Python has not heard of */
    uint8_t looks_left;   /* how many more draws may go to Python before the next swap, fence or semaphore */
    uint8_t has_work;     /* on something shared, which no host is known to have seen end */
    uint8_t is_end_seen;  /* so far, every way in which a host could learn of that is watched */
    uint8_t is_compiling; /* a display list */
} VkgateGlContext;

/* One call of GL, EGL or CUDA. */
typedef struct {
    uint64_t args[VKGATE_MOST_ARGUMENTS]; /* its integers and pointers */
    double real;                          /* the register of its floating-point argument, if it has one */
    uintptr_t name, function, caller;
    uintptr_t binding;     /* for `find` */
    uintptr_t share_group; /* of the thread's current GL context */
    VkgateGlContext *gl;   /* that context, if it is known */
    uint64_t links;        /* how often a GL program has been linked */
    int has_handles;       /* a sampler may hold a bindless texture's handle in place of a unit */
    uint64_t refusal;      /* what it returns if it is skipped */
    uintptr_t (*find)(uintptr_t binding, const char *name); /* another function of the same driver, or 0 */
    /* Counts an object in or out of those whose calls go to Python. A name means something only in its scope. */
    void (*mark)(int kind, uint64_t scope, uint64_t name, int change);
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
