/* Small programs in one executable: `leak_scenes NAME` plays one, and returns from main. */
#ifndef PICKET_TESTS_LEAKS_SCENE_H
#define PICKET_TESTS_LEAKS_SCENE_H

#include <stdbool.h>
#include <stddef.h>

void scene_register(const char *name, void (*play)(void));

#define SCENE(name)                                                                                \
    static void name(void);                                                                        \
    __attribute__((constructor)) static void register_##name(void)                                 \
    {                                                                                              \
        scene_register(#name, name);                                                               \
    }                                                                                              \
    static void name(void)

/* Ends the program with status 3 if a scene could not be set up. */
void must(bool condition);

/* Allocates a block and forgets it. */
void lose(size_t size);

/* Removes stale pointers from below the caller, where later frames would bring them back. */
void clean_stack(void);

#endif
