/* Changed copies of the program's structs, which are constant and may lie in read-only memory. */
#pragma once
#include "semaphore_types.h"

/* Memory for the length of one call. After a failure it gives only NULL, so that one test at the end is enough. */
typedef struct {
    struct Block *newest;
    int has_failed;
} Scratch;

void *scratch_new(Scratch *scratch, size_t count, size_t size);
void *scratch_copy(Scratch *scratch, const void *from, size_t count, size_t size);
void scratch_free(Scratch *scratch);

const void *chain_find(const void *chain, VkStructureType type);

/* Returns a writable copy of the struct of that type, or NULL if there is none. `*chain` then leads to it through copies
 * of the structs before it, less any that vk.xml lacks: their size is unknown. */
void *chain_edit(Scratch *scratch, const void **chain, VkStructureType type);
