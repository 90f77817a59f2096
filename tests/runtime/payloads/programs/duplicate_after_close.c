/* What another thread's dup() does if it comes right after the driver's close(). */
#define _GNU_SOURCE
#include <sys/syscall.h>
#include <unistd.h>
int watched = -1, original;
int close(int fd) {
    if (fd != watched) return syscall(SYS_close, fd);
    watched = -1;
    return dup2(original, fd) < 0;
}
