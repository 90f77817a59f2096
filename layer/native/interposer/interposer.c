/* Catches another API's sharing calls, and hands them to the shim. ld.so loads this through LD_AUDIT.
 *
 * It changes the symbols of the library that defines a call, as soon as that is mapped. So every way to the function
 * leads here: the PLT, -fno-plt, a taken address and dlsym. It defines none of the API's names itself, so a program
 * that looks for a missing one still finds nothing. It has no libc, and takes no lock.
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <linux/limits.h>

#include "crossing.h"
#include "interposer.h"
#include "calls.h"
#include "symbols.h"

enum { WATCHED = sizeof watched / sizeof *watched, QUESTIONS = sizeof questions / sizeof *questions, BINDINGS = 512, CONTEXTS = 1024 };

/* One driver's function. Its stub has the same index. */
typedef struct Binding {
    const Watched *volatile call; /* NULL while it is free */
    volatile uintptr_t function;
    Library volatile library;     /* that exports it, or exports `source` */
    const struct Binding *source; /* the GetProcAddress that gave it */
    volatile uintptr_t asked[QUESTIONS]; /* of a GetProcAddress: its function for each of `questions` */
} Binding;

static Binding bindings[BINDINGS];
static Library dynamic_linking; /* the program's own libc or libdl */
static uint64_t (*volatile enter_shim)(const VkgateInterposedCall *call);
static volatile int has_failed;

static uint64_t dispatch(Binding *binding, VkgateInterposedCall *call);

/* Each takes as many arguments as the longest call has. A shorter call's callee ignores the rest. */
#define STUB(n)                                                                                                        \
    static uint64_t stub_##n(uint64_t a, uint64_t b, uint64_t c, uint64_t d, uint64_t e, uint64_t f, uint64_t g,       \
                             uint64_t h, uint64_t i) {                                                                 \
        return dispatch(&bindings[n], &(VkgateInterposedCall){{a, b, c, d, e, f, g, h, i}, .caller = (uintptr_t)VKGATE_CALLER()}); \
    }
#define EIGHT(M, n) M(n##0) M(n##1) M(n##2) M(n##3) M(n##4) M(n##5) M(n##6) M(n##7)
#define SIXTY_FOUR(M, n) EIGHT(M, n##0) EIGHT(M, n##1) EIGHT(M, n##2) EIGHT(M, n##3) EIGHT(M, n##4) EIGHT(M, n##5) EIGHT(M, n##6) EIGHT(M, n##7)
#define EACH(M) SIXTY_FOUR(M, 00) SIXTY_FOUR(M, 01) SIXTY_FOUR(M, 02) SIXTY_FOUR(M, 03) SIXTY_FOUR(M, 04) SIXTY_FOUR(M, 05) SIXTY_FOUR(M, 06) SIXTY_FOUR(M, 07)
#define CASE(n) case n: return (uintptr_t)stub_##n;
EACH(STUB)

/* A table of pointers would have to be relocated in every process. */
static uintptr_t stub_at(int index) {
    switch (index) { EACH(CASE) }
    return 0;
}

static const char *faults_file; /* where `vkgate run` hears of a process that has no log */

/* glibc gives a library's constructors the environment. */
__attribute__((constructor)) static void find_faults_file(int count, char **arguments, char **environment) {
    static const char name[] = "VKGATE_FAULTS=";
    (void)count, (void)arguments;
    for (; environment && *environment; environment++) {
        size_t same = 0;
        while (name[same] && (*environment)[same] == name[same]) same++;
        if (!name[same]) faults_file = *environment + same;
    }
}

static void write_text(long fd, const char *text) {
    size_t length = 0;
    while (((const volatile char *)text)[length]) length++;
    system_call(SYS_write, fd, (long)text, length);
}

