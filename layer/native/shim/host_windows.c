/* What starting and entering Python needs from 64-bit Windows. */
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <wchar.h>
#include <xmmintrin.h>

#include "output_windows.h"
#include "shim.h"

enum { PAGE = 4096, STACK_NEEDED = 256 << 10, BORROWED_STACK = 8 << 20, SPARE_STACKS = 8 };
enum { PATH_SIZE = 4096, OWN_FRAMES = 96, DEFAULT_FLOAT_MODE = 0x1f80 };
enum { READABLE = PAGE_READONLY | PAGE_READWRITE | PAGE_WRITECOPY | PAGE_EXECUTE_READ | PAGE_EXECUTE_READWRITE | PAGE_EXECUTE_WRITECOPY };

static HMODULE self;
static CRITICAL_SECTION start_lock;

typedef struct { ULONG_PTR low, high; } Stack;

/* In a fiber, these are the fiber's bounds. */
static Stack own_stack(void) {
    Stack stack;
    GetCurrentThreadStackLimits(&stack.low, &stack.high);
    return stack;
}

int vkgate_readable(uintptr_t address, uint64_t size) {
    Stack stack = own_stack();
    uintptr_t here = (uintptr_t)&stack, end = address + size;
    MEMORY_BASIC_INFORMATION region;
    if (!size) return 1;
    if (address < PAGE || end < address) return 0;
    if (stack.low <= here && here <= address && end <= stack.high) return 1;
    DWORD saved = GetLastError();
    while (address < end && VirtualQuery((void *)address, &region, sizeof region) && region.State == MEM_COMMIT &&
           (region.Protect & READABLE) && !(region.Protect & PAGE_GUARD))
        address = (uintptr_t)region.BaseAddress + region.RegionSize;
    SetLastError(saved);
    return address >= end;
}

int vkgate_backtrace(const VkgateFrame *frame, void **addresses) {
    void *all[OWN_FRAMES + VKGATE_MAX_FRAMES];
    int depth = 0;
    if (frame->trace) {
        memcpy(addresses, frame->trace, frame->trace_depth * sizeof *addresses);
        return frame->trace_depth;
    }
    if (!frame->caller) return 0;
    int count = RtlCaptureStackBackTrace(0, OWN_FRAMES + VKGATE_MAX_FRAMES, all, NULL);
    for (int i = 0; i < count && depth < VKGATE_MAX_FRAMES; i++)
        if (all[i] && (depth || all[i] == frame->caller)) addresses[depth++] = all[i];
    addresses[0] = frame->caller;
    return depth ? depth : 1;
}

static void run_in_default_float_mode(VkgateTask task, VkgateFrame *frame) {
    unsigned saved = _mm_getcsr();
    if ((saved & ~0x3fu) != DEFAULT_FLOAT_MODE) _mm_setcsr(DEFAULT_FLOAT_MODE);
    task(frame);
    if (_mm_getcsr() != saved) _mm_setcsr(saved);
}

/* A fiber that runs one task each time that it is switched to. */
typedef struct {
    void *host, *guest;
    VkgateTask task;
    VkgateFrame *frame;
    void *trace[VKGATE_MAX_FRAMES];
} Loan;
static void *volatile spare_loans[SPARE_STACKS];

static void WINAPI serve(void *parameter) {
    for (Loan *loan = parameter;; SwitchToFiber(loan->host)) run_in_default_float_mode(loan->task, loan->frame);
}

static Loan *borrow_stack(void) {
    for (int i = 0; i < SPARE_STACKS; i++) {
        void *spare = spare_loans[i];
        if (spare && vkgate_swap(&spare_loans[i], spare, NULL)) return spare;
    }
    Loan *loan = HeapAlloc(GetProcessHeap(), 0, sizeof *loan);
    if (!loan || (loan->guest = CreateFiberEx(0, BORROWED_STACK, FIBER_FLAG_FLOAT_SWITCH, serve, loan)) != NULL) return loan;
    HeapFree(GetProcessHeap(), 0, loan);
    return NULL;
}

