#define _GNU_SOURCE
#include <dlfcn.h>
#include <linux/limits.h>
#include <stdarg.h>

#include "crossing.h"
#include "dispatch.h"

#define SHIM "libVkLayer_vkgate.so"

enum { IN_REGISTERS = 6, CUDA_ERROR_INVALID_VALUE = 1 };

unsigned watched_apis;
static char shim_path[PATH_MAX + sizeof SHIM];
static uint64_t (*volatile enter_shim)(const VkgateInterposedCall *call);
static volatile int has_failed, follows_gl_work, has_handles;

void prepare_dispatch(const char *own_path) {
    char *name = shim_path;
    if (length_of(own_path) < PATH_MAX) copy_text(shim_path, own_path);
    for (char *c = shim_path; *c; c++)
        if (*c == '/') name = c + 1;
    watched_apis = (contains(name, "_gl") ? GL : 0) | (contains(name, "_cuda") ? CUDA : 0);
    copy_text(name, SHIM);
}

/* A sanitizer defines dlopen and dladdr too, but not these. */
static int is_libdl(Library library, void *unused) { return address_in(library, "dlmopen") && address_in(library, "dladdr1"); }

static __attribute__((noinline)) void load_shim(void) {
    void *(*open)(Lmid_t, const char *, int) = (void *)address_in(walk_libraries(is_libdl, NULL), "dlmopen");
    const struct link_map *shim = open ? open(LM_ID_BASE, shim_path, RTLD_NOW | RTLD_LOCAL) : NULL;
    uintptr_t entry = shim ? address_in(library_of(shim), "vkgate_interposer_entry") : 0;
    if (entry) {
        void *door = ((void *(*)(void))entry)();
        catch_roles(1u << FOLLOWS);
        enter_shim = door;
    } else if (!__sync_lock_test_and_set(&has_failed, 1)) {
        tell_of_fault("the layer cannot be loaded, so GL and CUDA are not watched; run `vkgate doctor`");
    }
}

static uint64_t to_python(const Binding *binding, VkgateInterposedCall *call) {
    if (!enter_shim) return vkgate_forward(binding->function, call);
    call->name = (uintptr_t)binding->call->name, call->function = binding->function, call->binding = (uintptr_t)binding;
    call->share_group = current.group, call->gl = current.gl, call->links = links, call->has_handles = has_handles;
    call->find = find_beside, call->mark = mark;
    call->refusal = binding->call->api == CUDA ? CUDA_ERROR_INVALID_VALUE : 0;
    return enter_shim(call);
}

static uintptr_t stub_by_name(const char *name, uintptr_t function, Binding *source) {
    for (const Watched *call = watched; name && function && call->name; call++) {
        if (!is_same_text(name, call->name) || !(call->api & source->call->api & watched_apis)) continue;
        uintptr_t stub = stub_for(call, function, source);
        if (source->call->role == RETURNS_ADDRESS && after(name, "gl") && !after(name, "glX")) prepare_questions(source);
        return stub;
    }
    return function;
}

static int shares(const Watched *call, uint64_t argument) {
    if (call->role == SHARES_IF || call->role == CREATES_EGL_SYNC) return (uint32_t)argument == call->value;
    return call->role == SHARES || call->role == IMPORTS_INTO_GL;
}

static uint64_t share(const Binding *binding, VkgateInterposedCall *call) {
    if (!enter_shim && !has_failed) load_shim();
    if (enter_shim && binding->call->role == IMPORTS_INTO_GL && !follows_gl_work) catch_roles(~0u), follows_gl_work = 1;
    return to_python(binding, call);
}

static uint64_t dispatch(Binding *binding, VkgateInterposedCall *call) {
    const Watched *what = binding->call;
    uint64_t *args = call->args;
    if (what->role >= FIRST_OF_GL_WORK) return concerns_python(what, args) ? to_python(binding, call) : vkgate_forward(binding->function, call);
    uint64_t argument = args[what->argument];
    if (shares(what, argument)) return share(binding, call);
    if (what->role == DESTROYS_CONTEXT) forget_context(argument);
    if (what->role == FOLLOWS || what->role == DESTROYS_CONTEXT) return to_python(binding, call);
    if (what->role == CREATES_EGL_SYNC && concerns_python(what, args)) return to_python(binding, call);
    if (what->role == STARTS_PROGRAM) return start_program(binding, call);
    uint64_t result = vkgate_forward(binding->function, call);
    if (what->role == RETURNS_ADDRESS) return stub_by_name((const char *)args[0], result, binding);
    if (what->role == STORES_ADDRESS && !(uint32_t)result && args[1])
        *(uintptr_t *)args[1] = stub_by_name((const char *)args[0], *(uintptr_t *)args[1], binding);
    if (what->role == CREATES_CONTEXT && result) note_context(result, argument);
    if (what->role == MAKES_CURRENT && (uint32_t)result) note_current(argument);
    if (what->role == RELEASES_THREAD) note_current(0);
    if ((what->role == BEGINS_LIST || what->role == ENDS_LIST) && current.gl) current.gl->is_compiling = what->role == BEGINS_LIST;
    if (what->role == MAKES_HANDLE) has_handles = 1;
    return result;
}

static Binding *binding_from(double bits) { return (union { double bits; Binding *binding; }){bits}.binding; }

/* A stub jumps here. The call's integers and pointers are the variable arguments, which are passed as fixed ones are. */
__attribute__((used)) uint64_t vkgate_dispatch(double real, double binding_bits, ...) {
    Binding *binding = binding_from(binding_bits);
    VkgateInterposedCall call;
    va_list given;
    va_start(given, binding_bits);
    for (int i = 0; i < VKGATE_MOST_ARGUMENTS; i++)
        call.args[i] = i < IN_REGISTERS || i < binding->call->arguments ? va_arg(given, uint64_t) : 0;
    va_end(given);
    call.real = real, call.caller = (uintptr_t)VKGATE_CALLER();
    return dispatch(binding, &call);
}

static __attribute__((noinline)) uint64_t short_call_to_python(const Binding *binding, const uint64_t *args, double real, void *caller) {
    VkgateInterposedCall call;
    for (int i = 0; i < VKGATE_MOST_ARGUMENTS; i++) ((volatile uint64_t *)call.args)[i] = i < IN_REGISTERS ? args[i] : 0;
    call.real = real, call.caller = (uintptr_t)caller;
    return to_python(binding, &call);
}

/* Had GL still held that error, it would have recorded no later one. */
static uint32_t take_error(const Binding *binding, VkgateGlContext *gl) {
    uint32_t first = gl->error;
    gl->error = 0;
    ((uint32_t(*)(void))binding->function)();
    return first;
}

/* Binds and draws come by the thousand, so they have a shorter way. */
typedef uint64_t U;
__attribute__((used)) U vkgate_dispatch_short(U a, U b, U c, U d, U e, U f, double real, double binding_bits) {
    const Binding *binding = binding_from(binding_bits);
    if (binding->call->role == GETS_ERROR && current.gl && current.gl->error) return take_error(binding, current.gl);
    {
        const U args[IN_REGISTERS] = {a, b, c, d, e, f};
        if (concerns_python(binding->call, args)) return short_call_to_python(binding, args, real, VKGATE_CALLER());
    }
    return ((U(*)(U, U, U, U, U, U, double))binding->function)(a, b, c, d, e, f, real);
}
