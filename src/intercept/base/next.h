/* Wrapping a function of libc, and calling the one that is wrapped. */
#pragma once

#include "core/atomics.h"

#include <stddef.h>

typedef void any_function(void);

/* Each use of NEXT or LIBC has one. The linker gathers them into an array. */
struct next {
    const char *name;
    any_function *function;
};

/* Looks them all up. dlsym takes a lock and clears dlerror, so it must not be left for later. */
void next_find_all(void);

/* For a call that comes before any constructor. */
__attribute__((cold)) any_function *next_find(struct next *next);

#define NEXT_AS(declared, name)                                                                    \
    __extension__({                                                                                \
        static struct next next __attribute__((section("picket_next"), used)) = {name, NULL};      \
        any_function *known = ATOMIC_LOAD(&next.function, RELAXED);                                \
        (__typeof__(&(declared)))(known != NULL ? known : next_find(&next));                       \
    })

/* libc's function of this name: NEXT for one that this file wraps, and LIBC for one that a header
 * declares. A plain call would come back to the wrapper. */
#define NEXT(name) NEXT_AS(wrapper_##name, #name)
#define LIBC(name) NEXT_AS(name, #name)

/* Takes the parentheses off a list that was passed to a macro. */
#define UNPACK(...) __VA_ARGS__

/* The head of a definition. It has its name only for the linker, so that neither the compiler's
 * knowledge of the function nor the header's promises about its arguments apply. */
#define WRAPPER(type, name, parameters)                                                            \
    __attribute__((visibility("default"))) type wrapper_##name parameters __asm__(#name);          \
    type wrapper_##name parameters
