/* picket_heap_find and picket_check_access. The fuzzers' model predicts every field of both. */
#include "fixture.h"

TEST_ROUNDS(an_access_is_judged_to_the_byte, PICKET_GRANULE)
{
    const size_t size = units(4) - (size_t)round;
    start();
    (void)take(size);
    uint8_t *block = take(size);
    (void)take(size);
    ck_assert(picket_check_access(heap, block, size, true));
    ck_assert(picket_check_access(heap, block + size - 1, 1, false));
    ck_assert(picket_check_access(heap, block + size, 0, true));
    ck_assert_uint_eq(take_fault_count(), 0);

    ck_assert(!picket_check_access(heap, block, size + 1, true));
    EXPECT_FAULT(take_fault(), PICKET_FAULT_OVERFLOW, block, size);
    ck_assert(!picket_check_access(heap, block + size, 1, false));
    EXPECT_FAULT(take_fault(), PICKET_FAULT_READ_OUT_OF_BOUNDS, block, size);
    ck_assert(!picket_check_access(heap, block - 1, 2, true));
    EXPECT_FAULT(take_fault(), PICKET_FAULT_DAMAGED_HEADER, block, -1);
    ck_assert(picket_heap_verify(heap, NULL));
}

TEST(freed_and_unused_memory_may_not_be_accessed)
{
    start_with((picket_config){.quarantine_slots = 1});
    uint8_t *block = take(40);
    picket_free(heap, block);
    ck_assert(!picket_check_access(heap, block + 3, 1, false));
    const picket_fault fault = take_fault();
    EXPECT_FAULT(fault, PICKET_FAULT_READ_AFTER_FREE, block, 3);
    ck_assert_uint_eq(fault.size, 40);
    ck_assert(!picket_check_access(heap, block + 3, 1, true));
    EXPECT_FAULT(take_fault(), PICKET_FAULT_WRITE_AFTER_FREE, block, 3);
    ck_assert(!picket_check_access(heap, block + KIB, 1, true));
    ck_assert_int_eq(take_fault().kind, PICKET_FAULT_WILD_POINTER);
    ck_assert(!picket_check_access(heap, heap, 1, false));
    ck_assert_int_eq(take_fault().kind, PICKET_FAULT_WILD_POINTER);
}

TEST(memory_outside_the_heap_is_none_of_its_business)
{
    picket_block found;
    start();
    ck_assert(picket_check_access(heap, &found, sizeof found, true));
    ck_assert(picket_check_access(heap, arena + HEAP_SIZE, 1, true));
    ck_assert(!picket_heap_find(heap, &found, &found));
    ck_assert(!picket_heap_find(heap, heap, &found));
    ck_assert_uint_eq(take_fault_count(), 0);
}

TEST(a_block_is_found_from_its_header_to_its_canary)
{
    picket_block found;
    start();
    uint8_t *block = take(units(200) - 1);
    for (ptrdiff_t offset = -PICKET_HEADER_SIZE; offset < (ptrdiff_t)units(200); offset++) {
        REQUIRE(picket_heap_find(heap, block + offset, &found) && found.address == block);
        REQUIRE(found.size == units(200) - 1 && found.state == PICKET_BLOCK_LIVE);
    }
    ck_assert(picket_heap_find(heap, block + units(200), &found));
    ck_assert_int_eq(found.state, PICKET_BLOCK_FREE);
}

TEST(a_damaged_control_block_allows_nothing)
{
    picket_block found;
    start();
    uint8_t *block = take(1);
    *(uint8_t *)heap ^= 1;
    ck_assert(!picket_heap_find(heap, block, &found));
    ck_assert(!picket_check_access(heap, block, 1, false));
    ck_assert_int_eq(take_fault().kind, PICKET_FAULT_DAMAGED_CONTROL);
}
