#define _GNU_SOURCE
#include <sys/mman.h>

#include "libraries.h"

#if defined __aarch64__
enum { GOT_ENTRY = R_AARCH64_GLOB_DAT, PLT_ENTRY = R_AARCH64_JUMP_SLOT, POINTER = R_AARCH64_ABS64 };
#else
enum { GOT_ENTRY = R_X86_64_GLOB_DAT, PLT_ENTRY = R_X86_64_JUMP_SLOT, POINTER = R_X86_64_64 };
#endif

/* glibc's own dl_iterate_phdr: the one that its name leads to may be a sanitizer's. */
static int (*iterate)(int (*visit)(struct dl_phdr_info *, size_t, void *), void *state);

int find_glibc(const struct link_map *map) {
    while (map && !address_in(library_of(map), "gnu_get_libc_version")) map = map->l_next;
    return map && (iterate = (void *)address_in(library_of(map), "dl_iterate_phdr"));
}

typedef struct { void (*task)(LoadCounts, void *); void *state; } LockedTask;

static int run_task(struct dl_phdr_info *info, size_t size, void *state) {
    const LockedTask *locked = state;
    locked->task((LoadCounts){info->dlpi_adds, info->dlpi_subs}, locked->state);
    return 1;
}

void with_libraries_locked(void (*task)(LoadCounts, void *), void *state) { iterate(run_task, &(LockedTask){task, state}); }

typedef struct { LibraryVisitor *visit; void *state; Library last; } Walk;

static int take_step(struct dl_phdr_info *info, size_t size, void *state) {
    Walk *walk = state;
    walk->last = (Library){info->dlpi_addr, NULL, info->dlpi_phdr, info->dlpi_phnum};
    for (int i = 0; i < info->dlpi_phnum; i++)
        if (info->dlpi_phdr[i].p_type == PT_DYNAMIC) walk->last.dynamic = (void *)(info->dlpi_addr + info->dlpi_phdr[i].p_vaddr);
    return walk->visit(walk->last, walk->state);
}

Library walk_libraries(LibraryVisitor *visit, void *state) {
    Walk walk = {visit, state};
    return iterate(take_step, &walk) ? walk.last : (Library){0};
}

static const ElfW(Phdr) *segment_at(Library library, uint32_t type, uintptr_t address) {
    for (const ElfW(Phdr) *segment = library.segments, *end = segment + library.segment_count; segment < end; segment++)
        if (segment->p_type == type && address - library.base - segment->p_vaddr < segment->p_memsz) return segment;
    return NULL;
}

static int holds(Library library, void *address) { return segment_at(library, PT_LOAD, (uintptr_t)address) != NULL; }
Library library_at(uintptr_t address) { return walk_libraries(holds, (void *)address); }

static int is_same(Library library, void *other) {
    return library.base == ((Library *)other)->base && library.dynamic == ((Library *)other)->dynamic;
}
int is_loaded(Library library) { return library.dynamic && walk_libraries(is_same, &library).dynamic; }

static uintptr_t dynamic_value(Library library, ElfW(Sxword) tag) {
    for (const ElfW(Dyn) *entry = library.dynamic; entry && entry->d_tag != DT_NULL; entry++)
        if (entry->d_tag == tag) return entry->d_un.d_val;
    return 0;
}

/* ld.so has added the base, unless the dynamic section is read-only. */
static void *dynamic_address(Library library, ElfW(Sxword) tag) {
    uintptr_t value = dynamic_value(library, tag);
    return (void *)(value && value < library.base ? value + library.base : value);
}

Symbols symbols_of(Library library) {
    return (Symbols){dynamic_address(library, DT_SYMTAB), dynamic_address(library, DT_STRTAB),
                     dynamic_address(library, DT_GNU_HASH), dynamic_address(library, DT_HASH)};
}

/* A loader such as glad may export a pointer under the function's name, so the type matters. */
static int is_next(const Symbols *table, uint32_t index, const char *name, const ElfW(Sym) **previous) {
    const ElfW(Sym) *symbol = &table->symbols[index];
    if (*previous) return *previous = symbol == *previous ? NULL : *previous, 0;
    return symbol->st_shndx != SHN_UNDEF && ELF64_ST_TYPE(symbol->st_info) == STT_FUNC &&
           is_same_text(table->names + symbol->st_name, name);
}

uint32_t gnu_hash_of(const char *name) {
    uint32_t hash = 5381;
    while (*name) hash = hash * 33 + (unsigned char)*name++;
    return hash;
}

