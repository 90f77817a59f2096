/* Hosts that make very many calls. */
#include "host.h"

static Gpu gpu;

static void *misuse_often(void *unused) {
    for (int i = 0; i < 50; i++) misuse(gpu);
    return NULL;
}

void crowd(void) {
    pid_t children[16];
    for (int i = 0; i < 16; i++)
        if (!(children[i] = fork_with_alarm())) {
            gpu = open_gpu();
            on_threads(8, misuse_often, 0);
            exit(0);
        }
    for (int i = 0; i < 16; i++) await(children[i]);
}

static int repeats_each;
static void *repeat(void *unused) {
    VkDeviceMemory memory = allocate(gpu, 0);
    for (int i = 0; i < repeats_each; i++) export_and_close(gpu, memory);
    return NULL;
}

/* `repeats TOTAL THREADS` from one site, and then one from another. */
void repeats(char **words) {
    gpu = open_gpu();
    repeats_each = atoi(words[0]) / atoi(words[1]);
    on_threads(atoi(words[1]), repeat, 0);
    misuse(gpu);
}

static volatile int turns;
static __attribute__((noinline)) void descend(int path) {
    if (path == 1) misuse(gpu);
    else if (path & 1) descend(path / 2), turns++;
    else descend(path / 2), turns--;
}

/* `sites COUNT` makes one mistake, three times over, by each of COUNT paths: a power of two, so all are as deep. */
void sites(char **words) {
    int count = atoi(words[0]);
    gpu = open_gpu();
    for (int i = 0; i < 3 * count; i++) descend(count + i % count);
}

static long resident_kib(void) {
    long pages;
    FILE *file = fopen("/proc/self/statm", "r");
    CHECK(fscanf(file, "%*d %ld", &pages) == 1);
    fclose(file);
    return pages * sysconf(_SC_PAGESIZE) / 1024;
}

static void *allocate_and_free(void *unused) { return vkFreeMemory(gpu.device, allocate(gpu, 0), NULL), NULL; }
void pair(void) { allocate_and_free(NULL); }
void thread(void) { on_threads(1, allocate_and_free, 0); }
void exported(void) { share(gpu); }
void instance(void) {
    Gpu other = open_gpu();
    allocate(other, 1);
    close_gpu(other);
}

/* `growth STEP FIRST COUNT` prints by how many KiB the process grows over COUNT steps, after the FIRST. */
void growth(char **words) {
    void (*step)(void) = dlsym(NULL, words[0]);
    gpu = open_gpu();
    for (int i = atoi(words[1]); i; i--) step();
    long before = resident_kib();
    for (int i = atoi(words[2]); i; i--) step();
    printf("%ld\n", resident_kib() - before);
}

SCENARIOS
