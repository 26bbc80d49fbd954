/* The frame of a program whose first argument names the function to run. */
#pragma once

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CALLED __attribute__((noinline, used)) static

/* Not abort, which some scenes are expected to end with. */
#define REQUIRE(condition)                                                                         \
    (void)((condition) || (printf("line %d failed\n", __LINE__), exit(99), 0))

#define SCENE(name)                                                                                \
    {                                                                                              \
#name, name                                                                                \
    }

struct scene {
    const char *name;
    void (*run)(void);
};

static const char *argument;

/* The compiler learns nothing of the result. */
static inline void *hide(const volatile void *pointer)
{
    __asm__ volatile("" : "+r"(pointer) : : "memory");
    return (void *)pointer;
}

static inline size_t some(size_t number)
{
    __asm__ volatile("" : "+r"(number));
    return number;
}

static inline int play(const struct scene *scenes, size_t count, char **argv)
{
    setvbuf(stdout, NULL, _IONBF, 0);
    for (size_t i = 0; i < count; i++) {
        if (strcmp(argv[1], scenes[i].name) == 0) {
            argument = argv[2];
            scenes[i].run();
            return 0;
        }
    }
    return 98;
}
