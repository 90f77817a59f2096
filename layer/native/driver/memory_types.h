/* Translates between the memory types that programs see and the driver's, for the strict driver's generated hooks. */
#pragma once
#include "strict_answers.h"

static uint32_t renumbered(const VkgateStrictTypes *types, uint32_t real_bits) {
    uint32_t bits = 0;
    for (uint32_t index = 0; index < types->count; index++)
        bits |= (real_bits >> types->real_index[index] & 1u) << index;
    return types->count ? bits : real_bits;
}

static uint32_t real_index(const VkgateStrictTypes *types, uint32_t index) {
    return index < types->count ? types->real_index[index] : index;
}
