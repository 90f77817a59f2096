/* Notes the image or buffer of each view whose making does not enter Python. */
#pragma once
#include "recording/notes.h"
#include "shim/records.h"

static inline void note_view(Records *records, int kind, uintptr_t view, uint64_t resource) {
    VkgateViewNote *note = vkgate_find_note(records, kind, *(uint64_t *)view, 1);
    if (note) note->resource = resource;
}

static inline void created_image_view(Records *records, uintptr_t create_info, uintptr_t view) {
    note_view(records, VKGATE_IMAGE_VIEW_NOTE, view, ((VkImageViewCreateInfo *)create_info)->image);
}

static inline void created_buffer_view(Records *records, uintptr_t create_info, uintptr_t view) {
    note_view(records, VKGATE_BUFFER_VIEW_NOTE, view, ((VkBufferViewCreateInfo *)create_info)->buffer);
}

static inline int drops_view(Records *records, int kind, uint64_t view) {
    vkgate_drop_note(records, kind, view);
    return is_followed(records, view);
}
