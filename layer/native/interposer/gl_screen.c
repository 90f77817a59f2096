/* Keeps out of Python the GL calls that touch nothing imported, and that can tell of no work on it. */
#define _GNU_SOURCE
#include "dispatch.h"

enum { MARK_BITS = 14, UNITS = 64, LEAST_UNITS = 32 };
enum { GL_TEXTURE0 = 0x84C0, GL_READ_FRAMEBUFFER = 0x8CA8, GL_DRAW_FRAMEBUFFER = 0x8CA9, GL_MAP_UNSYNCHRONIZED = 0x20 };

static uint32_t marks[1 << MARK_BITS]; /* two objects that share one only cost a trip into Python */
uint64_t links;

static uint32_t *mark_of(int kind, uint64_t scope, uint64_t name) {
    return &marks[(name + (scope << 35) + ((uint64_t)kind << 32)) * 0x9E3779B97F4A7C15 >> (64 - MARK_BITS)];
}

void mark(int kind, uint64_t scope, uint64_t name, int change) { __sync_fetch_and_add(mark_of(kind, scope, name), change); }

static int is_marked(OperandKind kind, uint64_t name) {
    if (kind == FENCE) return *mark_of(kind, 0, name) != 0;
    return *mark_of(kind, kind == FRAMEBUFFER ? current.gl->id : current.group, (uint32_t)name) != 0;
}

static uint64_t with_bit(uint64_t bits, unsigned index, int is_set) { return (bits & ~(1ull << index)) | (uint64_t)is_set << index; }

static void bind_texture(VkgateGlContext *gl, uint32_t unit, uint64_t name) {
    int is_imported = is_marked(TEXTURE, name);
    if (unit < UNITS) gl->units = with_bit(gl->units, unit, is_imported);
    gl->is_stale |= is_imported;
}

/* Units that every driver with the call has, so that it reads the array too. */
static void bind_textures(VkgateGlContext *gl, uint32_t first, uint32_t count, const uint32_t *names) {
    for (uint32_t i = 0; (uint64_t)first + count <= LEAST_UNITS && i < count; i++) bind_texture(gl, first + i, names ? names[i] : 0);
}

static void bind_framebuffer(VkgateGlContext *gl, uint32_t target, uint64_t name) {
    int has_import = is_marked(FRAMEBUFFER, name);
    if (target != GL_READ_FRAMEBUFFER) gl->draws_to_import = has_import, gl->is_stale |= has_import;
    if (target != GL_DRAW_FRAMEBUFFER) gl->reads_from_import = has_import;
}

static int may_be_imported(const VkgateGlContext *gl, Operand operand, const uint64_t *args) {
    uint64_t value = args[operand.argument];
    switch (operand.kind) {
    case 0: return 0;
    case BOUND_TEXTURE: return gl->unit < UNITS && gl->units >> gl->unit & 1;
    case BOUND_BUFFER: return gl->buffer_targets >> (uint32_t)value % VKGATE_TARGET_BITS & 1;
    case DRAW_TARGET: return gl->draws_to_import;
    case READ_SOURCE: return gl->reads_from_import;
    default: return is_marked(operand.kind, value);
    }
}

static int names_import(const VkgateGlContext *gl, const Watched *call, const uint64_t *args) {
    return may_be_imported(gl, call->operands[0], args) || may_be_imported(gl, call->operands[1], args);
}

/* Python cannot tell whose work such a call concerns, and gives up on all that it could. */
static int concerns_unknown_context(const Watched *call, const uint64_t *args) {
    if (call->operands[0].kind == FENCE) return is_marked(FENCE, args[call->operands[0].argument]);
    return call->role >= TELLS_HOST || call->role == CREATES_EGL_SYNC;
}

int concerns_python(const Watched *call, const uint64_t *args) {
    VkgateGlContext *gl = current.gl;
    if (call->role == LINKS_PROGRAM) __sync_fetch_and_add(&links, 1);
    if (!gl) return concerns_unknown_context(call, args);
    switch (call->role) {
    case DRAWS:
        return gl->is_stale && (gl->units || gl->draws_to_import) && gl->looks_left &&
               (call->argument == NO_COUNT || (int32_t)args[call->argument] > 0);
    case SELECTS_UNIT: return gl->unit = args[0] - GL_TEXTURE0, 0;
    case BINDS_TEXTURE: return bind_texture(gl, gl->unit, args[1]), 0;
    case BINDS_TEXTURE_UNIT: return bind_texture(gl, args[0], args[1]), 0;
    case BINDS_TEXTURES: return bind_textures(gl, args[0], args[1], (const uint32_t *)args[2]), 0;
    case BINDS_FRAMEBUFFER: return bind_framebuffer(gl, args[0], args[1]), 0;
    case BINDS_BUFFER:
        gl->buffer_targets = with_bit(gl->buffer_targets, (uint32_t)args[0] % VKGATE_TARGET_BITS, is_marked(BUFFER, args[call->argument]));
        return 0;
    case USES_PROGRAM: return gl->is_stale |= gl->units != 0, 0;
    case NAMES: return names_import(gl, call, args);
    case TELLS_HOST: return gl->is_end_seen || names_import(gl, call, args);
    case MAPS_RANGE: return gl->is_end_seen && !(args[3] & GL_MAP_UNSYNCHRONIZED);
    case SWAPS: return gl->looks_left = VKGATE_LOOKS, gl->is_end_seen;
    case CREATES_EGL_SYNC:
    case FINISHES:
    case FENCES: return gl->looks_left = VKGATE_LOOKS, gl->has_work;
    default: return call->role == ORDERS_UNSEEN;
    }
}
