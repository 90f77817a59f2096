/* The journal: a ring of the submits and waits that concern nothing shared. They need no verdict, so Python reads them
 * later, many at a time: see checks/queues/journal.py. A result is whether the call has been dealt with here. */
#pragma once
#include "shim/records.h"

enum { MOST_ENTRY_WORDS = 128, TIMELINE_VALUES = 1000207003, WAIT_ANY = 1 };

typedef struct { size_t length; uint64_t words[MOST_ENTRY_WORDS]; } Entry;

static inline int is_journal_open(Records *records) {
    return records->screen.keeps_journal && records->screen.is_on && !records->screen.has_shared_work;
}

static inline void add_word(Entry *entry, uint64_t word) {
    if (entry->length < MOST_ENTRY_WORDS) entry->words[entry->length] = word;
    entry->length++;
}

/* One word always stays free, for a failure. */
static inline int append_entry(Records *records, const Entry *entry) {
    VkgateScreen *screen = &records->screen;
    int is_failure = entry->words[0] == VKGATE_FAILED_SUBMIT;
    vkgate_lock_records();
    uintptr_t end = screen->journal_written;
    int fits = entry->length <= MOST_ENTRY_WORDS && end - screen->journal_read + entry->length + !is_failure <= VKGATE_JOURNAL_WORDS;
    if (fits) {
        for (size_t index = 0; index < entry->length; index++) screen->journal[(end + index) % VKGATE_JOURNAL_WORDS] = entry->words[index];
        vkgate_swap((void *volatile *)&screen->journal_written, (void *)end, (void *)(end + entry->length));
    }
    vkgate_unlock_records();
    if (fits && !is_failure) count_plain_call();
    return fits;
}

static inline void begin_entry(Entry *entry, uint64_t kind) { entry->length = 1, entry->words[0] = kind; }

static inline int32_t journal_result(Records *records, int32_t result) {
    if (result < 0) append_entry(records, &(Entry){1, {VKGATE_FAILED_SUBMIT}});
    return result;
}

static inline int is_short_array(uintptr_t first, uint32_t count, size_t size) {
    return count < MOST_ENTRY_WORDS && (!count || vkgate_readable(first, count * size));
}

/* The count, whether there are values, and then each handle with its value. */
static inline int add_handles(Records *records, Entry *entry, uint32_t count, uintptr_t handles, uintptr_t values) {
    if (!is_short_array(handles, count, 8) || (values && !is_short_array(values, count, 8))) return 0;
    add_word(entry, count), add_word(entry, values != 0);
    for (uint32_t index = 0; index < count; index++) {
        if (is_followed(records, ((uint64_t *)handles)[index])) return 0;
        add_word(entry, ((uint64_t *)handles)[index]), add_word(entry, values ? ((uint64_t *)values)[index] : 0);
    }
    return 1;
}

static inline int add_infos(Entry *entry, uint32_t count, uintptr_t first) {
    const VkSemaphoreSubmitInfo *infos = (void *)first;
    if (!is_short_array(first, count, sizeof *infos)) return 0;
    add_word(entry, count), add_word(entry, 1);
    for (uint32_t index = 0; index < count; index++) add_word(entry, infos[index].semaphore), add_word(entry, infos[index].value);
    return 1;
}

static inline int begin_submit(Entry *entry, uintptr_t queue, uint32_t count, uintptr_t first, size_t size, uint64_t fence) {
    begin_entry(entry, VKGATE_SUBMIT), add_word(entry, queue), add_word(entry, fence), add_word(entry, count);
    return is_short_array(first, count, size);
}

static inline int journal_submit(Records *records, uintptr_t queue, uint32_t count, const VkSubmitInfo *infos, uint64_t fence) {
    Entry entry;
    if (!begin_submit(&entry, queue, count, (uintptr_t)infos, sizeof *infos, fence)) return 0;
    for (const VkSubmitInfo *info = infos; info < infos + count; info++) {
        VkTimelineSemaphoreSubmitInfo values = {0};
        if (info->pNext) {
            if (!vkgate_readable(info->pNext, sizeof values)) return 0;
            values = *(VkTimelineSemaphoreSubmitInfo *)info->pNext;
            if (values.sType != TIMELINE_VALUES || values.pNext) return 0;
        }
        uintptr_t waited = values.waitSemaphoreValueCount ? values.pWaitSemaphoreValues : 0;
        uintptr_t signalled = values.signalSemaphoreValueCount ? values.pSignalSemaphoreValues : 0;
        if (waited && values.waitSemaphoreValueCount < info->waitSemaphoreCount) return 0;
        if (signalled && values.signalSemaphoreValueCount < info->signalSemaphoreCount) return 0;
        if (!add_handles(records, &entry, info->waitSemaphoreCount, info->pWaitSemaphores, waited)) return 0;
        if (!add_handles(records, &entry, info->signalSemaphoreCount, info->pSignalSemaphores, signalled)) return 0;
    }
    return append_entry(records, &entry);
}

static inline int journal_submit2(Records *records, uintptr_t queue, uint32_t count, const VkSubmitInfo2 *infos, uint64_t fence) {
    Entry entry;
    if (!begin_submit(&entry, queue, count, (uintptr_t)infos, sizeof *infos, fence)) return 0;
    for (const VkSubmitInfo2 *info = infos; info < infos + count; info++) {
        if (info->pNext || !add_infos(&entry, info->waitSemaphoreInfoCount, info->pWaitSemaphoreInfos)) return 0;
        if (!add_infos(&entry, info->signalSemaphoreInfoCount, info->pSignalSemaphoreInfos)) return 0;
    }
    return append_entry(records, &entry);
}

static inline int journal_handles(Records *records, uint64_t kind, int is_all, uint32_t count, uintptr_t handles, uintptr_t values) {
    Entry entry;
    begin_entry(&entry, kind), add_word(&entry, is_all || count == 1);
    return add_handles(records, &entry, count, handles, values) && append_entry(records, &entry);
}

static inline int journal_reset(Records *records, uint32_t count, uintptr_t fences) {
    return journal_handles(records, VKGATE_FENCES_RESET, 1, count, fences, 0);
}

/* The rest are called when the driver has returned success. */
static inline int journal_fences(Records *records, uint32_t count, uintptr_t fences, int is_all) {
    return journal_handles(records, VKGATE_FENCES_SEEN, is_all, count, fences, 0);
}

static inline int journal_fence(Records *records, uint64_t fence) { return journal_fences(records, 1, (uintptr_t)&fence, 1); }

static inline int journal_values(Records *records, const VkSemaphoreWaitInfo *info) {
    if (!vkgate_readable((uintptr_t)info, sizeof *info) || !info->pValues) return 0;
    return journal_handles(records, VKGATE_VALUES_SEEN, !(info->flags & WAIT_ANY), info->semaphoreCount, info->pSemaphores, info->pValues);
}

static inline int journal_value(Records *records, uint64_t semaphore, uintptr_t value) {
    return value && journal_handles(records, VKGATE_VALUES_SEEN, 1, 1, (uintptr_t)&semaphore, value);
}

/* With no queue, the device is idle. */
static inline int journal_idle(Records *records, uintptr_t queue) { return append_entry(records, &(Entry){2, {VKGATE_IDLE, queue}}); }
