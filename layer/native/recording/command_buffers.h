/* Notes what each command buffer has bound, and lets a draw enter Python only if that holds a followed resource and
 * Python has not been shown the same state before. As in descriptor_sets.h, a result is whether the call enters it. */
#pragma once
#include "recording/descriptor_sets.h"

enum { RECENT_COMMANDS = 512, PLACES_A_DRAW = 8, RAY_TRACING_POINT = 1000165000, IMAGELESS = 1 };

/* Threads record side by side, and must not meet at a lock. */
static inline VkgateCommandsNote *commands_of(Records *records, uintptr_t handle) {
    static VkgateCommandsNote *volatile recent[RECENT_COMMANDS];
    VkgateCommandsNote *volatile *place = &recent[vkgate_mix(0, handle) % RECENT_COMMANDS], *commands = *place;
    if (commands && commands->note.handle == handle) return commands;
    return *place = vkgate_find_note(records, VKGATE_COMMANDS_NOTE, handle, 0);
}

static inline int point_of(int32_t point) {
    return point == VKGATE_GRAPHICS || point == VKGATE_COMPUTE ? point : point == RAY_TRACING_POINT ? VKGATE_RAYS : VKGATE_OTHER_POINT;
}

static inline void allocated_commands(Records *records, uintptr_t allocate_info, uintptr_t handles) {
    const VkCommandBufferAllocateInfo *info = (void *)allocate_info;
    VkgateNote *pool = vkgate_find_note(records, VKGATE_COMMAND_POOL_NOTE, info->commandPool, 1);
    for (uint32_t i = 0; pool && i < info->commandBufferCount; i++)
        vkgate_note_in_pool(records, VKGATE_COMMANDS_NOTE, ((uintptr_t *)handles)[i], pool, NULL);
}

static inline int begins(Records *records, uintptr_t handle) {
    VkgateCommandsNote *commands = commands_of(records, handle);
    if (!commands) return 0;
    memset(commands->followed_sets, 0, sizeof *commands - offsetof(VkgateCommandsNote, followed_sets));
    commands->epoch++;
    return 0;
}

static inline void binds_pipeline(Records *records, uintptr_t handle, int32_t point, uint64_t pipeline) {
    VkgateCommandsNote *commands = commands_of(records, handle);
    if (commands) commands->pipelines[point_of(point)] = pipeline;
}

static inline void binds_shaders(Records *records, uintptr_t handle, uint32_t count, uintptr_t stages, uintptr_t shaders) {
    VkgateCommandsNote *commands = commands_of(records, handle);
    for (uint32_t i = 0; commands && i < count; i++) {
        uint32_t stage = ((uint32_t *)stages)[i];
        commands->pipelines[stage == COMPUTE_STAGE ? VKGATE_COMPUTE : VKGATE_GRAPHICS] = 0;
        for (int bit = 0; bit < VKGATE_SHADER_STAGES; bit++)
            if (stage == 1u << bit) commands->shaders[bit] = shaders ? ((uint64_t *)shaders)[i] : 0;
    }
}

static inline void sets_vertex_input(Records *records, uintptr_t handle, uint32_t count, uintptr_t attributes) {
    VkgateCommandsNote *commands = commands_of(records, handle);
    uint64_t bindings = 0;
    for (const VkVertexInputAttributeDescription2EXT *attribute = (void *)attributes; count--; attribute++)
        bindings |= UINT64_C(1) << attribute->binding % 64;
    if (commands) commands->vertex_bindings = bindings;
}

/* Returns the index's entry. It has none until something followed is bound, as nothing before can disturb that. */
static inline VkgateBoundSet *take_index(VkgateCommandsNote *commands, int point, uint32_t index, uint64_t layout, int is_wanted) {
    if (is_wanted && !commands->bound) commands->bound = calloc(1, sizeof *commands->bound);
    if (!commands->bound || index >= VKGATE_MOST_SETS) return NULL;
    commands->followed_sets[point] = (commands->followed_sets[point] & ~(1u << index)) | (uint32_t)is_wanted << index;
    VkgateBoundSet *bound = &commands->bound->sets[point][index];
    *bound = (VkgateBoundSet){0, layout, ++commands->binds, 0};
    return bound;
}

static inline int has_late_set(const VkgateCommandsNote *commands, uint64_t set) {
    for (uint32_t i = 0; i < commands->late_count; i++)
        if (commands->late_count > VKGATE_MOST_LATE_SETS || commands->late_sets[i] == set) return 1;
    return 0;
}

