/* The calls that the interposer catches. calls.c lists them. */
#pragma once
#include <stdint.h>

#pragma GCC visibility push(hidden)

enum { GL = 1, CUDA = 2, LIBC = 4 };

typedef enum {
    SHARES,           /* goes to Python, and starts it */
    SHARES_IF,        /* the same, if the argument has the value */
    IMPORTS_INTO_GL,  /* the same, and GL's work is followed from then on */
    CREATES_EGL_SYNC, /* SHARES_IF, or else FENCES */
    RETURNS_ADDRESS,  /* of the function that its first argument names */
    STORES_ADDRESS,   /* the same, through its second argument */
    CREATES_CONTEXT,  /* that shares objects with the argument */
    MAKES_CURRENT,    /* the argument */
    RELEASES_THREAD,
    DESTROYS_CONTEXT, /* the argument; it also FOLLOWS */
    BEGINS_LIST,
    ENDS_LIST,
    MAKES_HANDLE,   /* for a bindless texture */
    STARTS_PROGRAM, /* with the argument as its environment */
    /* Until something is shared, the stubs of the rest jump straight to the driver. */
    FOLLOWS, /* goes to Python */
    /* So do these, until GL imports something. gl_screen.c says which of their calls go to Python. */
    GETS_ERROR,
    SELECTS_UNIT,
    BINDS_TEXTURE,
    BINDS_TEXTURE_UNIT,
    BINDS_TEXTURES,
    BINDS_BUFFER, /* the argument */
    BINDS_FRAMEBUFFER,
    USES_PROGRAM,
    LINKS_PROGRAM,
    DRAWS,      /* unless the argument, a count, is 0. Without one, `argument` is NO_COUNT. */
    NAMES,      /* its operands */
    TELLS_HOST, /* perhaps, that earlier work is over. It may have operands too. */
    MAPS_RANGE, /* the same, unless its flags say that it does not wait */
    SWAPS,      /* the same, and a frame ends */
    FINISHES,
    FENCES,
    ORDERS_UNSEEN, /* always goes to Python */
} Role;

enum { ALWAYS_CAUGHT = (1u << FOLLOWS) - 1, FIRST_OF_GL_WORK = FOLLOWS + 1, NO_COUNT = 255 };

/* A way in which a call names an object. The first four are the kinds that Python marks, by the same numbers. */
typedef enum { TEXTURE = 1, BUFFER, FRAMEBUFFER, FENCE, BOUND_TEXTURE, BOUND_BUFFER, DRAW_TARGET, READ_SOURCE } OperandKind;
typedef struct { uint8_t kind, argument; } Operand;

typedef struct {
    const char *name;
    uint8_t api, role, argument;
    uint8_t arguments; /* how many integers and pointers it takes, if more than six */
    Operand operands[2];
    uint32_t value;
    const char *twin; /* of one that takes no environment: the function that does */
} Watched;

enum { MOST_WATCHED = 512 };
extern const Watched watched[]; /* it ends with no name */

enum { QUESTIONS = 23 };
extern const char questions[QUESTIONS][40];

#pragma GCC visibility pop
