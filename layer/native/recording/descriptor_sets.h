/* Notes which layout and pool each descriptor set has, and tells whether an update concerns a followed resource.
 *
 * vkxml/tables/recording.yaml says which hook calls what. A function's result is whether the call enters Python. These
 * commands are not validated, and come in thousands, so a pointer that the driver must follow is not probed first. */
#pragma once
#include <stdlib.h>

#include "recording/views.h"

enum {
    COMBINED_IMAGE_SAMPLER = 1, SAMPLED_IMAGE, STORAGE_IMAGE, UNIFORM_TEXEL_BUFFER, STORAGE_TEXEL_BUFFER, UNIFORM_BUFFER,
    STORAGE_BUFFER, UNIFORM_BUFFER_DYNAMIC, STORAGE_BUFFER_DYNAMIC, INPUT_ATTACHMENT
};

static inline int is_image_descriptor(int32_t type) {
    return (type >= COMBINED_IMAGE_SAMPLER && type <= STORAGE_IMAGE) || type == INPUT_ATTACHMENT;
}
static inline int is_texel_descriptor(int32_t type) { return type == UNIFORM_TEXEL_BUFFER || type == STORAGE_TEXEL_BUFFER; }
static inline int is_buffer_descriptor(int32_t type) { return type >= UNIFORM_BUFFER && type <= STORAGE_BUFFER_DYNAMIC; }

static inline int drops_notes(Records *records, int kind, uint32_t count, uintptr_t handles) {
    int is_dispatchable = kind == VKGATE_COMMANDS_NOTE;
    size_t readable = readable_count((void *)handles, count, is_dispatchable ? sizeof(uintptr_t) : sizeof(uint64_t));
    for (size_t i = 0; i < readable; i++)
        vkgate_drop_note(records, kind, is_dispatchable ? ((uintptr_t *)handles)[i] : ((uint64_t *)handles)[i]);
    return 0;
}

/* The program must keep other threads away from the pool, so its list needs no lock. */
static inline int empties_pool(Records *records, int kind, uint64_t handle) {
    VkgateNote *pool = vkgate_find_note(records, kind, handle, 0);
    int hit = 0;
    for (VkgateNote *note = pool && records->followed ? pool->children : NULL; note && !hit; note = note->sibling)
        hit = is_followed(records, note->handle);
    vkgate_drop_note(records, kind, handle);
    return hit;
}

static inline void allocated_sets(Records *records, uintptr_t allocate_info, uintptr_t sets) {
    const VkDescriptorSetAllocateInfo *info = (void *)allocate_info;
    const uint64_t *layouts = (void *)info->pSetLayouts;
    VkgateNote *pool = vkgate_find_note(records, VKGATE_DESCRIPTOR_POOL_NOTE, info->descriptorPool, 1);
    for (uint32_t i = 0; pool && i < info->descriptorSetCount; i++) {
        VkgateSetLayoutNote *layout = vkgate_find_note(records, VKGATE_SET_LAYOUT_NOTE, layouts[i], 0);
        vkgate_note_in_pool(records, VKGATE_SET_NOTE, ((uint64_t *)sets)[i], pool, layout ? layout->layout : NULL);
    }
}

static inline VkgateSetNote *followed_set(Records *records, uint64_t handle) {
    VkgateSetNote *set = *filter_of(records, handle) ? vkgate_find_note(records, VKGATE_SET_NOTE, handle, 0) : NULL;
    return set && set->end ? set : NULL;
}

static inline int covers_followed(const VkgateSetNote *set, uint32_t binding, uint32_t element, uint32_t count) {
    for (uint32_t i = 0; set && i < set->layout->count; i++)
        if (set->layout->bindings[i].binding == binding) {
            uint64_t place = set->layout->bindings[i].first_place + element;
            return place < set->end && place + count > set->start;
        }
    return 0;
}