static inline void add_late_set(VkgateCommandsNote *commands, uint64_t set) {
    if (has_late_set(commands, set)) return;
    if (commands->late_count < VKGATE_MOST_LATE_SETS) commands->late_sets[commands->late_count] = set;
    commands->late_count++;
}

/* A followed resource may be written into it at any time before the submit. */
static inline void note_if_late(Records *records, VkgateCommandsNote *commands, uint64_t handle) {
    if (!vkgate_may_be_late(handle) || has_late_set(commands, handle)) return;
    VkgateSetNote *set = vkgate_find_note(records, VKGATE_SET_NOTE, handle, 0);
    if (set && set->layout && set->layout->has_late_bindings) add_late_set(commands, handle);
}

/* Python keeps the dynamic offsets of followed buffers, and must hear of a followed set that cannot be noted. */
static inline int binds_sets_at(Records *records, uintptr_t handle, int point, uint64_t layout, uint32_t first, uint32_t count, uintptr_t sets) {
    VkgateCommandsNote *commands = commands_of(records, handle);
    int hit = 0;
    for (uint32_t i = 0; sets && i < count; i++) {
        uint64_t set = ((uint64_t *)sets)[i];
        VkgateSetNote *followed = followed_set(records, set);
        int is_wanted = followed && followed->has_early;
        VkgateBoundSet *bound = commands ? take_index(commands, point, first + i, layout, is_wanted) : NULL;
        if (bound) bound->set = set;
        if (commands) note_if_late(records, commands, set);
        hit |= is_wanted && (!bound || followed->has_dynamic);
    }
    return hit;
}

static inline int binds_sets(Records *records, uintptr_t handle, int32_t point, uint64_t layout, uint32_t first, uint32_t count, uintptr_t sets) {
    return binds_sets_at(records, handle, point_of(point), layout, first, count, sets);
}

static inline int binds_sets_2(Records *records, uintptr_t handle, uintptr_t bind_info) {
    const VkBindDescriptorSetsInfo *info = (void *)bind_info;
    int hit = 0;
    for (int point = 0; point < VKGATE_BIND_POINTS; point++)
        if (vkgate_points_of(info->stageFlags) >> point & 1)
            hit |= binds_sets_at(records, handle, point, info->layout, info->firstSet, info->descriptorSetCount, info->pDescriptorSets);
    return hit;
}

/* A push adds to those before it, so Python must see each one until nothing followed is left. */
static inline int pushes_at(Records *records, uintptr_t handle, int point, uint64_t layout, uint32_t index, int has_followed) {
    VkgateCommandsNote *commands = commands_of(records, handle);
    if (!commands || index >= VKGATE_MOST_SETS) return has_followed;
    VkgateBoundSet *bound = commands->followed_sets[point] >> index & 1 ? &commands->bound->sets[point][index] : NULL;
    uint64_t earlier = bound && bound->is_pushed ? bound->set : 0;
    if ((bound = take_index(commands, point, index, layout, has_followed || earlier)) != NULL) bound->set = earlier, bound->is_pushed = 1;
    return has_followed || earlier;
}

static inline int writes_name_followed(uint32_t count, uintptr_t writes) {
    if (!is_anything_followed()) return 0;
    for (const VkWriteDescriptorSet *write = (void *)writes; write && count--; write++)
        if (write_names_followed(write)) return 1;
    return 0;
}

static inline int pushes(Records *records, uintptr_t handle, int32_t point, uint64_t layout, uint32_t index, uint32_t count, uintptr_t writes) {
    return pushes_at(records, handle, point_of(point), layout, index, writes_name_followed(count, writes));
}

static inline int pushes_2(Records *records, uintptr_t handle, uintptr_t push_info) {
    const VkPushDescriptorSetInfo *info = (void *)push_info;
    int has_followed = writes_name_followed(info->descriptorWriteCount, info->pDescriptorWrites), hit = 0;
    for (int point = 0; point < VKGATE_BIND_POINTS; point++)
        if (vkgate_points_of(info->stageFlags) >> point & 1) hit |= pushes_at(records, handle, point, info->layout, info->set, has_followed);
    return hit;
}

static inline int pushes_template(Records *records, uintptr_t handle, uint64_t its_template, uint64_t layout, uint32_t index, uintptr_t data) {
    VkgateTemplateNote *note = is_anything_followed() ? vkgate_find_note(records, VKGATE_TEMPLATE_NOTE, its_template, 0) : NULL;
    return note && pushes_at(records, handle, note->point, layout, index, template_concerns_followed(note, data, NULL));
}

static inline int pushes_template_2(Records *records, uintptr_t handle, uintptr_t push_info) {
    const VkPushDescriptorSetWithTemplateInfo *info = (void *)push_info;
    return pushes_template(records, handle, info->descriptorUpdateTemplate, info->layout, info->set, info->pData);
}

