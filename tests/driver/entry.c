/* The loader's way in, and the test's controls. Every command passes through `enter`. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

#include "driver.h"

#ifdef _WIN32
static SRWLOCK mutex = SRWLOCK_INIT;
static void lock(void) { AcquireSRWLockExclusive(&mutex); }
static void unlock(void) { ReleaseSRWLockExclusive(&mutex); }
#else
#include <pthread.h>
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static void lock(void) { pthread_mutex_lock(&mutex); }
static void unlock(void) { pthread_mutex_unlock(&mutex); }
__attribute__((constructor)) static void survive_fork(void) { pthread_atfork(lock, unlock, unlock); }
#endif

/* No command here reads more than eight arguments, and each is an integer or a pointer. On 64-bit
   machines the caller cleans the stack, so one signature can carry them all. */
typedef uintptr_t Word;
#define PARAMETERS Word a, Word b, Word c, Word d, Word e, Word f, Word g, Word h
#define ARGUMENTS a, b, c, d, e, f, g, h
typedef Word Function(PARAMETERS);

typedef struct {
    const char *name;
    Kind kind;
    uint32_t version;
    const char *extension;
    Function *function, *entry;
    uint64_t calls;
    VkResult next_failure;
} Command;

static Word enter(Command *command, PARAMETERS);

#define X(name, kind, version, extension, function)                                                          \
    Function function;                                                                                       \
    static Function enter_##name;                                                                            \
    static Command command_##name = {#name, kind, version, extension, function, enter_##name, 0, 0};         \
    static Word enter_##name(PARAMETERS) { return enter(&command_##name, ARGUMENTS); }
#include "commands.h"
#undef X

static Command *const ALL_COMMANDS[] = {
#define X(name, ...) &command_##name,
#include "commands.h"
#undef X
};

static const Command *running;
static char first_misuse[256];

void misuse(const char *what) {
    if (first_misuse[0])
        return;
    snprintf(first_misuse, sizeof first_misuse, "%s: %s", running->name, what);
    fprintf(stderr, "test driver misused: %s\n", first_misuse);
}

bool enabled(const Object *object, uint32_t version, const char *extension) {
    if (object->kind == QUEUE || object->kind == COMMANDS)
        object = object->parent;
    if (object->kind == GPU)
        object = object->instance;
    return object->api_version >= version || list_has(object->extensions, extension);
}

static Word run(Command *command, PARAMETERS) {
    Object *object = object_find((void *)a, command->kind);
    VkResult failure = command->next_failure;
    running = command;
    command->calls++;
    command->next_failure = VK_SUCCESS;
    if (object && setting_names(object, "crash", command->name)) {
        signal(SIGSEGV, SIG_DFL);
        raise(SIGSEGV);
    }
    if (command->kind != UNUSED && !object) {
        misuse("the first argument is not a live object");
        return command == &command_vkGetDeviceProcAddr ? 0 : (Word)BAD_INPUT;
    }
    if (object && !enabled(object, command->version, command->extension))
        misuse("its extension or version is not enabled");
    if (object && setting_names(object, "fail", command->name))
        failure = VK_ERROR_OUT_OF_HOST_MEMORY;
    return failure ? (Word)failure : command->function(ARGUMENTS);
}

static Word enter(Command *command, PARAMETERS) {
    lock();
    Word result = run(command, ARGUMENTS);
    unlock();
    return result;
}

static Command *command_named(const char *name) {
    for (size_t i = 0; i < COUNT(ALL_COMMANDS); i++)
        if (!strcmp(ALL_COMMANDS[i]->name, name))
            return ALL_COMMANDS[i];
    return NULL;
}

Word do_nothing(PARAMETERS) { return VK_SUCCESS; }

/* Like older real drivers, this gives out the core commands of every version. */
Word device_proc_addr(PARAMETERS) {
    const Object *device = (Object *)a;
    const Command *command = readable_text((char *)b, 1) ? command_named((char *)b) : NULL;
    if (!command && setting(device, "any_command"))
        return (Word)do_nothing;
    if (!command || command->kind < DEVICE)
        return 0;
    bool given = command->version != NEVER || enabled(device, NEVER, command->extension);
    return given || setting(device, "lax_proc_addr") ? (Word)command->entry : 0;
}

EXPORT Function *vk_icdGetInstanceProcAddr(VkInstance instance, const char *name) {
    const Command *command = readable_text(name, 1) ? command_named(name) : NULL;
    return command ? command->entry : NULL;
}

EXPORT VkResult vk_icdNegotiateLoaderICDInterfaceVersion(uint32_t *version) {
    *version = *version < 5 ? *version : 5;
    return VK_SUCCESS;
}

/* The three controls that take a name return 0, or -1 as a count, if there is no such command. */
EXPORT int test_driver_fail_next(const char *name, VkResult result) {
    Command *command = command_named(name);
    lock();
    if (command)
        command->next_failure = result;
    unlock();
    return command != NULL;
}

EXPORT int test_driver_calls(const char *name) {
    const Command *command = command_named(name);
    lock();
    int calls = command ? (int)command->calls : -1;
    unlock();
    return calls;
}

/* Copies out the first misuse since the last call, or an empty string. */
EXPORT void test_driver_take_misuse(char text[256]) {
    lock();
    strcpy(text, first_misuse);
    first_misuse[0] = 0;
    unlock();
}
