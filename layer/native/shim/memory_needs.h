/* For the generated screens: the question that `Resource._ask` puts to the driver. */
#pragma once
#include "vk_types.h"

enum { BUFFER_QUESTION = 1000146000, IMAGE_QUESTION = 1000146001, ANSWER = 1000146003, DEDICATED_ANSWER = 1000127000 }; /* sTypes */

static void ask_driver(const VkgateScreen *screen, int kind, uint64_t handle, void *question, PlainNeeds *needs) {
    VkMemoryDedicatedRequirements dedicated = {DEDICATED_ANSWER};
    VkMemoryRequirements2 answer = {ANSWER, screen->knows_dedicated ? (uintptr_t)&dedicated : 0};
    VkMemoryRequirements *found = &answer.memoryRequirements;
    if (screen->ask2[kind]) ((void (*)(uintptr_t, void *, void *))screen->ask2[kind])(screen->device, question, &answer);
    else ((void (*)(uintptr_t, uint64_t, void *))screen->ask[kind])(screen->device, handle, found);
    *needs = (PlainNeeds){found->size, found->alignment ? found->alignment : 1, found->memoryTypeBits,
                          dedicated.requiresDedicatedAllocation != 0};
}

static const PlainNeeds *needs_of_buffer(const VkgateScreen *screen, PlainCreateBuffer *buffer) {
    VkBufferMemoryRequirementsInfo2 question = {BUFFER_QUESTION, 0, buffer->handle};
    if (!buffer->needs.alignment) ask_driver(screen, KIND_VkBuffer, buffer->handle, &question, &buffer->needs);
    return &buffer->needs;
}

static const PlainNeeds *needs_of_image(const VkgateScreen *screen, PlainCreateImage *image) {
    VkImageMemoryRequirementsInfo2 question = {IMAGE_QUESTION, 0, image->handle};
    if (!image->needs.alignment) ask_driver(screen, KIND_VkImage, image->handle, &question, &image->needs);
    return &image->needs;
}
