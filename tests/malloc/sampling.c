/* sample=100. */
#include "helpers.h"

TEST(about_one_block_in_a_hundred_is_guarded)
{
    for (int i = 0; i < 100000; i++) {
        (void)opaque(malloc(32));
    }
    ck_assert_uint_ge(usage_now().paged_blocks, 850);
    ck_assert_uint_le(usage_now().paged_blocks, 1150);
    ASSERT_SOUND();
}

static void keep_reading_freed_blocks(size_t size)
{
    for (int i = 0; i < 1000; i++) {
        volatile char *block = opaque(malloc(size));
        free(opaque((void *)block));
        (void)*block;
    }
}

TEST(a_mistake_that_is_repeated_is_caught)
{
    ASSERT_STOPS(keep_reading_freed_blocks, 32, "read after free");
    ASSERT_SAID("Allocated at:");
}
