/* The headers behind system_linux.cdef. */
#include <dlfcn.h>
#include <fcntl.h>
#include <link.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/vfs.h>

#include "write_linux.h"

#define vkgate_write_in_place vkgate_write /* a second name, under which it keeps Python's lock */

/* Each of these is one system call. Filling its struct through cffi takes longer than the kernel takes to answer. */

static int vkgate_lock_byte(int fd, int command, short type, int64_t offset) {
    return fcntl(fd, command, &(struct flock){.l_type = type, .l_start = offset, .l_len = 1});
}

/* The offset of the lock that is found, if that is a read lock on one byte; 1 for another, 0 for none, -1 on failure. */
static int64_t vkgate_find_lock(int fd, short type, int64_t start, int64_t length) {
    struct flock lock = {.l_type = type, .l_start = start, .l_len = length};
    if (fcntl(fd, F_OFD_GETLK, &lock)) return -1;
    return lock.l_type == F_RDLCK && lock.l_len == 1 ? lock.l_start : lock.l_type != F_UNLCK;
}

static int vkgate_has_inode(int fd, uint64_t device, uint64_t inode) {
    struct stat status;
    return !fstat(fd, &status) && status.st_dev == device && status.st_ino == inode;
}

static int vkgate_file_holds(int fd, const char *text) {
    char content[8192];
    ssize_t length = pread(fd, content, sizeof content, 0);
    return length > 0 && memmem(content, length, text, strlen(text));
}
