/* A test for each kind of fault, named after it; then the finer points, and what is not caught. */
#include "fixture.h"

#include "core/control.h"

#define SIZE 21 /* leaves slack with either granule */

static uint8_t *left, *block, *right;

static void make_row(size_t size)
{
    start();
    left = take(size);
    block = take(size);
    right = take(size);
    take(size);
}

TEST(double_free)
{
    make_row(SIZE);
    picket_free(heap, block);
    picket_free(heap, block);
    const picket_fault fault = take_fault();
    EXPECT_FAULT(fault, PICKET_FAULT_DOUBLE_FREE, block, 0);
    ck_assert(fault.operation == PICKET_OP_FREE && fault.pointer == block);
    ck_assert_uint_eq(fault.size, PICKET_SIZE_UNKNOWN);
}

TEST(use_of_freed)
{
    make_row(SIZE);
    picket_free(heap, block);
    ck_assert_ptr_eq(picket_realloc(heap, block, 1), NULL);
    picket_fault fault = take_fault();
    ck_assert(fault.kind == PICKET_FAULT_USE_OF_FREED && fault.operation == PICKET_OP_REALLOC);
    ck_assert_uint_eq(picket_usable_size(heap, block), 0);
    fault = take_fault();
    ck_assert(fault.kind == PICKET_FAULT_USE_OF_FREED && fault.operation == PICKET_OP_USABLE_SIZE);
}

TEST(outside_heap)
{
    int local = 0;
    make_row(SIZE);
    void *const pointers[] = {&local,   (void *)1,         (void *)UINTPTR_MAX,
                              left - 1, arena + HEAP_SIZE, heap};
    for (size_t i = 0; i < COUNT_OF(pointers); i++) {
        picket_free(heap, pointers[i]);
        const picket_fault fault = take_fault();
        EXPECT_FAULT(fault, PICKET_FAULT_OUTSIDE_HEAP, NULL, 0);
        ck_assert_ptr_eq(fault.pointer, pointers[i]);
    }
}

TEST(interior_pointer)
{
    make_row(1100);
    for (ptrdiff_t offset = 1; offset <= 1100; offset++) {
        picket_free(heap, block + offset);
        const picket_fault fault = take_fault();
        REQUIRE(fault.kind == PICKET_FAULT_INTERIOR_POINTER && fault.block == block);
        REQUIRE(fault.offset == offset && fault.size == 1100);
    }
}

TEST(wild_pointer)
{
    make_row(SIZE);
    picket_free(heap, right + 8 * KIB);
    ck_assert_int_eq(take_fault().kind, PICKET_FAULT_WILD_POINTER);
    picket_free(heap, block);
    picket_free(heap, block + 1);
    EXPECT_FAULT(take_fault(), PICKET_FAULT_WILD_POINTER, block, 1);
}

TEST(damaged_header)
{
    make_row(SIZE);
    block[-1] = 0;
    picket_free(heap, block);
    const picket_fault fault = take_fault();
    EXPECT_FAULT(fault, PICKET_FAULT_DAMAGED_HEADER, block, -1);
    ck_assert(fault.size == SIZE && fault.neighbour == NULL);
}

TEST(overflow)
{
    start_with((picket_config){.current_owner = name_caller});
    caller = 42;
    block = take(5);
    block[5] = '\0';
    const picket_fault found = finding();
    picket_free(heap, block);
    const picket_fault fault = take_fault();
    EXPECT_FAULT(found, PICKET_FAULT_OVERFLOW, block, 5);
    EXPECT_FAULT(fault, PICKET_FAULT_OVERFLOW, block, 5);
    ck_assert(found.size == 5 && found.owner == 42 && found.operation == PICKET_OP_VERIFY);
    ck_assert(fault.size == 5 && fault.owner == 42 && fault.operation == PICKET_OP_FREE);
}

TEST(write_after_free)
{
    make_row(SIZE);
    picket_free(heap, block);
    memset(block + 8, 0, sizeof(void *)); /* node->next = NULL */
    take(SIZE);
    const picket_fault fault = take_fault();
    EXPECT_FAULT(fault, PICKET_FAULT_WRITE_AFTER_FREE, block, 8);
    ck_assert(fault.operation == PICKET_OP_MALLOC && fault.pointer == NULL);
}

