#include "leaks/scene.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static struct {
    const char *name;
    void (*play)(void);
} scenes[64];
static size_t scene_count;

void scene_register(const char *name, void (*play)(void))
{
    must(scene_count < sizeof scenes / sizeof *scenes);
    scenes[scene_count].name = name;
    scenes[scene_count++].play = play;
}

void must(bool condition)
{
    if (!condition) {
        perror("scene");
        _Exit(3);
    }
}

void lose(size_t size)
{
    void *volatile block = malloc(size);
    must(block != NULL);
}

void clean_stack(void)
{
    char below[16384];
    explicit_bzero(below, sizeof below);
}

/* With no name, lists them. */
int main(int argc, char **argv)
{
    for (size_t i = 0; i < scene_count; i++) {
        if (argc == 1) {
            puts(scenes[i].name);
        } else if (strcmp(argv[1], scenes[i].name) == 0) {
            scenes[i].play();
            return 0;
        }
    }
    return argc == 1 ? 0 : 2;
}
