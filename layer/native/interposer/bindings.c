#define _GNU_SOURCE
#include "bindings.h"

#define BINDINGS 8192
#define BINDING_SIZE 64
#define STUB_SIZE 16
#define TEXT(number) #number
#define NUMBER(name) TEXT(name)
_Static_assert(ORDERS_UNSEEN < 32, "each role has a bit");
_Static_assert(sizeof(Binding) == BINDING_SIZE, "the stubs count on it");

enum { ASKERS = 16, FILTER_BITS = 1 << 15 };

__attribute__((used)) Binding vkgate_bindings[BINDINGS];
extern __attribute__((visibility("hidden"))) const char vkgate_stubs[BINDINGS][STUB_SIZE], vkgate_enter[], vkgate_enter_short[];

/* A stub leaves every argument where it is. vkgate_enter adds the binding as a second floating-point argument,
 * since no watched call has more than one. vkgate_enter_short does so for GL's work with up to six other arguments. */
__asm__(".pushsection .text\n.balign 16\n.globl vkgate_stubs, vkgate_enter, vkgate_enter_short\n"
        ".hidden vkgate_stubs, vkgate_enter, vkgate_enter_short\n"
        "vkgate_stubs:\n.cfi_startproc\n.set offset, 0\n.rept " NUMBER(BINDINGS) "\n"
#if defined __x86_64__
        ".byte 0xf3, 0x0f, 0x1e, 0xfa\n" /* endbr64 */
        "lea vkgate_bindings+offset(%rip), %r11\njmp *(%r11)\nint3\nint3\n"
#elif defined __aarch64__
        "hint 34\n" /* bti c */
        "adr x16, vkgate_bindings+offset\nldr x17, [x16]\nbr x17\n"
#endif
        ".set offset, offset+" NUMBER(BINDING_SIZE) "\n.endr\nvkgate_enter:\n"
#if defined __x86_64__
        ".byte 0xf3, 0x0f, 0x1e, 0xfa\nmovq %r11, %xmm1\nmov $2, %eax\njmp vkgate_dispatch\n"
        "vkgate_enter_short:\n.byte 0xf3, 0x0f, 0x1e, 0xfa\nmovq %r11, %xmm1\njmp vkgate_dispatch_short\n"
#elif defined __aarch64__
        "hint 34\nfmov d1, x16\nb vkgate_dispatch\n"
        "vkgate_enter_short:\nhint 34\nfmov d1, x16\nb vkgate_dispatch_short\n"
#endif
        ".cfi_endproc\n.popsection\n");

/* All below is changed only with the libraries locked. */
static Binding *const bindings = vkgate_bindings;
static int used;
static unsigned caught_roles = ALWAYS_CAUGHT;
static uint8_t may_be_bound[FILTER_BITS / 8]; /* by a function's address */

/* What a GetProcAddress gave for each of `questions`. */
static struct Asker { const Binding *source; uintptr_t answers[QUESTIONS]; } askers[ASKERS];

static uintptr_t stub_of(const Binding *binding) { return (uintptr_t)vkgate_stubs[binding - bindings]; }
int is_stub(uintptr_t address) { return address - (uintptr_t)vkgate_stubs < sizeof vkgate_stubs; }
static unsigned filter_bit(uintptr_t function) { return (function >> 4) % FILTER_BITS; }

static void aim(Binding *binding) {
    const Watched *call = binding->call;
    const char *entry = call->role >= FIRST_OF_GL_WORK && !call->arguments ? vkgate_enter_short : vkgate_enter;
    uintptr_t target = caught_roles & 1u << call->role ? (uintptr_t)entry : binding->function;
    __atomic_store_n(&binding->target, target, __ATOMIC_RELEASE);
}

static void aim_all(LoadCounts counts, void *roles) {
    caught_roles |= *(unsigned *)roles;
    for (int i = 0; i < used; i++) aim(&bindings[i]);
}

void catch_roles(unsigned roles) { with_libraries_locked(aim_all, &roles); }

void forget_unloaded(LoadCounts counts) {
    static unsigned long long unloads;
    if (unloads == counts.unloads) return;
    unloads = counts.unloads;
    const ElfW(Dyn) *loaded = NULL;
    for (Binding *binding = bindings; binding < bindings + used; binding++)
        if (binding->home.dynamic == loaded || is_loaded(binding->home)) loaded = binding->home.dynamic;
        else binding->home.dynamic = NULL;
    for (Binding *binding = bindings; binding < bindings + used; binding++)
        if (binding->source && !binding->source->home.dynamic) binding->source = NULL;
    for (int i = 0; i < ASKERS; i++)
        if (askers[i].source && !askers[i].source->home.dynamic) askers[i].source = NULL;
}

