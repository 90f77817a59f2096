/* What a host can notice of the layer, and what it can do to it. */
#include <errno.h>
#include <fcntl.h>
#include <xmmintrin.h>

#include "gpu.h"
#include "bridge/imports_windows.h"

/* Wine's processes are all elevated. The loader takes one whose token it cannot open for an ordinary one. */
static BOOL WINAPI no_token(HANDLE process, DWORD access, HANDLE *token) { return FALSE; }

int main(int argc, char **argv) {
    if (getenv("NOT_ELEVATED")) REQUIRE(redirect_import(GetModuleHandleW(L"vulkan-1.dll"), "OpenProcessToken", no_token));
    run_case(argv);
}

static HANDLE in_thread(LPTHREAD_START_ROUTINE function) { return CreateThread(NULL, 0, function, NULL, 0, NULL); }

static void fill_buffer(VkDeviceSize offset) {
    VkBuffer buffer;
    char *mapped;
    open_device(1, 0);
    vkCreateBuffer(device, &(VkBufferCreateInfo){S(BUFFER_CREATE_INFO), .size = 256, .usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT}, NULL, &buffer);
    VkDeviceMemory memory = allocate(SIZE_A, NULL);
    vkBindBufferMemory(device, buffer, memory, offset);
    REQUIRE(vkMapMemory(device, memory, 0, SIZE_A, 0, (void **)&mapped) == 0);
    memset(mapped, 1, SIZE_A);
    vkDestroyBuffer(device, buffer, NULL);
    release(memory);
}

CASE(correct) { fill_buffer(0); }
CASE(faulty_on_swiftshader) { open_device(1, 0), release(allocate(SIZE_A, &(VkBaseInStructure){S(APPLICATION_INFO)})); }
CASE(faulty) { open_device(0, 0), export_undeclared(); }
CASE(faulty_when_told) { puts("ready"), fflush(stdout), getchar(), faulty(); }
CASE(crashes) { correct(), ExitProcess(0xC0000005); }
CASE(hangs) { correct(), Sleep(INFINITE); }

CASE(three_instances) {
    for (int i = 0; i < 3; i++) faulty(), close_gpu();
    REQUIRE(GetModuleHandleW(L"VkLayer_vkgate.dll"));
}

static void *in_ucrt(const char *name) { return GetProcAddress(LoadLibraryW(L"ucrtbase.dll"), name); }

CASE(keeps_state) {
    int *shared_errno = ((int *(*)(void))in_ucrt("_errno"))(), (*set_mode)(int, int) = in_ucrt("_setmode");
    char *(*locale)(int, const char *) = in_ucrt("setlocale");
    void *(*handle_signal)(int, void *) = in_ucrt("signal");
    open_device(0, 0);
    VkDeviceMemory memory = allocate(SIZE_A, NULL);
    unsigned mode = (_mm_getcsr() & ~0x3f) | _MM_ROUND_TOWARD_ZERO | _MM_FLUSH_ZERO_ON;
    _mm_setcsr(mode), errno = *shared_errno = 77, SetLastError(78);
    handle_of(memory, NT); /* skipped, so only the layer runs */
    REQUIRE(GetLastError() == 78 && errno == 77 && *shared_errno == 77 && _mm_getcsr() == mode);
    for (int fd = 0; fd < 3; fd++) REQUIRE(set_mode(fd, _O_TEXT) == _O_TEXT);
    REQUIRE(!strcmp(locale(0, NULL), "C") && !handle_signal(2, NULL));
    REQUIRE(!GetModuleHandleW(L"python311.dll"));
}

static DWORD WINAPI read_stdin(void *unused) { return ((int (*)(int, void *, unsigned))in_ucrt("_read"))(0, &unused, 1); }

CASE(reads_stdin) {
    HANDLE reader, writer;
    CreatePipe(&reader, &writer, NULL, 0);
    ((int (*)(int, int))in_ucrt("_dup2"))(((int (*)(HANDLE, int))in_ucrt("_open_osfhandle"))(reader, 0), 0);
    HANDLE thread = in_thread(read_stdin);
    Sleep(100);
    faulty();
    CloseHandle(writer), WaitForSingleObject(thread, INFINITE);
}

static void with_little_stack(void (*function)(void)) {
    ULONG_PTR low, high;
    GetCurrentThreadStackLimits(&low, &high);
    volatile char *used = __builtin_alloca((ULONG_PTR)&low - low - (40 << 10));
    *used = 0;
    function();
}

static void *main_fiber;
static void WINAPI in_fiber(void *unused) { with_little_stack(export_undeclared), SwitchToFiber(main_fiber); }

CASE(small_stacks) {
    open_device(0, 0);
    with_little_stack(export_undeclared);
    REQUIRE(!IsThreadAFiber());
    main_fiber = ConvertThreadToFiber(NULL);
    SwitchToFiber(CreateFiber(0, in_fiber, NULL));
}

static DWORD WINAPI forty_faults(void *unused) {
    for (int i = 0; i < 40; i++) export_undeclared();
    return 0;
}

CASE(two_threads) {
    open_device(0, 0);
    HANDLE threads[] = {in_thread(forty_faults), in_thread(forty_faults)};
    WaitForMultipleObjects(2, threads, TRUE, INFINITE);
}

CASE(four_processes) {
    HANDLE children[4];
    for (int i = 0; i < 4; i++) children[i] = spawn("two_threads", NULL);
    for (int i = 0; i < 4; i++) join(children[i]);
}

static DWORD WINAPI allocate_for_ever(void *unused) {
    for (;;) release(allocate(SIZE_A, NULL));
    return 0;
}

CASE(exits_with_busy_threads) {
    open_device(0, 0);
    for (int i = 0; i < 3; i++) in_thread(allocate_for_ever);
    Sleep(100);
    ExitProcess(0);
}

static LONG WINAPI print_debug_text(EXCEPTION_POINTERS *raised) {
    if (raised->ExceptionRecord->ExceptionCode == DBG_PRINTEXCEPTION_C) fputs((char *)raised->ExceptionRecord->ExceptionInformation[1], stdout);
    return EXCEPTION_CONTINUE_SEARCH;
}

CASE(prints_debug_output) { AddVectoredExceptionHandler(1, print_debug_text), faulty(); }
CASE(has_no_streams) {
    for (DWORD which = STD_ERROR_HANDLE; which <= STD_INPUT_HANDLE; which++) SetStdHandle(which, NULL);
    faulty();
}

CASE(uses_a_library) { ((void (*)(void))(void *)GetProcAddress(LoadLibraryW(L"engine.dll"), "share"))(); }
