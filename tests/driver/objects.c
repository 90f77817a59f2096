/* Objects live in one table. A handle is an object's address, and the last one freed is reused first. */
#include <stdlib.h>

#include "driver.h"

enum { LOADER_MAGIC = 0x01CDC0DE };

static Object table[1 << 17];
static size_t used;
static Object *unused;

Object *object_create(Kind kind, Object *parent) {
    Object *object = unused;
    if (object)
        unused = object->next_unused;
    else if (used < COUNT(table))
        object = &table[used++];
    else
        return NULL;
    *object = (Object){.loader_data = LOADER_MAGIC, .kind = kind, .parent = parent};
    object->instance = parent ? parent->instance : object;
    return object;
}

Object *object_find(const void *handle, Kind kind) {
    uintptr_t offset = (uintptr_t)handle - (uintptr_t)table;
    if (offset >= used * sizeof(Object) || offset % sizeof(Object))
        return NULL;
    Object *object = &table[offset / sizeof(Object)];
    return object->kind == kind ? object : NULL;
}

/* Walks a parent's objects; start with NULL. */
Object *object_next(Object *previous, const Object *parent) {
    for (Object *object = previous ? previous + 1 : table; object < table + used; object++)
        if (object->kind != UNUSED && object->parent == parent)
            return object;
    return NULL;
}

void object_destroy(Object *object) {
    if (!object)
        return;
    if (object->kind <= DEVICE || object->kind == SWAPCHAIN)
        for (Object *child = NULL; (child = object_next(child, object));)
            object_destroy(child);
    payload_release(&object->payload);
    free(object->settings);
    free(object->extensions);
    free(object->mapping);
    *object = (Object){.kind = UNUSED, .next_unused = unused};
    unused = object;
}

/* Hands a new object to the caller, or destroys it if that can't be done. */
VkResult object_return(Object *object, void *out) {
    if (!object)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    if (!writable(out, sizeof object)) {
        object_destroy(object);
        return BAD_INPUT;
    }
    memcpy(out, &object, sizeof object);
    return VK_SUCCESS;
}
