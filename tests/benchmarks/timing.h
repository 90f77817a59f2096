/* What the benchmarks' programs share. They print "name value" lines. */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <vulkan/vulkan.h>

#define ST(name) .sType = VK_STRUCTURE_TYPE_##name
#define OK(call) do { if ((call) != VK_SUCCESS) { fprintf(stderr, "failed: %s\n", #call); exit(1); } } while (0)
#define OPAQUE_FD VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT
enum { BATCHES = 9, MOST_THREADS = 8 };

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * 1e6 + time.tv_nsec / 1e3;
}

static int ascending(const void *a, const void *b) { return (*(double *)a > *(double *)b) - (*(double *)a < *(double *)b); }

/* The median batch, so that a moment's disturbance does not count. */
static void measure(const char *name, void (*work)(void), int repeats) {
    double times[BATCHES];
    for (int batch = 0; batch < BATCHES; batch++) {
        double start = now();
        for (int i = 0; i < repeats; i++) work();
        times[batch] = (now() - start) / repeats;
    }
    qsort(times, BATCHES, sizeof *times, ascending);
    printf("%s %f\n", name, times[BATCHES / 2]);
}

/* The wall time, divided among all the threads' repeats. */
static void measure_on_threads(const char *name, void *(*work)(void *repeats), int count, int repeats) {
    pthread_t threads[MOST_THREADS];
    double start = now();
    for (int i = 0; i < count; i++) pthread_create(&threads[i], NULL, work, &repeats);
    for (int i = 0; i < count; i++) pthread_join(threads[i], NULL);
    printf("%s %f\n", name, (now() - start) / repeats / count);
}
