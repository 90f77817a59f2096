/* An instance's capabilities, read at its creation from TEST_DRIVER_SETTINGS="name=1,2 other=3". */
#include <stdio.h>
#include <stdlib.h>

#include "driver.h"

/* A "map" is a list of key,value pairs. A later setting overrides an earlier one. */
static const char DEFAULTS[] =
    " api_version=0x403000"          /* 1.3 */
    " gpus=2"                        /* 1 or 2; together they are one device group */
    " device_uuids=1,2"              /* one number for each GPU */
    " driver_uuids=1,1"              /* likewise */
    " hidden="                       /* names of device extensions not to offer */
    " maintenance11=0"               /* whether that extension and feature are offered */
    " lax_proc_addr=0"               /* give pointers to commands of extensions that are not enabled */
    " any_command=0"                 /* give a pointer that does nothing for a device command that it lacks */
    " heaps=0x40000000,1,0x100000,9" /* size,flags for each heap; the second is tile memory */
    " memory_types=7,0,1,0,0x21,0,0x41,0,1,1" /* flags,heap: host, local, protected, AMD coherent, tile */
    " max_allocations=100000"
    " host_pointer_alignment=4096"
    " alignment=256"       /* of buffers and images */
    " resource_types=0x1f" /* memoryTypeBits of buffers and images */
    " plane_types="        /* map from a plane's aspect to its memoryTypeBits */
    " fd_types=0x1f pointer_types=0x1f handle_types=0x1f" /* memoryTypeBits of what is imported */
    " requires_dedicated=0"                               /* for every buffer and image */
    " memory_features="             /* map from handle type to features; else exportable and importable */
    " memory_compatible="           /* map from handle type to compatible types; else all */
    " memory_export_from_imported=" /* map likewise; else all */
    " nv_compatible="               /* map likewise for the NV types; 0 means unsupported */
    " semaphore_features= semaphore_compatible= semaphore_export_from_imported="
    " fence_features= fence_compatible= fence_export_from_imported="
    " timeline_types=0xf"                /* the handle types that a timeline semaphore supports */
    " external_usage=0xffffffffffffffff" /* resources with other usage bits can't be shared */
    " unshared_formats="                 /* images of these formats can't be shared */
    " modifiers=0,1,1,2"                 /* map from each supported DRM modifier to its plane count */
    " unshared_modifiers="               /* images with these modifiers can't be shared */
    " needs_format_list=0"               /* a mutable image is supported only with a format list */
    " keeps_imported_fd=0"               /* close an imported descriptor at the free, not at once */
    " kmt_reused=0"                      /* on Windows, a dead KMT value is another process's by now */
    " accepts_any_modifier=0"            /* the image format query does not look at the modifier */
    " refuses_pointers=0"                /* the host pointer query takes no pointer */
    " slow_queues=0"                     /* work is done only once the host blocks on it */
    " fail="                             /* names of commands that always run out of memory */
    " crash=";                           /* names of commands that kill the process */

/* The text after the last " name=". */
static const char *value_in(const char *settings, const char *name, size_t length) {
    const char *value = NULL;
    for (const char *space = settings; (space = strchr(space, ' ')); space++)
        if (!strncmp(space + 1, name, length) && space[length + 1] == '=')
            value = space + length + 2;
    return value;
}

static const char *value_of(const Object *object, const char *name) {
    const char *value = value_in(object->instance->settings, name, strlen(name));
    return value ? value : value_in(DEFAULTS, name, strlen(name));
}

/* NULL if a name is unknown. */
char *settings_from_environment(void) {
#ifdef _WIN32
    char given[4096] = ""; /* not getenv, since the host may use another C runtime */
    GetEnvironmentVariableA("TEST_DRIVER_SETTINGS", given, sizeof given);
#else
    const char *given = getenv("TEST_DRIVER_SETTINGS");
    given = given ? given : "";
#endif
    for (const char *word = given; *(word += strspn(word, " ")); word += strcspn(word, " "))
        if (!value_in(DEFAULTS, word, strcspn(word, "= "))) {
            fprintf(stderr, "test driver: no setting is named %.*s\n", (int)strcspn(word, "= "), word);
            return NULL;
        }
    char *settings = calloc(strlen(given) + 2, 1);
    return settings ? strcat(strcpy(settings, " "), given) : NULL;
}

uint32_t setting_list(const Object *object, const char *name, uint64_t *values, uint32_t room) {
    char *text = (char *)value_of(object, name);
    uint32_t count = 0;
    while (count < room && *text >= '0' && *text <= '9') {
        values[count++] = strtoull(text, &text, 0);
        text += *text == ',';
    }
    return count;
}

uint64_t setting(const Object *object, const char *name) {
    uint64_t value = 0;
    setting_list(object, name, &value, 1);
    return value;
}

uint64_t setting_for(const Object *object, const char *name, uint64_t key, uint64_t otherwise) {
    uint64_t pairs[64];
    uint32_t count = setting_list(object, name, pairs, COUNT(pairs));
    for (uint32_t i = 0; i + 1 < count; i += 2)
        if (pairs[i] == key)
            return pairs[i + 1];
    return otherwise;
}

/* The list has commas between its words, and ends at a space or with the string. */
bool list_has(const char *list, const char *word) {
    while (list && *list && *list != ' ') {
        size_t length = strcspn(list, ", ");
        if (length == strlen(word) && !strncmp(list, word, length))
            return true;
        list += length + (list[length] == ',');
    }
    return false;
}

bool setting_names(const Object *object, const char *name, const char *word) {
    return list_has(value_of(object, name), word);
}