int may_define(const Symbols *table, uint32_t hash) {
    const uint32_t *gnu = table->gnu_hash;
    if (!gnu || !gnu[2]) return 1;
    uint64_t word = ((const uint64_t *)(gnu + 4))[hash / 64 & (gnu[2] - 1)];
    return word >> hash % 64 & word >> (hash >> gnu[3]) % 64 & 1;
}

ElfW(Sym) *function_in(const Symbols *table, const char *name, const ElfW(Sym) *previous) {
    const uint32_t *gnu = table->gnu_hash, *old = table->old_hash;
    uint32_t hash = gnu ? gnu_hash_of(name) : 0;
    if (gnu && gnu[0]) {
        const uint32_t *buckets = gnu + 4 + gnu[2] * (sizeof(ElfW(Addr)) / 4), *chain = buckets + gnu[0] - gnu[1];
        for (uint32_t index = buckets[hash % gnu[0]]; index; index = chain[index] & 1 ? 0 : index + 1)
            if ((chain[index] | 1) == (hash | 1) && is_next(table, index, name, &previous)) return &table->symbols[index];
    } else if (!gnu && old && old[0]) {
        for (const char *c = name; *c; c++) {
            hash = (hash << 4) + (unsigned char)*c;
            hash = (hash ^ (hash & 0xf0000000) >> 24) & 0x0fffffff;
        }
        for (uint32_t index = old[2 + hash % old[0]]; index; index = old[2 + old[0] + index])
            if (is_next(table, index, name, &previous)) return &table->symbols[index];
    }
    return NULL;
}

uintptr_t address_in(Library library, const char *name) {
    Symbols table = symbols_of(library);
    const ElfW(Sym) *symbol = function_in(&table, name, NULL);
    return symbol ? library.base + symbol->st_value : 0;
}

static int walk_table(Library library, const ElfW(Rela) *entries, size_t first, size_t size, ReferenceVisitor *visit) {
    Symbols table = symbols_of(library);
    for (size_t i = first; entries && i < size / sizeof *entries; i++) {
        uint32_t type = ELF64_R_TYPE(entries[i].r_info), symbol = ELF64_R_SYM(entries[i].r_info);
        if (symbol && (type == GOT_ENTRY || type == PLT_ENTRY || type == POINTER) &&
            visit(library, &table, symbol, (uintptr_t *)(library.base + entries[i].r_offset)))
            return 1;
    }
    return 0;
}

int walk_references(Library library, ReferenceVisitor *visit) {
    size_t nameless = dynamic_value(library, DT_RELACOUNT); /* these come first */
    return walk_table(library, dynamic_address(library, DT_RELA), nameless, dynamic_value(library, DT_RELASZ), visit) ||
           walk_table(library, dynamic_address(library, DT_JMPREL), 0, dynamic_value(library, DT_PLTRELSZ), visit);
}

/* The smallest that the kernel takes for a boundary. */
static uintptr_t page_size(void) {
    static uintptr_t size;
    for (uintptr_t tried = 4096; !size && tried <= 65536; tried *= 4)
        if (!system_call(SYS_mprotect, tried, 0, PROT_NONE)) size = tried;
    return size;
}

/* ld.so protects the whole pages of RELRO once it has relocated the library, and only then are they changed here. */
static int protection_at(Library library, uintptr_t place) {
    const ElfW(Phdr) *segment = segment_at(library, PT_LOAD, place), *relro = segment_at(library, PT_GNU_RELRO, place);
    if (relro && place < ((library.base + relro->p_vaddr + relro->p_memsz) & -page_size())) return PROT_READ;
    return PROT_READ | (segment && segment->p_flags & PF_W ? PROT_WRITE : 0) | (segment && segment->p_flags & PF_X ? PROT_EXEC : 0);
}

int set_writable(Library library, void *first, void *end, int is_wanted) {
    int protection = protection_at(library, (uintptr_t)first);
    uintptr_t page = (uintptr_t)first & -page_size();
    return protection & PROT_WRITE || !system_call(SYS_mprotect, page, (uintptr_t)end - page, protection | (is_wanted ? PROT_WRITE : 0));
}

int overwrite(Library library, void *place, const void *value, size_t size) {
    if (!set_writable(library, place, (char *)place + size, 1)) return 0;
    if (size == 1) *(volatile char *)place = *(const char *)value;
    else *(volatile uintptr_t *)place = *(const uintptr_t *)value;
    set_writable(library, place, (char *)place + size, 0);
    return 1;
}
