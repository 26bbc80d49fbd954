/* poison_limit=64. */
#include "footprint.h"

static const size_t sizes[] = {200, 5000};
static size_t size;

static void write_then_reuse(size_t offset)
{
    char *block = opaque(malloc(size));
    free(opaque(block));
    poke(block, (ptrdiff_t)offset);
    for (int i = 0; i < 300; i++) {
        free(opaque(malloc(size)));
    }
    _exit(0);
}

static void write_then_merge(size_t offset)
{
    char *block = opaque(malloc(size));
    free(opaque(block));
    poke(block, (ptrdiff_t)offset);
    (void)malloc_trim(0);
}

TEST_ROUNDS(the_ends_are_checked_and_the_middle_is_not, COUNT_OF(sizes))
{
    size = sizes[round];
    const size_t checked[] = {0, 63, size - 64, size - 1};
    for (size_t i = 0; i < COUNT_OF(checked); i++) {
        ASSERT_STOPS(write_then_reuse, checked[i], "write after free");
        ASSERT_STOPS(write_then_merge, checked[i], "write after free");
        ASSERT_SAID("[78]");
    }
    ASSERT_SILENT(write_then_reuse, 64);
    ASSERT_SILENT(write_then_merge, size - 65);
}

TEST_ROUNDS(holes_go_back_to_the_system_with_their_old_contents, COUNT_OF(sizes))
{
    size_t count = 20 * MIB / sizes[round];
    free_chain(allocate_chain(sizes[round], &count));
    (void)malloc_trim(0);
    ck_assert_uint_le(usage_now().pool_resident, MIB);
    ASSERT_SOUND();
}
