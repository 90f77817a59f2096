/* Reads and changes the dynamic symbols of a loaded library, with no libc. */
#pragma once
#include <link.h>
#include <sys/mman.h>
#include <sys/syscall.h>

typedef const struct link_map *Library;

static long system_call(long number, long a, long b, long c) {
#if defined __x86_64__
    __asm__ volatile("syscall" : "+a"(number) : "D"(a), "S"(b), "d"(c) : "rcx", "r11", "memory");
    return number;
#elif defined __aarch64__
    register long x8 __asm__("x8") = number, x0 __asm__("x0") = a, x1 __asm__("x1") = b, x2 __asm__("x2") = c;
    __asm__ volatile("svc 0" : "+r"(x0) : "r"(x8), "r"(x1), "r"(x2) : "memory");
    return x0;
#else
    return -1;
#endif
}

static int is_same_text(const char *a, const char *b) {
    while (*a && *a == *b) a++, b++;
    return *a == *b;
}

typedef struct {
    ElfW(Sym) *symbols;
    const char *names;
    const uint32_t *gnu_hash, *old_hash;
} Symbols;

static Symbols symbols_of(Library library) {
    Symbols table = {0};
    for (const ElfW(Dyn) *entry = library->l_ld; entry && entry->d_tag != DT_NULL; entry++) {
        uintptr_t value = entry->d_un.d_ptr; /* ld.so has added the base, unless the section is read-only */
        void *place = (void *)(value < library->l_addr ? value + library->l_addr : value);
        if (entry->d_tag == DT_SYMTAB) table.symbols = place;
        if (entry->d_tag == DT_STRTAB) table.names = place;
        if (entry->d_tag == DT_GNU_HASH) table.gnu_hash = place;
        if (entry->d_tag == DT_HASH) table.old_hash = place;
    }
    return table;
}

/* A loader such as glad may export a pointer under the function's name, so the type matters. */
static int defines(const Symbols *table, uint32_t index, const char *name) {
    const ElfW(Sym) *symbol = &table->symbols[index];
    return symbol->st_shndx != SHN_UNDEF && ELF64_ST_TYPE(symbol->st_info) == STT_FUNC &&
           is_same_text(table->names + symbol->st_name, name);
}

static ElfW(Sym) *function_in(const Symbols *table, const char *name) {
    const uint32_t *gnu = table->gnu_hash, *old = table->old_hash;
    uint32_t hash = gnu ? 5381 : 0;
    if (gnu && gnu[0]) {
        for (const char *c = name; *c; c++) hash = hash * 33 + (unsigned char)*c;
        const uint32_t *buckets = gnu + 4 + gnu[2] * (sizeof(ElfW(Addr)) / 4), *chain = buckets + gnu[0] - gnu[1];
        for (uint32_t index = buckets[hash % gnu[0]]; index; index = chain[index] & 1 ? 0 : index + 1)
            if ((chain[index] | 1) == (hash | 1) && defines(table, index, name)) return &table->symbols[index];
    } else if (!gnu && old && old[0]) {
        for (const char *c = name; *c; c++) {
            hash = (hash << 4) + (unsigned char)*c;
            hash = (hash ^ (hash & 0xf0000000) >> 24) & 0x0fffffff;
        }
        for (uint32_t index = old[2 + hash % old[0]]; index; index = old[2 + old[0] + index])
            if (defines(table, index, name)) return &table->symbols[index];
    }
    return NULL;
}

static uintptr_t address_in(Library library, const char *name) {
    Symbols table = library ? symbols_of(library) : (Symbols){0};
    ElfW(Sym) *symbol = function_in(&table, name);
    return symbol ? library->l_addr + symbol->st_value : 0;
}

/* Of the segment that holds the address, or -1. */
static int protection_at(Library library, uintptr_t address) {
    const ElfW(Ehdr) *header = (void *)library->l_addr;
    if (system_call(SYS_madvise, library->l_addr, 1, MADV_NORMAL) || *(const uint32_t *)header != 0x464c457f) return -1;
    const ElfW(Phdr) *segment = (void *)(library->l_addr + header->e_phoff);
    for (int left = header->e_phnum; left--; segment++)
        if (segment->p_type == PT_LOAD && address - library->l_addr - segment->p_vaddr < segment->p_memsz)
            return PROT_READ | (segment->p_flags & PF_W ? PROT_WRITE : 0) | (segment->p_flags & PF_X ? PROT_EXEC : 0);
    return -1;
}

/* From now on, whoever looks the symbol up gets `function`. */
static int redirect(Library library, ElfW(Sym) *symbol, uintptr_t function) {
    uintptr_t place = (uintptr_t)&symbol->st_value;
    int protection = protection_at(library, place);
    /* Only the kernel's own page size gives an address that it accepts. */
    for (uintptr_t page = 4096; protection >= 0 && page <= 65536; page *= 4)
        if (!system_call(SYS_mprotect, place & -page, page, protection | PROT_WRITE)) {
            symbol->st_value = function - library->l_addr;
            system_call(SYS_mprotect, place & -page, page, protection);
            return 1;
        }
    return 0;
}
