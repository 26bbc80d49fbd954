/* The classic API, when it knows its callers' lines. */
#define PICKET_CLASSIC_LINES
#include <picket/classic.h>

#include "../cli/capture.h"

#include <string.h>

TEST(live_blocks_are_listed_with_their_lines)
{
    char expected[200];
    void *unplaced = (my_malloc)(5);
    my_free(my_malloc(6));
    const int first_line = __LINE__ + 1;
    void *fresh = my_malloc(7);
    void *cleared = my_calloc(2, 4);
    void *grown = my_realloc(my_malloc(1), 9);
    void *const blocks[] = {fresh, cleared, grown};
    capture(stdout);
    ck_assert_uint_eq(heap_dump_live(), 4);
    ck_assert_ptr_nonnull(strstr(captured(stdout), "unknown line: 5-byte block"));
    for (int i = 0; i < 3; i++) {
        snprintf(expected, sizeof expected, "lines.c:%d: %d-byte block at %p\n", first_line + i,
                 7 + i, blocks[i]);
        ck_assert_ptr_nonnull(strstr(captured(stdout), expected));
        my_free(blocks[i]);
    }
    my_free(unplaced);
    ck_assert_uint_eq(heap_dump_live(), 0);
}