/* Several places are tried, or two states that took turns in one would each enter Python every time. */
static int is_new_state(VkgateBoundSets *bound, uint64_t epoch, uint64_t hash) {
    if (bound->epoch != epoch) memset(bound->known_draws, 0, sizeof bound->known_draws), bound->epoch = epoch;
    uint64_t *known = NULL;
    for (int tries = 0; tries < PLACES_A_DRAW && (!known || *known); tries++)
        if (*(known = &bound->known_draws[(hash + tries) % VKGATE_KNOWN_DRAWS]) == hash) return 0;
    *known = hash;
    return 1;
}

static int is_new_draw(VkgateCommandsNote *commands, int point) {
    uint64_t hash = vkgate_mix(vkgate_mix(1, point), commands->pipelines[point]);
    for (int bit = 0; !commands->pipelines[point] && bit < VKGATE_SHADER_STAGES; bit++) hash = vkgate_mix(hash, commands->shaders[bit]);
    const VkgateBoundSet *bound = commands->bound->sets[point];
    for (uint32_t left = commands->followed_sets[point]; left; left >>= 1, bound++)
        hash = vkgate_mix(hash, left & 1 ? vkgate_mix(bound->layout, bound->set) : 0);
    return is_new_state(commands->bound, commands->epoch, hash);
}

/* With the screens off, as for a plugin, no draw is left out. */
static inline int runs_shaders(Records *records, uintptr_t handle, int point) {
    VkgateCommandsNote *commands = commands_of(records, handle);
    return commands && commands->followed_sets[point] && (is_new_draw(commands, point) || !records->screen.is_on);
}

static inline int has_followed_input(Records *records, uintptr_t handle) {
    VkgateCommandsNote *commands = commands_of(records, handle);
    return commands && commands->has_followed_input;
}

/* Which vertices it reads depends on its parameters, so with a followed buffer no draw is like another. */
static inline int draws_vertices(Records *records, uintptr_t handle) {
    return has_followed_input(records, handle) || runs_shaders(records, handle, VKGATE_GRAPHICS);
}

static inline int generates_commands(Records *records, uintptr_t handle) {
    VkgateCommandsNote *commands = commands_of(records, handle);
    for (int point = 0; commands && point < VKGATE_BIND_POINTS; point++)
        if (commands->followed_sets[point]) return 1;
    return has_followed_input(records, handle);
}

static inline int is_in_followed_pass(Records *records, uintptr_t handle) {
    VkgateCommandsNote *commands = commands_of(records, handle);
    return commands && commands->is_in_followed_pass;
}

/* A secondary command buffer does not know the attachments, so the primary is told when it executes that. */
static inline int clears_attachments(Records *records, uintptr_t handle) {
    VkgateCommandsNote *commands = commands_of(records, handle);
    if (commands) commands->clears_attachments = 1;
    return is_in_followed_pass(records, handle);
}

static inline int executes(Records *records, uintptr_t handle, uint32_t count, uintptr_t secondaries) {
    VkgateCommandsNote *commands = commands_of(records, handle);
    int clears = 0;
    for (size_t i = 0, readable = readable_count((void *)secondaries, count, sizeof handle); commands && i < readable; i++) {
        const VkgateCommandsNote *secondary = commands_of(records, ((uintptr_t *)secondaries)[i]);
        if (!secondary) continue;
        clears |= secondary->clears_attachments;
        if (secondary->late_count > VKGATE_MOST_LATE_SETS) commands->late_count = secondary->late_count;
        else for (uint32_t late = 0; late < secondary->late_count; late++) add_late_set(commands, secondary->late_sets[late]);
    }
    return clears && clears_attachments(records, handle);
}

/* Its uses may begin to exist after it has been recorded. */
static inline int has_followed_late_set(Records *records, uintptr_t handle) {
    const VkgateCommandsNote *commands = handle ? commands_of(records, handle) : NULL;
    for (uint32_t i = 0; commands && i < commands->late_count; i++)
        if (commands->late_count > VKGATE_MOST_LATE_SETS || is_followed(records, commands->late_sets[i])) return 1;
    return 0;
}

/* An imageless framebuffer names no view, but its count of layers is needed later. Its handle is followed inverted. */
static inline int is_imageless(Records *records, uintptr_t create_info) {
    (void)records;
    return readable_count((void *)create_info, 1, sizeof(VkFramebufferCreateInfo)) && ((VkFramebufferCreateInfo *)create_info)->flags & IMAGELESS;
}
