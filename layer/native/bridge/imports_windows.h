/* Redirects one module's calls of a function that it imports. No other module is affected. */
#pragma once
#define WIN32_LEAN_AND_MEAN
#include <string.h>
#include <windows.h>

/* Returns what the module called before, or NULL if it does not import `name`. */
static void *redirect_import(HMODULE module, const char *name, void *replacement) {
    char *base = (char *)module;
    IMAGE_NT_HEADERS *headers = (IMAGE_NT_HEADERS *)(base + ((IMAGE_DOS_HEADER *)base)->e_lfanew);
    DWORD table = headers->OptionalHeader.DataDirectory[IMAGE_DIRECTORY_ENTRY_IMPORT].VirtualAddress, protection;
    for (IMAGE_IMPORT_DESCRIPTOR *library = (IMAGE_IMPORT_DESCRIPTOR *)(base + table); library->Name; library++) {
        ULONG_PTR *wanted = (ULONG_PTR *)(base + library->OriginalFirstThunk);
        for (void **slot = (void **)(base + library->FirstThunk); library->OriginalFirstThunk && *wanted; wanted++, slot++) {
            void *before = *slot;
            if (IMAGE_SNAP_BY_ORDINAL(*wanted)) continue;
            if (strcmp((char *)((IMAGE_IMPORT_BY_NAME *)(base + *wanted))->Name, name)) continue;
            if (!VirtualProtect(slot, sizeof *slot, PAGE_READWRITE, &protection)) return NULL;
            *slot = replacement;
            VirtualProtect(slot, sizeof *slot, protection, &protection);
            return before;
        }
    }
    return NULL;
}
