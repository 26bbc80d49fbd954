/* picket_process_find and picket_process_check_access, for each kind of block. */
#include "helpers.h"

static bool is_found_at(const void *address, const void *block, picket_block_state state)
{
    picket_block found;
    return picket_process_find(address, &found) && found.address == block && found.state == state;
}

TEST_ROUNDS(each_byte_of_a_block_finds_it_and_may_be_used, COUNT_OF(each_kind))
{
    const size_t size = each_kind[round];
    char *block = opaque(malloc(size));
    picket_block found;
    for (size_t offset = 0; offset < size; offset += 1 + offset / 8) {
        REQUIRE(is_found_at(block + offset, block, PICKET_BLOCK_LIVE));
        REQUIRE(picket_process_check_access(block + offset, size - offset, true));
    }
    ck_assert(picket_process_find(block + size - 1, &found));
    ck_assert_uint_eq(found.size, size);
    ck_assert(picket_process_check_access(block + size, 0, true));
    free(opaque(block));
    ck_assert(picket_process_find(block, &found));
    ck_assert_int_ne(found.state, PICKET_BLOCK_LIVE);
}

TEST(other_memory_is_not_found_and_may_be_used)
{
    picket_block found;
    ck_assert(!picket_process_find(&found, &found));
    ck_assert(!picket_process_find(NULL, &found));
    ck_assert(picket_process_check_access(&found, sizeof found, true));
}

static void check_write_past(size_t size)
{
    (void)picket_process_check_access(opaque(malloc(size)), size + 1, true);
}

static void check_read_before(size_t size)
{
    (void)opaque(malloc(size));
    (void)picket_process_check_access((char *)opaque(malloc(size)) - 1, 1, false);
}

static void check_read_of_freed(size_t size)
{
    char *block = malloc(size);
    const char *last = opaque(block + size - 1);
    free(block);
    (void)picket_process_check_access(last, 1, false);
}

TEST_ROUNDS(one_bad_byte_is_a_fault, COUNT_OF(each_kind))
{
    ASSERT_STOPS(check_write_past, each_kind[round], "overflow");
    ASSERT_STOPS(check_read_before, each_kind[round], "read out of bounds");
    ASSERT_STOPS(check_read_of_freed, each_kind[round], "read after free");
}
