/* Keeps the private Python sound across thread exits and forks, and says when its lock is held. */
#include <pthread.h>
#include <sys/mman.h>

static pthread_key_t thread_key;
static int has_started;
static __thread int is_holding_for_fork, is_new_call;

VKGATE_EXPORT void (*vkgate_guest_runner)(VkgateTask, VkgateFrame *); /* host_linux.c sets it */

static void drop_state(VkgateFrame *frame) {
    PyThreadState *state = (PyThreadState *)(uintptr_t)frame->args[0];
    PyEval_RestoreThread(state);
    PyThreadState_Clear(state);
    PyThreadState_DeleteCurrent();
}

/* Clearing a state can run Python code, for which a small thread's own stack has no room. */
static void drop_thread_state(void *state) {
    vkgate_guest_runner(drop_state, &(VkgateFrame){.args = {(uintptr_t)state}, .slot = -1});
}

/* cffi could keep the thread's state too, but drops it under a lock that a fork would inherit held. */
static int host_before_entry(const VkgateFrame *frame) {
    if (frame->entry != VKGATE_FINISH) is_new_call = 1;
    if (!PyGILState_GetThisThreadState()) {
        PyGILState_Ensure();
        pthread_setspecific(thread_key, PyEval_SaveThread());
    }
    return 1;
}

static void host_after_entry(void) {}

/* Called from Python. True once in each of the host's calls. */
static int vkgate_is_new_call(void) {
    int is_new = is_new_call;
    is_new_call = 0;
    return is_new;
}

/* Whether that has been asked in this call. */
static int vkgate_is_known_call(void) { return !is_new_call; }

/* If this thread is in Python already, a plugin is forking, and Python does all this itself. */
static void hold_python(VkgateFrame *frame) {
    is_holding_for_fork = has_started && !PyGILState_Check();
    if (!is_holding_for_fork) return;
    host_before_entry(frame);
    PyGILState_Ensure();
    PyOS_BeforeFork();
}

static void resume_in_parent(VkgateFrame *frame) {
    (void)frame;
    if (!is_holding_for_fork) return;
    PyOS_AfterFork_Parent();
    PyGILState_Release(PyGILState_UNLOCKED);
}

static void resume_in_child(VkgateFrame *frame) {
    (void)frame;
    if (!is_holding_for_fork) return;
    pthread_setspecific(thread_key, NULL); /* CPython cannot lose its last thread state */
    PyOS_AfterFork_Child();
    PyGILState_Release(PyGILState_UNLOCKED);
}

/* host_linux.c runs these around a fork. */
VKGATE_EXPORT const VkgateTask vkgate_fork_tasks[] = {hold_python, resume_in_parent, resume_in_child};

static void *map(size_t size, int access, int flags, int fd) {
    void *address = mmap(NULL, size, access, MAP_PRIVATE | flags, fd, 0);
    return address == MAP_FAILED ? NULL : address;
}

/* Called from Python, for the bundle. Like the libraries beside it, that is never changed once it is staged. */
static void *vkgate_map(int fd, size_t size) { return map(size, PROT_READ, 0, fd); }

/* The start fills its arenas, and pages cost far less all at once than with a fault each. */
static void *new_arena(void *unused, size_t size) {
    (void)unused;
    return map(size, PROT_READ | PROT_WRITE, MAP_ANONYMOUS | (has_started ? 0 : MAP_POPULATE), -1);
}

static void free_arena(void *unused, void *arena, size_t size) { (void)unused, munmap(arena, size); }

static void host_before_start(void) {
    /* Made before Python's own key, so that its destructor runs while Python still knows the thread. */
    pthread_key_create(&thread_key, drop_thread_state);
    PyObject_SetArenaAllocator(&(PyObjectArenaAllocator){NULL, new_arena, free_arena});
}

static void host_after_start(void) { has_started = 1; }

/* cffi's wrappers let go of Python's lock around each call. These calls wait for nothing, and cost less than that. */
#define WRAPS(name) !strcmp(__func__, "_cffi_f_" #name)
#define KEEPS_LOCK (WRAPS(fcntl) || WRAPS(fstatfs) || WRAPS(poll) || WRAPS(close) || WRAPS(vkgate_lock_byte) || \
                    WRAPS(vkgate_find_lock) || WRAPS(vkgate_has_inode) || WRAPS(vkgate_file_holds) || \
                    WRAPS(vkgate_write_in_place) || WRAPS(vkgate_is_known_call) || WRAPS(vkgate_remind) || \
                    WRAPS(vkgate_structure_type) || WRAPS(vkgate_is_new_call) || WRAPS(vkgate_readable) || \
                    WRAPS(vkgate_recall) || WRAPS(vkgate_follow) || WRAPS(vkgate_mapping) || WRAPS(vkgate_note))
#undef Py_BEGIN_ALLOW_THREADS
#undef Py_END_ALLOW_THREADS
#define Py_BEGIN_ALLOW_THREADS { PyThreadState *saved = KEEPS_LOCK ? NULL : PyEval_SaveThread();
#define Py_END_ALLOW_THREADS if (saved) PyEval_RestoreThread(saved); }