static void expect_out_of_order(void)
{
    ck_assert_ptr_eq(picket_malloc(heap, 1), NULL);
    ck_assert_ptr_eq(picket_aligned_alloc(heap, 64, 1), NULL);
    ck_assert_ptr_eq(picket_realloc(heap, left, 1), NULL);
    ck_assert_int_eq(picket_heap_add_region(heap, arena + HEAP_SIZE, KIB), PICKET_ERROR_DAMAGED);
    picket_free(heap, left);
    ck_assert_uint_eq(take_fault_count(), 0);
    ck_assert(is_filled(left, SIZE) && !picket_heap_verify(heap, NULL));
}

TEST(damaged_index)
{
    make_row(SIZE);
    picket_free(heap, block);
    const struct region_shape *shape = &heap->regions.to->shape;
    memset(shape->leaves, 0, (size_t)(left - PICKET_HEADER_SIZE - (uint8_t *)shape->leaves));
    ck_assert_ptr_eq(picket_malloc(heap, SIZE), NULL);
    ck_assert_int_eq(take_fault().kind, PICKET_FAULT_DAMAGED_INDEX);
    expect_out_of_order();
}

TEST(damaged_control)
{
    make_row(SIZE);
    arena[0] ^= 1;
    ck_assert_ptr_eq(picket_malloc(heap, 1), NULL);
    const picket_fault fault = take_fault();
    EXPECT_FAULT(fault, PICKET_FAULT_DAMAGED_CONTROL, heap, 0);
    ck_assert_int_eq(fault.part, PICKET_PART_CONTROL);
    expect_out_of_order();
}

TEST_ROUNDS(double_free_keeps_its_name_after_merging, 4)
{
    make_row(SIZE);
    picket_free(heap, round % 2 == 0 ? left : block);
    picket_free(heap, round % 2 == 0 ? block : left);
    uint8_t *again = round < 2 ? block : left;
    picket_free(heap, again);
    EXPECT_FAULT(take_fault(), PICKET_FAULT_DOUBLE_FREE, left, again - left);
    ck_assert(is_sound());
}

TEST(double_free_keeps_its_name_in_an_empty_heap)
{
    start();
    left = take(SIZE);
    block = take(SIZE);
    picket_free(heap, block);
    picket_free(heap, left);
    picket_free(heap, block);
    ck_assert_int_eq(take_fault().kind, PICKET_FAULT_DOUBLE_FREE);
}

static void pass_to(picket_operation operation, uint8_t *pointer)
{
    if (operation == PICKET_OP_FREE) {
        picket_free(heap, pointer);
    } else if (operation == PICKET_OP_REALLOC) {
        (void)picket_realloc(heap, pointer, 500);
    } else {
        (void)picket_usable_size(heap, pointer);
    }
}

TEST_ROUNDS(one_byte_too_many_is_caught_at_every_size, 3)
{
    const picket_operation operations[] = {PICKET_OP_FREE, PICKET_OP_REALLOC,
                                           PICKET_OP_USABLE_SIZE};
    for (size_t size = 0; size <= 80; size++) {
        make_row(size);
        block[size] = '\0';
        pass_to(operations[round], block);
        const picket_fault fault = take_fault();
        REQUIRE(fault.kind == PICKET_FAULT_OVERFLOW && fault.operation == operations[round]);
        REQUIRE(fault.block == block && fault.size == size && fault.offset == (ptrdiff_t)size);
        REQUIRE(fault.neighbour == NULL && is_sound());
    }
}

TEST(a_write_that_skips_into_the_slack_is_caught)
{
    for (size_t size = 0; size <= 40; size++) {
        for (size_t offset = size; (offset + PICKET_HEADER_SIZE) % PICKET_GRANULE != 0; offset++) {
            make_row(size);
            block[offset] ^= 1;
            picket_free(heap, block);
            const picket_fault fault = take_fault();
            REQUIRE(fault.kind == PICKET_FAULT_OVERFLOW && fault.offset == (ptrdiff_t)offset);
        }
    }
}

