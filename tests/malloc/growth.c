/* A large block that grows by a few bytes at a time, which mostly takes the fast path. */
#include "helpers.h"

#define START (200 * KIB)
#define STEP  ((size_t)24)

static char *grow_from_start(size_t steps)
{
    char *block = malloc(START);
    for (size_t i = 1; i <= steps; i++) {
        block = realloc(block, START + i * STEP);
    }
    return block;
}

TEST(contents_size_and_totals_are_right_at_every_step)
{
    const picket_usage before = usage_now();
    unsigned char *block = memset(malloc(START), 7, START);
    size_t size = START;
    for (size_t step = 1; size < 3 * START; step = step % 97 + 1) {
        block = realloc(block, size + step);
        memset(block + size, 7, step);
        size += step;
        REQUIRE(malloc_usable_size(block) == size);
    }
    const picket_usage after = usage_now();
    ck_assert(is_filled(block, size, 7));
    ck_assert_uint_eq(after.in_use - before.in_use, size);
    ck_assert_uint_eq(after.paged_in_use - before.paged_in_use, size);
    ASSERT_SOUND();
    free(block);
}

/* _exit skips the check at exit, so only realloc can notice. */
static void damage_then_grow(ptrdiff_t offset, size_t growth)
{
    char *block = grow_from_start(3);
    poke(block, offset < 0 ? offset : (ptrdiff_t)(START + 3 * STEP) + offset);
    (void)opaque(realloc(opaque(block), START + 3 * STEP + growth));
    _exit(0);
}

static void overflow_then_grow_a_little(size_t offset)
{
    damage_then_grow((ptrdiff_t)offset, 1);
}

static void overflow_then_grow_over_it(size_t offset)
{
    damage_then_grow((ptrdiff_t)offset, offset + 1);
}

static void underflow_then_grow(size_t distance)
{
    damage_then_grow(-(ptrdiff_t)distance, 1);
}

TEST(each_step_checks_the_nearest_canaries_and_those_it_takes_over)
{
    for (size_t offset = 0; offset < 64; offset += 9) {
        ASSERT_STOPS(overflow_then_grow_a_little, offset, "overflow");
        ASSERT_STOPS(underflow_then_grow, offset + 1, "underflow");
        ASSERT_STOPS(overflow_then_grow_over_it, 64 + offset * 16, "overflow");
    }
}

static void grow_then_overflow(size_t steps)
{
    poke(grow_from_start(steps), (ptrdiff_t)(START + steps * STEP + 63));
}

TEST(a_whole_margin_is_left_as_the_end_crosses_a_page)
{
    for (size_t steps = 160; steps < 175; steps++) {
        ASSERT_STOPS(grow_then_overflow, steps, "overflow");
    }
}

static void grow_after_free(size_t steps)
{
    char *block = grow_from_start(steps);
    free(opaque(block));
    (void)opaque(realloc(block, START + (steps + 1) * STEP));
}

TEST(a_freed_block_does_not_grow)
{
    ASSERT_STOPS(grow_after_free, 3, "use of a freed block");
}
