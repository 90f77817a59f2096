/* A stand-in for EGL's dma-buf and native fence calls, which need a kernel's devices. tests/kernel has Mesa's. */
#define _GNU_SOURCE
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { SIZE = 65536, PITCH = 256, LINEAR = 0 };

static int *holding(int fd) { return memcpy(malloc(sizeof fd), &fd, sizeof fd); }
static int succeed(void) { return 1; }
static int *create_image(void) { return holding(-1); }
static int *create_sync(void *display, int type, const int32_t *attributes) { return holding(attributes[1]); }
static int duplicate_fence(void *display, int *sync) { return *sync < 0 ? memfd_create("fence", 0) : dup(*sync); }
static int destroy(void *display, int *object) { return close(*object), free(object), 1; }

static int describe_image(void *display, int *image, int *fourcc, int *planes, uint64_t *modifiers) {
    return *planes = 1, *modifiers = LINEAR, 1;
}

static int export_image(void *display, int *image, int *fds, int *pitches, int *offsets) {
    return *pitches = PITCH, *offsets = 0, !ftruncate(*fds = memfd_create("pixels", 0), SIZE);
}

void *eglGetProcAddress(const char *name) {
#define OFFER(start, function) if (!strncmp(name, start, strlen(start))) return function;
    OFFER("eglCreateImage", create_image) OFFER("eglCreateSync", create_sync) OFFER("eglDestroy", destroy)
    OFFER("eglDupNativeFence", duplicate_fence) OFFER("eglExportDMABUFImageQuery", describe_image)
    OFFER("eglExportDMABUFImage", export_image)
    return succeed;
}
