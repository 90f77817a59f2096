/* Reaches an import by the route that its argument names, and closes the descriptor afterwards. It uses no Vulkan. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#ifdef __cplusplus
extern "C" {
#endif
typedef struct { int type; union { int fd; void *win32[2]; }; uint64_t size; unsigned flags, reserved[16]; } Import;
typedef int CudaImport(void **, const Import *), CudaFind(const char *, void **, int, uint64_t, int *);
typedef void GlImport(unsigned, uint64_t, unsigned, int), *GlFind(const char *);
CudaImport cuImportExternalMemory;
CudaFind cuGetProcAddress_v2;
GlImport glImportMemoryFdEXT;
GlFind eglGetProcAddress, glXGetProcAddress, glXGetProcAddressARB;
#ifdef __cplusplus
}
#endif

#define IS(name) !strcmp(route, name)
#define GL(type, name, ...) ((type (*)(__VA_ARGS__))eglGetProcAddress(#name))

static void *in_library(const char *library, const char *name) { return dlsym(dlopen(library, RTLD_LAZY | RTLD_LOCAL), name); }

static int through_cuda(const char *route, int fd) {
    Import given = {1, {fd}, 4096};
    void *memory, *found = NULL, *older = NULL;
    if (IS("linked")) return cuImportExternalMemory(&memory, &given);
    if (IS("dlsym")) found = in_library("libcuda.so.1", "cuImportExternalMemory");
    if (IS("default")) found = dlsym(RTLD_DEFAULT, "cuImportExternalMemory");
    if (IS("runtime")) { /* which first asks for cuGetProcAddress itself */
        cuGetProcAddress_v2("cuGetProcAddress", &older, 11030, 0, NULL);
        ((CudaFind *)older)("cuImportExternalMemory", &found, 10000, 0, NULL);
    }
    return ((CudaImport *)found)(&memory, &given);
}

static int through_gl(const char *route, int fd) {
    void *display = GL(void *, eglGetPlatformDisplay, unsigned, void *, void *)(0x31DD, 0, 0);
    GL(unsigned, eglInitialize, void *, void *, void *)(display, 0, 0);
    GL(unsigned, eglBindAPI, unsigned)(0x30A2);
    void *context = GL(void *, eglCreateContext, void *, void *, void *, void *)(display, 0, 0, 0);
    GL(unsigned, eglMakeCurrent, void *, void *, void *, void *)(display, 0, 0, context);
    const char *name = "glImportMemoryFdEXT";
    GlFind *volatile taken = eglGetProcAddress; /* as one gives it to glad */
    void *found = NULL;
    if (IS("egl")) found = taken(name);
    if (IS("glx")) found = glXGetProcAddress(name);
    if (IS("glx-arb")) found = glXGetProcAddressARB(name);
    if (IS("dlsym")) found = ((GlFind *)in_library("libEGL.so.1", "eglGetProcAddress"))(name);
    if (IS("epoxy")) found = *(void **)in_library("libepoxy.so.0", "epoxy_glImportMemoryFdEXT");
    if (IS("unused")) return GL(unsigned, glGetError, void)();
    unsigned memory;
    GL(void, glCreateMemoryObjectsEXT, int, unsigned *)(1, &memory);
    if (IS("linked")) glImportMemoryFdEXT(memory, 4096, 0x9586, fd);
    else ((GlImport *)found)(memory, 4096, 0x9586, fd);
    return 0;
}

int main(int argc, char **argv) {
    int fd = memfd_create("pixels", 0);
    if (ftruncate(fd, 4096) || (strcmp(argv[1], "gl") ? through_cuda : through_gl)(argv[2], fd)) return 70;
    if (argc == 3) close(fd);
    return dlsym(RTLD_DEFAULT, "QX_IsInitialized") ? 0 : 9; /* the layer's Python */
}
