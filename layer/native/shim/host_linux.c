/* What starting and entering Python needs from Linux. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <fenv.h>
#include <limits.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <time.h>
#include <ucontext.h>
#include <unistd.h>
#include <unwind.h>

#include "shim.h"
#include "write_linux.h"

enum { PAGE = 4096, STACK_NEEDED = 256 << 10, BORROWED_STACK = 8 << 20, GUARD = 64 << 10, SPARE_STACKS = 8 };
enum { TRUSTED_STACK = 128 << 20 }; /* with no stack limit, the main thread's bounds take in room for the heap */

/* LeakSanitizer cannot see into Python's own heap, so it would take much of what that points to for lost. */
__attribute__((weak)) void __lsan_disable(void), __lsan_enable(void);

#ifdef __x86_64__ /* the fenv calls also save the x87 unit, which Python leaves alone, and cost ten times more */
typedef unsigned FloatMode;
static void enter_float_mode(FloatMode *saved) {
    *saved = __builtin_ia32_stmxcsr();
    if ((*saved & ~0x3fu) != 0x1f80) __builtin_ia32_ldmxcsr(0x1f80);
}
static void leave_float_mode(const FloatMode *saved) {
    if (__builtin_ia32_stmxcsr() != *saved) __builtin_ia32_ldmxcsr(*saved);
}
#else
typedef fenv_t FloatMode;
static void enter_float_mode(FloatMode *saved) { fegetenv(saved), fesetenv(FE_DFL_ENV); }
static void leave_float_mode(const FloatMode *saved) { fesetenv(saved); }
#endif

typedef struct { uintptr_t low, high; } Stack;
static __thread Stack thread_stack;

static Stack own_stack(void) {
    if (!thread_stack.high) {
        pthread_attr_t attributes;
        void *low = NULL;
        size_t size = 1;
        int saved = errno;
        if (!pthread_getattr_np(pthread_self(), &attributes)) {
            pthread_attr_getstack(&attributes, &low, &size);
            pthread_attr_destroy(&attributes);
        }
        uintptr_t high = (uintptr_t)low + size;
        thread_stack = (Stack){high - (size < TRUSTED_STACK ? size : TRUSTED_STACK), high};
        errno = saved;
    }
    return thread_stack;
}

/* The kernel copies the signal set in before it rejects `how`, so this changes nothing and cannot crash. */
static int page_is_readable(uintptr_t address) {
    int saved = errno;
    int readable = syscall(SYS_rt_sigprocmask, -1, address & ~(uintptr_t)7, NULL, 8) == 0 || errno != EFAULT;
    errno = saved;
    return readable;
}

int vkgate_readable(uintptr_t address, uint64_t size) {
    uintptr_t here = (uintptr_t)__builtin_frame_address(0), end = address + size;
    Stack stack = own_stack();
    if (!size) return 1;
    if (address < PAGE || end < address) return 0;
    if (stack.low <= here && here <= address && end <= stack.high) return 1;
    if (size > PAGE && !page_is_readable(end - 1)) return 0;
    for (; address < end; address = (address | (PAGE - 1)) + 1)
        if (!page_is_readable(address)) return 0;
    return 1;
}

/* Unwinding is slow, so the stacks that have been unwound are kept as a tree in a hash table. A step's key is a
 * hash of the hook's frame and the return addresses so far. It tells where the next address lay, or that none did.
 * A step is one word, so threads share the table without a lock: the key's upper half, and the distance from the frame. */
enum { STEPS = 8192, WAYS = 4 };
static uint64_t steps[STEPS];

typedef struct {
    const VkgateFrame *frame;
    void **addresses;
    uint64_t key;
    int depth;
} Trace;

static uint64_t next_key(uint64_t key, const void *address) {
    key = (key ^ (uintptr_t)address) * 0x9e3779b97f4a7c15u;
    return (key ^ key >> 32) * 0x9e3779b97f4a7c15u | (uint64_t)1 << 63;
}

/* The key's step, or else a free one, or else one to replace. */
static uint64_t *step_for(uint64_t key) {
    uint64_t *ways = &steps[(key >> 16) % STEPS / WAYS * WAYS];
    for (int i = 0; i < WAYS; i++) {
        uint64_t step = __atomic_load_n(&ways[i], __ATOMIC_RELAXED);
        if (!step || step >> 32 == key >> 32) return &ways[i];
    }
    return &ways[(key >> 16) % WAYS];
}

static void keep_step(uint64_t key, uint32_t distance) {
    __atomic_store_n(step_for(key), key >> 32 << 32 | distance, __ATOMIC_RELAXED);
}

static _Unwind_Reason_Code note_frame(struct _Unwind_Context *context, void *state) {
    Trace *trace = state;
    void *address = (void *)_Unwind_GetIP(context);
    if (address && (trace->depth || address == trace->frame->caller)) {
        uintptr_t distance = _Unwind_GetCFA(context) - sizeof address - (uintptr_t)trace->frame;
        keep_step(trace->key, distance && distance < UINT32_MAX ? distance : UINT32_MAX);
        trace->key = next_key(trace->key, trace->addresses[trace->depth++] = address);
    }
    return trace->depth < VKGATE_MAX_FRAMES ? _URC_NO_REASON : _URC_END_OF_STACK;
}

