/* Reading the caller's memory without trusting it. */
#define _GNU_SOURCE
#include <stdlib.h>

#include "driver.h"

#ifndef _WIN32
#include <sys/uio.h>
#include <unistd.h>
#endif

enum { PAGE = 4096, MAX_CHAIN = 512, MAX_TEXT = 1024 };

static bool page_allows(uintptr_t address, bool write) {
#ifdef _WIN32
    MEMORY_BASIC_INFORMATION page;
    DWORD allowed = PAGE_READWRITE | PAGE_WRITECOPY | PAGE_EXECUTE_READWRITE | PAGE_EXECUTE_WRITECOPY;
    if (!write)
        allowed |= PAGE_READONLY | PAGE_EXECUTE_READ;
    return VirtualQuery((void *)address, &page, sizeof page) && page.State == MEM_COMMIT &&
           (page.Protect & allowed) && !(page.Protect & PAGE_GUARD);
#else
    char byte;
    struct iovec here = {&byte, 1}, there = {(void *)address, 1};
    return process_vm_readv(getpid(), &here, 1, &there, 1, 0) == 1 &&
           (!write || process_vm_writev(getpid(), &here, 1, &there, 1, 0) == 1);
#endif
}

static bool range_allows(uintptr_t start, size_t size, bool write) {
    if (!start || start + size < start)
        return false;
    for (uintptr_t address = start; address < start + size; address = (address | (PAGE - 1)) + 1)
        if (!page_allows(address, write))
            return false;
    return true;
}

bool readable(const void *address, size_t size) { return range_allows((uintptr_t)address, size, false); }

bool writable(void *address, size_t size) { return range_allows((uintptr_t)address, size, true); }

/* `unit` is the size of one character. */
bool readable_text(const void *text, size_t unit) {
    for (size_t i = 0; i < MAX_TEXT; i++) {
        const char *character = (const char *)text + i * unit;
        bool new_page = i == 0 || ((uintptr_t)character + unit - 1) % PAGE < unit;
        if (new_page && !readable(character, unit))
            return false;
        if (!memcmp(character, "\0", unit))
            return true;
    }
    return false;
}

/* `head` is known to be readable. */
void *chain_find(const void *head, int type, size_t size, bool for_writing) {
    VkBaseOutStructure *link = ((const VkBaseOutStructure *)head)->pNext;
    for (int i = 0; i < MAX_CHAIN && READABLE(link); i++, link = link->pNext)
        if ((int)link->sType == type)
            return range_allows((uintptr_t)link, size, for_writing) ? link : NULL;
    return NULL;
}

/* Joins the readable names with commas. */
char *copy_names(const char *const *names, uint32_t count) {
    if (!READABLE_ARRAY(names, count))
        count = 0;
    char *list = calloc(count + 1, MAX_TEXT);
    for (uint32_t i = 0; list && i < count; i++)
        if (readable_text(names[i], 1))
            strcat(strcat(list, names[i]), ",");
    return list;
}

/* Vulkan's way to return an array: first its length, then as much as fits. */
VkResult enumerate(const void *items, uint32_t available, size_t size, uint32_t *count, void *out) {
    if (!WRITABLE(count))
        return BAD_INPUT;
    if (!out || *count > available)
        *count = available;
    VkResult result = *count < available ? VK_INCOMPLETE : VK_SUCCESS;
    if (out && !writable(out, *count * size))
        return BAD_INPUT;
    if (out)
        memmove(out, items, *count * size);
    return result;
}
