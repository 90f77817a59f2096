/* Keeps the private Python sound across thread exits and forks. */
#include <pthread.h>

static pthread_key_t thread_key;
static const VkgateShim *host_shim;
static __thread PyGILState_STATE forking_state;

static void drop_thread_state(void *state) {
    PyEval_RestoreThread(state);
    PyThreadState_Clear(state);
    PyThreadState_DeleteCurrent();
}

/* cffi could keep the thread's state too, but drops it under a lock that a fork would inherit held. */
static int host_before_entry(const VkgateFrame *frame) {
    (void)frame;
    if (!PyGILState_GetThisThreadState()) {
        PyGILState_Ensure();
        pthread_setspecific(thread_key, PyEval_SaveThread());
    }
    return 1;
}

static void host_after_entry(void) {}

static void hold_python(VkgateFrame *frame) {
    host_before_entry(frame);
    forking_state = PyGILState_Ensure();
    PyOS_BeforeFork();
}

static void resume_python(VkgateFrame *frame) {
    if (frame->result) {
        pthread_setspecific(thread_key, NULL); /* CPython cannot lose its last thread state */
        PyOS_AfterFork_Child();
    } else {
        PyOS_AfterFork_Parent();
    }
    PyGILState_Release(forking_state);
}

static void before_fork(void) { host_shim->run_as_guest(hold_python, &(VkgateFrame){.result = 0}); }
static void after_fork_in_parent(void) { host_shim->run_as_guest(resume_python, &(VkgateFrame){.result = 0}); }
static void after_fork_in_child(void) { host_shim->run_as_guest(resume_python, &(VkgateFrame){.result = 1}); }

/* Made before Python's own key, so that its destructor runs while Python still knows the thread. */
static void host_before_start(void) { pthread_key_create(&thread_key, drop_thread_state); }

static void host_after_start(const VkgateShim *started) {
    host_shim = started;
    pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child);
}
