/* Preloaded, it refuses F_SETSIG and F_GETSIG. */
#define _GNU_SOURCE
#include <errno.h>
#include <linux/fcntl.h>
#include <sys/syscall.h>
#include <unistd.h>
int fcntl(int fd, int command, long argument) {
    if (command == F_SETSIG || command == F_GETSIG) return errno = EINVAL, -1;
    return syscall(SYS_fcntl, fd, command, argument);
}
int fcntl64(int fd, int command, long argument) { return fcntl(fd, command, argument); }
