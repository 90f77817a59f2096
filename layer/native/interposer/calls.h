/* The calls that the interposer catches. calls.c lists them. */
#pragma once
#include <stdint.h>

#pragma GCC visibility push(hidden)

enum { GL = 1, CUDA = 2, LIBC = 4 };

typedef enum {
    SHARES,          /* goes to Python, and starts it */
    SHARES_IF,       /* the same, if the argument has the value */
    RETURNS_ADDRESS, /* of the function that its first argument names */
    STORES_ADDRESS,  /* the same, through its second argument */
    CREATES_CONTEXT, /* that shares objects with the argument */
    MAKES_CURRENT,   /* the argument */
    STARTS_PROGRAM,  /* with the argument as its environment */
    /* Until something is shared, the stubs of the rest jump straight to the driver. */
    FOLLOWS, /* goes to Python */
} Role;

enum { ALWAYS_CAUGHT = (1 << FOLLOWS) - 1 };

typedef struct {
    const char *name;
    uint8_t api, role, argument;
    uint8_t arguments; /* how many integers and pointers it takes, if more than six */
    uint32_t value;
    const char *twin; /* of one that takes no environment: the function that does */
} Watched;

extern const Watched watched[]; /* it ends with no name */

enum { QUESTIONS = 10 };
extern const char questions[QUESTIONS][40];

#pragma GCC visibility pop
