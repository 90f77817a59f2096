/* A mistake on a thread whose stack is too small for Python. */
#include <pthread.h>
#include "device.h"
static void *mistake(void *unused) {
    VkMemoryGetFdInfoKHR request = undeclared_export();
    get_fd(device, &request, &fd);
    return unused;
}
int main(void) {
    pthread_attr_t small;
    pthread_t thread;
    open_device(), pthread_attr_init(&small), pthread_attr_setstacksize(&small, 128 << 10);
    return pthread_create(&thread, &small, mistake, NULL) || pthread_join(thread, NULL);
}
