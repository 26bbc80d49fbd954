/* A workload that takes the process allocator through each of its system calls, and makes none of
 * its own. Any request may be refused, but only as the standard says.
 *
 *     syscall_subject work      exits with 0, or with SOME_REFUSED
 *     syscall_subject brief     the same, without the many blocks that need a second pool
 *     syscall_subject threads   the same, in several threads
 *     syscall_subject mistakes  frees a block twice and loses one of 7 bytes
 */
#include <picket/malloc.h>

#include <errno.h>
#include <malloc.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define KIB          ((size_t)1 << 10)
#define MIB          ((size_t)1 << 20)
#define SOME_REFUSED 10
#define OLD_ERRNO    EDOM
#define SLOTS        16

#define MUST(condition)                                                                            \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            fprintf(stderr, "line %d: %s is false\n", __LINE__, #condition);                       \
            _exit(1);                                                                              \
        }                                                                                          \
    } while (0)

struct slot {
    unsigned char *block;
    size_t size;
    unsigned char fill;
};

static atomic_bool refused;
static bool fills_a_pool;

static void must_hold(const unsigned char *block, size_t size, unsigned char fill)
{
    MUST(size == 0 || (block[0] == fill && memcmp(block, block + 1, size - 1) == 0));
}

/* Judges the result of a call, and takes the block in. */
static void accept(struct slot *slot, unsigned char *block, size_t size)
{
    MUST(errno == (block != NULL ? OLD_ERRNO : ENOMEM));
    errno = OLD_ERRNO;
    if (block == NULL) {
        refused = true;
        must_hold(slot->block, slot->size, slot->fill);
        return;
    }
    MUST(malloc_usable_size(block) == size);
    must_hold(block, slot->size < size ? slot->size : size, slot->fill);
    *slot = (struct slot){block, size, (unsigned char)(slot->fill + 1 + size % 7)};
    memset(block, slot->fill, size);
}

static void resize(struct slot *slot, size_t size)
{
    accept(slot, realloc(slot->block, size), size);
}

static void release(struct slot *slot)
{
    must_hold(slot->block, slot->size, slot->fill);
    free(slot->block);
    MUST(errno == OLD_ERRNO);
    slot->block = NULL;
    slot->size = 0;
}

static void take_zeroed(struct slot *slot, size_t size)
{
    unsigned char *block = calloc(size, 1);
    must_hold(block, block != NULL ? size : 0, 0);
    accept(slot, block, size);
}

static void take_aligned(struct slot *slot, size_t alignment, size_t size)
{
    unsigned char *block = aligned_alloc(alignment, size);
    MUST((uintptr_t)block % alignment == 0);
    accept(slot, block, size);
}

static void use_every_kind_of_block(struct slot *slots)
{
    static const size_t steps[] = {1, 5000, 200 * KIB, 201 * KIB, MIB, 300 * KIB, 40};
    accept(&slots[0], malloc(24), 24);
    take_aligned(&slots[1], 64, 100);
    take_aligned(&slots[2], 2 * MIB, 4096);
    for (size_t i = 0; i < sizeof steps / sizeof *steps; i++) {
        resize(&slots[3], steps[i]);
    }
    for (int round = 0; round < 3; round++) {
        take_zeroed(&slots[4],
                    (round % 2 != 0 ? 600 : 256) * KIB); /* longer and shorter, in kept pages */
        release(&slots[4]);
    }
}

/* A huge freed block pushes older ones out of quarantine, so that their pages are opened again. */
static void reuse_closed_pages(struct slot *slot)
{
    take_zeroed(slot, 10);
    release(slot);
    void *huge = malloc(300 * MIB);
    MUST(errno == (huge != NULL ? OLD_ERRNO : ENOMEM));
    errno = OLD_ERRNO;
    free(huge);
    take_zeroed(slot, 10);
    release(slot);
}

static void *work(void *unused)
{
    struct slot slots[SLOTS] = {{0}};
    errno = OLD_ERRNO;
    reuse_closed_pages(&slots[0]);
    use_every_kind_of_block(slots);
    for (size_t i = 5; fills_a_pool && i < SLOTS; i++) {
        take_zeroed(&slots[i], 100 * KIB);
    }
    MUST(picket_process_verify(NULL));
    for (size_t i = 0; i < SLOTS; i++) {
        release(&slots[i]);
    }
    (void)malloc_trim(0);
    take_zeroed(&slots[0], 100 * KIB); /* on pages that were given back */
    release(&slots[0]);
    MUST(picket_process_verify(NULL));
    return unused;
}

static void *work_repeatedly(void *unused)
{
    for (int round = 0; round < 10; round++) {
        work(NULL);
    }
    return unused;
}

static void work_in_threads(void)
{
    pthread_t threads[4];
    for (size_t i = 0; i < 4; i++) {
        MUST(pthread_create(&threads[i], NULL, work_repeatedly, NULL) == 0);
    }
    for (size_t i = 0; i < 4; i++) {
        MUST(pthread_join(threads[i], NULL) == 0);
    }
}

static void make_mistakes(void)
{
    static void *volatile kept;
    kept = malloc(100);
    void *volatile lost = malloc(7);
    void *volatile block = malloc(20);
    refused = kept == NULL || lost == NULL || block == NULL;
    errno = OLD_ERRNO;
    free(block);
    free(block);
    MUST(errno == OLD_ERRNO);
}

int main(int argc, char **argv)
{
    MUST(argc == 2);
    (void)getppid(); /* marks the start of main in a trace */
    fills_a_pool = strcmp(argv[1], "brief") != 0;
    if (strcmp(argv[1], "work") == 0 || !fills_a_pool) {
        work(NULL);
    } else if (strcmp(argv[1], "threads") == 0) {
        work_in_threads();
    } else {
        make_mistakes();
    }
    return refused ? SOME_REFUSED : 0;
}
