/* The headers behind system_linux.cdef. */
#include <dlfcn.h>
#include <fcntl.h>
#include <link.h>
#include <poll.h>
#include <signal.h>
#include <sys/vfs.h>

#include "write_linux.h"

#define fcntl_lock fcntl /* a second signature for cffi */

static int vkgate_lock_byte(int fd, short type, int64_t offset) {
    return fcntl(fd, F_SETLK, &(struct flock){.l_type = type, .l_start = offset, .l_len = 1});
}
