/* Prints what the start of a process, loading EGL, and GL's cheapest calls cost, before an import and after it. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <spawn.h>
#include <stdio.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define GL(type, name, ...) ((type(*)(__VA_ARGS__))find(#name))
enum { DRAWS = 2000000, STARTS = 200 };

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * 1e9 + time.tv_nsec;
}

static void time_calls(void *(*find)(const char *), const char *when) {
    void (*draw)(unsigned, int, int) = find("glDrawArrays"), (*bind)(unsigned, unsigned) = find("glBindTexture");
    double start = now();
    for (int i = 0; i < DRAWS; i++) draw(4, 0, 0);
    printf("draw_%s %f\n", when, (now() - start) / DRAWS);
    start = now();
    for (int i = 0; i < DRAWS; i++) bind(0x0DE1, 1 + i % 2);
    printf("bind_%s %f\n", when, (now() - start) / DRAWS);
}

int main(void) {
    double start = now();
    void *(*find)(const char *) = dlsym(dlopen("libEGL.so.1", RTLD_NOW), "eglGetProcAddress");
    dlopen("libGL.so.1", RTLD_NOW);
    printf("load %f\n", (now() - start) / 1000);
    start = now();
    for (int i = 0, child; i < STARTS; i++)
        if (posix_spawn(&child, "/bin/true", NULL, NULL, (char *[]){"true", NULL}, environ) || wait(NULL) < 0) return 70;
    printf("process %f\n", (now() - start) / STARTS / 1000);

    void *display = GL(void *, eglGetPlatformDisplay, unsigned, void *, void *)(0x31DD, 0, 0);
    if (!GL(unsigned, eglInitialize, void *, void *, void *)(display, 0, 0)) return 70;
    GL(unsigned, eglBindAPI, unsigned)(0x30A2);
    void *context = GL(void *, eglCreateContext, void *, void *, void *, void *)(display, 0, 0, 0);
    GL(unsigned, eglMakeCurrent, void *, void *, void *, void *)(display, 0, 0, context);
    time_calls(find, "before");
    unsigned memory; /* the import need not succeed */
    GL(void, glCreateMemoryObjectsEXT, int, unsigned *)(1, &memory);
    GL(void, glImportMemoryFdEXT, unsigned, unsigned long, unsigned, int)(memory, 0, 0, -1);
    time_calls(find, "after");
}
