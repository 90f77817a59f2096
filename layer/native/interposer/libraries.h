/* Reads and changes the dynamic symbols and the relocations of loaded libraries. */
#pragma once
#include <link.h>

#include "system.h"

#pragma GCC visibility push(hidden)

typedef struct {
    uintptr_t base;
    const ElfW(Dyn) *dynamic;   /* NULL stands for no library */
    const ElfW(Phdr) *segments; /* needed only to change it */
    int segment_count;
} Library;

typedef struct {
    ElfW(Sym) *symbols;
    const char *names;
    const uint32_t *gnu_hash, *old_hash;
} Symbols;

/* Returns true to end the walk. */
typedef int LibraryVisitor(Library library, void *state);
typedef int ReferenceVisitor(Library library, const Symbols *table, uint32_t symbol, uintptr_t *place);

/* How many libraries ld.so has ever loaded and unloaded. */
typedef struct { unsigned long long loads, unloads; } LoadCounts;

static inline Library library_of(const struct link_map *map) { return (Library){map->l_addr, map->l_ld, NULL, 0}; }

/* Comes first. False if the C library is not glibc. */
int find_glibc(const struct link_map *first);
/* No library comes or goes meanwhile, and no other thread is in such a task. It may be nested. */
void with_libraries_locked(void (*task)(LoadCounts counts, void *state), void *state);
/* In the order of their loading, the program first. Returns the one that ended the walk. */
Library walk_libraries(LibraryVisitor *visit, void *state);
Library library_at(uintptr_t address);
int is_loaded(Library library);

Symbols symbols_of(Library library);
uint32_t gnu_hash_of(const char *name);
/* By the library's Bloom filter, which rules out most names at once. */
int may_define(const Symbols *table, uint32_t hash);
/* A name may have several versions: give the one before, or NULL for the first. */
ElfW(Sym) *function_in(const Symbols *table, const char *name, const ElfW(Sym) *previous);
uintptr_t address_in(Library library, const char *name);
/* Each place that ld.so fills with the address of a symbol. True if the visitor ended the walk. */
int walk_references(Library library, ReferenceVisitor *visit);
/* Within one segment. With `is_wanted` false, it is as ld.so left it. False if the system forbids that. */
int set_writable(Library library, void *first, void *end, int is_wanted);
/* Even if the place is read-only. False if the system forbids that. */
int overwrite(Library library, void *place, const void *value, size_t size);

#pragma GCC visibility pop