static void return_stack(Loan *loan) {
    for (int i = 0; i < SPARE_STACKS; i++)
        if (vkgate_swap(&spare_loans[i], NULL, loan)) return;
    DeleteFiber(loan->guest);
    HeapFree(GetProcessHeap(), 0, loan);
}

static int run_on_borrowed_stack(VkgateTask task, VkgateFrame *frame) {
    Loan *loan = borrow_stack();
    if (!loan) return 0;
    BOOL was_fiber = IsThreadAFiber();
    void *host = loan->host = was_fiber ? GetCurrentFiber() : ConvertThreadToFiberEx(NULL, FIBER_FLAG_FLOAT_SWITCH);
    if (host) {
        loan->task = task;
        loan->frame = frame;
        frame->trace_depth = vkgate_backtrace(frame, loan->trace);
        frame->trace = loan->trace;
        SwitchToFiber(loan->guest);
        frame->trace = NULL;
        if (!was_fiber) ConvertFiberToThread();
    }
    return_stack(loan);
    return host != NULL;
}

/* The errno of the C runtime that Python uses. It need not be this library's, and may be the host's. */
static int *shared_errno(void) {
    static volatile FARPROC locate;
    HMODULE runtime;
    if (!locate && GetModuleHandleExW(GET_MODULE_HANDLE_EX_FLAG_PIN, L"ucrtbase.dll", &runtime))
        locate = GetProcAddress(runtime, "_errno");
    return locate ? ((int *(*)(void))(VkgateFunction)locate)() : &errno;
}

void vkgate_run_as_guest(VkgateTask task, VkgateFrame *frame) {
    DWORD last_error = GetLastError();
    int *shared = shared_errno(), saved_shared = *shared, saved_own = errno;
    unsigned float_mode = _mm_getcsr();
    Stack stack = own_stack();
    uintptr_t here = (uintptr_t)&stack;
    int has_room = stack.low + STACK_NEEDED <= here && here < stack.high;
    if (has_room || !run_on_borrowed_stack(task, frame)) run_in_default_float_mode(task, frame);
    else _mm_setcsr(float_mode);
    errno = saved_own;
    *shared = saved_shared;
    SetLastError(last_error);
}

void vkgate_once(void (*function)(void)) {
    static int done;
    EnterCriticalSection(&start_lock);
    if (!done) {
        done = 1;
        function();
    }
    LeaveCriticalSection(&start_lock);
}

/* ExitProcess kills other threads wherever they are, so the exiting one does not wait for them. */
static SRWLOCK records_lock = SRWLOCK_INIT;
static BOOLEAN(NTAPI *process_is_exiting)(void);

void vkgate_lock_records(void) {
    if (TryAcquireSRWLockExclusive(&records_lock)) return;
    if (!(process_is_exiting && process_is_exiting())) AcquireSRWLockExclusive(&records_lock);
}

void vkgate_unlock_records(void) { ReleaseSRWLockExclusive(&records_lock); }

int vkgate_swap(void *volatile *place, void *expected, void *desired) {
    return InterlockedCompareExchangePointer(place, desired, expected) == expected;
}

/* One buffer serves all of the start, which runs once and under its lock. */
static const wchar_t *widened(const char *text) {
    static wchar_t wide[2 * PATH_SIZE];
    return MultiByteToWideChar(CP_UTF8, 0, text, -1, wide, 2 * PATH_SIZE) ? wide : L"";
}

int vkgate_read_config(char *buffer, size_t size) {
    static const wchar_t name[] = L"layer.conf";
    wchar_t path[PATH_SIZE + sizeof name];
    DWORD length = GetModuleFileNameW(self, path, PATH_SIZE);
    wchar_t *slash = length && length < PATH_SIZE ? wcsrchr(path, L'\\') : NULL;
    if (!slash) return 0;
    memcpy(slash + 1, name, sizeof name);
    HANDLE file = CreateFileW(path, GENERIC_READ, SHARE_ALL, NULL, OPEN_EXISTING, 0, NULL);
    if (file == INVALID_HANDLE_VALUE) return 0;
    BOOL was_read = ReadFile(file, buffer, (DWORD)size, &length, NULL);
    CloseHandle(file);
    return was_read && length > 0;
}

