/* Imports into CUDA from the awkward places of docs/guarantees.md. Each import's buffer is one byte too long. */
#define _GNU_SOURCE
#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <pthread.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

enum { THREADS = 8, ROUNDS = 25, SMALLEST_STACK = 16384 };
typedef struct { int type; union { int fd; void *win32[2]; }; uint64_t size; unsigned flags, reserved[16]; } Import;
int cuImportExternalMemory(void **, const Import *), cuDestroyExternalMemory(void *), cuCtxDestroy_v2(void *);
int cuExternalMemoryGetMappedBuffer(uint64_t *, void *, const uint64_t *);

static int map(void *memory) { return cuExternalMemoryGetMappedBuffer(&(uint64_t){0}, memory, (uint64_t[11]){1, 4096}); }

static void *import(void) {
    void *memory;
    int fd = memfd_create("pixels", 0);
    errno = EDOM;
    if (cuImportExternalMemory(&memory, &(Import){1, {fd}, 4096}) || errno != EDOM) _exit(70);
    return memory;
}

static void *work(void *rounds) {
    for (intptr_t i = 0; i < (intptr_t)rounds; i++) {
        void *memory = import();
        map(memory);
        cuDestroyExternalMemory(memory);
    }
    return NULL;
}

static void forbid_fcntl_and_open(void) {
#define FORBID(call) BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, call, 0, 1), BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS)
    struct sock_filter rules[] = {BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)), FORBID(SYS_fcntl),
                                  FORBID(SYS_openat), FORBID(SYS_fstatfs), BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)};
    prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
    if (prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){sizeof rules / sizeof *rules, rules})) _exit(71);
}

int main(int argc, char **argv) {
    int status = 0;
    if (!strcmp(argv[1], "threads")) {
        pthread_t threads[THREADS];
        pthread_attr_t small;
        pthread_attr_init(&small);
        pthread_attr_setstacksize(&small, SMALLEST_STACK);
        for (int i = 0; i < THREADS; i++) pthread_create(&threads[i], &small, work, (void *)ROUNDS);
        for (int i = 0; i < THREADS; i++) pthread_join(threads[i], NULL);
    } else if (!strcmp(argv[1], "fork")) {
        work((void *)1);
        if (fork()) wait(&status);
        work((void *)1);
    } else if (!strcmp(argv[1], "sandbox")) {
        work((void *)1);
        forbid_fcntl_and_open();
        work((void *)1);
    } else if (!strcmp(argv[1], "context")) {
        cuCtxDestroy_v2(import());
    } else {
        printf("%d\n", map(import()));
    }
    return status != 0;
}
