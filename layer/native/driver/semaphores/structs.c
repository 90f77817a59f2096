#include "structs.h"

#include <stdlib.h>
#include <string.h>

typedef struct Block {
    struct Block *older;
    max_align_t bytes[];
} Block;

void *scratch_new(Scratch *scratch, size_t count, size_t size) {
    Block *block = scratch->has_failed || count > SIZE_MAX / 2 / size ? NULL : calloc(1, sizeof *block + count * size);
    if ((scratch->has_failed = !block)) return NULL;
    block->older = scratch->newest;
    scratch->newest = block;
    return block->bytes;
}

void *scratch_copy(Scratch *scratch, const void *from, size_t count, size_t size) {
    void *copy = scratch_new(scratch, count, size);
    return copy && from ? memcpy(copy, from, count * size) : copy;
}

void scratch_free(Scratch *scratch) {
    for (Block *block; (block = scratch->newest); free(block)) scratch->newest = block->older;
}

const void *chain_find(const void *chain, VkStructureType type) {
    const VkBaseInStructure *link = chain;
    while (link && link->sType != type) link = link->pNext;
    return link;
}

void *chain_edit(Scratch *scratch, const void **chain, VkStructureType type) {
    if (!chain_find(*chain, type)) return NULL;
    for (const VkBaseInStructure *link = *chain;; link = link->pNext) {
        size_t size = chained_struct_size(link->sType);
        if (!size) continue;
        VkBaseInStructure *copy = scratch_copy(scratch, link, 1, size);
        if (!copy) return NULL;
        *chain = copy;
        if (link->sType == type) return copy;
        chain = (const void **)&copy->pNext;
    }
}
