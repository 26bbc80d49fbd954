/* Asking the loader for the wrapped functions. */
#include "intercept/base/next.h"

#include <dlfcn.h>

extern struct next first_next[] __asm__("__start_picket_next")
    __attribute__((visibility("hidden")));
extern struct next end_of_next[] __asm__("__stop_picket_next")
    __attribute__((visibility("hidden")));

any_function *next_find(struct next *next)
{
    union {
        void *object;
        any_function *function;
    } found = {dlsym(RTLD_NEXT, next->name)};
    if (found.object == NULL) {
        found.object = dlsym(RTLD_DEFAULT, next->name); /* this library comes after libc */
    }
    ATOMIC_STORE(&next->function, found.function, RELAXED);
    return found.function;
}

void next_find_all(void)
{
    /* cppcheck-suppress comparePointers ; they are the ends of one section */
    for (struct next *next = first_next; next != end_of_next; next++) {
        (void)next_find(next);
    }
}
