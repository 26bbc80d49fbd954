/* Bad accesses, and good ones that look like them. */
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier) */
#include "scenes.h"

#include <fcntl.h>
#include <pthread.h>
#include <stdint.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>
#include <wchar.h>

/* NOLINTBEGIN: these are the mistakes */
CALLED void in_slack(void)
{
    volatile char *block = hide(malloc(13));
    if (argument != NULL) {
        puts(argument);
    }
    block[13] = 0; /* @slack */
    free(hide(block));
}

CALLED void if_told(void)
{
    if (getchar() == 'y') {
        argument = "told";
        in_slack();
    }
}

CALLED void once(void)
{
    if (open(argument, O_CREAT | O_EXCL, 0600) >= 0) {
        argument = NULL;
        in_slack();
    }
}

CALLED void needs_alignment(void)
{
    REQUIRE((uintptr_t)hide(aligned_alloc(16, 13)) % 16 == 0);
    if ((uintptr_t)hide(malloc(13)) % 8 != 0) {
        abort();
    }
}

CALLED void copy_past(void)
{
    hide(memcpy((char *)hide(malloc(10)) + 2, "123456789", some(9)));
}

CALLED void known_size(void)
{
    hide(strcpy(malloc(4), hide("four")));
}

CALLED void overlap(void)
{
    char *block = hide(strcpy(malloc(32), "one two three"));
    hide(memcpy(block, hide(block), some(8)));
    hide(memcpy(block, hide(block + 8), some(8)));
    hide(memcpy(block, hide(block + 7), some(8)));
    hide(strcpy(block, hide(block + 1)));
}

static int holding(const char *text)
{
    int ends[2];
    REQUIRE(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0 &&
            write(ends[1], text, strlen(text)) >= 0);
    close(ends[1]);
    return ends[0];
}

CALLED void stops_early(void)
{
    char *bare = hide(memcpy(malloc(5), "12c,e", 5)); /* it has no terminator */
    char *small = hide(malloc(5));
    char *freed = hide(malloc(5));
    const size_t lots = some(1000);
    char line[32];
    free(hide(freed));
    REQUIRE(memchr(bare, 'e', lots) == bare + 4 && strchr(bare, 'e') == bare + 4);
    REQUIRE(memcmp(bare, hide("12c,x and more"), some(14)) < 0 && strcmp(bare, hide("12x")) < 0);
    REQUIRE(strncmp(bare, "12c,e", some(5)) == 0 && strnlen(bare, some(5)) == 5);
    REQUIRE(strcspn(bare, hide(",;")) == 3 && strtol(bare, NULL, 10) == 12);
    REQUIRE(snprintf(line, 32, hide("%.5s%.*s%.0s%p"), bare, 2, bare, freed, freed) > 7);
    REQUIRE(snprintf(small, lots, "%d", (int)lots) == 4 && strcmp(small, "1000") == 0);
    REQUIRE(snprintf(small, some(5), "%s", "far too long") == 12);
    REQUIRE(memcpy(freed, bare + 5, some(0)) == freed && write(1, freed, some(0)) == 0);
    REQUIRE(read(holding("abcde"), small, lots) == 5 && memcmp(small, "abcde", 5) == 0);
    REQUIRE(recv(holding("fg"), small, lots, 0) == 2 && memcmp(small, "fgcde", 5) == 0);
    REQUIRE(fread(small, lots, 1, fdopen(holding("hij"), "r")) == 0 &&
            memcmp(small, "hijde", 5) == 0);
    REQUIRE(fgets(small, (int)lots, fdopen(holding("klm\nn"), "r")) == small &&
            strcmp(small, "klm\n") == 0);
    REQUIRE(writev(1, hide((void *)8), 1) < 0 && readv(holding("o"), hide((void *)8), 1) < 0);
    REQUIRE(read(holding(""), freed, lots) == 0);
}

CALLED void measure_freed(void)
{
    char *block = hide(strdup("a few words"));
    free(hide(block));
    some(strlen(block + 5));
}

static void *release(void *block)
{
    free(block);
    return NULL;
}

CALLED void freed_by_thread(void)
{
    pthread_t thread;
    volatile char *block = hide(malloc(8));
    pthread_create(&thread, NULL, release, hide(block));
    pthread_join(thread, NULL);
    some(block[0]);
}

/* Rust's two ways to spell a name. */
static void older_name(void) __asm__("_ZN4shop7restock17h0123456789abcdefE");
static void newer_name(void) __asm__("_RNvCs1234_4shop4open");

static void older_name(void)
{
    *((volatile char *)hide(malloc(16)) + 16) = 0;
}

