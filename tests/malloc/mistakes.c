#include "mistakes.h"

#include <pthread.h>
#include <stdlib.h>
#include <sys/mman.h>

/* Through these, neither the compiler nor an analyser can see a mistake and remove it. */
static void *(*volatile allocate)(size_t) = malloc;
static void *(*volatile reallocate)(void *, size_t) = realloc;
static void (*volatile release)(void *) = free;

#define MANY 40

static void scribble(volatile char *start, size_t count, char byte)
{
    for (size_t i = 0; i < count; i++) {
        start[i] = byte;
    }
}

/* A block in use, between two others. */
static char *block_of(size_t size)
{
    (void)allocate(size);
    char *block = allocate(size);
    (void)allocate(size);
    scribble(block, size < 64 ? size : 64, 'a');
    return block;
}

static char *freed_block_of(size_t size)
{
    char *block = block_of(size);
    release(block);
    return block;
}

static void double_free_at_once(size_t size)
{
    release(freed_block_of(size));
}

static void double_free_interleaved(size_t size)
{
    char *other = allocate(size);
    char *block = freed_block_of(size);
    release(other);
    release(block);
}

static void double_free_after_allocations(size_t size)
{
    char *block = freed_block_of(size);
    for (int i = 0; i < 100; i++) {
        (void)allocate(size);
    }
    release(block);
}

static void *release_in_thread(void *block)
{
    release(block);
    return NULL;
}

static void release_elsewhere(void *block)
{
    pthread_t thread;
    if (pthread_create(&thread, NULL, release_in_thread, block) == 0) {
        pthread_join(thread, NULL);
    }
}

static void double_free_in_other_thread(size_t size)
{
    release_elsewhere(freed_block_of(size));
}

static void double_free_after_other_thread(size_t size)
{
    char *block = block_of(size);
    release_elsewhere(block);
    release(block);
}

static void realloc_of_freed(size_t size)
{
    (void)reallocate(freed_block_of(size), size + 1);
}

static void free_of_second_byte(size_t size)
{
    release(block_of(size + 1) + 1);
}

static void free_of_aligned_interior(size_t size)
{
    release(block_of(size + 16) + 16);
}

static void free_of_stack(size_t size)
{
    _Alignas(16) char buffer[128] = {0};
    release(buffer + 32 + size % 64);
}

static void free_of_global(size_t size)
{
    static _Alignas(16) char buffer[128];
    release(buffer + 32 + size % 64);
}

static void free_of_foreign(size_t size)
{
    char *own = mmap(NULL, size + 16, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    release(own + 16);
}

static char *shrunk_block_of(size_t size)
{
    return reallocate(block_of(size + size / 2 + 3), size);
}

/* One way of overflowing, and each thing that a program may do next. */
#define OVERFLOWS(way, count, byte)                                                                \
    static char *way(char *block, size_t size)                                                     \
    {                                                                                              \
        scribble(block + size, count, byte);                                                       \
        return block;                                                                              \
    }                                                                                              \
    static void way##_then_free(size_t size)                                                       \
    {                                                                                              \
        release(way(block_of(size), size));                                                        \
    }                                                                                              \
    static void way##_then_realloc(size_t size)                                                    \
    {                                                                                              \
        (void)reallocate(way(block_of(size), size), size + 100);                                   \
    }                                                                                              \
    static void way##_never_freed(size_t size)                                                     \
    {                                                                                              \
        (void)way(block_of(size), size);                                                           \
    }                                                                                              \
    static void way##_after_shrink(size_t size)                                                    \
    {                                                                                              \
        release(way(shrunk_block_of(size), size));                                                 \
    }

OVERFLOWS(overflow_by_terminator, 1, '\0')
OVERFLOWS(overflow_by_character, 1, 'x')
OVERFLOWS(overflow_by_many, MANY, 'x')

static void underflow(size_t size, size_t count, char byte)
{
    char *block = block_of(size);
    scribble(block - count, count, byte);
    release(block);
}

static void underflow_by_terminator(size_t size)
{
    underflow(size, 1, '\0');
}

static void underflow_by_character(size_t size)
{
    underflow(size, 1, 'x');
}

static void underflow_by_word(size_t size)
{
    underflow(size, 8, '\0');
}

static void underflow_never_freed(size_t size)
{
    scribble(block_of(size) - 1, 1, 'x');
}

static void write_after_free_first(size_t size)
{
    scribble(freed_block_of(size), 1, 'x');
}

static void write_after_free_middle(size_t size)
{
    scribble(freed_block_of(size) + size / 2, 1, 'x');
}

static void write_after_free_last(size_t size)
{
    scribble(freed_block_of(size) + size - 1, 1, 'x');
}

static void write_after_free_zero(size_t size)
{
    scribble(freed_block_of(size), size < 8 ? size : 8, '\0');
}

static void write_after_free_and_allocation(size_t size)
{
    char *block = freed_block_of(size);
    (void)allocate(size);
    scribble(block, 1, 'x');
}

static void write_after_free_then_reuse(size_t size)
{
    write_after_free_first(size);
    for (int i = 0; i < 300; i++) {
        release(allocate(size));
    }
}

static void read_past_the_slack(size_t size)
{
    (void)*(volatile char *)(block_of(size) + (size + 15) / 16 * 16);
}

static void read_after_free(size_t size)
{
    (void)*(volatile char *)(freed_block_of(size) + size / 2);
}

/* clang-format off */
#define ROW(function, fault) {#function, fault, function, false}
#define OVERFLOW_ROWS(way)                                                                         \
    ROW(way##_then_free, "overflow"), ROW(way##_then_realloc, "overflow"),                         \
    ROW(way##_never_freed, "overflow"), ROW(way##_after_shrink, "overflow")
/* clang-format on */

const struct mistake mistakes[] = {
    ROW(double_free_at_once, "double free"),
    ROW(double_free_interleaved, "double free"),
    ROW(double_free_after_allocations, "double free"),
    ROW(double_free_in_other_thread, "double free"),
    ROW(double_free_after_other_thread, "double free"),
    ROW(realloc_of_freed, "use of a freed block"),
    ROW(free_of_second_byte, "pointer into the middle of a block"),
    ROW(free_of_aligned_interior, "pointer into the middle of a block"),
    ROW(free_of_stack, "pointer outside the heap"),
    ROW(free_of_global, "pointer outside the heap"),
    ROW(free_of_foreign, "pointer outside the heap"),
    OVERFLOW_ROWS(overflow_by_terminator),
    OVERFLOW_ROWS(overflow_by_character),
    OVERFLOW_ROWS(overflow_by_many),
    ROW(underflow_by_terminator, "underflow"),
    ROW(underflow_by_character, "underflow"),
    ROW(underflow_by_word, "underflow"),
    ROW(underflow_never_freed, "underflow"),
    ROW(write_after_free_first, "write after free"),
    ROW(write_after_free_middle, "write after free"),
    ROW(write_after_free_last, "write after free"),
    ROW(write_after_free_zero, "write after free"),
    ROW(write_after_free_and_allocation, "write after free"),
    ROW(write_after_free_then_reuse, "write after free"),
    {"read_past_the_slack", "read out of bounds", read_past_the_slack, true},
    {"read_after_free", "read after free", read_after_free, true},
};

const size_t mistake_count = sizeof mistakes / sizeof *mistakes;
