/* Keeps the private Python off the host's standard streams, and out of a dying process's way. */
#include "imports_windows.h"

typedef uintptr_t (*BeginThread)(void *security, unsigned stack, void *function, void *argument, unsigned flags, unsigned *id);

static volatile LONG threads_inside;
static BOOLEAN(NTAPI *process_is_exiting)(void);
static HMODULE python;
static BeginThread begin_thread;
static void *descriptor_of_stream;

/* ExitProcess kills the other threads wherever they are. One that was in Python may hold its locks for ever. */
static int host_before_entry(const VkgateFrame *frame) {
    if (threads_inside && (frame->entry == VKGATE_EXIT || (process_is_exiting && process_is_exiting()))) return 0;
    InterlockedIncrement(&threads_inside);
    return 1;
}

static void host_after_entry(void) { InterlockedDecrement(&threads_inside); }

/* A plugin's own thread can be in Python at any time. */
static uintptr_t begin_counted_thread(void *security, unsigned stack, void *function, void *argument, unsigned flags, unsigned *id) {
    InterlockedIncrement(&threads_inside);
    return begin_thread(security, stack, function, argument, flags, id);
}

/* Called from Python, which then reads the file. */
static void *vkgate_map(int fd, size_t size) {
    (void)fd, (void)size;
    return NULL;
}

static int no_descriptor(void *stream) {
    (void)stream;
    return -1;
}

/* Python would put the streams into binary mode, in a C runtime that the host may share, and would wait for any
 * thread that is reading stdin. No option prevents that, so it is told that there are no streams. */
static void host_before_start(void) {
    process_is_exiting = (BOOLEAN(NTAPI *)(void))(VkgateFunction)GetProcAddress(GetModuleHandleW(L"ntdll.dll"), "RtlDllShutdownInProgress");
    GetModuleHandleExW(GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_PIN, (LPCWSTR)Py_None, &python);
    descriptor_of_stream = redirect_import(python, "_fileno", (void *)no_descriptor);
    begin_thread = (BeginThread)redirect_import(python, "_beginthreadex", (void *)begin_counted_thread);
}

static void host_after_start(void) {
    if (descriptor_of_stream) redirect_import(python, "_fileno", descriptor_of_stream);
}
