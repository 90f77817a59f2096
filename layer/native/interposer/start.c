/* The interposer catches another API's sharing calls, and hands them to the shim. ld.so loads it through LD_PRELOAD.
 *
 * It exports nothing. It points the symbols of the library that defines a call at stubs, in this process's copy of
 * the symbol table. So every way to the function leads here: the PLT, -fno-plt, a taken address and dlsym. A program
 * that looks for a missing name still finds nothing, and dlopen and dlsym remain glibc's own.
 *
 * To hear of a dlopen, it makes libc's __cxa_finalize an indirect function. The compiler's start files give each
 * library a reference to that, which ld.so resolves when all new libraries are mapped, and before it relocates those
 * that depend on this one. LD_AUDIT would say the same, but with it glibc sizes static TLS too early (its bug 31991).
 */
#define _GNU_SOURCE
#include "bindings.h"
#include "dispatch.h"

#define FINALIZE "__cxa_finalize"

extern struct r_debug _r_debug __attribute__((weak, visibility("default"))); /* another C library has none */
extern ElfW(Dyn) _DYNAMIC[] __attribute__((visibility("hidden")));

static uintptr_t finalize; /* libc's function */
static unsigned long long loads_seen;
static long first_pid;

static uint32_t hashes[MOST_WATCHED]; /* of the names in `watched` */

typedef struct { ElfW(Sym) *first, *last; } Extent;

/* Returns where the symbols lie that are no stubs yet. If `is_writable`, it makes them so. */
static Extent redirect_symbols(Library library, const Symbols *table, unsigned apis, int is_writable) {
    Extent found = {0};
    for (const Watched *call = watched; call->name; call++) {
        if (!(call->api & apis) || !may_define(table, hashes[call - watched])) continue;
        for (ElfW(Sym) *symbol = NULL; (symbol = function_in(table, call->name, symbol));) {
            if (is_stub(library.base + symbol->st_value)) continue;
            if (!found.first || symbol < found.first) found.first = symbol;
            if (symbol > found.last) found.last = symbol;
            if (is_writable) *(volatile ElfW(Addr) *)&symbol->st_value = stub_for(call, library.base + symbol->st_value, NULL) - library.base;
        }
    }
    return found;
}

static int is_finalize(Library library, const Symbols *table, uint32_t symbol, uintptr_t *place) {
    return is_same_text(table->names + table->symbols[symbol].st_name, FINALIZE);
}

static void watch_library(Library library) {
    Symbols table = symbols_of(library);
    unsigned apis = function_in(&table, "gnu_get_libc_version", NULL) ? LIBC : watched_apis;
    Extent extent = redirect_symbols(library, &table, apis, 0);
    if (!extent.first) return;
    if (!set_writable(library, extent.first, extent.last + 1, 1))
        return tell_of_fault("the system forbids changing a library's symbols, so GL and CUDA are not watched");
    redirect_symbols(library, &table, apis, 1);
    set_writable(library, extent.first, extent.last + 1, 0);
    if (finalize && !walk_references(library, is_finalize))
        tell_of_limit("it loaded a GL or CUDA library that has no C start files, whose calls may have gone unseen");
}

static int count_library(Library library, void *count) { return ++*(long long *)count, 0; }

static int watch_if_new(Library library, void *older) {
    if (--*(long long *)older < 0) watch_library(library);
    return 0;
}

/* ld.so adds to the end of its list. The program itself, which comes first, is left alone. */
static void watch_new_libraries(LoadCounts counts, void *unused) {
    long long older = 0, added = counts.loads - loads_seen;
    if (!added) return;
    loads_seen = counts.loads;
    forget_unloaded(counts);
    walk_libraries(count_library, &older);
    older = older > added ? older - added : 1;
    walk_libraries(watch_if_new, &older);
}

static uintptr_t resolve_finalize(void) {
    with_libraries_locked(watch_new_libraries, NULL);
    return finalize;
}

static int hook_finalize(Library library, void *unused) {
    Symbols table = symbols_of(library);
    ElfW(Sym) *symbol = function_in(&table, FINALIZE, NULL);
    if (!symbol) return 0;
    uintptr_t resolver = (uintptr_t)resolve_finalize - library.base, function = library.base + symbol->st_value;
    uint8_t indirect = ELF64_ST_INFO(ELF64_ST_BIND(symbol->st_info), STT_GNU_IFUNC);
    if (overwrite(library, &symbol->st_value, &resolver, sizeof resolver) && overwrite(library, &symbol->st_info, &indirect, 1))
        finalize = function;
    return 1;
}

static int redirect_reference(Library library, const Symbols *table, uint32_t symbol, uintptr_t *place) {
    uintptr_t stub = (uintptr_t)place % sizeof *place ? 0 : stub_in_place_of(*place, table->names + table->symbols[symbol].st_name);
    return stub && !overwrite(library, place, &stub, sizeof stub);
}

static int redirect_references(Library library, void *unused) { return walk_references(library, redirect_reference); }

/* AddressSanitizer refuses to run behind another library, lest that define malloc. It passes over one with no name. */
static void yield_to_address_sanitizer(struct link_map *self) {
    if (self->l_next && address_in(library_of(self->l_next), "__asan_init")) self->l_name += length_of(self->l_name);
}

/* The build marks the library to be initialized first. glibc gives a constructor main's arguments. */
__attribute__((constructor)) static void start(int count, char **arguments, char **environment) {
    struct link_map *self = &_r_debug ? _r_debug.r_map : NULL;
    if (!find_glibc(self)) return;
    while (self && self->l_ld != _DYNAMIC) self = self->l_next;
    if (!self) return;
    prepare_complaints(arguments, environment);
    prepare_dispatch(self->l_name);
    yield_to_address_sanitizer(self);
    for (const Watched *call = watched; call->name; call++) hashes[call - watched] = gnu_hash_of(call->name);
    with_libraries_locked(watch_new_libraries, NULL);
    /* The libraries that came with the program have been relocated already. */
    int has_failed = walk_libraries(redirect_references, NULL).dynamic != NULL;
    walk_libraries(hook_finalize, NULL);
    if (has_failed || !finalize) tell_of_fault("the libraries that it loads cannot be followed, so GL and CUDA are not watched");
    first_pid = system_call(SYS_getpid, 0, 0, 0);
}

/* Since glibc 2.35, each namespace of dlmopen has an r_debug, and they form a list. */
typedef struct Namespace { struct r_debug base; const struct Namespace *next; } Namespace;

static void name_unwatched(LoadCounts counts, void *unused) {
    watch_new_libraries(counts, NULL);
    const Namespace *volatile first = (const Namespace *)&_r_debug;
    for (const Namespace *space = _r_debug.r_version > 1 ? first->next : NULL; space; space = space->next)
        for (const struct link_map *map = space->base.r_map; map; map = map->l_next)
            for (const Watched *call = watched; call->name; call++)
                if (call->api & watched_apis && address_in(library_of(map), call->name))
                    return tell_of_limit("it loaded a GL or CUDA library with dlmopen, whose calls are not seen");
}

/* Not in a forked child, where a thread that is gone may hold the lock. */
__attribute__((destructor)) static void end(void) {
    if (first_pid && first_pid == system_call(SYS_getpid, 0, 0, 0)) with_libraries_locked(name_unwatched, NULL);
}
