/* Poison at the two ends of a freed block alone. */
#include "fixture.h"

#include <sys/mman.h>

#define LIMIT  ((size_t)32)
#define POISON 0xDF

static uint8_t *freed_block(size_t size, size_t limit)
{
    start_with((picket_config){.quarantine_slots = 4, .poison_limit = limit});
    uint8_t *block = memset(take(size), 'u', size);
    take(1);
    picket_free(heap, block);
    return block;
}

TEST(only_the_ends_are_poisoned)
{
    const size_t size = units(20);
    const uint8_t *block = freed_block(size, LIMIT - 3);
    ck_assert(is_all(block, LIMIT, POISON) && is_all(block + size - LIMIT, LIMIT, POISON));
    ck_assert(is_all(block + LIMIT, size - 2 * LIMIT, 'u'));
    ck_assert(is_sound());
}

TEST(a_limit_above_the_highest_is_none)
{
    const size_t size = units(20);
    uint8_t *block = freed_block(size, SIZE_MAX);
    picket_heap_drain(heap);
    block[size / 2] = 0;
    EXPECT_FAULT(finding(), PICKET_FAULT_WRITE_AFTER_FREE, block, size / 2);
}

static void write_after_free(size_t size, size_t limit, size_t offset)
{
    uint8_t *block = freed_block(size, limit);
    const bool is_checked = offset < limit || offset + limit >= size;
    block[offset] = 0;
    REQUIRE(picket_heap_verify(heap, NULL) == !is_checked);
    picket_heap_drain(heap);
    if (is_checked) {
        EXPECT_FAULT(take_fault(), PICKET_FAULT_WRITE_AFTER_FREE, block, offset);
    }
    REQUIRE(is_sound());
}

TEST(each_byte_of_the_ends_is_checked_until_the_block_merges_and_no_other)
{
    for (size_t granules = 2; granules <= 3 * LIMIT / PICKET_GRANULE; granules++) {
        for (size_t offset = 0; offset < units(granules); offset++) {
            write_after_free(units(granules), LIMIT, offset);
        }
    }
}

TEST(ends_longer_than_a_step_of_the_verifier_are_checked_whole)
{
    const size_t size = units(8 * KIB / PICKET_GRANULE);
    for (size_t offset = 0; offset < size; offset += 61) {
        write_after_free(size, 2560, offset);
    }
}

TEST(a_hole_is_not_checked_but_for_its_header)
{
    uint8_t *block = freed_block(units(20), LIMIT);
    picket_heap_drain(heap);
    block[0] = 0;
    ck_assert(is_sound());
    block[-1] ^= 1;
    EXPECT_FAULT(finding(), PICKET_FAULT_WRITE_AFTER_FREE, block, -1);
}

/* What bounds the work: a read or a write of the closed pages would end the test. */
TEST(no_call_touches_the_middle_of_a_long_block)
{
    const size_t size = 1024 * KIB;
    const size_t margin = 64 * KIB; /* whole pages on any system */
    uint8_t *buffer = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    const picket_config config = {
        .quarantine_slots = 1, .quarantine_bytes = size, .poison_limit = LIMIT};
    start_in(buffer, size, config);
    REQUIRE(mprotect(buffer + margin, size - 3 * margin, PROT_NONE) == 0);

    uint8_t *block = picket_malloc(heap, size - 2 * margin);
    REQUIRE(block != NULL);
    picket_free(heap, block);
    picket_heap_drain(heap);
    ck_assert(picket_malloc(heap, size - 2 * margin) == block);
    ck_assert(picket_realloc(heap, block, 1) == block);
    ck_assert(is_sound());
    picket_heap_destroy(heap);
    munmap(buffer, size);
}