int vkgate_exists(const char *path) { return GetFileAttributesW(widened(path)) != INVALID_FILE_ATTRIBUTES; }

/* Neither PATH nor the program's folder is searched, and a damaged file opens no dialog. */
static HMODULE load_library(const wchar_t *path, DWORD *error) {
    DWORD mode;
    SetThreadErrorMode(SEM_FAILCRITICALERRORS, &mode);
    HMODULE library = LoadLibraryExW(path, NULL, LOAD_LIBRARY_SEARCH_DLL_LOAD_DIR | LOAD_LIBRARY_SEARCH_SYSTEM32);
    *error = GetLastError();
    SetThreadErrorMode(mode, NULL);
    return library;
}

void *vkgate_load(const char *path, int shared, char *reason, size_t size) {
    const wchar_t *wide = widened(path), *slash = wcsrchr(wide, L'\\');
    DWORD error;
    if (shared && slash && GetModuleHandleW(slash + 1)) {
        snprintf(reason, size, "another copy of vkgate is already running in this process");
        return NULL;
    }
    HMODULE library = load_library(wide, &error);
    if (!library) snprintf(reason, size, "cannot load %.2000s: Windows error %lu", path, error);
    return library;
}

VkgateFunction vkgate_symbol(void *library, const char *name) { return (VkgateFunction)GetProcAddress(library, name); }

/* Of several registered copies the loader takes the first, so VKGATE_LIBRARY says which one a run staged. */
VkgateFunction vkgate_in_chosen_copy(const char *name) {
    DWORD saved = GetLastError(), error, size = GetEnvironmentVariableW(L"VKGATE_LIBRARY", NULL, 0);
    wchar_t *paths = size ? HeapAlloc(GetProcessHeap(), HEAP_ZERO_MEMORY, size * sizeof *paths) : NULL;
    HMODULE chosen = NULL;
    if (paths) {
        GetEnvironmentVariableW(L"VKGATE_LIBRARY", paths, size);
        paths[wcscspn(paths, L";")] = 0;
        chosen = load_library(paths, &error);
        HeapFree(GetProcessHeap(), 0, paths);
    }
    VkgateFunction function = chosen && chosen != self ? vkgate_symbol(chosen, name) : NULL;
    SetLastError(saved);
    return function;
}

int vkgate_variable(const char *name, char *value, size_t size) {
    wchar_t found[PATH_SIZE];
    DWORD length = GetEnvironmentVariableW(widened(name), found, PATH_SIZE);
    return length && length < PATH_SIZE && WideCharToMultiByte(CP_UTF8, 0, found, -1, value, (int)size, NULL, NULL);
}

int vkgate_append(const char *path, const char *text) {
    HANDLE file = open_to_append(widened(path));
    if (file == INVALID_HANDLE_VALUE) return 0;
    DWORD error = append_whole(file, text, (DWORD)strlen(text));
    CloseHandle(file);
    return !error;
}

void vkgate_say(const char *text) { say_everywhere(widened(text), text); }
long vkgate_pid(void) { return (long)GetCurrentProcessId(); }
void vkgate_break(void) { DebugBreak(); }
uint64_t vkgate_milliseconds(void) { return GetTickCount64(); }

/* Pinned, the library is detached only by the process's exit: after the program's atexit handlers. */
BOOL WINAPI DllMain(HINSTANCE module, DWORD event, void *reserved) {
    VkgateFrame frame = {.slot = -1};
    (void)reserved;
    if (event == DLL_PROCESS_ATTACH) {
        InitializeCriticalSection(&start_lock);
        process_is_exiting = (BOOLEAN(NTAPI *)(void))vkgate_symbol(GetModuleHandleW(L"ntdll.dll"), "RtlDllShutdownInProgress");
        return GetModuleHandleExW(GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_PIN, (LPCWSTR)module, &self);
    }
    if (event == DLL_PROCESS_DETACH) vkgate_cross(&frame, VKGATE_EXIT);
    return TRUE;
}
