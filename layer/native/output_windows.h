/* Writing to stderr and to a shared file. The shim and the bridge both need it. Neither uses the C runtime's
 * descriptors, which a host may share. */
#pragma once
#define WIN32_LEAN_AND_MEAN
#include <windows.h>

enum { APPEND_PATIENCE_MS = 2000, SHARE_ALL = FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE };

static void say_everywhere(const wchar_t *wide, const char *utf8) {
    HANDLE stream = GetStdHandle(STD_ERROR_HANDLE);
    DWORD unused;
    OutputDebugStringW(wide);
    if (!stream || stream == INVALID_HANDLE_VALUE) return;
    if (GetConsoleMode(stream, &unused)) WriteConsoleW(stream, wide, (DWORD)lstrlenW(wide), &unused, NULL);
    else WriteFile(stream, utf8, (DWORD)lstrlenA(utf8), &unused, NULL);
}

/* Taking a lock needs read access, which a pipe may not grant. */
static HANDLE open_to_append(const wchar_t *path) {
    DWORD access = FILE_APPEND_DATA | SYNCHRONIZE;
    HANDLE file = CreateFileW(path, access | GENERIC_READ, SHARE_ALL, NULL, OPEN_ALWAYS, 0, NULL);
    return file != INVALID_HANDLE_VALUE ? file : CreateFileW(path, access, SHARE_ALL, NULL, OPEN_ALWAYS, 0, NULL);
}

/* Not every file system appends atomically, so writers take turns by locking a byte far past the data.
 * One that is stopped in a debugger does not hold the others up for long. Returns an error code. */
static DWORD append_whole(HANDLE file, const char *data, DWORD size) {
    OVERLAPPED turn = {0};
    ULONGLONG deadline = GetTickCount64() + APPEND_PATIENCE_MS;
    DWORD written = 0, error = 0;
    BOOL locked;
    turn.OffsetHigh = 1u << 30;
    while (!(locked = LockFileEx(file, LOCKFILE_EXCLUSIVE_LOCK | LOCKFILE_FAIL_IMMEDIATELY, 0, 1, 0, &turn)) &&
           GetLastError() == ERROR_LOCK_VIOLATION && GetTickCount64() < deadline)
        Sleep(1);
    if (!WriteFile(file, data, size, &written, NULL)) error = GetLastError();
    else if (written < size) error = ERROR_DISK_FULL;
    if (locked) UnlockFileEx(file, 0, 1, 0, &turn);
    return error;
}
