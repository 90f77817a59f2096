/* What the shim (which the loader opens, and which needs no Python) shares with the bridge (which embeds it).
 * cffi reads the part between the two marks. */
#pragma once
#include <stddef.h>
#include <stdint.h>

/* cffi: begin */
#define VKGATE_MAX_FRAMES 32

/* One hooked call. It lives on the caller's stack, so its address tells concurrent calls apart. */
typedef struct {
    uint64_t args[11];
    void *table;    /* the instance's or device's dispatch table; NULL if the handle is unknown */
    void *caller;   /* the hook's return address: where the application's stack begins */
    void **trace;   /* the application's stack, captured early if Python runs on a borrowed one */
    uint64_t output;
    int trace_depth;
    int slot;       /* the hooked name */
    int entry;      /* the Python function */
    int unreadable; /* a bit for each pointer parameter that cannot be read */
    int hit;        /* the call names a followed handle */
    int result;
    int verdict;
    int breaks;     /* the debugger is to stop once Python has returned */
} VkgateFrame;

typedef struct {
    uint32_t nLength;
    uintptr_t lpSecurityDescriptor;
    int bInheritHandle;
} VkgateSecurityAttributes;
/* cffi: end */

/* A verdict's bits; vkgate/runtime/reporting/call.py has the same. */
enum { VKGATE_SKIP = 1, VKGATE_AFTER = 2, VKGATE_AFTER_FAILURE = 4 };

/* The entries that are not generated; those count up from 0. */
enum {
    VKGATE_FINISH = -1,
    VKGATE_INSTANCE_CREATING = -2,
    VKGATE_INSTANCE_CREATED = -3,
    VKGATE_INSTANCE_DESTROYING = -4,
    VKGATE_DEVICE_CREATED = -5,
    VKGATE_DEVICE_DESTROYING = -6,
    VKGATE_NEIGHBOUR_MESSAGE = -7,
    VKGATE_EXIT = -8,
    VKGATE_STRICT_QUESTION = -9,
    VKGATE_INTERPOSED = -10,
    VKGATE_REMINDER = -11,
    VKGATE_DEVICE_CREATING = -12,
    VKGATE_DESTRUCTION_SKIPPED = -13,
};

typedef void (*VkgateFunction)(void);
typedef void (*VkgateTask)(VkgateFrame *);

typedef struct {
    /* NUL-separated entries, each led by a letter: see vkgate/deploy/stage.py. */
    const char *config;
    int (*readable)(uintptr_t address, uint64_t size);
    int (*backtrace)(const VkgateFrame *frame, void **addresses);
    VkgateFunction (*next)(void *table, const char *name);
    int (*cross)(VkgateFrame *frame, int entry);
    int (*recall)(void *screen, int kind, uint64_t handle, void *copy);
    uint64_t (*plain_calls)(void);
    void (*follow)(void *screen, uint64_t handle, int is_wanted);
    void (*mapping)(void *screen, uint64_t memory, void *mapping);
    void (*remind)(int milliseconds);
    void *(*note)(void *screen, int kind, uint64_t handle, int is_wanted);
} VkgateShim;

/* The bridge's one export. Returns the task that enters Python, or NULL and a reason. */
typedef VkgateTask (*VkgateBridgeStart)(const VkgateShim *shim, char *reason, size_t size);

#ifdef _MSC_VER
#include <intrin.h>
#define VKGATE_CALLER() _ReturnAddress()
#define VKGATE_PER_THREAD __declspec(thread)
#else
#define VKGATE_CALLER() __builtin_return_address(0)
#define VKGATE_PER_THREAD __thread
#endif

#ifdef _WIN32
#define VKGATE_EXPORT __declspec(dllexport)
#else
#define VKGATE_EXPORT __attribute__((visibility("default")))
#endif
