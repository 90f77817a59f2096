/* What the emulation keeps of instances, devices and semaphores, and what its files share.
 *
 * The shim's lock on its records guards every table and list here. It is held for moments, never across a call of the
 * driver, and a fork waits for it. */
#pragma once
#include <sys/types.h>

#include "emulation.h"
#include "payload.h"
#include "structs.h"

#define OPAQUE_FD VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_OPAQUE_FD_BIT
#define SYNC_FD VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_SYNC_FD_BIT
#define FD_EXTENSION "VK_KHR_external_semaphore_fd"
#define TIMELINE_EXTENSION "VK_KHR_timeline_semaphore"

/* Nobody wakes a sleeper when a peer dies or the device is lost, so it looks for both this often. */
#define LOOK_PERIOD (100 * MILLISECOND)

static inline int kind_of(int is_timeline) { return is_timeline ? VKGATE_EMULATES_TIMELINE : VKGATE_EMULATES_BINARY; }

struct EmulatedInstance {
    PFN_vkCreateDevice vkCreateDevice;
    PFN_vkGetPhysicalDeviceProperties vkGetPhysicalDeviceProperties;
    PFN_vkEnumerateDeviceExtensionProperties vkEnumerateDeviceExtensionProperties;
    PFN_vkGetPhysicalDeviceExternalSemaphoreProperties vkGetPhysicalDeviceExternalSemaphoreProperties;
};

/* What a physical device lacks, and can be given. */
typedef struct {
    int kinds;
    int extension;
} Lack;

/* A payload, and the descriptor by which it is exported. With no payload, the driver has it. */
typedef struct {
    Payload *payload;
    int fd;
} Reference;

/* Its handle is that of a semaphore of the driver's, which lies idle while the payload is emulated. */
typedef struct Semaphore {
    struct Semaphore *next;
    VkSemaphore handle;
    int is_timeline, has_temporary;
    Reference permanent, temporary;
} Semaphore;

enum { SEMAPHORE_BUCKETS = 1024 };

struct EmulatedDevice {
    VkDevice handle;
    DriverFunctions driver;
    Lack lack;
    int hides_timeline_extension; /* the program did not enable it */
    pid_t process;
    _Atomic uint64_t frees; /* how often the program has freed something that pending work may need */
    Semaphore *semaphores[SEMAPHORE_BUCKETS];
};

/* physical_device.c */
Lack lack_of(const EmulatedInstance *instance, VkPhysicalDevice physical);

/* semaphore.c. The first two need the lock. */
Semaphore *find_semaphore(EmulatedDevice *device, VkSemaphore handle);
static inline Reference current_reference(const Semaphore *of) { return of->has_temporary ? of->temporary : of->permanent; }
Payload *hold_current_payload(EmulatedDevice *device, VkSemaphore handle);
void drop_reference(Reference reference);
void forget_semaphores(EmulatedDevice *device);

/* host.c */
VkResult await_payload(EmulatedDevice *device, VkSemaphore timeline, Payload *payload, uint64_t value, uint64_t deadline);

/* device.c. True also for the command's name with KHR. */
int is_command(const char *name, const char *command);

static inline int is_timeline_in(const void *chain) {
    const VkSemaphoreTypeCreateInfo *type = chain_find(chain, VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO);
    return type && type->semaphoreType == VK_SEMAPHORE_TYPE_TIMELINE;
}
