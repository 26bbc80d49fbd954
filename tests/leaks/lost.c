/* Scenes that lose blocks. leaks.py says what each must report. */
#include "leaks/scene.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#define LARGE ((size_t)1 << 20)

static void *volatile global;

SCENE(nothing)
{
    free(malloc(100));
}

SCENE(three_sites)
{
    lose(50);
    for (int i = 0; i < 100; i++) {
        lose(10);
    }
    lose(LARGE);
    puts("output");
}

SCENE(empty_block)
{
    lose(0);
}

SCENE(cycle)
{
    void **first = malloc(16);
    void **second = malloc(32);
    *first = second;
    *second = first;
}

SCENE(held_only_by_freed_blocks)
{
    void **small = malloc(64);
    void **large = malloc(LARGE);
    small[3] = malloc(11);
    large[3] = malloc(22);
    free(small);
    free(large);
    global = small;
}

/* The allocator's own lists have held each of these addresses. */
SCENE(reused_addresses)
{
    static const size_t sizes[] = {24, 3000, 200000};
    for (size_t i = 0; i < 3; i++) {
        for (int round = 0; round < 300; round++) {
            free(malloc(sizes[i]));
        }
        for (int round = 0; round < 100; round++) {
            lose(sizes[i]);
        }
    }
}

#define HANDED_OVER 2000

static void *free_all(void *blocks)
{
    for (size_t i = 0; i < HANDED_OVER; i++) {
        free(((void **)blocks)[i]);
    }
    return NULL;
}

/* These addresses have passed through an arena's queue of remote frees. */
SCENE(after_remote_frees)
{
    void **blocks = malloc(HANDED_OVER * sizeof *blocks);
    pthread_t thread;
    for (size_t i = 0; i < HANDED_OVER; i++) {
        blocks[i] = malloc(40);
    }
    must(pthread_create(&thread, NULL, free_all, blocks) == 0 && pthread_join(thread, NULL) == 0);
    free(blocks);
    for (int i = 0; i < 500; i++) {
        lose(40);
    }
}

SCENE(every_other_block)
{
    for (int i = 0; i < 10000; i++) {
        void **link = malloc(16);
        *link = global;
        global = link;
        lose(16);
    }
}

SCENE(in_a_child)
{
    const pid_t child = fork();
    if (child == 0) {
        lose(33);
    } else {
        must(waitpid(child, NULL, 0) == child);
    }
}

SCENE(beside_an_overflow)
{
    char *block = malloc(20);
    *(void **)block = malloc(100);
    ((volatile char *)block)[20] = 0;
    global = block;
    lose(33);
}

SCENE(with_no_descriptor_to_spare)
{
    lose(33);
    must(setrlimit(RLIMIT_NOFILE, &(struct rlimit){3, 3}) == 0);
}

struct record {
    void *members[3];
};

/* The members come first, so neither addresses nor the order of the sites give the root away. */
SCENE(structure)
{
    void *name = malloc(100);
    void **list = malloc(200);
    struct record *record = malloc(40);
    *list = malloc(300);
    *record = (struct record){{name, list, malloc(LARGE)}};
}

SCENE(cycle_under_a_root)
{
    void **first = malloc(16);
    void **second = malloc(32);
    void **root = malloc(8);
    *first = second;
    *second = first;
    *root = second;
}

SCENE(two_roots_share_a_member)
{
    void *shared = malloc(5);
    *(void **)malloc(1000) = shared;
    *(void **)malloc(100) = shared;
}

SCENE(long_list)
{
    void **head = NULL;
    for (int i = 0; i < 5000; i++) {
        void **link = malloc(16);
        link[0] = head;
        link[1] = malloc(3);
        head = link;
    }
}