TEST(the_last_block_of_a_full_region_has_a_canary_too)
{
    start();
    const size_t size = stats().largest_request;
    block = take(size);
    block[size] = 0;
    picket_free(heap, block);
    EXPECT_FAULT(take_fault(), PICKET_FAULT_OVERFLOW, block, size);
}

TEST(an_overflow_is_blamed_on_its_block_whoever_meets_it)
{
    make_row(units(3));
    block[units(3)] = 'x';
    picket_free(heap, right);
    const picket_fault fault = take_fault();
    EXPECT_FAULT(fault, PICKET_FAULT_OVERFLOW, block, units(3));
    ck_assert_ptr_eq(fault.pointer, right);
}

TEST(an_underflow_is_blamed_on_its_block_whoever_meets_it)
{
    make_row(units(3));
    memset(block - 4, 0, 4);
    picket_free(heap, left);
    EXPECT_FAULT(take_fault(), PICKET_FAULT_DAMAGED_HEADER, block, -1);
}

TEST(both_blocks_are_named_when_the_bytes_cannot_tell)
{
    make_row(units(3));
    memset(block - PICKET_HEADER_SIZE, 'x', PICKET_HEADER_SIZE);
    picket_free(heap, left);
    picket_fault fault = take_fault();
    ck_assert(fault.kind == PICKET_FAULT_OVERFLOW && fault.block == left);
    ck_assert_ptr_eq(fault.neighbour, block);

    make_row(units(3));
    memset(block - PICKET_HEADER_SIZE, 'x', PICKET_HEADER_SIZE);
    picket_free(heap, block);
    fault = take_fault();
    ck_assert(fault.kind == PICKET_FAULT_DAMAGED_HEADER && fault.block == block);
    ck_assert_ptr_eq(fault.neighbour, left);
}

TEST(copying_too_much_from_a_block_of_the_same_size_is_caught)
{
    make_row(SIZE);
    memcpy(right, left, (size_t)(block - left));
    picket_free(heap, right);
    ck_assert_int_eq(take_fault().kind, PICKET_FAULT_OVERFLOW);
}

static void require_write_is_found(size_t size, size_t offset, bool shifted)
{
    start_in(arena, 4 * KIB, (picket_config){0});
    if (shifted) {
        take(0);
    }
    block = take(size);
    take(0);
    picket_free(heap, block);
    block[offset] ^= 0x10;
    REQUIRE(take(size) != block);
    const picket_fault fault = take_fault();
    REQUIRE(fault.kind == PICKET_FAULT_WRITE_AFTER_FREE);
    REQUIRE(fault.block == block && fault.offset == (ptrdiff_t)offset);
}

/* The poison is compared in different ways at different lengths and alignments. In the longer
 * blocks one byte of each word is tried, since no piece is smaller. */
TEST_ROUNDS(every_byte_of_a_freed_block_is_checked, 2)
{
    for (size_t size = 8; size <= 1336; size += 8) {
        for (size_t offset = 0; offset < size; offset += size <= 328 ? 1 : 8) {
            require_write_is_found(size, offset, round == 1);
        }
    }
}

TEST(a_write_to_the_part_that_realloc_cut_off_is_caught)
{
    make_row(units(8));
    ck_assert_ptr_eq(picket_realloc(heap, block, units(2)), block);
    block[units(6)] = 0;
    (void)picket_realloc(heap, block, units(8));
    ck_assert_int_eq(take_fault().kind, PICKET_FAULT_WRITE_AFTER_FREE);
    ck_assert(is_sound());
}

/* docs/guarantees.md lists these as limits. If one is ever caught, that page is out of date. */

TEST(not_caught_a_stale_pointer_once_its_address_is_reused)
{
    make_row(SIZE);
    picket_free(heap, block);
    ck_assert_ptr_eq(take(SIZE), block);
    picket_free(heap, block);
    ck_assert(is_sound());
}

TEST(not_caught_a_write_that_jumps_into_a_live_block_or_unused_memory)
{
    make_row(SIZE);
    left[block - left + 2] = 0xEE;
    left[8 * KIB] = 0xEE;
    picket_free(heap, block);
    take(16 * KIB);
    ck_assert(is_sound());
}
