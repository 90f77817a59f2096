/* Opaque descriptors for semaphores, on a software driver that has none. This is what chain.c sees of it.
 *
 * A shared semaphore's payload is a counter in a sealed memfd (payload.c), of which the driver knows nothing. The host
 * reads, raises and awaits that counter itself (host.c). In a submission it is replaced by one of two timelines of the
 * driver's (submit.c), which a thread for each queue ties to the counter (queue.c). */
#pragma once
#include "shim/shim.h"

enum { VKGATE_EMULATES_BINARY = 1, VKGATE_EMULATES_TIMELINE = 2 }; /* vkgate/runtime/strict/stand_in.py has the same */

typedef struct EmulatedInstance EmulatedInstance;
typedef struct EmulatedDevice EmulatedDevice;

/* chain.c. Each takes any dispatchable handle of the instance, or of the device. */
EmulatedInstance *emulated_instance(const void *handle);
EmulatedDevice *emulated_device(const void *handle);

#ifdef __linux__
/* physical_device.c. `get` is the driver's, and `made` is for free(). A lookup gives `drivers` for a command that is left alone. */
int32_t emulation_create_instance(VkgateGetProcAddr get, uintptr_t info, uintptr_t allocator, uintptr_t *handle, EmulatedInstance **made);
VkgateFunction emulation_instance_function(const char *name, VkgateFunction drivers);

/* device.c. `made` stays NULL for a device that needs no emulation. */
int32_t emulation_create_device(EmulatedInstance *instance, VkgateGetProcAddr get, uintptr_t physical, uintptr_t info,
                                uintptr_t allocator, uintptr_t *handle, EmulatedDevice **made);
VkgateFunction emulation_device_function(const EmulatedDevice *device, const char *name, VkgateFunction drivers);
void emulation_destroy_device(EmulatedDevice *device, uintptr_t allocator);
int emulation_kinds(const EmulatedDevice *device);
#else
/* With no descriptors there is nothing to emulate: the layer never turns the mode on, and the files are not built. */
#define emulation_create_instance(...) VK_ERROR_INITIALIZATION_FAILED
#define emulation_create_device(...) VK_ERROR_INITIALIZATION_FAILED
#define emulation_instance_function(...) NULL
#define emulation_device_function(...) NULL
#define emulation_destroy_device(...) (void)0
#define emulation_kinds(...) 0
#endif
