/* Runs the main of a library, or starts a program with an LD_PRELOAD of its own, in the way that its argument names. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#define IS(name) !strcmp(argv[1], name)

int main(int argc, char **argv) {
    char **command = argv + 2;
    int flags = IS("lazy") ? RTLD_LAZY : IS("now") ? RTLD_NOW : IS("deep") ? RTLD_NOW | RTLD_DEEPBIND : 0, child, status;
    if (flags) return ((int (*)(int, char **))dlsym(dlopen(*command, flags), "main"))(argc - 2, command);
    setenv("LD_PRELOAD", "libjemalloc.so.2", 1);
    if (IS("execv")) execv(*command, command);
    if (IS("execvp")) execvp(*command, command);
    if (IS("execve")) execve(*command, command, environ);
    if (IS("execvpe")) execvpe(*command, command, environ);
    if ((IS("posix_spawn") ? posix_spawn : posix_spawnp)(&child, *command, NULL, NULL, command, environ)) return 70;
    return wait(&status) < 0 || status;
}
