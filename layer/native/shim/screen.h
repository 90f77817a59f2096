/* What C and Python share of a device's screens. */
#pragma once
#include <stddef.h>
#include <stdint.h>

/* cffi: begin */
#define VKGATE_MAX_KINDS 8
#define VKGATE_MAX_FACTS 128
#define VKGATE_JOURNAL_WORDS 1024

/* The kinds of entry in a journal: see recording/journal.h. */
enum { VKGATE_SUBMIT, VKGATE_FAILED_SUBMIT, VKGATE_FENCES_SEEN, VKGATE_FENCES_RESET, VKGATE_VALUES_SEEN, VKGATE_IDLE };

typedef struct { uint64_t size, alignment, type_bits, dedicated; } PlainNeeds;
typedef struct { uint64_t offset, size, has_been; } VkgateMapping; /* its size is 0 while unmapped */
typedef struct {
    int is_on, knows_dedicated;
    uintptr_t device, ask[VKGATE_MAX_KINDS], ask2[VKGATE_MAX_KINDS];
    uint64_t counts[VKGATE_MAX_KINDS], facts[VKGATE_MAX_FACTS];
    uint64_t waits; /* changes whenever a wait on the host succeeds */
    volatile int has_shared_work; /* that no host has seen complete, so submits and waits enter Python */
    volatile int keeps_journal;   /* Python must have all submits and waits, sooner or later */
    volatile uintptr_t journal_written, journal_read; /* words, ever: C moves the first, and Python the second */
    uint64_t journal[VKGATE_JOURNAL_WORDS];
} VkgateScreen;
/* cffi: end */
