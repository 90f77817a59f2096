/* What C notes of views, descriptor sets and command buffers, so that their calls need not enter Python before
 * anything followed is in them. Python keeps no copy: it reads and writes these. cffi reads what is between the marks. */
#pragma once
#include <stddef.h>
#include <stdint.h>

/* cffi: begin */
enum {
    VKGATE_DEVICE_NOTE, VKGATE_SET_LAYOUT_NOTE, VKGATE_TEMPLATE_NOTE, VKGATE_DESCRIPTOR_POOL_NOTE, VKGATE_SET_NOTE,
    VKGATE_COMMAND_POOL_NOTE, VKGATE_COMMANDS_NOTE, VKGATE_IMAGE_VIEW_NOTE, VKGATE_BUFFER_VIEW_NOTE
};
enum { VKGATE_GRAPHICS, VKGATE_COMPUTE, VKGATE_RAYS, VKGATE_OTHER_POINT, VKGATE_BIND_POINTS };
enum { VKGATE_MOST_SETS = 32, VKGATE_MOST_LATE_SETS = 16, VKGATE_SHADER_STAGES = 8, VKGATE_KNOWN_DRAWS = 256 };

/* The head of every note. A note goes with its parent, which is its pool or else its device. */
typedef struct VkgateNote {
    struct VkgateNote *next, *parent, *children, *sibling, **link;
    void *device;
    uint64_t handle;
    int kind;
} VkgateNote;

/* A set's descriptors have consecutive places, in the order of their bindings. */
typedef struct { uint64_t binding, first_place; } VkgateBinding;
/* Python owns it until the device goes. A late binding is one that may be updated after its set is bound. */
typedef struct { uint32_t number, has_late_bindings, count; VkgateBinding *bindings; } VkgateSetLayout;

/* Of an ordinary image or buffer, which matters if a command names it beside a followed one. */
typedef struct { VkgateNote note; uint64_t resource; } VkgateViewNote;

typedef struct { VkgateNote note; VkgateSetLayout *layout; } VkgateSetLayoutNote;
/* Python owns the entries. `point` is the bind point that it pushes to, if it does. */
typedef struct { VkgateNote note; void *entries; uint32_t count, point; } VkgateTemplateNote;

typedef struct {
    VkgateNote note;
    VkgateSetLayout *layout;
    /* Python sets the rest while the set is followed, that is, while it holds a followed resource. */
    uint64_t start, end; /* the places between which those lie */
    int has_early, has_dynamic; /* one of them is in a binding that is not late, or takes a dynamic offset */
} VkgateSetNote;

typedef struct {
    uint64_t set; /* for pushed descriptors, Python's number for them, from 0 for none */
    uint64_t layout, order;
    int is_pushed;
} VkgateBoundSet;

typedef struct {
    VkgateBoundSet sets[VKGATE_BIND_POINTS][VKGATE_MOST_SETS];
    uint64_t epoch, known_draws[VKGATE_KNOWN_DRAWS]; /* hashes of the bound states that Python has been shown in it */
} VkgateBoundSets;

typedef struct {
    VkgateNote note;
    VkgateBoundSets *bound; /* made when a followed set is first bound */
    uint64_t binds;         /* counts, to give them an order */
    uint64_t epoch;         /* raising it forgets the known draws */
    /* The rest starts from zero with each recording. */
    uint32_t followed_sets[VKGATE_BIND_POINTS]; /* a bit for each index */
    int has_followed_input, is_in_followed_pass; /* Python sets these: a vertex or index buffer, an attachment */
    int clears_attachments;
    uint32_t late_count; /* above VKGATE_MOST_LATE_SETS, any set with late bindings may have been bound */
    uint64_t vertex_bindings; /* those that the dynamic vertex input reads */
    uint64_t pipelines[VKGATE_BIND_POINTS], shaders[VKGATE_SHADER_STAGES], late_sets[VKGATE_MOST_LATE_SETS];
} VkgateCommandsNote;
/* cffi: end */

/* A note stays where it is until its object is destroyed. All of these take the records' lock. */
void *vkgate_find_note(void *device, int kind, uint64_t handle, int is_wanted);
void *vkgate_note_in_pool(void *device, int kind, uint64_t handle, VkgateNote *pool, VkgateSetLayout *layout);
void vkgate_drop_note(void *device, int kind, uint64_t handle);

/* Whether a handle may be that of a set with late bindings. It needs no lock. */
int vkgate_may_be_late(uint64_t set);

enum { GRAPHICS_STAGES = 0xdf, COMPUTE_STAGE = 0x20, RAY_STAGES = 0x3f00, OTHER_STAGES = 0x84000 };

/* A bit for each bind point. */
static inline int vkgate_points_of(uint32_t stages) {
    return !!(stages & GRAPHICS_STAGES) << VKGATE_GRAPHICS | !!(stages & COMPUTE_STAGE) << VKGATE_COMPUTE |
           !!(stages & RAY_STAGES) << VKGATE_RAYS | !!(stages & OTHER_STAGES) << VKGATE_OTHER_POINT;
}

static inline uint64_t vkgate_mix(uint64_t hash, uint64_t value) {
    hash = (hash ^ value) * UINT64_C(0x9e3779b97f4a7c15);
    return hash ^ hash >> 32;
}