/* The depth, or 0 for a new stack. So is any on a fiber, in a signal handler, or where calls keep the address elsewhere. */
static int follow_steps(const VkgateFrame *frame, uint64_t key, void **addresses) {
    Stack stack = own_stack();
    if ((uintptr_t)frame < stack.low) return 0;
    for (int depth = 0;; key = next_key(key, addresses[depth++])) {
        uint64_t step = __atomic_load_n(step_for(key), __ATOMIC_RELAXED);
        uintptr_t place = (uintptr_t)frame + (uint32_t)step;
        if (step >> 32 != key >> 32 || place > stack.high - sizeof(void *)) return 0;
        if (!(uint32_t)step || depth == VKGATE_MAX_FRAMES) return depth;
        addresses[depth] = *(void **)place;
    }
}

int vkgate_backtrace(const VkgateFrame *frame, void **addresses) {
    if (frame->trace) {
        memcpy(addresses, frame->trace, frame->trace_depth * sizeof *addresses);
        return frame->trace_depth;
    }
    if (!frame->caller) return 0;
    uint64_t root = next_key(next_key(0, frame), frame->caller);
    Trace trace = {frame, addresses, root, follow_steps(frame, root, addresses)};
    if (!trace.depth) {
        _Unwind_Backtrace(note_frame, &trace);
        keep_step(trace.key, 0);
    }
    addresses[0] = frame->caller;
    return trace.depth ? trace.depth : 1;
}

/* Kept at the top of a borrowed stack, as the caller's own may have no room for it. */
typedef struct {
    ucontext_t host, guest;
    VkgateTask task;
    VkgateFrame *frame;
    void *trace[VKGATE_MAX_FRAMES];
} Loan;
static __thread Loan *starting;
static void *volatile spare_stacks[SPARE_STACKS];

static void run_loan(void) { starting->task(starting->frame); }

static char *borrow_stack(void) {
    for (int i = 0; i < SPARE_STACKS; i++) {
        void *spare = spare_stacks[i];
        if (spare && vkgate_swap(&spare_stacks[i], spare, NULL)) return spare;
    }
    char *stack = mmap(NULL, BORROWED_STACK, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_STACK, -1, 0);
    if (stack == MAP_FAILED) return NULL;
    mprotect(stack, GUARD, PROT_NONE);
    return stack;
}

static void return_stack(char *stack) {
    for (int i = 0; i < SPARE_STACKS; i++)
        if (vkgate_swap(&spare_stacks[i], NULL, stack)) return;
    munmap(stack, BORROWED_STACK);
}

/* For small threads and for fibers, whose bounds are unknown. */
static void run_on_borrowed_stack(VkgateTask task, VkgateFrame *frame) {
    char *volatile stack = borrow_stack();
    if (!stack) {
        task(frame);
        return;
    }
    Loan *loan = starting = (Loan *)(stack + BORROWED_STACK) - 1;
    loan->task = task;
    loan->frame = frame;
    frame->trace_depth = vkgate_backtrace(frame, loan->trace);
    frame->trace = loan->trace;
    getcontext(&loan->guest);
    loan->guest.uc_stack = (stack_t){.ss_sp = stack + GUARD, .ss_size = (char *)loan - stack - GUARD};
    loan->guest.uc_link = &loan->host;
    makecontext(&loan->guest, run_loan, 0);
    swapcontext(&loan->host, &loan->guest);
    frame->trace = NULL;
    return_stack(stack);
}

void vkgate_run_as_guest(VkgateTask task, VkgateFrame *frame) {
    int saved_errno = errno, cancel_state;
    uintptr_t here = (uintptr_t)__builtin_frame_address(0);
    Stack stack = own_stack();
    FloatMode mode;
    enter_float_mode(&mode);
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    if (__lsan_disable) __lsan_disable();
    if (stack.low + STACK_NEEDED <= here && here < stack.high) task(frame);
    else run_on_borrowed_stack(task, frame);
    if (__lsan_enable) __lsan_enable();
    pthread_setcancelstate(cancel_state, NULL);
    leave_float_mode(&mode);
    errno = saved_errno;
}

static pthread_mutex_t start_lock = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;

void vkgate_once(void (*function)(void)) {
    static int done;
    pthread_mutex_lock(&start_lock);
    if (!done) {
        done = 1;
        function();
    }
    pthread_mutex_unlock(&start_lock);
}

/* The bridge's part in a fork. Handlers of its own would miss a fork that began while Python was starting. */
static const VkgateTask *fork_tasks;
enum { BEFORE_FORK, IN_PARENT, IN_CHILD };