/* A template's data need not be aligned. */
static inline int names_followed(int32_t type, uintptr_t first, uint32_t count, size_t stride) {
    if (!first || !(is_image_descriptor(type) || is_texel_descriptor(type) || is_buffer_descriptor(type))) return 0;
    first += is_image_descriptor(type) ? offsetof(VkDescriptorImageInfo, imageView) : 0;
    for (uint64_t handle; count--; first += stride) {
        memcpy(&handle, (void *)first, sizeof handle);
        if (is_followed_anywhere(handle)) return 1;
    }
    return 0;
}

static inline int write_names_followed(const VkWriteDescriptorSet *write) {
    int32_t type = write->descriptorType;
    if (is_image_descriptor(type))
        return names_followed(type, write->pImageInfo, write->descriptorCount, sizeof(VkDescriptorImageInfo));
    if (is_texel_descriptor(type))
        return names_followed(type, write->pTexelBufferView, write->descriptorCount, sizeof(uint64_t));
    return names_followed(type, write->pBufferInfo, write->descriptorCount, sizeof(VkDescriptorBufferInfo));
}

static inline int updates_sets(Records *records, uint32_t write_count, uintptr_t writes, uint32_t copy_count, uintptr_t copies) {
    if (!is_anything_followed()) return 0;
    for (const VkWriteDescriptorSet *write = (void *)writes; write && write_count--; write++)
        if (write_names_followed(write) ||
            covers_followed(followed_set(records, write->dstSet), write->dstBinding, write->dstArrayElement, write->descriptorCount))
            return 1;
    for (const VkCopyDescriptorSet *copy = (void *)copies; copy && copy_count--; copy++)
        if (covers_followed(followed_set(records, copy->srcSet), copy->srcBinding, copy->srcArrayElement, copy->descriptorCount) ||
            covers_followed(followed_set(records, copy->dstSet), copy->dstBinding, copy->dstArrayElement, copy->descriptorCount))
            return 1;
    return 0;
}

static inline int template_concerns_followed(const VkgateTemplateNote *note, uintptr_t data, const VkgateSetNote *set) {
    for (uint32_t i = 0; note && data && i < note->count; i++) {
        const VkDescriptorUpdateTemplateEntry *entry = (VkDescriptorUpdateTemplateEntry *)note->entries + i;
        if (names_followed(entry->descriptorType, data + entry->offset, entry->descriptorCount, entry->stride) ||
            covers_followed(set, entry->dstBinding, entry->dstArrayElement, entry->descriptorCount))
            return 1;
    }
    return 0;
}

static inline int updates_with_template(Records *records, uint64_t set, uint64_t handle, uintptr_t data) {
    if (!is_anything_followed()) return 0;
    return template_concerns_followed(vkgate_find_note(records, VKGATE_TEMPLATE_NOTE, handle, 0), data, followed_set(records, set));
}

static inline int drops_template(Records *records, uint64_t handle) {
    vkgate_drop_note(records, VKGATE_TEMPLATE_NOTE, handle);
    return 1;
}

/* For a descriptor buffer. A buffer's descriptor is made from its address, which Python has seen taken. */
static inline int gets_descriptor(Records *records, uintptr_t get_info) {
    const VkDescriptorGetInfoEXT *info = (void *)get_info;
    return records->followed && is_image_descriptor(info->type) && names_followed(info->type, (uintptr_t)info->data, 1, 0);
}

/* For a descriptor heap. */
static inline int writes_resource_descriptors(Records *records, uint32_t count, uintptr_t resources) {
    for (const VkResourceDescriptorInfoEXT *info = (void *)resources; records->followed && count--; info++) {
        const VkImageDescriptorInfoEXT *image = is_image_descriptor(info->type) ? (void *)(uintptr_t)info->data : NULL;
        if (image && image->pView && is_followed(records, ((VkImageViewCreateInfo *)image->pView)->image)) return 1;
    }
    return 0;
}