/* One whose library has gone is used again as late as can be: the library may come back to the same address. */
static Binding *binding_for(const Watched *call, uintptr_t function) {
    static unsigned turn;
    for (Binding *binding = bindings; binding < bindings + used; binding++)
        if (binding->call == call && binding->function == function) return binding;
    if (used < BINDINGS) return &bindings[used++];
    for (int left = BINDINGS; left--;)
        if (!bindings[turn++ % BINDINGS].home.dynamic) return &bindings[(turn - 1) % BINDINGS];
    return NULL;
}

typedef struct { const Watched *call; uintptr_t function; Binding *source; } Request;

static void bind(LoadCounts counts, void *state) {
    static int has_complained;
    Request *request = state;
    forget_unloaded(counts);
    Binding *binding = binding_for(request->call, request->function);
    if (!binding) {
        if (!has_complained++) tell_of_fault("too many GL or CUDA libraries are loaded at once, so some of their calls are not watched");
        return;
    }
    if (!binding->home.dynamic) {
        binding->call = request->call, binding->function = request->function, binding->source = NULL;
        binding->home = library_at(request->function);
        if (!binding->home.dynamic) binding->home = library_at((uintptr_t)bindings); /* generated code is kept for good */
        may_be_bound[filter_bit(request->function) / 8] |= 1 << filter_bit(request->function) % 8;
        aim(binding);
    }
    if (request->source) binding->source = request->source;
    request->function = stub_of(binding);
}

uintptr_t stub_for(const Watched *call, uintptr_t function, Binding *source) {
    Request request = {call, function, source};
    if (!is_stub(function)) with_libraries_locked(bind, &request);
    return request.function;
}

uintptr_t stub_in_place_of(uintptr_t function, const char *name) {
    if (!(may_be_bound[filter_bit(function) / 8] & 1 << filter_bit(function) % 8)) return 0;
    for (const Binding *binding = bindings; binding < bindings + used; binding++)
        if (binding->function == function && is_same_text(binding->call->name, name)) return stub_of(binding);
    return 0;
}

static uintptr_t ask(const Binding *source, const char *name) { return ((uintptr_t(*)(const char *))source->function)(name); }

static struct Asker *asker_of(const Binding *source) {
    for (int i = 0; i < ASKERS; i++)
        if (askers[i].source == source) return &askers[i];
    return NULL;
}

static void keep_answers(LoadCounts counts, void *state) {
    const struct Asker *given = state;
    struct Asker *asker = asker_of(given->source) ? NULL : asker_of(NULL);
    for (int i = 0; asker && i < QUESTIONS; i++) ((volatile uintptr_t *)asker->answers)[i] = given->answers[i];
    if (asker) asker->source = given->source;
}

/* eglGetProcAddress clears EGL's error, so what Python will need is asked for now, when the program has just done that. */
void prepare_questions(Binding *source) {
    if (asker_of(source)) return;
    struct Asker given;
    given.source = source;
    for (int i = 0; i < QUESTIONS; i++) given.answers[i] = ask(source, questions[i]);
    with_libraries_locked(keep_answers, &given);
}

typedef struct { const Binding *binding, *source; const char *name; uintptr_t found; } Search;

/* Whatever gave the function. If that was a library's export: that library, and then any GetProcAddress. */
static void search(LoadCounts counts, void *state) {
    Search *wanted = state;
    forget_unloaded(counts);
    const Binding *source = wanted->binding->source;
    if (!source || source->call->role != RETURNS_ADDRESS) {
        wanted->found = address_in((source ? source : wanted->binding)->home, wanted->name);
        if (wanted->found || source) return;
        for (int i = 0; !source && i < used; i++)
            if (bindings[i].call->role == RETURNS_ADDRESS && bindings[i].home.dynamic) source = &bindings[i];
    }
    const struct Asker *asker = source ? asker_of(source) : NULL;
    for (int i = 0; asker && i < QUESTIONS; i++)
        if (is_same_text(wanted->name, questions[i])) {
            wanted->found = asker->answers[i];
            return;
        }
    wanted->source = source;
}

uintptr_t find_beside(uintptr_t binding, const char *name) {
    Search wanted = {(const Binding *)binding, NULL, name, 0};
    with_libraries_locked(search, &wanted);
    return wanted.source ? ask(wanted.source, name) : wanted.found; /* a driver may load libraries, so not under the lock */
}