static void run_fork_task(int which) { vkgate_run_as_guest(fork_tasks[which], &(VkgateFrame){.slot = -1}); }

static pthread_mutex_t records_lock = PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP;
void vkgate_lock_records(void) { pthread_mutex_lock(&records_lock); }
void vkgate_unlock_records(void) { pthread_mutex_unlock(&records_lock); }

/* A fork waits for the start to end: a child could neither finish a half-made Python nor make another.
 * The records' lock comes last, as a thread that holds Python's may want it. */
static void before_fork(void) {
    pthread_mutex_lock(&start_lock);
    if (fork_tasks) {
        pthread_mutex_unlock(&start_lock);
        run_fork_task(BEFORE_FORK);
    }
    vkgate_lock_records();
}

static void after_fork_in_parent(void) {
    vkgate_unlock_records();
    if (fork_tasks) run_fork_task(IN_PARENT);
    else pthread_mutex_unlock(&start_lock);
}

static void after_fork_in_child(void) {
    vkgate_unlock_records();
    start_lock = (pthread_mutex_t)PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
    if (fork_tasks) run_fork_task(IN_CHILD);
}

int vkgate_swap(void *volatile *place, void *expected, void *desired) {
    return __sync_bool_compare_and_swap(place, expected, desired);
}

int vkgate_read_config(char *buffer, size_t size) {
    Dl_info self;
    const char *slash = dladdr((void *)vkgate_read_config, &self) ? strrchr(self.dli_fname, '/') : NULL;
    if (!slash) return 0;
    snprintf(buffer, size, "%.*s/layer.conf", (int)(slash - self.dli_fname), self.dli_fname);
    int fd = open(buffer, O_RDONLY | O_CLOEXEC);
    memset(buffer, 0, size);
    if (fd < 0) return 0;
    ssize_t length = read(fd, buffer, size);
    close(fd);
    return length > 0;
}

int vkgate_exists(const char *path) { return access(path, R_OK) == 0; }

void *vkgate_load(const char *path, int shared, char *reason, size_t size) {
    if (shared && dlsym(RTLD_DEFAULT, "QX_IsInitialized")) {
        snprintf(reason, size, "another copy of vkgate is already running in this process");
        return NULL;
    }
    void *library = dlopen(path, RTLD_NOW | (shared ? RTLD_GLOBAL : RTLD_LOCAL));
    if (library) fork_tasks = dlsym(library, "vkgate_fork_tasks"); /* the bridge is loaded last */
    void (**runner)(VkgateTask, VkgateFrame *) = library ? dlsym(library, "vkgate_guest_runner") : NULL;
    if (runner) *runner = vkgate_run_as_guest;
    const char *error = dlerror(); /* also clears what a dlsym left */
    if (!library) snprintf(reason, size, "cannot load %s: %s", shared ? "libpython" : "a library", error);
    return library;
}

VkgateFunction vkgate_symbol(void *library, const char *name) { return (VkgateFunction)dlsym(library, name); }

/* Of several copies some loaders take the last, so VKGATE_LIBRARY says which one a run staged. */
VkgateFunction vkgate_in_chosen_copy(const char *name) {
    const char *paths = secure_getenv("VKGATE_LIBRARY");
    char *path = paths && *paths == '/' ? strndup(paths, strcspn(paths, ":")) : NULL;
    void *chosen = path ? dlopen(path, RTLD_NOW | RTLD_LOCAL) : NULL, *function = chosen ? dlsym(chosen, name) : NULL;
    Dl_info self, other;
    free(path);
    dlerror();
    if (!function || !dladdr(function, &other) || !dladdr((void *)vkgate_load, &self)) return NULL;
    return other.dli_fbase == self.dli_fbase ? NULL : (VkgateFunction)function;
}

int vkgate_variable(const char *name, char *value, size_t size) {
    const char *found = secure_getenv(name);
    return found && *found && (size_t)snprintf(value, size, "%s", found) < size;
}

int vkgate_append(const char *path, const char *text) {
    int fd = open(path, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC | O_NONBLOCK, 0666);
    if (fd < 0) return 0;
    int written = !vkgate_write(fd, text, strlen(text), -1);
    close(fd);
    return written;
}

void vkgate_say(const char *text) { vkgate_write(STDERR_FILENO, text, strlen(text), -1); }
long vkgate_pid(void) { return getpid(); }
void vkgate_break(void) { raise(SIGTRAP); }

uint64_t vkgate_milliseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
    return now.tv_sec * (uint64_t)1000 + now.tv_nsec / 1000000;
}

static void at_exit(int status, void *unused) {
    VkgateFrame frame = {.slot = -1};
    (void)status, (void)unused;
    vkgate_cross(&frame, VKGATE_EXIT);
}

__attribute__((constructor)) static void on_load(void) {
    pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child);
}

/* Registered this late, it runs after every handler and destructor of the host's that might close a handle. */
__attribute__((destructor)) static void on_unload(void) { on_exit(at_exit, NULL); }
