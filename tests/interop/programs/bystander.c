/* Does what its argument names, which must go as it does with no interposer, and prints what it saw. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define IS(name) !strcmp(argv[1], name)

static void *work(void *argument) { return free(malloc(100)), argument; }

static const char *library_of(void *function) {
    Dl_info found;
    return function && dladdr(function, &found) ? basename(found.dli_fname) : "none";
}

/* The place of each load is taken afterwards, so that the next goes elsewhere. */
static void reload(const char *library, int times) {
    while (times--) {
        void *egl = dlopen(library, RTLD_NOW), *(*find)(const char *) = dlsym(egl, "eglGetProcAddress");
        uintptr_t place = (uintptr_t)find("eglNotWatched");
        if (!find("glImportMemoryFdEXT") || !find("eglCreateImage") || !find("eglCreateSync") || !find("eglTerminate")) exit(70);
        dlclose(egl);
        mmap((void *)(place & -4096), 4096, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    }
}

int main(int argc, char **argv) {
    if (IS("threads")) {
        pthread_t thread;
        pthread_attr_t small;
        pthread_attr_init(&small);
        pthread_attr_setstacksize(&small, atol(argv[2]));
        int status = pthread_create(&thread, &small, work, NULL);
        printf("%d\n", status ? status : pthread_join(thread, NULL));
    }
    if (IS("open")) puts(dlopen(argv[2], RTLD_LAZY) ? "opened" : dlerror());
    if (IS("next")) puts(library_of(dlsym(RTLD_NEXT, argv[2])));
    if (IS("error")) { /* of a failed dlopen, which must outlast a start of a program */
        dlopen("libabsent.so", RTLD_NOW);
        execv("/absent", argv);
        printf("%m; %s\n", dlerror());
    }
    if (IS("namespace")) puts(dlmopen(LM_ID_NEWLM, argv[2], RTLD_NOW) ? "opened" : dlerror());
    if (IS("reload")) reload(argv[2], atoi(argv[3]));
    if (IS("linger")) dlopen(argv[2], RTLD_NOW), sleep(2);
    if (IS("leak")) printf("%d\n", !malloc(24));
    return 0;
}