static void newer_name(void)
{
    older_name();
}

CALLED void from_rust(void)
{
    newer_name();
}

CALLED void three(void)
{
    volatile char *freed = hide(malloc(32));
    volatile char *block = hide(malloc(32));
    free(hide(freed));
    for (size_t i = 0; i < 32; i++) {
        some(freed[i]);
    }
    for (size_t i = 0; i < 100; i++) {
        block[i] = 0;
    }
    free(hide(block));
    some(strlen(hide(memset(malloc(13), 'a', 13))));
    for (size_t i = 0; i < 20000; i++) {
        void *other = hide(malloc(32));
        REQUIRE(other != freed && other != block);
        free(other);
    }
    puts("went on");
}

CALLED void runaway(void)
{
    for (volatile char *next = hide(malloc(32));; next++) {
        *next = 0;
    }
}

static volatile char *latest;

static void allocate_at_depth(size_t path)
{
    if (path <= 1) {
        REQUIRE((latest = hide(malloc(32))) != NULL);
    } else if (path % 2 != 0) {
        allocate_at_depth(path / 2);
        some(1);
    } else {
        allocate_at_depth(path / 2);
        some(2);
    }
}

/* From thousands of stacks. */
CALLED void many(void)
{
    for (size_t i = 0; i < 300000; i++) {
        allocate_at_depth(i % 8192);
    }
}

/* The kernel cannot read a guard. */
CALLED void list_guarded(void)
{
    int ends[2];
    REQUIRE(pipe(ends) == 0);
    for (size_t i = 0; i < 100000; i++) {
        char *block = hide(malloc(32));
        if ((uintptr_t)(block + 32) % 4096 == 0 && syscall(SYS_write, ends[1], block + 32, 1) < 0) {
            printf("%zu\n", i);
        }
        free(block);
    }
}

CALLED void read_then_write(void)
{
    volatile char *block = hide(malloc(10));
    some(block[10]);
    block[11] = 0;
    free(hide(block));
}

/* Each of the three mistakes follows one that opened the block. */
CALLED void after_opening(void)
{
    volatile char *blocks[] = {hide(malloc(32)), hide(malloc(32)), hide(malloc(32))};
    for (size_t i = 0; i < some(2); i++) {
        some(blocks[i][32]);
    }
    hide(memset(hide(blocks[2]), 1, some(33)));
    blocks[0][40] = 1;
    free(hide(blocks[0]));
    free(hide(blocks[1]));
    blocks[1][0] = 1;
    blocks[2][-1] = 1;
    free(hide(blocks[2]));
}

CALLED void opening_many(void)
{
    for (size_t i = 0; i < 30000; i++) {
        volatile char *block = hide(malloc(32));
        REQUIRE(block != NULL);
        some(block[32]);
        free(hide(block));
    }
}

CALLED void copy_far_past(void)
{
    static char lots[20000];
    hide(memcpy(hide(malloc(32)), lots, some(sizeof lots)));
}

CALLED void read_before_freed(void)
{
    volatile char *block = hide(malloc(48));
    free(hide(block));
    some(block[-16]);
}

CALLED void without_mappings(void)
{
    hide(malloc(10));
    for (int count = 0; count < 2000000 && mmap(NULL, 4096, count % 2, MAP_PRIVATE | MAP_ANONYMOUS,
                                                -1, 0) != MAP_FAILED;
         count++) {
    }
    for (int i = 0; i < 200; i++) {
        REQUIRE(hide(malloc(20)) != NULL);
    }
}

CALLED void among_many(void)
{
    many();
    allocate_at_depth(1000);
    some(latest[32]);
}
/* NOLINTEND */

int main(int argc, char **argv)
{
    static const struct scene scenes[] = {SCENE(in_slack),
                                          SCENE(if_told),
                                          SCENE(once),
                                          SCENE(needs_alignment),
                                          SCENE(copy_past),
                                          SCENE(known_size),
                                          SCENE(overlap),
                                          SCENE(stops_early),
                                          SCENE(measure_freed),
                                          SCENE(freed_by_thread),
                                          SCENE(from_rust),
                                          SCENE(three),
                                          SCENE(runaway),
                                          SCENE(many),
                                          SCENE(list_guarded),
                                          SCENE(read_then_write),
                                          SCENE(after_opening),
                                          SCENE(opening_many),
                                          SCENE(copy_far_past),
                                          SCENE(read_before_freed),
                                          SCENE(without_mappings),
                                          SCENE(among_many)};
    return argc > 1 ? play(scenes, sizeof scenes / sizeof scenes[0], argv) : 2;
}
