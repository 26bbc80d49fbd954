/* Blocks that grow in small steps, in every mode. */
#include "helpers.h"

/* Time is linear if the bytes that were moved are. Two blocks get in each other's way. */
TEST_ROUNDS(the_bytes_that_move_are_in_proportion_to_the_steps, 2)
{
    const size_t step = round == 0 ? 16 : 700;
    const size_t end = 20000 * step;
    char *blocks[2] = {0};
    uint64_t moved = 0;
    for (size_t size = 0; size < end; size += step) {
        for (size_t i = 0; i < COUNT_OF(blocks); i++) {
            const uintptr_t before = (uintptr_t)blocks[i];
            blocks[i] = realloc(blocks[i], size + step);
            moved += (uintptr_t)blocks[i] != before ? size : 0;
            memset(blocks[i] + size, 'g', step);
        }
    }
    ck_assert_uint_le(moved / MIB, 64 + 10 * end / MIB);
    ck_assert(is_filled(blocks[0], end, 'g') && is_filled(blocks[1], end, 'g'));
    ASSERT_SOUND();
}
