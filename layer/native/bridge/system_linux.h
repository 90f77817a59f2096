/* The headers behind system_linux.cdef. */
#include <dlfcn.h>
#include <fcntl.h>
#include <link.h>
#include <poll.h>
#include <signal.h>
#include <sys/vfs.h>

#include "write_linux.h"

#define fcntl_lock fcntl /* a second signature for cffi */