static void tell_of_fault(const char *line, const char *record) {
    long fd = faults_file ? system_call(SYS_openat, AT_FDCWD, (long)faults_file, O_WRONLY | O_APPEND | O_CLOEXEC) : -1;
    write_text(2, line);
    if (fd >= 0) write_text(fd, record), system_call(SYS_close, fd, 0, 0);
}
#define COMPLAIN(text) tell_of_fault("vkgate: fault: " text "\n", "{\"schema\":1,\"type\":\"fault\",\"time\":0,\"pid\":0,\"message\":\"" text "\"}\n")

/* What the program gets in place of `function`. */
static uintptr_t wrap(const Watched *call, uintptr_t function, Library library, const Binding *source) {
    for (int i = 0; i < BINDINGS; i++)
        if (bindings[i].call && (stub_at(i) == function || (bindings[i].call == call && bindings[i].function == function))) {
            if (!bindings[i].library) bindings[i].source = source, bindings[i].library = library;
            return stub_at(i);
        }
    for (int i = 0; i < BINDINGS; i++)
        if (!bindings[i].call && __sync_bool_compare_and_swap(&bindings[i].call, NULL, call)) {
            bindings[i].source = source, bindings[i].library = library;
            __atomic_store_n(&bindings[i].function, function, __ATOMIC_RELEASE);
            return stub_at(i);
        }
    COMPLAIN("too many GL or CUDA libraries were loaded, so some of their calls are not watched");
    return function;
}

static uintptr_t ask(const Binding *source, const char *name) {
    for (int i = 0; i < QUESTIONS; i++)
        if (source->asked[i] && is_same_text(name, questions[i])) return source->asked[i];
    return ((uintptr_t(*)(const char *))source->function)(name);
}

/* eglGetProcAddress clears EGL's error, so what Python will need is asked for now, when the program has just done that. */
static uintptr_t wrap_by_name(const char *name, uintptr_t function, Binding *source) {
    for (int i = 0; name && function && i < WATCHED; i++) {
        if (!is_same_text(name, watched[i].name)) continue;
        if (source->call->role == RETURNS_ADDRESS && watched[i].role <= FOLLOWS && name[0] == 'g')
            for (int n = 0; n < QUESTIONS; n++) source->asked[n] = ask(source, questions[n]);
        return wrap(&watched[i], function, source->library, source);
    }
    return function;
}

/* Asks whatever gave the function. If that was a library's export: that library, and then any GetProcAddress. */
static uintptr_t find(uintptr_t handle, const char *name) {
    const Binding *binding = (const Binding *)handle, *source = binding->library ? binding->source : NULL;
    uintptr_t found = source && source->call->role == RETURNS_ADDRESS ? 0 : address_in(binding->library, name);
    for (int i = 0; !found && !source && i < BINDINGS; i++) {
        const Watched *call = bindings[i].call;
        if (call && call->role == RETURNS_ADDRESS && bindings[i].library) source = &bindings[i];
    }
    return !found && source && source->call->role == RETURNS_ADDRESS ? ask(source, name) : found;
}

/* The names of GL's objects mean something only within a group of contexts that share them. */
static struct { volatile uintptr_t context, group; } contexts[CONTEXTS];
static unsigned contexts_made;
static __thread __attribute__((tls_model("initial-exec"))) uintptr_t current_group;

static uintptr_t group_of(uintptr_t context) {
    for (unsigned i = 0; context && i < CONTEXTS && i < contexts_made; i++)
        if (contexts[i].context == context) return contexts[i].group;
    return context;
}

static void note_context(uintptr_t context, uintptr_t shares_with) {
    static uintptr_t groups;
    uintptr_t group = shares_with ? group_of(shares_with) : __sync_add_and_fetch(&groups, 1);
    unsigned i = 0;
    while (i < CONTEXTS && contexts[i].context != context) i++;
    if (i == CONTEXTS) i = __sync_fetch_and_add(&contexts_made, 1) % CONTEXTS;
    contexts[i].group = group, contexts[i].context = context;
}

