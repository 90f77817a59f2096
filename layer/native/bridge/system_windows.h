/* The functions behind system_windows.cdef: Win32 calls, with handles as numbers. */
#include "output_windows.h"

#include <winioctl.h>

static uintptr_t as_number(HANDLE handle) { return handle == INVALID_HANDLE_VALUE ? 0 : (uintptr_t)handle; }

static OVERLAPPED at_offset(uint64_t offset) {
    OVERLAPPED place = {0};
    place.Offset = (DWORD)offset, place.OffsetHigh = (DWORD)(offset >> 32);
    return place;
}

static void win_say(const wchar_t *wide, const char *utf8) { say_everywhere(wide, utf8); }
static uintptr_t win_open_to_append(const wchar_t *path) { return as_number(open_to_append(path)); }
static uint32_t win_append(uintptr_t file, const char *data, uint32_t size) { return append_whole((HANDLE)file, data, size); }
static void win_close(uintptr_t handle) { CloseHandle((HANDLE)handle); }

static uintptr_t win_open_in_place(const wchar_t *path, int may_create, int sparse) {
    HANDLE file = CreateFileW(path, GENERIC_READ | GENERIC_WRITE, SHARE_ALL, NULL, may_create ? OPEN_ALWAYS : OPEN_EXISTING, 0, NULL);
    DWORD unused;
    if (sparse && as_number(file)) DeviceIoControl(file, FSCTL_SET_SPARSE, NULL, 0, NULL, 0, &unused, NULL);
    return as_number(file);
}

static int64_t win_size(uintptr_t file) {
    LARGE_INTEGER size;
    return GetFileSizeEx((HANDLE)file, &size) ? size.QuadPart : 0;
}

static int64_t win_read(uintptr_t file, uint64_t offset, char *data, uint32_t size) {
    OVERLAPPED place = at_offset(offset);
    DWORD count = 0;
    return ReadFile((HANDLE)file, data, size, &count, &place) || GetLastError() == ERROR_HANDLE_EOF ? (int64_t)count : -1;
}

static int win_write(uintptr_t file, uint64_t offset, const char *data, uint32_t size) {
    OVERLAPPED place = at_offset(offset);
    DWORD count;
    return WriteFile((HANDLE)file, data, size, &count, &place) && count == size;
}

static int win_is_deleted(uintptr_t file) {
    FILE_STANDARD_INFO status;
    return GetFileInformationByHandleEx((HANDLE)file, FileStandardInfo, &status, sizeof status) &&
           (status.DeletePending || !status.NumberOfLinks);
}

/* Returns an error code. */
static uint32_t win_try_lock(uintptr_t file, uint64_t offset) {
    OVERLAPPED place = at_offset(offset);
    return LockFileEx((HANDLE)file, LOCKFILE_EXCLUSIVE_LOCK | LOCKFILE_FAIL_IMMEDIATELY, 0, 1, 0, &place) ? 0 : GetLastError();
}

static void win_unlock(uintptr_t file, uint64_t offset) {
    OVERLAPPED place = at_offset(offset);
    UnlockFileEx((HANDLE)file, 0, 1, 0, &place);
}

static uint32_t win_variable(const wchar_t *name, wchar_t *value, uint32_t size) { return GetEnvironmentVariableW(name, value, size); }
static uint32_t win_module_path(uintptr_t module, wchar_t *path, uint32_t size) { return GetModuleFileNameW((HMODULE)module, path, size); }

static uintptr_t win_module_at(uintptr_t address) {
    void *base = NULL;
    return (uintptr_t)RtlPcToFileHeader((void *)address, &base);
}

static uintptr_t win_symbol(const wchar_t *module, const char *name) {
    HMODULE loaded = GetModuleHandleW(module);
    return loaded ? (uintptr_t)GetProcAddress(loaded, name) : 0;
}

