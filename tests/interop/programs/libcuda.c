/* A stand-in for the CUDA driver's sharing calls. Like the real one, it keeps an imported descriptor until the end. */
#define _GNU_SOURCE
#include <sys/stat.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { SUCCESS, INVALID_VALUE, NOT_FOUND = 500, DMA_BUF = 9 };
typedef struct { int type; union { int fd; void *win32[2]; }; uint64_t size; } Import;
static uint64_t current_device;

void stand_in_use_device(int device) { current_device = device; }

static int import(int **object, const Import *given) {
    if (!given || fstat(given->fd, &(struct stat){0})) return INVALID_VALUE;
    *(*object = malloc(sizeof **object)) = given->fd;
    return SUCCESS;
}

static int destroy(int *object) {
    close(*object);
    free(object);
    return SUCCESS;
}

int cuImportExternalMemory(int **memory, const Import *given) {
    int status = given && given->size ? import(memory, given) : INVALID_VALUE;
    if (!status && given->type == DMA_BUF) **memory = dup(given->fd);
    return status;
}
int cuImportExternalSemaphore(int **semaphore, const Import *given) { return import(semaphore, given); }
int cuDestroyExternalMemory(int *memory) { return destroy(memory); }
int cuDestroyExternalSemaphore(int *semaphore) { return destroy(semaphore); }
int cuExternalMemoryGetMappedBuffer(uint64_t *pointer, int *memory, const void *given) { return *pointer = 0x1000, SUCCESS; }
int cuExternalMemoryGetMappedMipmappedArray(uint64_t *array, int *memory, const void *given) { return *array = 0x2000, SUCCESS; }

int cuMemCreate(int **allocation, size_t size, const void *properties, uint64_t flags) {
    *(*allocation = malloc(sizeof **allocation)) = memfd_create("cuda", MFD_CLOEXEC);
    return ftruncate(**allocation, size) ? INVALID_VALUE : SUCCESS;
}
int cuMemExportToShareableHandle(int *fd, int *allocation, int type, uint64_t flags) { return *fd = dup(*allocation), SUCCESS; }
int cuMemRelease(int *allocation) { return destroy(allocation); }

/* Its context is just the one import. */
int cuCtxDestroy_v2(int *memory) { return destroy(memory); }

int cuGraphicsMapResources(void) { return SUCCESS; }
int cuCtxGetDevice(int *device) { return *device = current_device, SUCCESS; }

/* Those of the test driver's GPUs. */
int cuDeviceGetUuid_v2(char *uuid, int device) {
    memcpy(uuid, "testGPU-", 8);
    memcpy(uuid + 8, &(uint64_t){device + 1}, 8);
    return SUCCESS;
}

int cuGetProcAddress_v2(const char *name, void **function, int version, uint64_t flags, int *status);
int cuGetProcAddress(const char *name, void **function, int version, uint64_t flags) {
    return cuGetProcAddress_v2(name, function, version, flags, NULL);
}

/* Linked with -Bsymbolic, so these are its own addresses, whatever became of its symbols. */
int cuGetProcAddress_v2(const char *name, void **function, int version, uint64_t flags, int *status) {
#define OFFER(call) if (!strcmp(name, #call)) *function = call;
    *function = NULL;
    OFFER(cuImportExternalMemory) OFFER(cuImportExternalSemaphore) OFFER(cuDestroyExternalMemory)
    OFFER(cuDestroyExternalSemaphore) OFFER(cuExternalMemoryGetMappedBuffer) OFFER(cuExternalMemoryGetMappedMipmappedArray)
    OFFER(cuGraphicsMapResources) OFFER(cuMemCreate) OFFER(cuMemExportToShareableHandle) OFFER(cuMemRelease) OFFER(cuGetProcAddress)
    if (*function == cuGetProcAddress && version >= 12000) *function = cuGetProcAddress_v2;
    if (status) *status = !*function;
    return *function ? SUCCESS : NOT_FOUND;
}
