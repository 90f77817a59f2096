/* Writing from inside a host, which a closed pipe or a file size limit must not kill. */
#pragma once
#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <unistd.h>

/* Writes everything, at `offset` unless that is negative. Returns 0 or an errno. */
static int vkgate_write(int fd, const char *data, size_t size, int64_t offset) {
    sigset_t fatal, before, pending;
    int error = 0;
    sigemptyset(&fatal), sigaddset(&fatal, SIGPIPE), sigaddset(&fatal, SIGXFSZ);
    pthread_sigmask(SIG_BLOCK, &fatal, &before);
    sigemptyset(&pending);
    if (sigismember(&before, SIGPIPE) || sigismember(&before, SIGXFSZ)) sigpending(&pending);
    for (size_t done = 0; done < size && !error;) {
        ssize_t written = offset < 0 ? write(fd, data + done, size - done)
                                     : pwrite(fd, data + done, size - done, offset + done);
        if (written > 0) done += written;
        else if (written == 0 || errno != EINTR) error = written ? errno : ENOSPC;
    }
    /* Take back the signal that this raised, unless the host had one waiting. */
    int raised = error == EPIPE ? SIGPIPE : error == EFBIG ? SIGXFSZ : 0;
    if (raised && !sigismember(&pending, raised)) {
        sigemptyset(&fatal), sigaddset(&fatal, raised);
        sigtimedwait(&fatal, NULL, &(struct timespec){0, 0});
    }
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return error;
}
