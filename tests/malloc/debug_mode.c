/* mode=debug, and what the other debugging modes share with it. */
#include "helpers.h"

TEST_ROUNDS(new_bytes_are_junk_and_realloc_always_moves, COUNT_OF(each_kind))
{
    const size_t size = opaque_size(each_kind[round]);
    char *block = opaque(malloc(size));
    ck_assert(is_filled(block, size, 0xCD));
    const uintptr_t before = (uintptr_t)memset(block, 'd', size);
    block = opaque(realloc(block, opaque_size(size - 1)));
    ck_assert_uint_ne((uintptr_t)block, before);
    block = opaque(realloc(block, size + 9));
    ck_assert(is_filled(block, size - 1, 'd') && is_filled(block + size - 1, 10, 0xCD));
}

/* The window of a guarded block is a number of others, not of bytes. */
static void free_again_much_later(size_t size)
{
    const char *options = getenv("PICKET_OPTIONS");
    const size_t most = options != NULL && strstr(options, "mode=guard") != NULL ? 7900 : SIZE_MAX;
    void *block = malloc(size);
    free(opaque(block));
    for (size_t count = 0; count * (size + 16) < 7 * MIB && count < most; count++) {
        free(opaque(malloc(size)));
    }
    for (int i = 0; i < 200; i++) {
        (void)opaque(malloc(size));
    }
    free(block);
}

TEST_ROUNDS(the_quarantine_is_large, COUNT_OF(each_kind))
{
    ASSERT_STOPS(free_again_much_later, each_kind[round], "double free");
    ASSERT_SAID("Freed at:");
}

TEST(creeping_blocks_still_move_now_and_then_and_others_at_once)
{
    char *block = NULL;
    size_t late_moves = 0;
    for (size_t size = 16; size < MIB; size += 16) {
        const uintptr_t before = (uintptr_t)block;
        block = realloc(block, size);
        late_moves += size > MIB / 2 && (uintptr_t)block != before;
    }
    ck_assert_uint_ge(late_moves, 5);
    char *other = malloc(5000);
    const uintptr_t before = (uintptr_t)other;
    ck_assert_uint_ne((uintptr_t)opaque(realloc(other, 5001)), before);
}
