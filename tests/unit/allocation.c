#include "support/suite.h"

#include <picket/picket.h>

TEST(size_zero_gives_distinct_blocks)
{
    static char buffer[4096];
    picket_heap *heap = NULL;
    ck_assert_int_eq(picket_heap_init(&heap, buffer, sizeof buffer, NULL), PICKET_OK);
    void *first = picket_malloc(heap, 0);
    ck_assert_ptr_nonnull(first);
    ck_assert_ptr_ne(first, picket_malloc(heap, 0));
}
