/* For LD_PRELOAD. A client that moves its picture by the time of day then draws the same one in every frame. */
#include <sys/time.h>

int gettimeofday(struct timeval *restrict now, void *restrict zone) {
    *now = (struct timeval){.tv_sec = 1};
    return 0;
}
