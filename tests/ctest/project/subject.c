/* subject SCENE [STATUS]: makes the mistake that SCENE names, prints "done", and exits. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

/* NOLINTBEGIN: the mistakes are on purpose. */
static char *volatile block;
static volatile size_t size = 5;

/* Several times, so that a stale pointer cannot hide the leak. */
static void lose_blocks(void)
{
    for (int i = 0; i < 10; i++) {
        block = malloc(size);
    }
    block = NULL;
}

static void lose_other_blocks(void)
{
    for (int i = 0; i < 10; i++) {
        block = calloc(1, size);
    }
    block = NULL;
}

static void play(const char *scene)
{
    char copy[16];
    block = calloc(1, size);
    if (strcmp(scene, "overflow") == 0) {
        memset(block, 'x', size + 1);
    } else if (strcmp(scene, "overread") == 0) {
        memcpy(copy, block, size + 1);
    } else if (strcmp(scene, "overlap") == 0) {
        memcpy(block + 1, block, size - 1);
    } else if (strcmp(scene, "interior_free") == 0) {
        free(block + 1);
    }
    free(block);
    if (strcmp(scene, "double_free") == 0) {
        free(block);
    } else if (strcmp(scene, "late_write") == 0) {
        memset(block, 'x', size);
    } else if (strcmp(scene, "late_read") == 0) {
        memcpy(copy, block, size);
    } else if (strcmp(scene, "leak") == 0) {
        lose_blocks();
    } else if (strcmp(scene, "two_leaks") == 0) {
        lose_blocks();
        lose_other_blocks();
    } else if (strcmp(scene, "no_descriptors") == 0) {
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){0});
    }
}
/* NOLINTEND */

static int check_arguments(int count, char **given)
{
    static const char *const wanted[] = {"", "a;b", "c d", "[", "${e}\\"};
    int differs = count != sizeof wanted / sizeof *wanted;
    for (int i = 0; !differs && i < count; i++) {
        differs = strcmp(given[i], wanted[i]) != 0;
    }
    return differs;
}

int main(int argc, char **argv)
{
    if (strcmp(argv[1], "arguments") == 0) {
        return check_arguments(argc - 2, argv + 2);
    }
    puts("done");
    fflush(stdout);
    play(argv[1]);
    return argc > 2 ? (int)strtol(argv[2], NULL, 10) : 0;
}