/* The shim lies beside this file. It goes into the program's namespace, where the Vulkan loader finds the same copy. */
static __attribute__((noinline)) void load_shim(void) {
    static const char file[] = "libVkLayer_vkgate.so";
    static char path[PATH_MAX + sizeof file]; /* threads that race write the same */
    int (*describe)(const void *, Dl_info *) = (void *)address_in(dynamic_linking, "dladdr");
    void *(*open)(Lmid_t, const char *, int) = (void *)address_in(dynamic_linking, "dlmopen");
    struct link_map *shim = NULL;
    Dl_info self;
    if (describe && open && describe(bindings, &self)) {
        size_t folder = 0;
        for (size_t i = 0; i < PATH_MAX && self.dli_fname[i]; i++)
            if (self.dli_fname[i] == '/') folder = i + 1;
        for (size_t i = 0; i < folder + sizeof file; i++) path[i] = i < folder ? self.dli_fname[i] : file[i - folder];
        shim = open(LM_ID_BASE, path, RTLD_NOW | RTLD_LOCAL);
    }
    uintptr_t entry = address_in(shim, "vkgate_interposer_entry");
    if (entry) enter_shim = ((void *(*)(void))entry)();
    else if (!__sync_lock_test_and_set(&has_failed, 1))
        COMPLAIN("the layer cannot be loaded, so GL and CUDA are not watched; run `vkgate doctor`");
}

static __attribute__((noinline)) uint64_t dispatch(Binding *binding, VkgateInterposedCall *call) {
    const Watched *what = binding->call;
    uint64_t *args = call->args, argument = args[what->argument];
    int shares = what->role == SHARES || (what->role == SHARES_IF && (uint32_t)argument == what->value);
    if (shares && !enter_shim && !has_failed) load_shim();
    if ((shares || what->role == FOLLOWS) && enter_shim) {
        call->name = (uintptr_t)what->name, call->function = binding->function, call->binding = (uintptr_t)binding;
        call->share_group = current_group, call->refusal = REFUSAL, call->find = find;
        return enter_shim(call);
    }
    uint64_t result = vkgate_forward(binding->function, args);
    if (what->role == RETURNS_ADDRESS) return wrap_by_name((const char *)args[0], result, binding);
    if (what->role == STORES_ADDRESS && !(uint32_t)result && args[1])
        *(uintptr_t *)args[1] = wrap_by_name((const char *)args[0], *(uintptr_t *)args[1], binding);
    if (what->role == CREATES_CONTEXT && result) note_context(result, argument);
    if (what->role == MAKES_CURRENT && (uint32_t)result) current_group = group_of(argument);
    return result;
}

VKGATE_EXPORT unsigned la_version(unsigned version) { return version < LAV_CURRENT ? version : LAV_CURRENT; }

/* It asks for no auditing of bindings, so every other call stays as fast as it was. */
VKGATE_EXPORT unsigned la_objopen(struct link_map *library, Lmid_t space, uintptr_t *cookie) {
    *cookie = (uintptr_t)library;
    if (!library->l_name || !*library->l_name) return 0; /* the program itself */
    Symbols table = symbols_of(library);
    /* A sanitizer defines dlopen and dladdr too, but not these. */
    if (space == LM_ID_BASE && !dynamic_linking && function_in(&table, "dlmopen") && function_in(&table, "dladdr1"))
        dynamic_linking = library;
    for (int i = 0; i < WATCHED; i++) {
        ElfW(Sym) *symbol = function_in(&table, watched[i].name);
        if (symbol && !redirect(library, symbol, wrap(&watched[i], library->l_addr + symbol->st_value, library, NULL))) {
            COMPLAIN("the symbols of a GL or CUDA library cannot be changed, so it is not watched");
            break;
        }
    }
    return 0;
}

/* The stubs go on working, as ld.so also says this at exit, when other threads may still call them. */
VKGATE_EXPORT unsigned la_objclose(uintptr_t *cookie) {
    for (int i = 0; i < BINDINGS; i++)
        if (bindings[i].library == (Library)*cookie) {
            bindings[i].library = NULL;
            for (int n = 0; n < QUESTIONS; n++) bindings[i].asked[n] = 0;
        }
    return 0;
}