static uint64_t win_mapped_length(uintptr_t address, uint64_t size) {
    MEMORY_BASIC_INFORMATION region;
    uintptr_t reached = address;
    while (reached - address < size && VirtualQuery((void *)reached, &region, sizeof region) &&
           region.State == MEM_COMMIT && region.Protect != PAGE_NOACCESS)
        reached = (uintptr_t)region.BaseAddress + region.RegionSize;
    return reached - address < size ? reached - address : size;
}

static uint32_t win_session(void) {
    DWORD session = 0;
    ProcessIdToSessionId(GetCurrentProcessId(), &session);
    return session;
}

static uintptr_t win_open_process(uint32_t pid) {
    return (uintptr_t)OpenProcess(PROCESS_DUP_HANDLE | PROCESS_QUERY_LIMITED_INFORMATION | SYNCHRONIZE, FALSE, pid);
}

/* 0 once the process has ended. */
static uint64_t win_running_since(uintptr_t process) {
    FILETIME created, unused[3];
    if (WaitForSingleObject((HANDLE)process, 0) != WAIT_TIMEOUT) return 0;
    if (!GetProcessTimes((HANDLE)process, &created, &unused[0], &unused[1], &unused[2])) return 0;
    return (uint64_t)created.dwHighDateTime << 32 | created.dwLowDateTime;
}

static uintptr_t win_duplicate(uintptr_t process, uintptr_t handle) {
    HANDLE copy;
    return DuplicateHandle((HANDLE)process, (HANDLE)handle, GetCurrentProcess(), &copy, 0, FALSE, DUPLICATE_SAME_ACCESS) ? (uintptr_t)copy : 0;
}

/* Looked up by name, as the two compilers' import libraries differ in which of these they have. */
static int win_same_object(uintptr_t first, uintptr_t second) {
    static BOOL(WINAPI *compare)(HANDLE, HANDLE);
    if (!compare) compare = (BOOL(WINAPI *)(HANDLE, HANDLE))win_symbol(L"kernelbase.dll", "CompareObjectHandles");
    return compare && compare((HANDLE)first, (HANDLE)second);
}

static LONG query_object(uintptr_t handle, int what, void *answer, ULONG size) {
    static LONG(NTAPI *query)(HANDLE, int, void *, ULONG, ULONG *);
    if (!query) query = (LONG(NTAPI *)(HANDLE, int, void *, ULONG, ULONG *))win_symbol(L"ntdll.dll", "NtQueryObject");
    return query((HANDLE)handle, what, answer, size, &size);
}

/* In all processes together. */
static uint32_t win_handle_count(uintptr_t handle) {
    struct { ULONG attributes, access, handles, pointers, reserved[10]; } basic;
    return query_object(handle, 0, &basic, sizeof basic) < 0 ? 0 : basic.handles;
}

/* The object's name (1) or its type's (2). Returns the length, or -1 if the handle is not open. */
static int win_object_text(uintptr_t handle, int what, wchar_t *text, uint32_t size) {
    struct { USHORT bytes, room; wchar_t *text; char rest[2048]; } answer;
    LONG status = query_object(handle, what, &answer, sizeof answer);
    if (status == (LONG)STATUS_INVALID_HANDLE) return -1;
    if (status < 0 || !answer.bytes || answer.bytes > size * sizeof *text) return 0;
    memcpy(text, answer.text, answer.bytes);
    return (int)(answer.bytes / sizeof *text);
}

/* All kinds of object share one namespace, and one of another kind gives another error. */
static int win_name_is_free(const wchar_t *name) {
    HANDLE event = OpenEventW(SYNCHRONIZE, FALSE, name);
    if (!event) return GetLastError() == ERROR_FILE_NOT_FOUND;
    CloseHandle(event);
    return 0;
}

static int win_bad_handles_are_fatal(void) {
    DWORD policy = 0;
    return GetProcessMitigationPolicy(GetCurrentProcess(), ProcessStrictHandleCheckPolicy, &policy, sizeof policy) && (policy & 1);
}
