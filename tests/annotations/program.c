/* program SCENARIO: one correct use of a heap, and mistakes that only a tool can see. */
#include <picket/picket.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SIZE  21
#define SLOTS 24

#define INSIST(condition) ((condition) ? (void)0 : (fputs(#condition "\n", stderr), exit(2)))

static unsigned char memory[2][8192];
static picket_heap *heap;
static volatile unsigned char sink;

static void start(picket_config config)
{
    INSIST(picket_heap_init(&heap, memory[0], sizeof memory[0], &config) == PICKET_OK);
}

static unsigned char *filled(unsigned char *block, size_t size)
{
    return block != NULL ? memset(block, 7, size) : NULL;
}

static unsigned char *take(size_t size)
{
    return filled(picket_malloc(heap, size), size);
}

/* Branches on each byte, so that Valgrind minds one that realloc left undefined. */
static unsigned char *resize(unsigned char *block, size_t size)
{
    const size_t old_size = picket_usable_size(heap, block);
    unsigned char *resized = picket_realloc(heap, block, size);
    for (size_t i = 0; resized != NULL && i < old_size && i < size; i++) {
        INSIST(resized[i] == 7);
    }
    return resized != NULL ? filled(resized, size) : block;
}

/* Blocks that are still live go with the heap, and the buffers are ordinary memory again. */
static void finish(void)
{
    picket_stats stats;
    INSIST(picket_heap_verify(heap, NULL) && picket_heap_stats(heap, &stats, NULL));
    picket_heap_destroy(heap);
    memset(memory, 0, sizeof memory);
}

static void resize_in_every_way(void)
{
    start((picket_config){0});
    unsigned char *left = take(40);
    unsigned char *block = take(0);
    INSIST(resize(block, 300) == block && resize(block, 299) == block);
    INSIST(resize(block, 90) == block);
    unsigned char *right = take(100);
    picket_stats stats;
    INSIST(picket_heap_stats(heap, &stats, NULL) && take(stats.largest_request) != NULL);
    picket_free(heap, left);
    INSIST(resize(block, 101 + PICKET_GRANULE) == left);
    picket_free(heap, right);
    INSIST(picket_heap_add_region(heap, memory[1], sizeof memory[1]) == PICKET_OK);
    INSIST(resize(left, 2000) != left);
    finish();
}

static void churn(picket_config config)
{
    unsigned char *slots[SLOTS] = {0};
    picket_verify_cursor cursor = {0};
    uint32_t state = 1;
    start(config);
    for (int step = 0; step < 2000; step++) {
        state = state * 1664525U + 1013904223U;
        unsigned char **slot = &slots[(state >> 24) % SLOTS];
        const size_t size = (state >> 8) % (step % 3 == 0 ? 1200 : 30);
        if (step % 2 == 0) {
            *slot = resize(*slot, size + 1);
            continue;
        }
        picket_free(heap, *slot);
        *slot = filled(step % 4 == 1 ? picket_aligned_alloc(heap, 128, size)
                                     : picket_calloc(heap, 1, size),
                       size);
        INSIST(picket_heap_verify_step(heap, &cursor, 1024, NULL) != PICKET_VERIFY_FAULT);
    }
    finish();
}

static void correct(void)
{
    resize_in_every_way();
    churn((picket_config){0});
    churn((picket_config){.quarantine_slots = 4, .portable = true});
}

static void read_past_end(void)
{
    sink = take(SIZE)[SIZE];
}

static void read_before_start(void)
{
    sink = take(SIZE)[-1];
}

static void read_after_free(void)
{
    unsigned char *block = take(SIZE);
    picket_free(heap, block);
    sink = block[3];
}

static void read_after_shrink(void)
{
    sink = resize(take(100), SIZE)[SIZE];
}

static void read_unwritten(void)
{
    const unsigned char *block = picket_malloc(heap, SIZE);
    if (block[3] == 7) {
        puts("seven");
    }
}

/* The heap itself points at a region's first block, and the later calls wipe stale copies. */
static void leak(void)
{
    unsigned char *first = take(1);
    take(77);
    picket_free(heap, take(500));
    picket_free(heap, first);
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        void (*run)(void);
    } scenarios[] = {
        {"correct", correct},
        {"read_past_end", read_past_end},
        {"read_before_start", read_before_start},
        {"read_after_free", read_after_free},
        {"read_after_shrink", read_after_shrink},
        {"read_unwritten", read_unwritten},
        {"leak", leak},
    };
    start((picket_config){0});
    for (size_t i = 0; argc == 2 && i < sizeof scenarios / sizeof *scenarios; i++) {
        if (strcmp(argv[1], scenarios[i].name) == 0) {
            scenarios[i].run();
            return 0;
        }
    }
    fputs("usage: program SCENARIO\n", stderr);
    return 2;
}
