/* What the strict driver's hooks share with vkgate/runtime/strict. cffi reads the part between the marks. */
#pragma once
#include <stdint.h>

/* cffi: begin */
/* Python is entered before the driver, after it, and after each further call that it asks for. */
enum { VKGATE_BEFORE_DRIVER, VKGATE_AFTER_DRIVER, VKGATE_AS_ASKED };

/* One hooked call. It lives on the caller's stack, so its address tells concurrent calls apart. */
typedef struct {
    const char *command;
    uint64_t args[8];
    uintptr_t owner; /* the loader's word in the instance or the device */
    int step;
    int is_answered, result; /* Python sets both to answer in place of the driver */
    char asked[48];          /* a command that Python wants called */
    uint64_t asked_args[4];
    int asked_result;
} VkgateStrictCall;

/* A physical device's memory types as programs see them. Each stands for one of the driver's. With none, nothing is renumbered. */
typedef struct {
    uint32_t count;
    uint32_t real_index[32], flags[32];
    uint64_t real_pointer_alignment; /* 0 until somebody has asked */
} VkgateStrictTypes;

/* What the driver itself said, for a device and in the calling thread's last queries. */
typedef struct {
    VkgateStrictTypes types;
    uint64_t size, alignment;
    uint32_t type_bits, is_dedicated;
    uint32_t imported_bits; /* the memoryTypeBits of a handle or a pointer */
} VkgateStrictTruth;

/* What an instance has below its layers. Python sees imports only if some are to fail. */
typedef struct { int is_strict, fails_imports, emulates_semaphores; } VkgateModes;
/* cffi: end */
