/* A stand-in for a GL that has EXT_memory_object_fd and refuses its queries, as ANGLE does. */
#include <stdlib.h>
#include <string.h>

enum { INVALID_ENUM = 0x500, VERSION = 0x1F02, NUM_EXTENSIONS = 0x821D, TEXTURE_BINDING_2D = 0x8069, ACTIVE_TEXTURE = 0x84E0 };

static unsigned error;
int refusals;

static int succeed(void) { return 1; }
static void refuse(void) { refusals++, error = error ? error : INVALID_ENUM; }
static void fail(unsigned code) { error = code; }
static void make_name(int count, unsigned *name) { *name = 1; }
static const char *get_string(unsigned name) { return name == VERSION ? getenv("STAND_IN_VERSION") : "GL_EXT_memory_object_fd"; }
static const char *get_extension(void) { return get_string(0); }

static unsigned get_error(void) {
    unsigned first = error;
    return error = 0, first;
}

static void get_integer(unsigned name, int *answer) {
    if (name == NUM_EXTENSIONS || name == TEXTURE_BINDING_2D) *answer = 1;
    else if (name == ACTIVE_TEXTURE) *answer = 0x84C0;
    else refuse();
}

void *eglGetProcAddress(const char *name) {
#define OFFER(wanted, function) if (!strcmp(name, wanted)) return function;
    OFFER("glGetError", get_error) OFFER("glGetString", get_string) OFFER("glGetStringi", get_extension)
    OFFER("glGetIntegerv", get_integer) OFFER("glCreateMemoryObjectsEXT", make_name) OFFER("glGenTextures", make_name)
    OFFER("fail", fail)
    return strncmp(name, "glGet", 5) ? (void *)succeed : refuse;
}
