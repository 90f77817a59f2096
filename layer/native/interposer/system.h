/* What the interposer has in place of libc, which it must not call: it runs before libc's and a sanitizer's start. */
#pragma once
#include <stddef.h>
#include <stdint.h>
#include <sys/syscall.h>

#pragma GCC visibility push(hidden)

static inline long system_call(long number, long a, long b, long c) {
#if defined __x86_64__
    __asm__ volatile("syscall" : "+a"(number) : "D"(a), "S"(b), "d"(c) : "rcx", "r11", "memory");
    return number;
#elif defined __aarch64__
    register long x8 __asm__("x8") = number, x0 __asm__("x0") = a, x1 __asm__("x1") = b, x2 __asm__("x2") = c;
    __asm__ volatile("svc 0" : "+r"(x0) : "r"(x8), "r"(x1), "r"(x2) : "memory");
    return x0;
#else
    return -1;
#endif
}

static inline size_t length_of(const char *text) {
    size_t length = 0;
    while (((const volatile char *)text)[length]) length++; /* or the compiler calls strlen */
    return length;
}

/* The rest of `text`, or NULL if it does not begin so. */
static inline const char *after(const char *text, const char *start) {
    while (*start && *text == *start) text++, start++;
    return *start ? NULL : text;
}

static inline int is_same_text(const char *a, const char *b) { return (a = after(a, b)) && !*a; }

static inline int contains(const char *text, const char *part) {
    for (; *text; text++)
        if (after(text, part)) return 1;
    return 0;
}

/* Returns the new end, which holds a NUL. */
static inline char *copy_text(char *to, const char *text) {
    while ((*to = *text++)) to++;
    return to;
}

/* `name` ends in "=". Of several, ld.so takes the last. */
static inline const char *variable_in(char *const *environment, const char *name) {
    const char *found = NULL;
    for (const char *value; environment && *environment; environment++)
        if ((value = after(*environment, name))) found = value;
    return found;
}

/* complaints.c. The text needs no escaping in JSON. */
void prepare_complaints(char **arguments, char **environment);
void tell_of_fault(const char *text);
void tell_of_limit(const char *text);

#pragma GCC visibility pop
